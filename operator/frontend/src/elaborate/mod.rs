//! Checks a program's types and gives it its meaning, in one walk from `main`.
//!
//! P4 has no recursion and no run-time objects, so every call can be inlined and every generic
//! specialised where it is used. The walk evaluates each expression to an [`Operand`]: its type, and
//! either a constant, storage or an IR expression. What the code does is appended to a list of
//! [`Step`]s. Code that can never run is walked too, for its errors, and the result thrown away.

mod access;
mod annotation;
mod arguments;
mod block;
mod call;
mod convert;
mod declaration;
mod describe;
mod entries;
mod expression;
mod externs;
mod instance;
mod keyset;
mod loops;
mod operators;
mod package;
mod packet;
mod resolve;
mod scope;
mod statement;
mod states;
mod storage;
mod table;
mod type_info;
mod types;
mod value;

use p4weave_ir::{BigInt, Compiled, Expr, FieldId, HeaderId, Op, Program, Stmt, TableId};
use rustc_hash::{FxHashMap, FxHashSet};

use self::call::Frame;
use self::scope::{Binding, Env, Scopes};
use self::value::Operand;
use crate::ast::Decl;
use crate::diagnostic::{Error, Errors, Result};
use crate::limits;
use crate::lower::prune::Names;
use crate::lower::{self, Label, Locals, Step};
use crate::p4info::Catalog;
use crate::span::{SourceMap, Span};
use crate::symbol::{Interner, Symbol};

pub fn elaborate(program: &[Decl], names: &Interner, map: &SourceMap) -> Result<Compiled, Errors> {
    // A control's parameters normally stand for the caller's own storage. That fails for one whose
    // tables are applied to different arguments, which shows only once it has been tried.
    let (mut shared, mut spent) = (FxHashSet::default(), 0);
    loop {
        let mut elaborator = Elaborator::new(names, map, shared);
        elaborator.spent = spent;
        let known = elaborator.shared.len();
        let compiled = elaborator.program(program);
        if elaborator.shared.len() == known || elaborator.errors.is_full() {
            return compiled;
        }
        (shared, spent) = (elaborator.shared, elaborator.spent);
    }
}

/// The part of the pipeline that the present code runs in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Section {
    Parser,
    Verify,
    Ingress,
    Egress,
    Update,
    Deparser,
    /// Declarations, and code that `main` does not reach.
    Nowhere,
}

impl Section {
    /// The only thing that bmv2 can do here, if it cannot run statements.
    fn only(self) -> Option<&'static str> {
        match self {
            Self::Verify => Some("`verify_checksum` in the checksum verification control"),
            Self::Update => Some("`update_checksum` in the checksum update control"),
            Self::Deparser => Some("`emit` in the deparser"),
            _ => None,
        }
    }
}

struct Elaborator<'a> {
    names: &'a Interner,
    map: &'a SourceMap,
    errors: Errors,
    program: Program,
    catalog: Catalog,
    locals: Locals,
    header_names: Names,
    /// Headers that had to be padded to whole bytes, and so cannot be on the wire.
    padded: FxHashSet<HeaderId>,
    /// The fields of the user's metadata, by the index in their `@field_list`.
    field_lists: FxHashMap<BigInt, Vec<FieldId>>,

    scopes: Scopes<'a>,
    env: Env,
    /// What each block instance declared when it was first applied, by instance and declaration.
    members: FxHashMap<(usize, *const Decl), Binding<'a>>,
    /// Control instances, by name, whose parameters need storage of their own.
    shared: FxHashSet<String>,
    /// Declarations whose bodies have been walked.
    walked: FxHashSet<*const Decl>,
    instances: usize,
    instance_names: Names,
    state_bytes: u64,
    /// For each table: the declarations of its actions, the local variables that they may write,
    /// and whether what follows it depends on a hit or on the action.
    table_actions: FxHashMap<TableId, Vec<*const Decl>>,
    table_writes: FxHashMap<TableId, Vec<FieldId>>,
    asked_for_hit: FxHashMap<TableId, bool>,

    section: Section,
    /// Whether the present code is walked only for its errors.
    dry: bool,
    /// The statement being walked.
    span: Span,
    frames: Vec<Frame<'a>>,
    out: Vec<Step>,
    /// How many `Leave` steps name each label.
    leaves: Vec<usize>,
    /// Local variables whose values are known here, which is what lets loops be unrolled.
    known: FxHashMap<FieldId, BigInt>,
    /// Every write to a local variable so far, in order.
    written: Vec<FieldId>,
    open_loops: usize,
    /// How many iterations have been unrolled so far.
    iterations: usize,
    /// Whether the present code is in a loop that is not unrolled.
    repeating: bool,
    depth: usize,
    spent: usize,
}

impl<'a> Elaborator<'a> {
    fn new(names: &'a Interner, map: &'a SourceMap, shared: FxHashSet<String>) -> Self {
        let (mut program, mut header_names) = (Program::default(), Names::default());
        header_names.unique("standard_metadata".into());
        let locals = Locals(program.add_metadata(header_names.unique("locals".into())));
        Self {
            names,
            map,
            errors: Errors::default(),
            program,
            catalog: Catalog::default(),
            locals,
            header_names,
            padded: FxHashSet::default(),
            field_lists: FxHashMap::default(),
            scopes: Scopes::default(),
            env: Env::GLOBAL,
            members: FxHashMap::default(),
            shared,
            walked: FxHashSet::default(),
            instances: 0,
            instance_names: Names::default(),
            state_bytes: 0,
            table_actions: FxHashMap::default(),
            table_writes: FxHashMap::default(),
            asked_for_hit: FxHashMap::default(),
            section: Section::Nowhere,
            dry: false,
            span: Span::default(),
            frames: Vec::new(),
            out: Vec::new(),
            leaves: Vec::new(),
            known: FxHashMap::default(),
            written: Vec::new(),
            open_loops: 0,
            iterations: 0,
            repeating: false,
            depth: 0,
            spent: 0,
        }
    }

    fn text(&self, symbol: Symbol) -> &'a str {
        &self.names[symbol]
    }

    /// Notes an error and goes on, so that one run finds many.
    fn report<T>(&mut self, result: Result<T>) -> Option<T> {
        let error = match result {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        if error.is_limit() {
            self.errors.push(error);
            self.errors.close();
        } else if !(self.dry && error.is_unsupported()) {
            self.errors.push(error);
        }
        None
    }

    fn spend(&mut self, work: u64, span: Span) -> Result<()> {
        self.spent += work as usize;
        if self.spent > limits::OPERATIONS {
            let what = "with calls inlined and loops unrolled, the program is too large";
            return Err(Error::limit(span, what, format!("{} operations", limits::OPERATIONS)));
        } else if self.errors.is_full() {
            return Err(Error::reported());
        }
        Ok(())
    }

    fn nested<T>(&mut self, span: Span, walk: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.spend(1, span)?;
        if self.depth == 2 * limits::NESTING {
            return Err(Error::limit(
                span,
                "with calls inlined, this is nested too deeply",
                self.depth,
            ));
        }
        self.depth += 1;
        let result = walk(self);
        self.depth -= 1;
        result
    }

    fn run(&mut self, op: Op) {
        if let Some(only) = self.section.only() {
            self.report::<()>(Err(Error::unsupported(self.span, format!("anything but {only}"))));
        }
        match &op {
            Op::Assign(to, Expr::Const(value)) if self.note_write(*to) => {
                self.known.insert(*to, value.clone());
            }
            Op::Assign(to, _) | Op::RegisterRead { to, .. } | Op::Meter { to, .. } => {
                self.note_write(*to);
            }
            Op::Hash { to, .. } | Op::Random { to, .. } => drop(self.note_write(*to)),
            _ => {}
        }
        self.out.push(Step::Run(Stmt { op, line: self.map.line(self.span) }));
    }

    /// Forgets a local variable's value. Returns whether the field is one.
    fn note_write(&mut self, field: FieldId) -> bool {
        let is_local = self.program.fields[field].header == self.locals.0;
        if is_local {
            self.known.remove(&field);
            self.written.push(field);
        }
        is_local
    }

    fn forget_writes_since(&mut self, mark: usize) {
        self.spent += (self.written.len() - mark) / 64;
        for field in &self.written[mark..] {
            self.known.remove(field);
        }
    }

    /// Sets aside the steps of code that may or may not run.
    fn capture<T>(&mut self, walk: impl FnOnce(&mut Self) -> T) -> (Vec<Step>, T) {
        let (outer, mark) = (std::mem::take(&mut self.out), self.written.len());
        let value = walk(self);
        self.forget_writes_since(mark);
        (std::mem::replace(&mut self.out, outer), value)
    }

    /// Walks code that never runs.
    fn discard<T>(&mut self, walk: impl FnOnce(&mut Self) -> T) -> T {
        let dry = std::mem::replace(&mut self.dry, true);
        let (_, value) = self.capture(walk);
        self.dry = dry;
        value
    }

    fn branch(&mut self, condition: Expr, then: Vec<Step>, otherwise: Vec<Step>) {
        match crate::arith::holds(&condition) {
            Some(holds) => self.out.extend(if holds { then } else { otherwise }),
            None if then.is_empty() && otherwise.is_empty() => {}
            None => self.out.push(Step::If(condition, then, otherwise)),
        }
    }

    /// Walks code that may end early, with a `leave` of the label that it is given.
    fn scoped<T>(&mut self, walk: impl FnOnce(&mut Self, Label) -> T) -> T {
        self.leaves.push(0);
        let (label, start, mark) = (self.leaves.len(), self.out.len(), self.written.len());
        let value = walk(self, Label(label as u32));
        if self.leaves[label - 1] > 0 {
            let mut steps = self.out.split_off(start);
            if lower::drop_final_leaves(&mut steps, Label(label as u32)) == self.leaves[label - 1] {
                self.out.append(&mut steps);
            } else {
                self.out.push(Step::Scope(Label(label as u32), steps));
            }
            self.forget_writes_since(mark);
        }
        value
    }

    fn leave(&mut self, label: Label) {
        self.leaves[label.0 as usize - 1] += 1;
        self.out.push(Step::Leave(label));
    }

    /// Whether the code that comes next can never run.
    fn has_ended(&self) -> bool {
        matches!(self.out.last(), Some(Step::Leave(_) | Step::Exit))
    }

    /// Fails unless the present code runs in one of these sections.
    fn require(&self, sections: &[Section], span: Span, what: &str, place: &str) -> Result<()> {
        if self.section == Section::Nowhere || sections.contains(&self.section) {
            return Ok(());
        }
        Err(Error::unsupported(span, format!("{what} outside {place}")))
    }

    fn mismatch(&self, expected: impl std::fmt::Display, found: &Operand<'a>) -> Error {
        Error::new(found.span, format!("expected {expected}, found `{}`", found.ty))
    }
}

//! Walks a parser's states. A sub-parser gets a fresh copy of its states each time it is applied.

use std::rc::Rc;

use p4weave_ir as ir;
use p4weave_ir::{Case, Masked, SelectKey, StateId, Transition};
use rustc_hash::FxHashMap;

use super::access::last_index;
use super::instance::{Instance, Kind};
use super::keyset::Pattern;
use super::scope::{Binding, Declared};
use super::types::{ObjectType, Type};
use super::value::{Operand, Value};
use super::{Elaborator, Section};
use crate::ast::{Expr, ExprKind, Keyset, Name, State, TypeExpr};
use crate::diagnostic::{Error, Result};
use crate::limits;
use crate::lower::{self, Step};
use crate::symbol::{Symbol, sym};

/// Where each name in a transition leads. `None` ends parsing.
type Targets = FxHashMap<Symbol, Option<StateId>>;

impl<'a> Elaborator<'a> {
    pub(super) fn add_state(&mut self, name: String) -> StateId {
        self.program.parser.states.push(ir::State { name, ..Default::default() })
    }

    /// Goes to a parser's `start`, and comes back when it accepts.
    pub(super) fn states(&mut self, states: &'a [State], parser: Name, owner: &str) -> Result<()> {
        self.spend(states.len() as u64 * 4, parser.span)?;
        self.distinct(states.iter().map(|state| state.name))?;
        let is_outermost = self.frames.len() == 1;
        let prefix = owner.rsplit('.').next().filter(|_| !is_outermost);
        let name = |name: &str| prefix.map_or(name.to_owned(), |prefix| format!("{prefix}_{name}"));
        let accept = (!is_outermost).then(|| self.add_state(name("accept")));
        // bmv2 has no way to reject: the packet goes on to ingress all the same.
        let mut targets = Targets::from_iter([(sym::ACCEPT, accept), (sym::REJECT, None)]);
        for state in states {
            let id = self.add_state(name(self.text(state.name.text)));
            if targets.insert(state.name.text, Some(id)).is_some() {
                let message = "`accept` and `reject` are the language's own states";
                return Err(Error::new(state.name.span, message));
            }
        }
        let no_start = || Error::new(parser.span, "this parser has no `start` state");
        let start = *targets.get(&sym::START).ok_or_else(no_start)?;
        let section = std::mem::replace(&mut self.section, Section::Parser);
        for state in states {
            self.known.clear();
            let (steps, ()) = self.capture(|this| {
                this.in_new_scope(|this| {
                    this.statements(&state.body);
                    let done = this.transition(state, &targets);
                    this.report(done);
                })
            });
            if let Some(id) = targets[&state.name.text] {
                lower::parser::lower(id, steps, &mut self.program, self.locals);
            }
        }
        self.known.clear();
        self.section = section;
        self.out.push(Step::Select(Vec::new(), lower::parser::goto(start)));
        self.out.extend(accept.map(Step::Resume));
        Ok(())
    }

    fn transition(&mut self, state: &'a State, targets: &Targets) -> Result<()> {
        self.span = state.keys.first().map_or(state.name.span, |key| key.span);
        let operands = self.operands(state.keys.iter())?;
        let leaves: Vec<_> = operands.iter().flat_map(Operand::leaves).collect();
        let mut keys =
            leaves.iter().map(|leaf| self.select_key(leaf)).collect::<Result<Vec<_>>>()?;
        let types: Vec<_> = operands.into_iter().map(|operand| operand.ty).collect();
        let widths: Vec<_> = leaves.iter().filter_map(|leaf| Some(leaf.ty.layout()?.0)).collect();
        let mut transitions: Vec<Transition> = Vec::new();
        for (keyset, target) in &state.cases {
            let next = targets.get(&target.text).copied().ok_or_else(|| {
                let name = self.text(target.text);
                Error::new(target.span, format!("cannot find the state `{name}`"))
                    .suggest(name, targets.keys().map(|&known| self.text(known)))
            });
            let (cases, next) = (self.cases(keyset, &types, &widths), self.report(next).flatten());
            let cases = self.report(cases).unwrap_or_default();
            if transitions.last().is_none_or(|last| last.case != Case::Default) {
                transitions.extend(cases.into_iter().map(|case| Transition { case, next }));
            }
        }
        if transitions.iter().all(|transition| transition.case == Case::Default) {
            keys.clear();
        }
        if transitions.is_empty() {
            transitions = lower::parser::goto(None);
        }
        self.out.push(Step::Select(keys, transitions));
        Ok(())
    }

    fn select_key(&mut self, key: &Operand<'a>) -> Result<SelectKey> {
        if key.ty.layout().is_none() {
            return Err(self.mismatch("a value of a fixed width", key));
        } else if let Value::Choice(index @ ir::Expr::Binary(_, count, _), options) = &key.value
            && let ir::Expr::NextIndex(stack) = **count
            && *index == last_index(stack)
            && let Value::Scalar(ir::Expr::Field(first)) = options[0]
        {
            let header = self.program.fields[first].header;
            let before = self.program.headers[header].fields.iter().take_while(|&&f| f != first);
            let (member, field) = (self.union_member(stack, header), before.count() as u32);
            return Ok(SelectKey::Last { stack, member, field });
        }
        self.in_field(key).map(SelectKey::Field)
    }

    fn cases(
        &mut self,
        keyset: &'a Keyset,
        types: &[Type<'a>],
        widths: &[u32],
    ) -> Result<Vec<Case>> {
        if let [Expr { kind: ExprKind::Path(path), span, .. }] = keyset.patterns[..]
            && let Some(Binding::Value(operand)) = self.scopes.find(self.env, path)
            && let Some(Kind::ValueSet(set, ty)) = operand.instance().map(|instance| &instance.kind)
        {
            let members = Operand::new(ty.clone(), Value::Nothing, span).leaves();
            if !members.iter().filter_map(|m| Some(m.ty.layout()?.0)).eq(widths.iter().copied()) {
                return Err(Error::new(
                    span,
                    format!("this set holds `{ty}`, which the keys are not"),
                ));
            }
            return Ok(vec![Case::ValueSet { set: *set, masks: None }]);
        }
        let patterns = self.keyset(keyset, types)?;
        if patterns.iter().all(|pattern| matches!(pattern, Pattern::Any)) {
            return Ok(vec![Case::Default]);
        }
        let mut cases: Vec<Vec<Masked>> = vec![Vec::new()];
        for (pattern, &width) in patterns.into_iter().zip(widths) {
            if matches!(pattern, Pattern::Range(..)) {
                self.spend(u64::from(width).pow(2) / 256, keyset.span)?;
            }
            let masks = pattern.masks(width);
            if cases.len() * masks.len() > limits::CASE_MASKS {
                let what = "these ranges need too many masked values";
                return Err(Error::limit(keyset.span, what, limits::CASE_MASKS));
            }
            self.spend((cases.len() * masks.len() * widths.len()) as u64, keyset.span)?;
            let with = |case: &Vec<Masked>, mask: &Masked| {
                [&case[..], std::slice::from_ref(mask)].concat()
            };
            cases =
                cases.iter().flat_map(|case| masks.iter().map(|mask| with(case, mask))).collect();
        }
        Ok(cases.into_iter().map(Case::Values).collect())
    }

    pub(super) fn value_set(
        &mut self,
        declared: &Declared<'a>,
        ty: &'a TypeExpr,
        size: &'a Expr,
    ) -> Result<Operand<'a>> {
        let (naming, element) = (self.naming(declared)?, self.resolve(ty)?);
        let size = self.natural(size, "a size")?;
        let leaves = Operand::new(element.clone(), Value::Nothing, ty.span).leaves();
        let width = leaves.iter().try_fold(0u32, |sum, leaf| sum.checked_add(leaf.ty.layout()?.0));
        let width =
            width.ok_or_else(|| Error::new(ty.span, format!("a set cannot hold `{element}`")))?;
        self.describe_value_set(&naming, &element, size)?;
        let name: Rc<str> = naming.name.as_str().into();
        let set = self.program.value_sets.push(ir::ValueSet { name: naming.name, width, size });
        let ty =
            Rc::new(ObjectType { name: "value_set", declared: declared.clone(), args: Vec::new() });
        let instance = Instance { name, ty: ty.clone(), kind: Kind::ValueSet(set, element) };
        Ok(Operand::new(Type::Object(ty), Value::Instance(Rc::new(instance)), naming.span))
    }
}

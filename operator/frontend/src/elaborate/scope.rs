//! What names mean. All scopes share one table, so opening a scope allocates nothing.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Elaborator;
use super::table::Table;
use super::types::Type;
use super::value::Operand;
use crate::ast::{Decl, DeclKind, Name, Path, Routine};
use crate::diagnostic::{Error, Result};
use crate::span::Span;
use crate::symbol::Symbol;

/// A scope, as it stood at some moment: what is declared in it later cannot be seen.
#[derive(Clone, Copy, Debug)]
pub struct Env {
    scope: u32,
    horizon: u32,
}

impl Env {
    pub const GLOBAL: Self = Self { scope: 0, horizon: u32::MAX };

    pub fn is_global(self) -> bool {
        self.scope == 0
    }
}

/// A declaration whose body is walked later, with the names that it can see.
#[derive(Clone)]
pub struct Declared<'a> {
    pub decl: &'a Decl,
    pub env: Env,
    /// The control-plane name of the instance that holds it.
    pub owner: Rc<str>,
}

impl<'a> Declared<'a> {
    pub fn routine(&self) -> Option<&'a Routine> {
        match &self.decl.kind {
            DeclKind::Routine(routine) => Some(routine),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub enum Binding<'a> {
    Value(Operand<'a>),
    Type(Type<'a>),
    /// A type that may take arguments.
    Generic(Declared<'a>),
    /// An action, or functions that differ in their parameters.
    Routines(Rc<[Declared<'a>]>),
    Table(Rc<Table<'a>>),
    /// A declaration that had an error. Its uses are not errors too.
    Broken,
}

struct Entry<'a> {
    order: u32,
    span: Span,
    binding: Binding<'a>,
}

pub struct Scopes<'a> {
    parents: Vec<Env>,
    entries: FxHashMap<(u32, Symbol), Entry<'a>>,
}

impl Default for Scopes<'_> {
    fn default() -> Self {
        let entries = FxHashMap::with_capacity_and_hasher(200, Default::default());
        Self { parents: vec![Env::GLOBAL], entries }
    }
}

impl<'a> Scopes<'a> {
    /// A scope as it stands now.
    pub fn freeze(&self, env: Env) -> Env {
        Env { horizon: env.horizon.min(self.entries.len() as u32), ..env }
    }

    pub fn open(&mut self, parent: Env) -> Env {
        self.parents.push(self.freeze(parent));
        Env { scope: self.parents.len() as u32 - 1, horizon: u32::MAX }
    }

    fn chain(&self, env: Env) -> impl Iterator<Item = Env> {
        let parent = |env: &Env| (env.scope != 0).then(|| self.parents[env.scope as usize]);
        std::iter::successors(Some(env), parent)
    }

    pub fn find(&self, env: Env, path: Path) -> Option<&Binding<'a>> {
        self.chain(env).filter(|env| !path.global || env.scope == 0).find_map(|env| {
            let entry = self.entries.get(&(env.scope, path.name.text))?;
            (entry.order < env.horizon).then_some(&entry.binding)
        })
    }

    /// What a name means in this very scope.
    pub fn own(&self, env: Env, name: Symbol) -> Option<&Binding<'a>> {
        self.entries.get(&(env.scope, name)).map(|entry| &entry.binding)
    }

    /// Gives a name its meaning, in place of any that it had in this scope.
    pub fn set(&mut self, env: Env, name: Name, binding: Binding<'a>) {
        let order = self.entries.len() as u32;
        let fresh = Entry { order, span: name.span, binding: Binding::Broken };
        self.entries.entry((env.scope, name.text)).or_insert(fresh).binding = binding;
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn within<T>(&mut self, env: Env, walk: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.env, env);
        let value = walk(self);
        self.env = outer;
        value
    }

    pub(super) fn in_new_scope<T>(&mut self, walk: impl FnOnce(&mut Self) -> T) -> T {
        let env = self.scopes.open(self.env);
        self.within(env, walk)
    }

    pub(super) fn define(&mut self, name: Name, binding: Binding<'a>) {
        match self.scopes.entries.get(&(self.env.scope, name.text)) {
            Some(first) => self.errors.push(self.duplicate(name, first.span)),
            None => self.scopes.set(self.env, name, binding),
        }
    }

    pub(super) fn duplicate(&self, name: Name, first: Span) -> Error {
        Error::new(name.span, format!("`{}` is declared twice", self.text(name.text)))
            .related(first, "it was first declared here")
    }

    /// Fails if two of these names are the same.
    pub(super) fn distinct(&self, names: impl IntoIterator<Item = Name>) -> Result<()> {
        let mut names: Vec<_> = names.into_iter().collect();
        names.sort_by_key(|name| name.text);
        match names.array_windows().find(|[a, b]| a.text == b.text) {
            Some([first, second]) => Err(self.duplicate(*second, first.span)),
            None => Ok(()),
        }
    }

    /// `what` is the kind of thing that was wanted, for the message.
    pub(super) fn lookup(&self, path: Path, what: &str) -> Result<Binding<'a>> {
        match self.scopes.find(self.env, path) {
            Some(Binding::Broken) => Err(Error::reported()),
            Some(binding) => Ok(binding.clone()),
            None => Err(self.unknown(path.name, what)),
        }
    }

    fn unknown(&self, name: Name, what: &str) -> Error {
        let text = self.text(name.text);
        let error = Error::new(name.span, format!("cannot find the {what} `{text}`"));
        let scopes: Vec<_> = self.scopes.chain(self.env).map(|env| env.scope).collect();
        let later = scopes.iter().find_map(|&scope| self.scopes.entries.get(&(scope, name.text)));
        if let Some(later) = later {
            return error
                .related(later.span, "it is declared here, and can be used only after this");
        } else if matches!(text, "packet_in" | "standard_metadata_t" | "V1Switch") {
            return error.help("add `#include <v1model.p4>`");
        }
        let visible = self.scopes.entries.keys().filter(|(scope, _)| scopes.contains(scope));
        error.suggest(text, visible.map(|&(_, name)| self.text(name)))
    }
}

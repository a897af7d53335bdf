//! Matches a call's arguments to parameters, and checks their types.

use super::Elaborator;
use super::scope::{Binding, Declared};
use super::types::Type;
use super::value::{Operand, Value};
use crate::ast::{Argument, Decl, DeclKind, Direction, Name, Param};
use crate::diagnostic::{Error, Result, counted};
use crate::span::Span;

/// What a call or an instantiation supplies.
pub struct Supplied<'a> {
    pub callee: Name,
    pub type_params: &'a [Name],
    pub params: &'a [Param],
    /// By parameter.
    pub args: Vec<Option<Operand<'a>>>,
    pub span: Span,
}

impl<'a> Elaborator<'a> {
    /// Of several declarations of one name, the one whose parameters these arguments suit.
    pub(super) fn overload(&self, candidates: &[&'a Decl], args: &[Argument]) -> Option<&'a Decl> {
        let suits = |decl: &&&Decl| {
            let DeclKind::Routine(routine) = &decl.kind else { return false };
            let params = &routine.signature.params;
            let needed = params.iter().filter(|param| param.default.is_none()).count();
            let is_param = |name: Name| params.iter().any(|param| param.name.text == name.text);
            (needed..=params.len()).contains(&args.len())
                && args.iter().filter_map(|arg| arg.name).all(is_param)
        };
        candidates.iter().find(suits).or(candidates.first()).copied()
    }

    pub(super) fn choose(&self, routines: &[Declared<'a>], args: &[Argument]) -> Declared<'a> {
        let decls: Vec<_> = routines.iter().map(|routine| routine.decl).collect();
        let best = self.overload(&decls, args);
        let is_best = |routine: &&Declared<'a>| best.is_some_and(|d| std::ptr::eq(d, routine.decl));
        routines.iter().find(is_best).unwrap_or(&routines[0]).clone()
    }

    /// The position of the parameter that each argument is for.
    pub(super) fn positions(
        &self,
        callee: Name,
        params: &[Param],
        args: &[Argument],
    ) -> Result<Vec<usize>> {
        let text = self.text(callee.text);
        if let Some(extra) = args.get(params.len()) {
            let (wanted, given) = (counted(params.len(), "argument"), args.len());
            let message = format!("`{text}` takes {wanted}, but is given {given}");
            return Err(
                Error::new(extra.value.span, message).related(callee.span, "it is declared here")
            );
        } else if args.iter().all(|arg| arg.name.is_none()) {
            return Ok((0..args.len()).collect());
        }
        self.distinct(args.iter().filter_map(|arg| arg.name))?;
        let position = |arg: &Argument| {
            let unnamed =
                || Error::new(arg.value.span, "this argument needs a name, as others have");
            let name = arg.name.ok_or_else(unnamed)?;
            params.iter().position(|param| param.name.text == name.text).ok_or_else(|| {
                let wanted = self.text(name.text);
                Error::new(name.span, format!("`{text}` has no parameter `{wanted}`"))
                    .suggest(wanted, params.iter().map(|param| self.text(param.name.text)))
            })
        };
        args.iter().map(position).collect()
    }

    /// Evaluates arguments in the order in which they are written.
    pub(super) fn supply(
        &mut self,
        decl: &'a Decl,
        params: &'a [Param],
        args: &'a [Argument],
        span: Span,
    ) -> Result<Supplied<'a>> {
        self.spend((params.len() * params.len() / 64) as u64, span)?;
        let mut operands = vec![None; params.len()];
        let last_call = args.iter().rposition(|arg| arg.value.effects).unwrap_or(0);
        for (index, position) in self.positions(decl.name, params, args)?.into_iter().enumerate() {
            let (arg, later) = (&args[index].value, index < last_call);
            operands[position] = Some(match params[position].direction.writes() {
                true if later => self.expr(arg).and_then(|place| self.pin(place))?,
                true => self.expr(arg)?,
                false => self.expr_before(arg, later)?,
            });
        }
        let type_params = super::resolve::type_params(decl);
        Ok(Supplied { callee: decl.name, type_params, params, args: operands, span })
    }

    /// In the callee's scope, infers its type arguments and gives each argument its parameter's
    /// type. An argument of `_` comes back with no value.
    pub(super) fn bind(&mut self, supplied: Supplied<'a>) -> Result<Vec<Operand<'a>>> {
        let Supplied { callee, type_params, params, args, span } = supplied;
        // A literal can become any number, so it has the last word.
        for literals in [false, true].into_iter().filter(|_| !type_params.is_empty()) {
            for (param, arg) in params.iter().zip(&args) {
                if let Some(arg) = arg.as_ref().filter(|arg| (arg.ty == Type::Int) == literals) {
                    self.infer(type_params, &param.ty, &arg.ty);
                }
            }
        }
        for &param in type_params {
            if self.scopes.own(self.env, param.text).is_none() {
                self.define(param, Binding::Type(Type::Anything));
            }
        }
        let bind_one = |(param, arg): (&'a Param, Option<Operand<'a>>)| {
            let ty = self.resolve(&param.ty)?;
            let arg = match (arg, &param.default) {
                (Some(arg), _) => arg,
                (None, Some(default)) => self.expr(default)?,
                (None, None) => {
                    let [callee, name] = [callee, param.name].map(|name| self.text(name.text));
                    return Err(Error::new(
                        span,
                        format!("`{callee}` needs an argument for `{name}`"),
                    )
                    .related(param.name.span, "it is declared here"));
                }
            };
            self.bind_argument(param, ty, arg)
        };
        params.iter().zip(args).map(bind_one).collect()
    }

    fn bind_argument(
        &mut self,
        param: &Param,
        ty: Type<'a>,
        arg: Operand<'a>,
    ) -> Result<Operand<'a>> {
        if ty == Type::Anything {
            return Err(Error::new(arg.span, "the type of this argument cannot be inferred")
                .help("give it in angle brackets after the name"));
        } else if arg.ty == Type::Anything && param.direction == Direction::Out {
            return Ok(Operand { ty, value: Value::Nothing, writable: true, ..arg });
        } else if !param.direction.writes() {
            return self.coerce(arg, &ty);
        } else if arg.ty != ty {
            return Err(self.mismatch(format!("`{ty}`"), &arg));
        }
        self.check_writable(&arg)
            .map(|()| arg)
            .map_err(|error| error.related(param.name.span, "this parameter is written to"))
    }
}

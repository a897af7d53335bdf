//! A table's actions, its default, and the entries that the program gives it.

use num_traits::Signed;
use p4weave_ir as ir;
use p4weave_ir::{BigUint, Masked, Match, TableId};
use p4weave_p4runtime::config::{Object, match_field::MatchType};

use super::Elaborator;
use super::keyset::Pattern;
use super::scope::{Binding, Declared};
use super::table::{Draft, Table};
use super::value::Operand;
use crate::arith;
use crate::ast::{
    Annotation, Argument, Direction, Entry, Expr, ExprKind, Name, Param, Path, PropertyValue,
};
use crate::diagnostic::{Error, Result};
use crate::limits;
use crate::lower;
use crate::span::Span;
use crate::symbol::sym;

fn params<'a>(action: &Declared<'a>) -> &'a [Param] {
    action.routine().map_or(&[], |routine| &routine.signature.params)
}

fn depth(body: &[ir::Stmt]) -> usize {
    let blocks = body.iter().flat_map(|stmt| stmt.op.blocks());
    blocks.map(|block| 1 + depth(block)).max().unwrap_or(0)
}

impl<'a> Elaborator<'a> {
    /// The action that `name` or `name(arguments)` refers to.
    fn action_reference(&self, expr: &'a Expr) -> Result<(Declared<'a>, &'a [Argument])> {
        let (callee, args) = match &expr.kind {
            ExprKind::Call(call) => (&call.callee, &call.args[..]),
            _ => (expr, &[][..]),
        };
        match callee.kind {
            ExprKind::Path(path) => Ok((self.named_action(path)?, args)),
            _ => Err(Error::new(callee.span, "expected the name of an action")),
        }
    }

    fn named_action(&self, path: Path) -> Result<Declared<'a>> {
        match self.lookup(path, "action")? {
            Binding::Routines(all) if all[0].routine().is_some_and(|r| r.is_action()) => {
                Ok(all[0].clone())
            }
            _ => Err(Error::new(
                path.name.span,
                format!("`{}` is not an action", self.text(path.name.text)),
            )),
        }
    }

    /// Where, among a table's actions, the one is that an expression refers to.
    pub(super) fn listed_action(&self, table: TableId, expr: &'a Expr) -> Result<usize> {
        let decl = self.action_reference(expr)?.0.decl;
        let listed = self.table_actions.get(&table).map_or(&[][..], Vec::as_slice);
        listed.iter().position(|&other| std::ptr::eq(other, decl)).ok_or_else(|| {
            let name = self.text(decl.name.text);
            Error::new(expr.span, format!("`{name}` is not among the table's `actions`"))
        })
    }

    pub(super) fn add_actions(
        &mut self,
        draft: &mut Draft<'a>,
        source: &Table<'a>,
        span: Span,
    ) -> Result<()> {
        let Some(PropertyValue::Actions(listed)) =
            source.property(self, "actions").map(|p| &p.value)
        else {
            return Err(Error::new(span, "this table has no `actions`"));
        };
        let mut sound = true;
        for (annotations, expr) in listed {
            let done = self.action_reference(expr).and_then(|(action, args)| {
                self.add_action(draft, &action, args, annotations, expr.span)
            });
            sound &= self.report(done).is_some();
        }
        if !sound {
            return Err(Error::reported());
        }
        let (position, args) = match source.setting(self, "default_action") {
            Some(default) => self.action_call(draft, default, "tableonly")?,
            None => (self.no_action(draft, span)?, Vec::new()),
        };
        draft.table.const_default =
            source.property(self, "default_action").is_some_and(|p| p.constant);
        draft.info.set_default(position, &args, draft.table.const_default);
        draft.table.default = Some(ir::Call { action: draft.table.actions[position], args });
        Ok(())
    }

    /// A table with no default of its own does nothing on a miss.
    fn no_action(&mut self, draft: &mut Draft<'a>, span: Span) -> Result<usize> {
        if let Some(position) = draft.info.actions.iter().position(|it| it.name() == "NoAction") {
            return Ok(position);
        }
        let name = Name { text: sym::NO_ACTION, span };
        let action = self.named_action(Path { name, global: true })?;
        self.add_action(draft, &action, &[], &[], span)?;
        draft.info.last_is_default_only();
        Ok(draft.table.actions.len() - 1)
    }

    fn add_action(
        &mut self,
        draft: &mut Draft<'a>,
        action: &Declared<'a>,
        args: &'a [Argument],
        annotations: &'a [Annotation],
        span: Span,
    ) -> Result<()> {
        let (info, params) = (self.describe_action(action, true)?, params(action));
        self.spend(draft.table.actions.len() as u64 / 16, span)?;
        if draft.info.actions.iter().any(|other| other.preamble == info.preamble) {
            return Err(Error::new(span, "this action is listed twice"));
        }
        let mut runtime = Vec::new();
        let (steps, done) = self.capture(|this| {
            let mut supplied = this.supply(action.decl, params, args, span)?;
            let open = params
                .iter()
                .zip(&mut supplied.args)
                .filter(|(p, _)| p.direction == Direction::None);
            for ((param, arg), described) in open.zip(&info.params) {
                if let Some(arg) = arg {
                    let name = this.text(param.name.text);
                    return Err(Error::new(
                        arg.span,
                        format!("`{name}` gets its value from the table's entries"),
                    ));
                }
                let ty = this.within(action.env, |this| this.resolve(&param.ty))?;
                let refuse = || {
                    Error::unsupported(
                        param.ty.span,
                        format!("an action's parameter of type `{ty}`"),
                    )
                };
                let (width, signed) =
                    ty.layout().filter(|(width, _)| *width > 0).ok_or_else(refuse)?;
                let value = ir::Expr::Param(runtime.len() as u32);
                let value = if signed { arith::wrap(value, width, true) } else { value };
                *arg = Some(Operand::scalar(ty, value, span));
                runtime.push(ir::Param { name: described.name.clone(), width });
            }
            this.with_supplied(action, &[], supplied, |this, args| this.inline(action, args, span))
        });
        done?;
        let body = lower::action::lower(steps, &mut self.program, self.locals);
        if depth(&body) > limits::ACTION_NESTING {
            let what = "this action's conditions are nested too deeply";
            return Err(Error::limit(action.decl.name.span, what, limits::ACTION_NESTING));
        }
        let name = info.name().to_owned();
        draft.table.actions.push(self.program.actions.push(ir::Action {
            name,
            params: runtime,
            body,
        }));
        self.table_actions.entry(draft.id).or_default().push(action.decl);
        draft.info.table.action_refs.push(self.describe_reference(annotations)?);
        draft.info.actions.push(info);
        draft.listed.push(args);
        Ok(())
    }

    /// One of a table's actions, with constant arguments. It must not be marked `forbidden`.
    fn action_call(
        &mut self,
        draft: &Draft<'a>,
        expr: &'a Expr,
        forbidden: &str,
    ) -> Result<(usize, Vec<BigUint>)> {
        let (position, (action, args)) =
            (self.listed_action(draft.id, expr)?, self.action_reference(expr)?);
        let marks = &draft.info.table.action_refs[position].annotations;
        if marks.iter().any(|mark| mark[1..] == *forbidden) {
            return Err(Error::new(expr.span, format!("this action is marked `@{forbidden}`")));
        }
        let params = params(&action);
        let args = self.discard(|this| {
            let supplied = this.supply(action.decl, params, args, expr.span)?;
            let listed = this.supply(action.decl, params, draft.listed[position], expr.span)?;
            for pair in supplied.args.iter().zip(listed.args) {
                if let (Some(given), Some(listed)) = pair
                    && given.value != listed.value
                    && !args.iter().any(|arg| arg.value.effects)
                {
                    return Err(Error::new(
                        given.span,
                        "this argument is not the one in `actions`",
                    )
                    .related(listed.span, "the action is listed with this"));
                }
            }
            this.with_supplied(&action, &[], supplied, |_, args| Ok(args))
        })?;
        let open = params.iter().zip(&args).filter(|(param, _)| param.direction == Direction::None);
        let value = |(_, arg): (_, &Operand<'a>)| {
            let width = arg.ty.layout().map_or(0, |(width, _)| width);
            Ok(arith::bits(&self.constant(arg, "this argument")?, width))
        };
        Ok((position, open.map(value).collect::<Result<_>>()?))
    }

    pub(super) fn add_entries(&mut self, draft: &mut Draft<'a>, source: &Table<'a>) -> Result<()> {
        let Some(property) = source.property(self, "entries") else { return Ok(()) };
        let PropertyValue::Entries(entries) = &property.value else { return Ok(()) };
        draft.info.table.is_const_table = property.constant;
        draft.info.table.has_initial_entries = !entries.is_empty();
        if draft.keys.is_empty() && !entries.is_empty() {
            return Err(Error::new(property.name.span, "a table with no key cannot have entries"));
        } else if let Some(priority) = entries.iter().find_map(|entry| entry.priority.as_ref())
            && property.constant
        {
            return Err(Error::new(
                priority.span,
                "`const entries` take their priority from their order",
            ));
        }
        let by_priority =
            draft.keys.iter().any(|key| !matches!(key.1, MatchType::Exact | MatchType::Lpm));
        let mut seen = rustc_hash::FxHashMap::default();
        for (entry, priority) in entries.iter().zip(self.priorities(source, entries)?) {
            let built = self.entry(draft, entry, priority);
            let Some(built) = self.report(built) else { continue };
            // bmv2 refuses to load a table in which two entries cannot be told apart.
            let identity =
                format!("{:?} {}", built.matches, if by_priority { priority } else { 0 });
            if let Some(first) = seen.insert(identity, entry.keyset.span) {
                let error = Error::new(entry.keyset.span, "this entry has the same key as another");
                self.errors.push(error.related(first, "the other is here"));
            }
            draft.table.entries.push(built);
        }
        draft.table.size = draft.table.size.max(entries.len() as u32);
        Ok(())
    }

    /// Each entry's priority as bmv2 has it: the lowest wins.
    fn priorities(&mut self, source: &Table<'a>, entries: &'a [Entry]) -> Result<Vec<u32>> {
        let largest =
            source.setting(self, "largest_priority_wins").map_or(Ok(true), |v| self.flag(v))?;
        let delta =
            source.setting(self, "priority_delta").map_or(Ok(1), |v| self.natural(v, "a step"))?;
        let (mut ranked, mut rank) = (Vec::new(), 0i64);
        for (index, entry) in entries.iter().enumerate() {
            rank = match &entry.priority {
                Some(given) if index > 0 && entries[0].priority.is_none() => {
                    return Err(Error::new(
                        given.span,
                        "if any entry has a priority, the first must",
                    ));
                }
                Some(given) => {
                    i64::from(self.natural(given, "a priority")?) * if largest { -1 } else { 1 }
                }
                None => rank + i64::from(delta),
            };
            ranked.push((rank, index));
        }
        ranked.sort_unstable();
        let mut priorities = vec![0; entries.len()];
        for ((_, index), position) in ranked.into_iter().zip(1..) {
            let given = self.number_annotation(&entries[index].annotations, "priority")?;
            priorities[index] = given.unwrap_or(position);
        }
        Ok(priorities)
    }

    fn entry(&mut self, draft: &Draft<'a>, entry: &'a Entry, priority: u32) -> Result<ir::Entry> {
        let types: Vec<_> = draft.keys.iter().map(|(ty, _)| ty.clone()).collect();
        let patterns = self.keyset(&entry.keyset, &types)?.into_iter().zip(&draft.keys);
        let matches = patterns.enumerate().map(|(index, (pattern, (ty, kind)))| {
            let span = entry.keyset.patterns.get(index).map_or(entry.keyset.span, |p| p.span);
            let width = ty.layout().map_or(0, |(width, _)| width);
            to_match(pattern, *kind, width).map_err(|why| Error::new(span, why))
        });
        let matches = matches.collect::<Result<_>>()?;
        let (position, args) = self.action_call(draft, &entry.action, "defaultonly")?;
        Ok(ir::Entry {
            matches,
            call: ir::Call { action: draft.table.actions[position], args },
            priority,
        })
    }
}

fn to_match(pattern: Pattern, kind: MatchType, width: u32) -> Result<Match, &'static str> {
    let ones = arith::ones(width).into_parts().1;
    let masked = match (kind, pattern) {
        (MatchType::Exact, Pattern::Value(value)) => return Ok(Match::Exact(value)),
        (MatchType::Exact, _) => return Err("an `exact` key needs a single value"),
        (MatchType::Range, Pattern::Any) => {
            return Ok(Match::Range { low: BigUint::ZERO, high: ones });
        }
        (MatchType::Range, Pattern::Value(low)) => {
            return Ok(Match::Range { high: low.clone(), low });
        }
        (MatchType::Range, Pattern::Range(low, high)) if low > high => {
            return Err("this range is empty");
        }
        (MatchType::Range, Pattern::Range(low, high))
            if low.is_negative() == high.is_negative() =>
        {
            return Ok(Match::Range {
                low: arith::bits(&low, width),
                high: arith::bits(&high, width),
            });
        }
        (MatchType::Range, Pattern::Range(..)) => {
            return Err("bmv2 cannot match a range that crosses zero");
        }
        (MatchType::Range | MatchType::Optional, Pattern::Masked(_)) => {
            return Err("only a `ternary` or an `lpm` key can have a mask");
        }
        (_, Pattern::Range(..)) => return Err("only a `range` key can have a range"),
        (_, Pattern::Any) => Masked::default(),
        (_, Pattern::Value(value)) => Masked::exact(value, width),
        (_, Pattern::Masked(masked)) => masked,
    };
    let length = masked.mask.count_ones() as u32;
    match kind {
        MatchType::Lpm if masked.mask == &ones ^ (&ones >> length) => {
            Ok(Match::Lpm { value: masked.value, length })
        }
        MatchType::Lpm => Err("an `lpm` key's mask must be ones, then zeros"),
        _ => Ok(Match::Ternary(masked)),
    }
}

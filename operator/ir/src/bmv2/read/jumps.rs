//! The jumps among an action's primitives, as conditions and loops.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Json, Reader, Result};
use crate::*;

/// What a round asks for: the code after its loop, another round, or the end of the action.
const ONWARD: u32 = 0;
const AGAIN: u32 = 1;
const RETURN: u32 = 2;

struct Code<'j> {
    primitives: &'j [Json<'j>],
    /// Where each primitive may jump to.
    targets: Vec<Option<usize>>,
    /// By the primitive that they start at.
    loops: BTreeMap<usize, Loop>,
}

#[derive(Clone, Copy)]
struct Loop {
    /// The place after the last jump back to its start.
    end: usize,
    /// Holds what its last round asked for. One that is left only by a test at its start has none.
    wish: Option<FieldId>,
    /// Whether it may jump to the end of the action, as p4c does for an `exit`.
    returns: bool,
}

/// An action, or one round of a loop.
#[derive(Clone, Copy)]
struct Within {
    /// The furthest that a jump may lead.
    end: usize,
    /// The one place that a jump may lead back to, and the loop's `wish`.
    start: Option<(usize, FieldId)>,
    depth: usize,
}

impl<'j> Code<'j> {
    /// What must be zero for the jump at this place to be taken.
    fn condition(&self, at: usize) -> Option<&'j Json<'j>> {
        let args = self.primitives[at].get("parameters").items();
        args.first().filter(|_| args.len() == 2)
    }

    fn is_while(&self, start: usize, end: usize) -> bool {
        self.condition(start).is_some()
            && self.targets[start] == Some(end)
            && self.condition(end - 1).is_none()
            && self.targets[start + 1..end - 1].iter().flatten().all(|&to| start < to && to < end)
    }

    /// How far the code must be followed to see the end of what starts at this place.
    fn reach(&self, at: usize, within: Within) -> usize {
        let jumped = match (self.targets[at], within.start) {
            (Some(target), Some((start, _))) if target == start => within.end,
            (target, _) => target.unwrap_or(0),
        };
        jumped.max(self.loops.get(&at).map_or(0, |it| it.end)).min(within.end)
    }
}

impl<'j> Reader<'j> {
    pub(super) fn body(&mut self, action: &'j Json<'j>) -> Result<Vec<Stmt>> {
        let primitives = action.get("primitives").items();
        let target =
            |json: &'j Json<'j>| match (json.text_of("op")?, json.get("parameters").items()) {
                ("_jump", [target]) | ("_jump_if_zero", [_, target]) => {
                    Ok(Some(primitives.len().min(self.constant(target)? as usize)))
                }
                _ => Ok(None),
            };
        self.spend(primitives.len())?;
        let targets: Vec<_> = primitives.iter().map(target).collect::<Result<_>>()?;
        let back = |(at, to): (usize, &Option<usize>)| Some((to.filter(|&to| to <= at)?, at + 1));
        let ends: BTreeMap<_, _> = targets.iter().enumerate().filter_map(back).collect();
        let mut code = Code { primitives, targets, loops: BTreeMap::new() };
        for (start, end) in ends {
            self.spend(end - start)?;
            // An inner loop never ends on a wish for another round, so one field serves all.
            let wish = (!code.is_while(start, end))
                .then(|| *self.wish.get_or_insert_with(|| self.program.add_variable("wish", 2)));
            let last = primitives.len();
            let returns = end < last && code.targets[start..end].contains(&Some(last));
            code.loops.insert(start, Loop { end, wish, returns });
        }
        let end = primitives.len();
        self.block(&code, 0..end, Within { end, start: None, depth: 0 })
    }

    /// The branches of a condition meet again at the first place that no jump between passes; what
    /// both run before that is repeated in each.
    fn block(&self, code: &Code<'j>, range: Range<usize>, within: Within) -> Result<Vec<Stmt>> {
        ensure!(within.depth < MAX_NESTING, "conditions nest more than {MAX_NESTING} deep");
        let within = Within { depth: within.depth + 1, ..within };
        let (mut body, mut at) = (Vec::new(), range.start);
        while at < range.end {
            self.spend(1)?;
            let is_open = within.start.is_some_and(|(start, _)| start == at);
            if let Some(&inner) = code.loops.get(&at).filter(|_| !is_open) {
                ensure!(inner.end <= range.end, "the loop at primitive {at} overlaps another");
                body.extend(self.repeat(code, at, inner, within.depth)?);
                at = inner.end;
                if let Some(wish) = inner.wish.filter(|_| inner.returns) {
                    let rest = self.block(code, at..range.end, within)?;
                    body.push(Stmt::when(Expr::from(wish).binary(BinaryOp::Ne, RETURN), rest));
                    break;
                }
                continue;
            }
            let Some(target) = code.targets[at] else {
                body.extend(self.primitive(&code.primitives[at])?);
                at += 1;
                continue;
            };
            at = match (code.condition(at), within.start) {
                (None, Some((start, wish))) if target == start => {
                    body.push(Stmt::assign(wish, AGAIN));
                    within.end
                }
                (None, Some((_, wish))) if target == code.primitives.len() => {
                    body.push(Stmt::assign(wish, RETURN));
                    within.end
                }
                _ if target <= at || target > within.end => {
                    return Err(Invalid::new(format!(
                        "primitive {at} jumps as no `for` loop does"
                    )));
                }
                (None, _) => target,
                (Some(condition), _) => {
                    let (mut join, mut between) = (target, at + 1);
                    while between < join {
                        join = join.max(code.reach(between, within));
                        between += 1;
                    }
                    self.spend(join - at)?;
                    let then = self.block(code, at + 1..join, within)?;
                    let otherwise = self.block(code, target..join, within)?;
                    body.push(Op::If { condition: self.value(condition)?, then, otherwise }.into());
                    join
                }
            };
        }
        Ok(body)
    }

    fn repeat(&self, code: &Code<'j>, start: usize, it: Loop, depth: usize) -> Result<Vec<Stmt>> {
        let Some(wish) = it.wish else {
            let condition = self.value(code.primitives[start].get("parameters").at(0))?;
            let end = it.end - 1;
            let body = self.block(code, start + 1..end, Within { end, start: None, depth })?;
            return Ok(vec![Op::While { condition, body }.into()]);
        };
        let within = Within { end: it.end, start: Some((start, wish)), depth };
        let mut body = self.block(code, start..it.end, within)?;
        body.insert(0, Stmt::assign(wish, ONWARD));
        let condition = Expr::from(wish).binary(BinaryOp::Eq, AGAIN);
        Ok(vec![Stmt::assign(wish, AGAIN), Op::While { condition, body }.into()])
    }
}

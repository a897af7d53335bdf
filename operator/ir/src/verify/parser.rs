//! The parse graph.

use super::{Result, Verifier, fits, get, inside, width};
use crate::*;

impl Verifier<'_> {
    pub(super) fn parser(&self) -> Result {
        let Parser { start, states } = &self.program.parser;
        start.iter().try_for_each(|&start| get(states, start).map(drop))?;
        states.values().try_for_each(|state| inside("state", &state.name, self.state(state)))
    }

    fn state(&self, state: &State) -> Result {
        state.ops.iter().try_for_each(|op| self.parser_op(op))?;
        let widths = state.keys.iter().map(|&key| self.select_key(key));
        let widths = widths.collect::<Result<Vec<_>>>()?;
        let total = widths.iter().fold(0u32, |total, &width| total.saturating_add(width));
        width(total)?;
        let masks_fit = |masks: &mut dyn ExactSizeIterator<Item = &BigUint>| {
            ensure!(masks.len() == widths.len(), "a case does not have one value for each key");
            masks.zip(&widths).try_for_each(|(mask, &width)| fits(mask, width))
        };
        for (index, Transition { case, next }) in state.transitions.iter().enumerate() {
            next.iter().try_for_each(|&next| get(&self.program.parser.states, next).map(drop))?;
            let last = index + 1 == state.transitions.len();
            match case {
                Case::Default => ensure!(last, "the default is not the last case"),
                Case::Values(patterns) => {
                    ensure!(last || !patterns.is_empty(), "a case without values is not the last");
                    masks_fit(&mut patterns.iter().map(|pattern| &pattern.mask))?;
                    patterns.iter().try_for_each(masked)?;
                }
                Case::ValueSet { set, masks } => {
                    let ValueSet { name, width, .. } = get(&self.program.value_sets, *set)?;
                    ensure!(total > 0, "`{name}` is matched against no bits");
                    if let Some(masks) = masks {
                        ensure!(*width == total, "`{name}` is not as wide as the select");
                        masks_fit(&mut masks.iter())?;
                    }
                }
            }
        }
        Ok(())
    }

    fn element(&self, stack: StackId, member: Option<u32>) -> Result<HeaderId> {
        let name = &get(&self.program.stacks, stack)?.name;
        let header = self.program.element(stack, member);
        header.ok_or_else(|| Invalid::new(format!("the elements of `{name}` have no such member")))
    }

    fn select_key(&self, key: SelectKey) -> Result<u32> {
        let field = match key {
            SelectKey::Lookahead { offset, width: bits } => {
                return width(offset).and(width(bits)).map(|()| bits);
            }
            SelectKey::Field(field) => field,
            SelectKey::Last { stack, member, field } => {
                self.element(stack, member)?;
                let field = self.program.element_field(stack, member, field);
                field.ok_or_else(|| Invalid::new("a stack's elements have no such field"))?
            }
        };
        let Field { name, width, kind, .. } = self.field(field)?;
        ensure!(*kind != FieldKind::Varbit, "it selects on the varbit field `{name}`");
        Ok(*width)
    }

    fn parser_op(&self, op: &ParserOp) -> Result {
        match op {
            ParserOp::Extract { into, varbits } => {
                let header = match *into {
                    Extracted::Header(header) => header,
                    Extracted::Next { stack, member } => self.element(stack, member)?,
                };
                let name = &get(&self.program.headers, header)?.name;
                ensure!(
                    self.program.varbit(header).is_some() == varbits.is_some(),
                    "`{name}` must be extracted with a length exactly if it has a varbit field"
                );
                varbits.iter().try_for_each(|bits| self.expr(bits))
            }
            ParserOp::Lookahead { to, offset, width: bits } => {
                self.target(*to).and(width(*offset)).and(width(*bits))
            }
            ParserOp::Advance(bits) => self.expr(bits),
            ParserOp::Verify { condition, error } => self.expr(condition).and(self.expr(error)),
            ParserOp::Run(stmt) => {
                ensure!(stmt.op.blocks().next().is_none(), "a parser has no `if` and no loop");
                self.body(std::slice::from_ref(stmt), 0)
            }
        }
    }
}

pub(super) fn masked(Masked { value, mask }: &Masked) -> Result {
    ensure!(value & mask == *value, "{value:#x} has bits outside its mask {mask:#x}");
    Ok(())
}

//! An entry's key and its action, between P4Runtime's form and the data plane's.

use p4weave_ir::ActionId;
use p4weave_p4runtime::config::match_field::MatchType;
use p4weave_p4runtime::v1::{self, field_match, field_match::FieldMatchType as Given};
use tonic::Status;

use super::Result;
use super::schema::TableSchema;
use crate::Executable;
use crate::engine::bits::{self, Words};
use crate::engine::key::{Condition, KeyPart};
use crate::engine::table::{Identity, Invocation};

fn value(bytes: &[u8], width: u32) -> Result<Words> {
    let value = bits::from_bytes(bytes, width);
    value.ok_or_else(|| Status::invalid_argument(format!("a value does not fit {width} bits")))
}

fn masked(value: Words, mask: Words) -> Result<Condition> {
    let within = value.iter().zip(&mask).all(|(value, mask)| value & !mask == 0);
    require!(within, invalid_argument, "a value has bits outside its mask or prefix");
    Ok(Condition::Masked { value, mask })
}

fn condition(part: &KeyPart, kind: MatchType, given: &v1::FieldMatch) -> Result<Condition> {
    let value = |bytes| value(bytes, part.width());
    let condition = match (kind, &given.field_match_type) {
        (MatchType::Exact, Some(Given::Exact(it))) => return Ok(part.exactly(value(&it.value)?)),
        (MatchType::Optional, Some(Given::Optional(it))) => part.exactly(value(&it.value)?),
        (MatchType::Lpm, Some(Given::Lpm(it))) => {
            let length = it.prefix_len.cast_unsigned();
            let possible = (1..=part.width()).contains(&length);
            require!(possible, invalid_argument, "no prefix is {} bits long", it.prefix_len);
            return masked(value(&it.value)?, part.prefix_mask(length));
        }
        (MatchType::Ternary, Some(Given::Ternary(it))) => {
            masked(value(&it.value)?, value(&it.mask)?)?
        }
        (MatchType::Range, Some(Given::Range(it))) => {
            let (low, high) = (value(&it.low)?, value(&it.high)?);
            require!(bits::at_most(&low, &high), invalid_argument, "a range is empty");
            Condition::Between { low, high }
        }
        _ => return Err(Status::invalid_argument("a field has the wrong kind of match")),
    };
    require!(condition != part.any(), invalid_argument, "leave out a field that matches anything");
    Ok(condition)
}

impl Executable {
    pub(super) fn identity(&self, table: &TableSchema, entry: &v1::TableEntry) -> Result<Identity> {
        let shape = &self.code.tables[table.id].shape;
        let (mut found, mut prefix) = (0, 0);
        let conditions = shape.parts.iter().zip(&table.fields).map(|(part, &(id, kind))| {
            let Some(given) = entry.r#match.iter().find(|given| given.field_id == id) else {
                require!(kind != MatchType::Exact, invalid_argument, "field {id} must be given");
                return Ok(part.any());
            };
            found += 1;
            if let Some(Given::Lpm(lpm)) = &given.field_match_type {
                prefix = lpm.prefix_len.cast_unsigned();
            }
            condition(part, kind, given)
        });
        let pattern = shape.pattern(conditions.collect::<Result<Vec<_>>>()?);
        require!(found == entry.r#match.len(), invalid_argument, "a field is unknown or repeated");
        let ranked = shape.has_priorities();
        require!(!ranked || entry.priority > 0, invalid_argument, "the table needs a priority");
        require!(ranked || entry.priority <= 0, invalid_argument, "the table takes no priority");
        Ok(Identity { pattern, priority: entry.priority.max(0).cast_unsigned(), prefix })
    }

    /// An entry that has only its key.
    pub(super) fn key(&self, table_id: u32, table: &TableSchema, of: &Identity) -> v1::TableEntry {
        let shape = &self.code.tables[table.id].shape;
        let fields = table.fields.iter().enumerate().filter_map(|(index, &(field_id, kind))| {
            let condition = shape.condition(&of.pattern, index);
            let free = match kind {
                MatchType::Exact => false,
                MatchType::Lpm => of.prefix == 0,
                _ => condition == shape.parts[index].any(),
            };
            let (Condition::Masked { value, mask: other }
            | Condition::Between { low: value, high: other }) = (!free).then_some(condition)?;
            let (value, other) = (bits::to_bytes(&value), || bits::to_bytes(&other));
            let given = match kind {
                MatchType::Optional => Given::Optional(field_match::Optional { value }),
                MatchType::Ternary => Given::Ternary(field_match::Ternary { value, mask: other() }),
                MatchType::Range => Given::Range(field_match::Range { low: value, high: other() }),
                MatchType::Lpm => {
                    Given::Lpm(field_match::Lpm { value, prefix_len: of.prefix.cast_signed() })
                }
                _ => Given::Exact(field_match::Exact { value }),
            };
            Some(v1::FieldMatch { field_id, field_match_type: Some(given) })
        });
        let priority = of.priority.cast_signed();
        v1::TableEntry { table_id, r#match: fields.collect(), priority, ..<_>::default() }
    }

    pub(super) fn invocation(&self, action: ActionId, given: &v1::Action) -> Result<Invocation> {
        let (declared, ids) = (&self.code.actions[action], &self.schema.actions[action].1);
        require!(given.params.len() == ids.len(), invalid_argument, "wrong number of parameters");
        let mut args = vec![0; declared.words()].into_boxed_slice();
        for param in &given.params {
            let slot = ids.iter().zip(&declared.params).find(|(id, _)| **id == param.param_id);
            let (_, slot) = slot.ok_or_else(|| Status::invalid_argument("no such parameter"))?;
            args[slot.range()].copy_from_slice(&value(&param.value, slot.width)?);
        }
        Ok(Invocation { action, args })
    }

    pub(super) fn action(&self, Invocation { action, args }: &Invocation) -> v1::Action {
        let (action_id, ids) = &self.schema.actions[*action];
        let params = ids.iter().zip(&self.code.actions[*action].params).map(|(&param_id, slot)| {
            v1::action::Param { param_id, value: bits::to_bytes(&args[slot.range()]) }
        });
        v1::Action { action_id: *action_id, params: params.collect() }
    }
}

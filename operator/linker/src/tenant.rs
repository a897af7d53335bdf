//! A member's program on its way into the pipeline, still in its own ids.

use std::collections::BTreeSet;

use p4weave_ir::{Compiled, FieldId, Program};

use crate::analysis::{Traits, exposed_fields};
use crate::harden::harden;
use crate::{LinkError, Member, MemberName};

pub(crate) struct Tenant<'a> {
    pub(crate) member: &'a Member,
    /// Its cell in the host's counters. Zero stands for no member.
    pub(crate) number: u32,
    pub(crate) program: Program,
    /// Set where the program alone would have stopped the switch.
    pub(crate) fault: Option<FieldId>,
    pub(crate) traits: Traits,
    /// The header fields that it may read while they are invalid.
    pub(crate) exposed: BTreeSet<FieldId>,
}

impl<'a> Tenant<'a> {
    /// `compiled` is one form of the member's code.
    pub(crate) fn new(member: &'a Member, compiled: &Compiled, number: u32) -> Self {
        let mut program = compiled.program.clone();
        let fault = harden(&mut program);
        let traits = Traits::of(&mut program, &compiled.p4info);
        let exposed = exposed_fields(&program, &traits.all);
        Self { member, number, program, fault, traits, exposed }
    }

    pub(crate) fn name(&self) -> &MemberName {
        &self.member.name
    }

    /// Its position among the tenants.
    pub(crate) fn index(&self) -> usize {
        self.number as usize - 1
    }

    /// Whether a statement or a checksum writes the field.
    pub(crate) fn writes(&self, field: FieldId) -> bool {
        self.traits.all.writes.contains_key(&field)
            || self.program.updated.iter().any(|checksum| checksum.field == field)
    }

    /// What the pipeline calls something of this member's.
    pub(crate) fn qualify(&self, name: &str) -> String {
        qualify(self.name().as_str(), name)
    }

    /// Finds the traits again, after the program has been rewritten.
    pub(crate) fn reanalyse(&mut self) {
        self.traits = Traits::of(&mut self.program, &self.member.code.compiled().p4info);
    }
}

/// `owner.name`. An owner that could be mistaken for the host, or for a part of a name, is quoted.
pub(crate) fn qualify(owner: &str, name: &str) -> String {
    let plain = owner != "host" && !owner.contains(['.', '"']);
    if plain { format!("{owner}.{name}") } else { format!("{owner:?}.{name}") }
}

/// The position of the tenant that has this name.
pub(crate) fn position(tenants: &[Tenant<'_>], name: &MemberName) -> Result<usize, LinkError> {
    let found = tenants.iter().position(|tenant| tenant.name() == name);
    found.ok_or_else(|| LinkError::UnknownMember(name.clone()))
}

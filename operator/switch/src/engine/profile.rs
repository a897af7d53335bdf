//! The members and groups of an action profile, and the choice among a group's members.

use std::collections::BTreeMap;

use super::table::{Invocation, Target};

#[derive(Clone, Default)]
pub(crate) struct Profile {
    pub members: BTreeMap<u32, Member>,
    pub groups: BTreeMap<u32, Group>,
    /// How many entries bring a group of their own.
    pub one_shot_entries: usize,
    /// How many members have ever been made.
    pub created: u64,
}

#[derive(Clone)]
pub(crate) struct Member {
    pub invocation: Invocation,
    /// Its place in the order of creation, by which a group is ordered.
    pub serial: u64,
    /// How many entries and groups refer to it.
    pub users: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Group {
    /// Each member's id and weight, oldest member first.
    pub members: Vec<(u32, u32)>,
    pub max_size: u32,
    /// How many entries refer to it.
    pub users: usize,
}

impl Profile {
    /// The action for a packet. Only an empty group has none.
    pub(super) fn resolve<'a>(
        &'a self,
        target: &'a Target,
        hash: impl FnOnce() -> u64,
    ) -> Option<&'a Invocation> {
        let member = match target {
            Target::Action(invocation) => return Some(invocation),
            Target::Choice(actions) => return pick(actions, hash()),
            Target::Member(member) => member,
            Target::Group(group) => pick(&self.groups.get(group)?.members, hash())?,
        };
        Some(&self.members.get(member)?.invocation)
    }

    /// The count of the entries that lead to this target's member or group, or to any like it.
    pub fn users(&mut self, target: &Target) -> Option<&mut usize> {
        match target {
            Target::Action(_) => None,
            Target::Choice(_) => Some(&mut self.one_shot_entries),
            Target::Member(member) => self.members.get_mut(member).map(|member| &mut member.users),
            Target::Group(group) => self.groups.get_mut(group).map(|group| &mut group.users),
        }
    }
}

/// Lines up as many copies of each item as its weight, and counts off the hash among them.
fn pick<T>(items: &[(T, u32)], hash: u64) -> Option<&T> {
    let mut position = hash.checked_rem(items.iter().map(|item| u64::from(item.1)).sum())?;
    for (item, weight) in items {
        match position.checked_sub((*weight).into()) {
            Some(rest) => position = rest,
            None => return Some(item),
        }
    }
    None
}

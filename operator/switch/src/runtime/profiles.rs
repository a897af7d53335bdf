//! The members and groups of action profiles. A profile holds either those, or the action sets of
//! its entries, and while it holds one kind even a read of the other fails.

use p4weave_ir::ProfileId;
use p4weave_p4runtime::v1::{self, table_action::Type as Given, update::Type};
use tonic::Status;

use super::schema::ProfileSchema;
use super::{Instance, Result, Target, check_presence};
use crate::engine::profile::{Group, Member, Profile};
use crate::engine::table::{self, Invocation};

fn manual(profile: &Profile) -> Result<&Profile> {
    require!(profile.one_shot_entries == 0, invalid_argument, "the profile holds action sets");
    Ok(profile)
}

/// Checks weights, and that their sum is within `limit` unless that is 0.
fn weigh(mut weights: impl Iterator<Item = i32>, limit: u32) -> Result {
    let sum = weights.try_fold(0, |sum: i64, weight| (weight > 0).then(|| sum + i64::from(weight)));
    let sum = sum.ok_or_else(|| Status::invalid_argument("a weight must be positive"))?;
    require!(limit == 0 || sum <= limit.into(), resource_exhausted, "the group is too large");
    Ok(())
}

impl Target<'_> {
    fn member(&self, schema: &ProfileSchema, given: Option<&v1::Action>) -> Result<Invocation> {
        let found = given.and_then(|given| Some((schema.actions.get(&given.action_id)?, given)));
        let (action, given) = found.ok_or_else(|| Status::invalid_argument("no such action"))?;
        self.executable.invocation(*action, given)
    }

    fn require_selector(&self, profile: ProfileId) -> Result {
        let selector = &self.executable.compiled().program.profiles[profile].selector;
        require!(selector.is_some(), unknown, "the profile has no selector, and so no groups");
        Ok(())
    }

    pub(super) fn count_user(&mut self, profile: Option<ProfileId>, of: &table::Target, by: isize) {
        if let Some(users) = profile.and_then(|id| self.state.tables.profiles[id].users(of)) {
            *users = users.saturating_add_signed(by);
        }
    }

    /// What an entry of a table with a profile leads to.
    pub(super) fn indirect(&self, id: ProfileId, given: &Given) -> Result<table::Target> {
        let profile = &self.state.tables.profiles[id];
        match *given {
            Given::Action(_) => Err(Status::invalid_argument("the table has an action profile")),
            Given::ActionProfileMemberId(member) => {
                let exists = manual(profile)?.members.contains_key(&member);
                require!(exists, invalid_argument, "there is no member {member}");
                Ok(table::Target::Member(member))
            }
            Given::ActionProfileGroupId(group) => {
                let held = manual(profile)?.groups.get(&group);
                require!(held.is_some(), invalid_argument, "there is no group {group}");
                require!(held.is_some_and(|it| !it.members.is_empty()), unknown, "it is empty");
                Ok(table::Target::Group(group))
            }
            Given::ActionProfileActionSet(ref set) => {
                let unused = profile.members.is_empty() && profile.groups.is_empty();
                require!(unused, invalid_argument, "the profile holds members or groups");
                let mut schemas = self.executable.schema.profiles.select(0)?.map(|it| it.1);
                let schema = schemas.find(|schema| schema.id == id);
                let schema = schema.ok_or_else(|| Status::internal("P4Info lacks the profile"))?;
                let actions = &set.action_profile_actions;
                require!(!actions.is_empty(), unimplemented, "an action set cannot be empty");
                weigh(actions.iter().map(|it| it.weight), schema.max_group_size)?;
                let choices = actions.iter().map(|it| {
                    Ok((self.member(schema, it.action.as_ref())?, it.weight.cast_unsigned()))
                });
                let choices = choices.collect::<Result<_>>()?;
                self.require_selector(id).map(|()| table::Target::Choice(choices))
            }
        }
    }

    pub(super) fn write_member(&mut self, kind: Type, given: &v1::ActionProfileMember) -> Result {
        let (schema, id) =
            (self.executable.schema.profiles.get(given.action_profile_id)?, given.member_id);
        let held = manual(&self.state.tables.profiles[schema.id])?.members.get(&id);
        let invocation = (kind != Type::Delete).then(|| self.member(schema, given.action.as_ref()));
        let (invocation, held) = (invocation.transpose()?, held.map(|it| (it.serial, it.users)));
        check_presence(kind, held.is_some(), "member")?;
        let profile = &mut self.state.tables.profiles[schema.id];
        profile.created += 1;
        let (serial, users) = held.unwrap_or((profile.created, 0));
        require!(invocation.is_some() || users == 0, unknown, "the member is in use");
        match invocation {
            Some(invocation) => profile.members.insert(id, Member { invocation, serial, users }),
            None => profile.members.remove(&id),
        };
        Ok(())
    }

    pub(super) fn write_group(&mut self, kind: Type, given: &v1::ActionProfileGroup) -> Result {
        let (schema, id) =
            (self.executable.schema.profiles.get(given.action_profile_id)?, given.group_id);
        let profile = manual(&self.state.tables.profiles[schema.id])?;
        let held = profile.groups.get(&id);
        check_presence(kind, held.is_some(), "group")?;
        let users = held.map_or(0, |held| held.users);
        let mut group =
            Group { members: Vec::new(), max_size: given.max_size.cast_unsigned(), users };
        if kind == Type::Delete {
            require!(users == 0, unknown, "the group is in use");
        } else {
            self.require_selector(schema.id)?;
            let (most, size) = (schema.max_group_size, group.max_size);
            let possible = given.max_size >= 0 && (most == 0 || size <= most);
            require!(possible, invalid_argument, "no group has the size {}", given.max_size);
            let kept = held.is_none_or(|held| held.max_size == size);
            require!(kept, invalid_argument, "a group's size cannot change");
            weigh(given.members.iter().map(|it| it.weight), if size == 0 { most } else { size })?;
            for v1::action_profile_group::Member { member_id, weight, .. } in &given.members {
                require!(
                    profile.members.contains_key(member_id),
                    not_found,
                    "no member {member_id}"
                );
                group.members.push((*member_id, weight.cast_unsigned()));
            }
            group.members.sort_by_key(|(member, _)| profile.members[member].serial);
            let distinct = group.members.windows(2).all(|pair| pair[0].0 != pair[1].0);
            require!(distinct, invalid_argument, "a member is repeated");
        }
        let old = self.state.tables.profiles[schema.id].groups.remove(&id).unwrap_or_default();
        for (members, by) in [(&old.members, -1), (&group.members, 1)] {
            for &(member, _) in members {
                self.count_user(Some(schema.id), &table::Target::Member(member), by);
            }
        }
        if kind != Type::Delete {
            self.state.tables.profiles[schema.id].groups.insert(id, group);
        }
        Ok(())
    }
}

impl Instance {
    pub(super) fn read_members(
        &self,
        request: &v1::ActionProfileMember,
        out: &mut Vec<v1::Entity>,
    ) -> Result {
        let profiles = self.executable.schema.profiles.select(request.action_profile_id)?;
        for (action_profile_id, schema) in profiles {
            let members = manual(&self.state.tables.profiles[schema.id])?.members.iter();
            for (&member_id, member) in members.filter(|it| [0, *it.0].contains(&request.member_id))
            {
                let action = Some(self.executable.action(&member.invocation));
                out.push(v1::ActionProfileMember { action_profile_id, member_id, action }.into());
            }
        }
        Ok(())
    }

    pub(super) fn read_groups(
        &self,
        request: &v1::ActionProfileGroup,
        out: &mut Vec<v1::Entity>,
    ) -> Result {
        let profiles = self.executable.schema.profiles.select(request.action_profile_id)?;
        for (action_profile_id, schema) in profiles {
            let groups = manual(&self.state.tables.profiles[schema.id])?.groups.iter();
            for (&group_id, group) in groups.filter(|it| [0, *it.0].contains(&request.group_id)) {
                let members = group.members.iter().map(|&(member_id, weight)| {
                    let weight = weight.cast_signed();
                    v1::action_profile_group::Member { member_id, weight, watch_kind: None }
                });
                let (mut members, max_size) =
                    (Vec::from_iter(members), group.max_size.cast_signed());
                members.sort();
                out.push(
                    v1::ActionProfileGroup { action_profile_id, group_id, members, max_size }
                        .into(),
                );
            }
        }
        Ok(())
    }
}

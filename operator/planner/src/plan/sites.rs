//! Resolves the compositions that a change touches, and links them.

use std::collections::BTreeSet;
use std::sync::Arc;

use p4weave_model::{ObjectId, ObjectKey, Switch, SwitchName};

use super::Draft;
use super::compose::{Habits, compose};
use crate::site::needs;
use crate::{Blueprint, Instance, Live, Problem, Site};

impl Draft<'_> {
    /// Returns the switches on which names may mean something else than before.
    pub(super) fn resolve_sites(&mut self) -> BTreeSet<SwitchName> {
        let (mut switches, mut reshaped) = (BTreeSet::new(), BTreeSet::new());
        for id in self.changed.clone() {
            match id {
                ObjectId::Switch(name) => drop(switches.insert(name)),
                ObjectId::Program(key) if self.resolve_program(&key) => drop(reshaped.insert(key)),
                _ => {}
            }
        }
        if !switches.is_empty() || !reshaped.is_empty() {
            self.needs = needs(&self.next.programs);
            self.needs_changed = self.needs != needs(&self.ledger.live().programs);
        }
        if self.needs_changed {
            switches.extend(self.next.config.switches.keys().cloned());
        } else if !reshaped.is_empty() {
            let links_one = |switch: &Switch| programs(switch).any(|key| reshaped.contains(key));
            let linking = self.next.config.switches.iter().filter(|(_, it)| links_one(it));
            switches.extend(linking.map(|(name, _)| name.clone()));
        }
        let habits = Habits::default();
        for name in &switches {
            let old = self.ledger.live().sites.get(name);
            let site =
                self.next.config.switches.get(name).map(|switch| self.site(switch, old, &habits));
            if let Some(site) = &site {
                self.vet(name, old.map(Arc::as_ref), site);
            }
            let site = site.map(Arc::new);
            match site.clone() {
                Some(site) => self.next.sites.insert(name.clone(), site),
                None => self.next.sites.remove(name),
            };
            self.changes.sites.insert(name.clone(), site);
        }
        switches
    }

    /// Returns whether more has changed than its entries and tests.
    fn resolve_program(&mut self, key: &ObjectKey) -> bool {
        let new = self.next.config.programs.get(key).map(|it| self.pipelines.versioned(it));
        let codes = new.iter().flat_map(|it| it.iter());
        self.codes.extend(codes.map(|(_, code, _)| (code.digest(), code.clone())));
        self.changes.programs.insert(key.clone(), new.clone());
        match new {
            Some(new) => {
                let old = self.next.programs.insert(key.clone(), new.clone());
                !old.is_some_and(|old| old.has_shape_of(&new, key))
            }
            None => self.next.programs.remove(key).is_some(),
        }
    }

    /// The programs that have a say in a switch's pipeline, before the change or after.
    pub(super) fn linked_programs(&self, switch: &SwitchName) -> BTreeSet<ObjectKey> {
        let configs = [&self.ledger.live().config, &self.next.config];
        let switches = configs.into_iter().filter_map(|config| config.switches.get(switch));
        let needs = |side: &Live, key| needs(side.programs.get_key_value(key));
        let changed = self.changes.programs.keys().filter(|_| self.needs_changed);
        let hosted =
            changed.filter(|&key| needs(self.ledger.live(), key) != needs(&self.next, key));
        switches.flat_map(|switch| programs(switch)).chain(hosted).cloned().collect()
    }

    fn site(&self, switch: &Arc<Switch>, old: Option<&Arc<Site>>, habits: &Habits) -> Site {
        let mut site = compose(switch, &self.next.programs, &self.needs);
        let new = &site.blueprint;
        // Another order of the same chains is not worth a new pipeline, and no order is worth a
        // program's registers.
        let kept = old
            .map(Arc::as_ref)
            .filter(|old| old.blueprint.serves(new) && old.blueprint.members == new.members);
        let kept = kept.filter(|Site { blueprint: old, switch: was, .. }| {
            (old.features, &old.options) == (new.features, &new.options)
                && (old.chains == new.chains || was.composition == switch.composition)
                || switch.cpu_port.is_none() && self.forgetful(old).is_some()
        });
        match kept {
            Some(old) => site.blueprint = old.blueprint.clone(),
            None => habits.teach(&mut site, &self.next.config),
        }
        site
    }

    fn vet(&mut self, name: &SwitchName, old: Option<&Site>, new: &Site) {
        if let Err(error) = self.pipelines.link(&new.blueprint, &self.codes) {
            let culprit = error.culprit().and_then(|member| new.blueprint.members.get(member));
            let culprit = culprit.map(|member| ObjectId::Program(member.program.clone()));
            let problem = Problem::from(error).at(name);
            let _ = self.refuse(culprit, problem.clone()) || self.refuse_site(name, problem);
        }
        let Some(old) = old.map(|site| &site.blueprint) else { return };
        let during = new.blueprint.beside(old);
        let lost =
            [(old, &during), (&during, &new.blueprint)].into_iter().find_map(|(from, to)| {
                let uncarried = from != to && (from.cpu_port.is_none() || to.cpu_port.is_none());
                let kept = if from == old { old } else { to };
                self.forgetful(kept).filter(|_| uncarried)
            });
        if let Some(program) = lost {
            self.refuse_site(name, Problem::StateLoss(program).at(name));
        }
    }

    /// A program that stays, has registers, and may not lose them.
    fn forgetful(&self, blueprint: &Blueprint) -> Option<ObjectKey> {
        let minds = |member: &&Instance| {
            let code = self.codes.get(&member.code);
            let program = self.next.config.programs.get(&member.program);
            code.is_some_and(|code| !code.compiled().program.registers.is_empty())
                && program.is_some_and(|program| !program.code.interface().allow_state_loss)
        };
        blueprint.members.values().find(minds).map(|member| member.program.clone())
    }
}

fn programs(switch: &Switch) -> impl Iterator<Item = &ObjectKey> {
    let linked = switch.composition.iter().flat_map(|it| it.programs.values());
    linked.map(|linked| &linked.program)
}

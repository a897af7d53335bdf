//! Works out each switch's pipeline, ports and entries from all that claim them.

use std::collections::BTreeSet;
use std::sync::Arc;

use p4weave_model::{Entries, SwitchName};

use super::{Changes, Ledger, Touched};
use crate::layout::Fittings;
use crate::{Blueprint, Instance, Layout};

impl Ledger {
    /// Brings up to date the switches that `changes` have a say in.
    pub(super) fn refit(&mut self, changes: &Changes, touched: &mut Touched) {
        let mut switches: BTreeSet<_> = changes.sites.keys().cloned().collect();
        if !changes.programs.is_empty() {
            let links_one = |layout: &&Layout| {
                let mut members = layout.fittings.blueprint.members.values();
                members.any(|member| changes.programs.contains_key(&member.program))
            };
            switches.extend(self.layouts.values().filter(links_one).map(|it| it.name.clone()));
        }
        switches.iter().for_each(|switch| self.refit_switch(switch));
        touched.extend(switches);
    }

    pub(super) fn refit_switch(&mut self, name: &SwitchName) {
        let sites = self.claims(self.live.sites.get(name), |it| it.sites.get(name)?.as_ref());
        let newest = sites.last().map(|site| site.switch.clone());
        // A switch that nothing claims is left with the host alone.
        let Some(switch) = newest.or_else(|| Some(self.layouts.get(name)?.switch.clone())) else {
            return;
        };
        let blueprints = sites.iter().rev().map(|site| site.blueprint.clone());
        let blueprint =
            blueprints.reduce(|newer, older| newer.beside(&older)).unwrap_or_else(|| {
                Arc::new(Blueprint { cpu_port: switch.cpu_port, ..Blueprint::default() })
            });
        let members = blueprint.members.iter();
        let fittings = Fittings {
            entries: members.map(|(name, it)| (name.clone(), self.entries(it))).collect(),
            links: sites.iter().flat_map(|site| site.switch.links.clone()).collect(),
            codes: self.codes.clone(),
            blueprint,
        };
        let fresh = || Layout::new(name.clone(), switch.clone());
        let layout = self.layouts.entry(name.clone()).or_insert_with(fresh);
        layout.switch = switch;
        layout.fit(fittings);
    }

    fn entries(&self, member: &Instance) -> Vec<Arc<Entries>> {
        let key = &member.program;
        let programs =
            self.claims(self.live.programs.get(key), |it| it.programs.get(key)?.as_ref());
        let layers = programs.into_iter().filter_map(|program| program.entries(member.version));
        let mut layers: Vec<_> = layers.cloned().collect();
        layers.dedup_by(|one, other| Arc::ptr_eq(one, other));
        layers
    }

    /// Everything claimed under one name, weakest first: what drains, what is live, what is to come.
    fn claims<'a, T>(
        &'a self,
        live: Option<&'a T>,
        pick: impl Fn(&'a Changes) -> Option<&'a T>,
    ) -> Vec<&'a T> {
        let side = |open: bool| {
            let rollouts = self.structural.iter().filter_map(|id| self.rollouts.get(id));
            let rollouts = rollouts.filter(move |rollout| rollout.phase.is_open() == open);
            rollouts.filter_map(|rollout| pick(&rollout.group.changes))
        };
        side(false).chain(live).chain(side(true)).collect()
    }

    pub(super) fn settle(&mut self, switch: &SwitchName) {
        if let Some(layout) = self.layouts.get_mut(switch) {
            Arc::make_mut(&mut layout.memory).blueprints = vec![layout.fittings.blueprint.clone()];
        }
    }

    pub(super) fn forget_if_gone(&mut self, switch: &SwitchName) {
        let claims = |changes: &Changes| changes.sites.get(switch).is_some_and(Option::is_some);
        if !self.live.sites.contains_key(switch)
            && !self.rollouts.values().any(|rollout| claims(&rollout.group.changes))
        {
            self.layouts.remove(switch);
        }
    }

    /// Drops the code that no program has and no switch may run.
    pub(super) fn prune_codes(&mut self) {
        let changed = self.rollouts.values().flat_map(|it| it.group.changes.programs.values());
        let programs = self.live.programs.values().chain(changed.flatten());
        let owned = programs.flat_map(|it| it.iter()).map(|(_, code, _)| code.digest());
        let blueprints = self.layouts.values().flat_map(Layout::blueprints);
        let linked = blueprints.flat_map(|it| it.members.values()).map(|member| member.code);
        let used: BTreeSet<_> = owned.chain(linked).collect();
        self.codes = self.codes.clone().into_iter().filter(|(it, _)| used.contains(it)).collect();
    }
}

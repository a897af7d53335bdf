//! Resolves the compositions that a change touches, and links them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_linker::MemberName;
use p4weave_model::{
    Alias, Composition, Digest, ObjectId, ObjectKey, Role, Step, Switch, SwitchName,
};

use super::Draft;
use crate::pipelines::digest_of;
use crate::site::features;
use crate::{Blueprint, Instance, Live, Problem, Site, Versions};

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
            // Any switch may be where a canary's packets enter, or a shadow's pass through.
            self.features = features(self.next.programs.values());
            self.refeatured = self.features != features(self.ledger.live().programs.values());
        }
        if self.refeatured {
            switches.extend(self.next.config.switches.keys().cloned());
        } else if !reshaped.is_empty() {
            let links_one = |switch: &Switch| programs(switch).any(|key| reshaped.contains(key));
            let linking = self.next.config.switches.iter().filter(|(_, it)| links_one(it));
            switches.extend(linking.map(|(name, _)| name.clone()));
        }
        for name in &switches {
            let old = self.ledger.live().sites.get(name);
            let site = self.next.config.switches.get(name).map(|switch| self.site(switch, old));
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
                !old.is_some_and(|old| old.has_shape_of(&new))
            }
            None => self.next.programs.remove(key).is_some(),
        }
    }

    /// The programs that have a say in a switch's pipeline, before the change or after.
    pub(super) fn linked_programs(&self, switch: &SwitchName) -> BTreeSet<ObjectKey> {
        let configs = [&self.ledger.live().config, &self.next.config];
        let switches = configs.into_iter().filter_map(|config| config.switches.get(switch));
        let needs = |side: &Live, key| features(side.programs.get(key));
        let changed = self.changes.programs.keys().filter(|_| self.refeatured);
        let hosted =
            changed.filter(|&key| needs(self.ledger.live(), key) != needs(&self.next, key));
        switches.flat_map(|switch| programs(switch)).chain(hosted).cloned().collect()
    }

    fn site(&self, switch: &Arc<Switch>, old: Option<&Arc<Site>>) -> Site {
        let mut blueprint = Blueprint { cpu_port: switch.cpu_port, ..Blueprint::default() };
        let mut members = BTreeMap::new();
        if let Some(composition) = &switch.composition {
            for alias in composition.programs.keys() {
                let linked = self.link_alias(composition, alias, &mut blueprint);
                members.extend(linked.map(|names| (alias.clone(), names)));
            }
            blueprint.options = composition.options.clone();
            blueprint.chains = chains(composition, &members);
            for wire in &composition.wires {
                let ends = |(alias, field): &(Alias, String)| -> Vec<_> {
                    let names = members.get(alias).into_iter().flat_map(Versions::iter);
                    names.map(|name| (name.clone(), field.clone())).collect()
                };
                for from in ends(&wire.from) {
                    blueprint.wires.extend(ends(&wire.to).into_iter().map(|to| [from.clone(), to]));
                }
            }
        }
        blueprint.features = self.features;
        blueprint.features.shadow &= switch.cpu_port.is_some();
        let mut blueprint = Arc::new(blueprint);
        // Orders that are merely faster are not worth a program's registers.
        if let Some(old) = old.map(|site| &site.blueprint)
            && old.beside(&blueprint) == *old
            && (old.members == blueprint.members && old.wires == blueprint.wires)
            && (old.cpu_port.is_none() && blueprint.cpu_port.is_none())
            && self.forgetful(old).is_some()
        {
            blueprint = old.clone();
        }
        Site { switch: switch.clone(), blueprint, members }
    }

    fn link_alias(
        &self,
        composition: &Composition,
        alias: &Alias,
        blueprint: &mut Blueprint,
    ) -> Option<Versions<MemberName>> {
        let key = &composition.programs.get(alias)?.program;
        let program = self.next.programs.get(key)?;
        let role = program.program.second.as_ref().map(|second| &second.role);
        // A wire is no table entry, so only a member of another name can be wired another way.
        let wires = composition.wires.iter().filter(|it| it.from.0 == *alias || it.to.0 == *alias);
        let wires: Vec<_> = wires.collect();
        let mut add = |version: Digest, code: Digest, apart: bool| {
            let mark = digest_of(&(key, version, &wires, apart));
            let name = MemberName::from(format!("{alias}@{}", mark.short()));
            let state = if apart { name.to_string() } else { format!("{alias}={key}") };
            let instance = Instance { program: key.clone(), version, code, state };
            blueprint.members.insert(name.clone(), instance);
            name
        };
        let mut versions = program.iter().map(|(version, code, _)| (version, code.digest()));
        let first = versions.next().map(|(version, code)| add(version, code, false))?;
        let apart = matches!(role, Some(Role::Shadow(_)));
        let second = versions.next().map(|(version, code)| add(version, code, apart));
        Some(Versions { first, second })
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

/// The composition's chains, the default first; then each again through every second version.
fn chains(
    composition: &Composition,
    members: &BTreeMap<Alias, Versions<MemberName>>,
) -> Vec<Vec<Step<MemberName>>> {
    let default = composition.default_chain.iter().filter_map(|name| composition.chains.get(name));
    let named: Vec<_> = default.chain(composition.chains.values()).collect();
    let tried = members.iter().filter(|(_, it)| it.second.is_some()).map(|(alias, _)| Some(alias));
    let mut chains = Vec::new();
    for tried in std::iter::once(None).chain(tried) {
        let name = |alias: &Alias| {
            let Versions { first, second } = members.get(alias).ok_or(())?;
            Ok::<_, ()>(second.as_ref().filter(|_| tried == Some(alias)).unwrap_or(first).clone())
        };
        for chain in &named {
            let steps = chain.iter().map(|step| step.try_map(name)).collect::<Result<Vec<_>, _>>();
            let fresh = steps.ok().filter(|steps| !steps.is_empty() && !chains.contains(steps));
            chains.extend(fresh);
        }
    }
    chains
}

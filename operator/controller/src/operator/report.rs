//! Writes status, finalizers and events. What has not changed is not written.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_api::{
    self as api, CompositionStatus, Condition, FabricStatus, FlowRouteStatus, Kind, ObjectRef,
    P4ProgramStatus, PipelineSize, REQUESTED_AT, Spec, SwitchStatus,
};
use p4weave_intent::key_of;
use p4weave_linker::{ChainReport, Report, Size};
use p4weave_model::Role;
use serde_json::{Value, json};

use super::Operator;
use super::tracked::Tracked;
use crate::cluster::now;
use crate::conditions::{Health, Phase};

impl Operator {
    pub(super) fn report(&mut self) {
        for id in std::mem::take(&mut self.dirty) {
            if !self.is_responsible_for(&id) {
                continue;
            }
            self.keep_finalizer(&id);
            // It comes back here once its reconcilers have caught up with it.
            if !self.runs_of(&id).any(|(_, run)| run.is_behind_on(&id)) {
                self.write_status(&id);
            }
        }
    }

    /// A deleted program or Composition needs none: its code and its effect are in the revisions.
    fn keep_finalizer(&mut self, id: &ObjectRef) {
        let Some(tracked) = self.tracked.get(id) else { return };
        let is_retiring = |run: &super::Run| run.retire_by.is_some();
        if !tracked.is_deleting {
            let needs_one = matches!(id.kind, Kind::Fabric | Kind::Switch | Kind::FlowRoute);
            if needs_one
                && !tracked.has_finalizer()
                && self.runs_of(id).any(|(_, run)| !is_retiring(run))
            {
                self.writer.push(tracked.add_finalizer(id));
            }
        } else if id.kind != Kind::Fabric && !self.leaving.contains_key(id) {
            // Another finalizer has gone meanwhile, so the patch that removed ours may have missed.
            self.release(id);
        }
    }

    fn write_status(&mut self, id: &ObjectRef) {
        let Some(tracked) = self.tracked.get(id).filter(|it| !it.is_deleting || it.has_finalizer())
        else {
            return;
        };
        let health = self.health(id);
        let previous: Vec<Condition> =
            serde_json::from_value(tracked.status.parse::<Value>()["conditions"].take())
                .unwrap_or_default();
        let conditions = health.conditions(tracked.generation, &previous, &now());
        let is_repeated = |old: &Condition| {
            (&old.reason, &old.message, old.observed_generation)
                == (
                    &conditions[0].reason,
                    &conditions[0].message,
                    conditions[0].observed_generation,
                )
        };
        let is_new_failure = matches!(health.phase, Phase::Stalled | Phase::Waiting)
            && !previous.iter().any(is_repeated);
        let mut status = self.details(id, tracked);
        status["observedGeneration"] = json!(tracked.generation);
        status["conditions"] = json!(conditions);
        if let Some(value) = tracked.handled.get(REQUESTED_AT) {
            status["lastHandledReconcileAt"] = json!(value);
        }
        if let Some(write) =
            self.tracked.get_mut(id).and_then(|tracked| tracked.set_status(id, status))
        {
            self.writer.push(write);
        }
        // A Fabric has its reconciler's events, and speaks here only of its own spec.
        if is_new_failure && (id.kind != Kind::Fabric || self.troubles.contains_key(id)) {
            let Health { reason, message, .. } = &health;
            tracing::warn!(object = %id, %reason, "{message:?}");
            self.record(id, true, reason, message);
        }
    }

    /// The part of the status that differs from kind to kind.
    fn details(&self, id: &ObjectRef, tracked: &Tracked) -> Value {
        let run = self.runs_of(id).next();
        let requests = tracked.handled.iter().filter(|(key, _)| **key != REQUESTED_AT);
        let handled_requests: BTreeMap<_, _> =
            requests.map(|(key, value)| (key.to_string(), value.clone())).collect();
        let Some(Ok(spec)) = self.catalog.get(id).map(|object| &object.spec) else {
            return json!(FabricStatus { handled_requests, ..Default::default() });
        };
        match spec {
            Spec::Fabric(_) => json!(FabricStatus {
                handled_requests,
                last_applied_revision: run.and_then(|(_, run)| run.status.last_applied()),
                last_attempted_revision: run.and_then(|(_, run)| run.status.last_attempted()),
                switches: Some(self.catalog.members(id, Kind::Switch).count() as u32),
                flow_routes: run.map(|(_, run)| run.status.live.routes.len() as u32),
                ..Default::default()
            }),
            Spec::Switch(spec) => {
                let config =
                    run.and_then(|(fabric, _)| self.catalog.intent(fabric)).map(|it| &it.config);
                let wanted = config.and_then(|config| config.switches.get(&*id.name));
                let seen = run.and_then(|(_, run)| run.status.switches.get(&*id.name));
                json!(SwitchStatus {
                    address: spec.address.clone().or_else(|| wanted?.address.clone()),
                    composition: wanted
                        .and_then(|switch| Some(switch.composition.as_ref()?.name.clone())),
                    pipeline: seen.and_then(|switch| Some(switch.pipeline?.short())),
                    ..Default::default()
                })
            }
            Spec::Program(spec) => json!(P4ProgramStatus {
                handled_requests,
                digest: self.catalog.program(id).map(|program| program.code.digest().short()),
                second_version: self.runs_of(id).find_map(|(_, run)| {
                    let role =
                        match run.status.live.programs.get(&key_of(id))?.second.as_ref()?.role {
                            Role::Shadow(_) => "Shadow",
                            Role::Canary(_) => "Canary",
                            Role::Standby => "Standby",
                        };
                    Some(role.to_owned())
                }),
                entries: Some(spec.entries.len() as u32),
                ..Default::default()
            }),
            Spec::Composition(_) => {
                let selected = || run.into_iter().flat_map(|(fabric, _)| self.selected(fabric, id));
                let pipeline = selected().find_map(|(name, _)| run?.1.pipeline(name));
                let linked = pipeline.map(|pipeline| linking(&pipeline.report)).unwrap_or_default();
                json!(CompositionStatus {
                    switches: run.map(|_| selected().count() as u32),
                    ..linked
                })
            }
            Spec::Route(spec) => {
                let path = spec.path.iter().map(hop).collect::<Vec<_>>().join(" > ");
                json!(FlowRouteStatus {
                    path: Some(crate::conditions::clipped(&path)),
                    ..Default::default()
                })
            }
            Spec::Data(_) => json!({}),
        }
    }
}

/// How many of the reasons for a further pass a status lists.
const SPLITS_SHOWN: usize = 20;

fn linking(report: &Report) -> CompositionStatus {
    let size = |size: Size, passes: fn(&ChainReport) -> u32| PipelineSize {
        states: size.states,
        transitions: size.transitions,
        header_bits: size.header_bits,
        tables: size.tables,
        stages: size.stages,
        passes: report.chains.iter().map(passes).max().unwrap_or(1),
    };
    let splits = report.chains.iter().flat_map(|chain| &chain.splits);
    let splits: BTreeSet<_> =
        splits.map(|it| format!("{} then {}: {}", it.after, it.before, it.reason)).collect();
    CompositionStatus {
        before: Some(size(report.before, |chain| chain.passes_before)),
        after: Some(size(report.after, |chain| chain.passes)),
        not_fused: splits.into_iter().take(SPLITS_SHOWN).collect(),
        ..Default::default()
    }
}

fn hop(hop: &api::Hop) -> String {
    match (&hop.chain, &hop.programs[..]) {
        (Some(chain), _) => format!("{}({chain})", hop.switch),
        (None, []) => hop.switch.clone(),
        (None, programs) => format!("{}[{}]", hop.switch, programs.join(",")),
    }
}

//! A Fabric's policy, tests and tenants.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use p4weave_api::{self as api, FabricSpec, Fault, Interval, Locate, each, refuse};
use p4weave_model::{
    DriftMode, FabricTest, FlowMatch, MaxParallel, Policy, Route, SwitchPort, Tenant,
};

use crate::flow::{flow, is_within};
use crate::{fabric_tests, value};

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub policy: Policy,
    pub tests: Arc<[FabricTest]>,
    pub tenants: BTreeMap<Arc<str>, Bounds>,
}

/// What one tenant may do.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    pub tenant: Arc<Tenant>,
    pub flow_space: Option<Vec<FlowMatch>>,
    pub quota: api::Quota,
}

impl Bounds {
    pub fn covers(&self, flow: &FlowMatch) -> bool {
        self.flow_space.as_ref().is_none_or(|space| is_within(flow, space))
    }

    /// Whether a route that was accepted under earlier bounds keeps within these.
    pub fn still_allow(&self, route: &Route) -> bool {
        let granted = route.tenant.as_ref().and_then(|tenant| tenant.ports.as_ref());
        let has_ports = |ports| granted.is_some_and(|granted| granted.is_subset(ports));
        self.covers(&route.flow) && self.tenant.ports.as_ref().is_none_or(has_ports)
    }
}

pub fn settings(spec: &FabricSpec) -> Result<Settings, Fault> {
    let mut tenants = BTreeMap::new();
    each::<_, _, ()>("tenants", &spec.tenants, |tenant| {
        if tenants.insert(tenant.namespace.as_str().into(), bounds(tenant)?).is_some() {
            refuse!(at "namespace", "`{}` is listed twice", tenant.namespace);
        }
        Ok(())
    })?;
    Ok(Settings { policy: policy(spec)?, tests: fabric_tests(&spec.tests)?.into(), tenants })
}

pub(super) fn switch_port(spec: &api::PortRef) -> Result<SwitchPort, Fault> {
    Ok(SwitchPort { switch: spec.switch.as_str().into(), port: value::port(spec.port).at("port")? })
}

fn bounds(spec: &api::Tenant) -> Result<Bounds, Fault> {
    let ports = spec.ports.as_ref().map(|ports| each("ports", ports, switch_port)).transpose()?;
    Ok(Bounds {
        tenant: Arc::new(Tenant { namespace: spec.namespace.as_str().into(), ports }),
        flow_space: spec.flow_space.as_ref().map(|all| each("flowSpace", all, flow)).transpose()?,
        quota: spec.quota.clone().unwrap_or_default(),
    })
}

fn policy(spec: &FabricSpec) -> Result<Policy, Fault> {
    let default = Policy::default();
    let drift = spec.drift.clone().unwrap_or_default();
    let rollout = spec.rollout.clone().unwrap_or_default();
    let or = |written: Option<Interval>, default| written.map_or(default, |interval| interval.0);
    let positive = |duration: Duration| match duration.as_millis() {
        0 => refuse!("it must be at least 1ms"),
        _ => Ok(duration),
    };
    let max_parallel = rollout.max_parallel.map(|text| max_parallel(text.as_str())).transpose();
    Ok(Policy {
        timeout: positive(or(rollout.timeout, default.timeout)).at("timeout").at("rollout")?,
        drain: or(rollout.drain, default.drain),
        settle: or(rollout.settle, default.settle),
        max_parallel: max_parallel.at("maxParallel").at("rollout")?.unwrap_or(default.max_parallel),
        drift_interval: positive(or(drift.interval, default.drift_interval))
            .at("interval")
            .at("drift")?,
        drift_mode: match drift.mode.unwrap_or_default() {
            api::DriftMode::Repair => DriftMode::Repair,
            api::DriftMode::Warn => DriftMode::Warn,
        },
        suspend: spec.suspend,
    })
}

fn max_parallel(text: &str) -> Result<MaxParallel, Fault> {
    match (text.strip_suffix('%').map(str::parse), text.parse()) {
        (Some(Ok(percent @ 1..=100)), _) => Ok(MaxParallel::Percent(percent)),
        (_, Ok(count @ 1..)) => Ok(MaxParallel::Count(count)),
        _ => refuse!("expected a number from 1, or a percentage from 1% to 100%, found {text}"),
    }
}

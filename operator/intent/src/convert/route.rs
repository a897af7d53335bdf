//! A FlowRoute, within its tenant's flow space.

use p4weave_api::{self as api, Fault, FlowRouteSpec, Locate, each, refuse};
use p4weave_model::{Hop, Route, Run};

use super::Bounds;
use crate::flow::flow;
use crate::{Problem, value};

/// There are no `bounds` for a route in the fabric's own namespace.
pub fn route(spec: &FlowRouteSpec, bounds: Option<&Bounds>) -> Result<Route, Problem> {
    let Ok(priority @ ..=Route::MAX_PRIORITY) = u32::try_from(spec.priority) else {
        let cause = format!("a priority goes from 0 to {}", Route::MAX_PRIORITY);
        return Err(Fault::new(cause).at("priority").into());
    };
    if spec.path.is_empty() {
        return Err(Fault::new("a path needs at least one hop").at("path").into());
    }
    let flow = flow(&spec.matches).at("match")?;
    if let Some(bounds) = bounds.filter(|bounds| !bounds.covers(&flow)) {
        let tenant = &bounds.tenant.namespace;
        let cause = format!("it matches packets outside the flowSpace of the tenant {tenant}");
        return Err(Problem::refused("Forbidden", Fault::new(cause).at("match")));
    }
    let tenant = bounds.map(|bounds| bounds.tenant.clone());
    Ok(Route { priority, flow, path: each("path", &spec.path, hop)?, tenant })
}

fn hop(spec: &api::Hop) -> Result<Hop, Fault> {
    let run = match (&spec.chain, &spec.programs[..]) {
        (None, names) => Run::Programs(names.iter().map(|name| name.as_str().into()).collect()),
        (Some(chain), []) => Run::Chain(chain.as_str().into()),
        (Some(_), _) => refuse!(at "chain", "give either `programs` or `chain`"),
    };
    let egress_port = spec.egress_port.map(value::port).transpose().at("egressPort")?;
    Ok(Hop { switch: spec.switch.as_str().into(), run, egress_port })
}

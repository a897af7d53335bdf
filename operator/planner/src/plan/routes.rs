//! Follows a route's names to members, links and ports.

use std::collections::BTreeSet;
use std::sync::Arc;

use p4weave_linker::MemberName;
use p4weave_model::{
    Alias, Field, FlowMatch, Hop, ObjectId, ObjectKey, Port, Route, Run, Step, SwitchName, Tenant,
    Values,
};

use super::Draft;
use crate::flow::{Exits, Legs};
use crate::{Flow, FlowId, Leg, Problem, Selector, Site};

/// A problem, and the switches whose change may have caused it.
type Broken = (Problem, Vec<SwitchName>);

impl Draft<'_> {
    /// With `retagged`, the default tag has changed, which every route may fall back on.
    pub(super) fn resolve_routes(&mut self, reshaped: &BTreeSet<SwitchName>, retagged: bool) {
        let layouts = reshaped.iter().filter_map(|switch| self.ledger.layouts().get(switch));
        let mut keys: BTreeSet<ObjectKey> =
            layouts.flat_map(|it| it.flows()).filter_map(|id| id.clone().into()).collect();
        if retagged {
            keys.extend(self.next.config.routes.keys().cloned());
        }
        for id in &self.changed {
            if let ObjectId::Route(key) = id {
                keys.insert(key.clone());
                self.changes.routes.insert(key.clone(), self.next.config.routes.get(key).cloned());
            }
        }
        let mut broken = Vec::new();
        for key in keys {
            let (id, route) = (FlowId::Route(key.clone()), self.next.config.routes.get(&key));
            match route.cloned().map(|route| self.route(&id, &route)).transpose() {
                Ok(flow) => self.set_flow(id, flow),
                Err((problem, switches)) => {
                    if !self.refuse([ObjectId::Route(key)], problem.clone()) {
                        broken.push((id, problem, switches));
                    }
                }
            }
        }
        for (id, problem, switches) in broken {
            switches.iter().any(|switch| self.refuse_for(&id, switch, problem.clone()));
        }
    }

    fn route(&mut self, id: &FlowId, route: &Route) -> Result<Flow, Broken> {
        let first = route.path.first().ok_or((Problem::EmptyPath, Vec::new()))?;
        if route.priority > Route::MAX_PRIORITY {
            return Err((Problem::Priority, Vec::new()));
        }
        let legs = self.legs(route, None)?;
        let flows = self.entering(route, &first.switch).map_err(|it| at_hop(route, 0, it))?;
        let selector = |flow| (first.switch.clone(), Selector::of_route(route.priority, flow));
        let second = match self.trial(&legs) {
            Some(trial) => Some((self.legs(route, Some(&trial))?, trial)),
            None => None,
        };
        let flow = self.tag_flow(id, flows.into_iter().map(selector).collect(), legs, second);
        flow.map_err(|problem| (problem, route.path.iter().map(|it| it.switch.clone()).collect()))
    }

    /// The route's hops, through the second version of `trial` and the first of every other program.
    fn legs(&self, route: &Route, trial: Option<&ObjectKey>) -> Result<Legs, Broken> {
        let mut legs = Legs::with_capacity(route.path.len());
        for (index, hop) in route.path.iter().enumerate() {
            if self.wish.absent.contains(&hop.switch) {
                return Err(at_hop(route, index, Problem::Absent(hop.switch.clone())));
            } else if !self.next.sites.contains_key(&hop.switch) {
                return Err(at_hop(route, index, Problem::NoSwitch));
            } else if route.path[..index].iter().any(|earlier| earlier.switch == hop.switch) {
                return Err(at_hop(route, index, Problem::Loop));
            }
        }
        for (index, hop) in route.path.iter().enumerate() {
            let leg = self.leg(hop, route.path.get(index + 1), route.tenant.as_deref(), trial);
            legs.push((hop.switch.clone(), Arc::new(leg.map_err(|it| at_hop(route, index, it))?)));
        }
        Ok(legs)
    }

    fn leg(
        &self,
        hop: &Hop,
        next: Option<&Hop>,
        tenant: Option<&Tenant>,
        trial: Option<&ObjectKey>,
    ) -> Result<Leg, Problem> {
        let site = self.next.sites.get(&hop.switch).ok_or(Problem::NoSwitch)?;
        let steps = steps(site, &hop.run, tenant, trial)?;
        let (links, ports) = (&site.switch.links, tenant_ports(tenant, &hop.switch));
        let next_link = next.map(|Hop { switch: peer, .. }| match hop.egress_port {
            Some(port) if links.get(&port).is_some_and(|end| end.switch == *peer) => Ok(port),
            Some(port) => Err(Problem::WrongLink(port, peer.clone())),
            None => site.switch.link_to(peer).map(|it| it.0).ok_or(Problem::NoLink(peer.clone())),
        });
        let next_link = next_link.transpose()?;
        match hop.egress_port.filter(|_| next.is_none()) {
            Some(port) if site.switch.cpu_port == Some(port) => Err(Problem::NotAnEdge(port)),
            Some(port) if ports.as_ref().is_some_and(|ports| !ports.contains(&port)) => {
                Err(Problem::ForeignPort(port))
            }
            None if next.is_none() && steps.is_empty() => Err(Problem::NoWayOut),
            _ => Ok(()),
        }?;
        let fixed = next_link.or(hop.egress_port);
        let may_stray = !steps.is_empty()
            || fixed.is_some_and(|port| links.contains_key(&port)) && next.is_none();
        Ok(Leg {
            steps,
            fixed,
            next_link,
            off_path: self.default_tag(trial).filter(|_| may_stray),
            exits: ports.map_or(Exits::Any, Exits::Only),
            ..Leg::default()
        })
    }

    /// What the first hop's classifier matches: one match, or one for each of a tenant's ports.
    fn entering(&self, route: &Route, switch: &SwitchName) -> Result<Vec<FlowMatch>, Problem> {
        let site = &self.next.sites.get(switch).ok_or(Problem::NoSwitch)?.switch;
        let is_edge = |port: &Port| !site.links.contains_key(port) && site.cpu_port != Some(*port);
        let given = route.flow.0.get(&Field::IngressPort);
        let matches = |port: &Port| given.is_none_or(|values| values.has((*port).into()));
        let ports = tenant_ports(route.tenant.as_deref(), switch);
        let mut all = (0..Port::DROP.0).map(Port).filter(matches).peekable();
        let lowest = all.peek().copied().unwrap_or(Port::DROP);
        if !all.any(|port| is_edge(&port)) {
            return Err(Problem::NotAnEdge(lowest));
        }
        let Some(ports) = ports else { return Ok(vec![route.flow.clone()]) };
        let at = |port: Port| {
            let mut flow = route.flow.clone();
            let exact = Values::Masked { value: port.into(), mask: Port::DROP.into() };
            flow.0.insert(Field::IngressPort, exact);
            flow
        };
        let flows: Vec<_> = ports.into_iter().filter(is_edge).filter(matches).map(at).collect();
        match given {
            _ if !flows.is_empty() => Ok(flows),
            Some(_) => Err(Problem::ForeignPort(lowest)),
            None => Err(Problem::NoPort),
        }
    }
}

fn at_hop(route: &Route, hop: usize, problem: Problem) -> Broken {
    let switches: Vec<_> = route.path[hop..].iter().take(2).map(|it| it.switch.clone()).collect();
    (Problem::AtHop { hop, switch: switches[0].clone(), problem: Box::new(problem) }, switches)
}

fn tenant_ports(tenant: Option<&Tenant>, switch: &SwitchName) -> Option<BTreeSet<Port>> {
    let ports = tenant?.ports.as_ref()?.iter();
    Some(ports.filter(|it| it.switch == *switch).map(|it| it.port).collect())
}

/// What a hop runs. A tenant's runs the required programs first, and each of them only there.
pub(super) fn steps(
    site: &Site,
    run: &Run,
    tenant: Option<&Tenant>,
    trial: Option<&ObjectKey>,
) -> Result<Vec<Step<MemberName>>, Problem> {
    let composition = site.switch.composition.as_deref();
    let required = composition.filter(|_| tenant.is_some()).map_or(&[][..], |it| &it.required);
    let chosen: Vec<_> = match run {
        Run::Programs(aliases) => aliases.iter().cloned().map(Step::Run).collect(),
        Run::Chain(name) => (composition.and_then(|it| it.chains.get(name)).cloned())
            .ok_or_else(|| Problem::NoChain(name.clone()))?,
    };
    let name = |alias: &Alias| {
        let linked = composition.and_then(|it| it.programs.get(alias));
        let linked = linked.ok_or_else(|| Problem::NoAlias(alias.clone()))?;
        let program = &linked.program;
        let foreign = tenant.is_some_and(|tenant| tenant.namespace != program.namespace);
        if foreign && !linked.shared && !required.contains(alias) {
            return Err(Problem::NotShared(alias.clone()));
        }
        let missing = || Problem::NoProgram { alias: alias.clone(), program: program.clone() };
        site.member(alias, trial).cloned().ok_or_else(missing)
    };
    let repeated = |step: &Step<Alias>| matches!(step, Step::Run(it) if required.contains(it));
    let first = required.iter().cloned().map(Step::Run);
    let all = first.chain(chosen.into_iter().filter(|step| !repeated(step)));
    all.map(|step| step.try_map(name)).collect()
}

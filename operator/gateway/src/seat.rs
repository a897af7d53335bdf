//! From a credential and a device id to one program on one switch.

use std::collections::BTreeMap;
use std::sync::Arc;

use p4weave_linker::MemberName;
use p4weave_model::{Grant, Namespace, ObjectKey, OrdMap, Program, SwitchName};
use p4weave_p4runtime::server::Controllers;
use p4weave_planner::{Live, Site};
use p4weave_reconciler::{Access, Tenancy};
use parking_lot::{Mutex, RwLock};
use tonic::Status;

use crate::Gateway;
use crate::credentials::{Credential, Pass};
use crate::mirror::Mirror;
use crate::packets::Pace;

pub struct Fabric {
    pub tenancy: Tenancy,
    passes: RwLock<BTreeMap<ObjectKey, Pass>>,
    desks: Mutex<BTreeMap<(ObjectKey, SwitchName), Arc<Desk>>>,
    /// A tenant with a quota writes one batch at a time, so that two cannot share its last entry.
    pub quota_turns: Mutex<BTreeMap<Namespace, Arc<tokio::sync::Mutex<()>>>>,
}

/// What the gateway remembers of a seat between requests.
#[derive(Default)]
pub struct Desk {
    pub controllers: Mutex<Controllers>,
    pub mirror: tokio::sync::Mutex<Option<Mirror>>,
    pub pace: Mutex<Pace>,
}

/// One program on one switch.
#[derive(Clone)]
pub struct Seat {
    pub fabric: Arc<Fabric>,
    pub program: ObjectKey,
    pub switch: SwitchName,
    pub grant: Arc<Grant>,
    pub desk: Arc<Desk>,
}

/// A seat as it is live at one moment.
pub struct Standing {
    pub live: Live,
    pub program: Arc<Program>,
    /// The linked instances that handle its traffic, the one in charge first.
    pub members: Vec<MemberName>,
}

/// A shadow handles only copies, so it is left out.
fn members(site: &Site, program: &ObjectKey) -> Vec<MemberName> {
    let is_ours = |name| site.blueprint.members.get(name).is_some_and(|it| it.program == *program);
    let ours = site.members.values().filter(|versions| is_ours(&versions.first));
    let versions = if site.shadowed.contains(program) { 1 } else { 2 };
    ours.flat_map(|it| it.iter().take(versions)).cloned().collect()
}

impl Fabric {
    pub fn new(tenancy: Tenancy) -> Self {
        let (passes, desks, quota_turns) = Default::default();
        Self { tenancy, passes, desks, quota_turns }
    }

    /// Returns whether anything changed.
    pub fn grant(&self, grants: &OrdMap<ObjectKey, Arc<Grant>>) -> bool {
        let mut passes = self.passes.write();
        if passes.iter().map(|(program, pass)| (program, &pass.grant)).eq(grants) {
            return false;
        }
        *passes = grants.iter().map(|(key, it)| (key.clone(), Pass::new(it.clone()))).collect();
        self.desks.lock().retain(|(program, _), _| grants.contains_key(program));
        true
    }

    fn grants(&self, shown: &Credential) -> Vec<(ObjectKey, Arc<Grant>)> {
        let passes = self.passes.read();
        let admitted = passes.iter().filter(|(_, pass)| pass.admits(shown));
        admitted.map(|(program, pass)| (program.clone(), pass.grant.clone())).collect()
    }

    fn seats(self: &Arc<Self>, shown: &Credential, device_id: u64) -> Vec<Seat> {
        let (sites, mut seats) = (self.tenancy.ledger().borrow().live().sites.clone(), Vec::new());
        for (program, grant) in self.grants(shown) {
            let named = grant.devices.values().any(|&id| id == device_id);
            for (switch, site) in &sites {
                let own_id = (!named).then_some(site.switch.device_id);
                if grant.devices.get(switch).copied().or(own_id) == Some(device_id)
                    && !members(site, &program).is_empty()
                {
                    let (program, switch) = (program.clone(), switch.clone());
                    let place = (program.clone(), switch.clone());
                    let desk = self.desks.lock().entry(place).or_default().clone();
                    seats.push(Seat {
                        fabric: self.clone(),
                        program,
                        switch,
                        grant: grant.clone(),
                        desk,
                    });
                }
            }
        }
        seats
    }
}

impl Gateway {
    pub(crate) fn recognise(&self, shown: &Credential) -> Result<(), Status> {
        let fabrics = self.fabrics.borrow();
        if fabrics.is_empty() {
            return Err(Status::unavailable("this replica serves no fabric at the moment"));
        }
        if fabrics.values().all(|fabric| fabric.grants(shown).is_empty()) {
            return Err(Status::unauthenticated("no program has this token or certificate"));
        }
        Ok(())
    }

    pub(crate) fn seat(&self, shown: &Credential, device_id: u64) -> Result<Seat, Status> {
        self.recognise(shown)?;
        let fabrics = self.fabrics.borrow();
        let mut seats = fabrics.values().flat_map(|fabric| fabric.seats(shown, device_id));
        match (seats.next(), seats.next()) {
            (Some(seat), None) => Ok(seat),
            (None, _) => Err(Status::not_found(format!("the program is on no device {device_id}"))),
            (Some(one), Some(other)) => Err(Status::failed_precondition(format!(
                "device {device_id} is both {} on {} and {} on {}; set controller.devices",
                one.program, one.switch, other.program, other.switch
            ))),
        }
    }
}

impl Seat {
    pub fn standing(&self) -> Result<Standing, Status> {
        let live = self.fabric.tenancy.ledger().borrow().live().clone();
        let members = live.sites.get(&self.switch).map(|site| members(site, &self.program));
        let program = live.programs.get(&self.program).map(|it| it.program.clone());
        match (program, members.filter(|members| !members.is_empty())) {
            (Some(program), Some(members)) => Ok(Standing { live, program, members }),
            _ => Err(Status::not_found("the program has left this switch")),
        }
    }

    pub async fn access(&self) -> Result<Access, Status> {
        self.fabric.tenancy.access(&self.switch).await.ok_or_else(unreachable)
    }
}

/// Says no more than that, since a switch's own error may speak of other tenants.
pub fn unreachable() -> Status {
    Status::unavailable("the switch cannot take this at the moment")
}

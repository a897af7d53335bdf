//! What programs allow their own controllers.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_api::{Fault, Kind, Locate, ObjectRef, ProgramController, Spec, refuse};
use p4weave_model::Grant;
use p4weave_p4runtime::{P4Info, config::Object};

use super::inventory::Inventory;
use crate::entries::resolve;

/// Shorter ones could be guessed.
const MIN_TOKEN_BYTES: usize = 16;

fn controller<'a>(program: &ObjectRef, inventory: &'a Inventory) -> Option<&'a ProgramController> {
    match &inventory.get(program)?.spec {
        Ok(Spec::Program(spec)) => spec.controller.as_ref(),
        _ => None,
    }
}

/// The Secret that a program's controller is recognised by.
pub fn secret(program: &ObjectRef, inventory: &Inventory) -> Option<ObjectRef> {
    let name = &controller(program, inventory)?.secret_ref.name;
    Some(ObjectRef::new(Kind::Secret, &program.namespace, name))
}

/// Checks what does not depend on the Secret, and gives the full names of the tables.
pub fn tables(spec: &ProgramController, p4info: &P4Info) -> Result<BTreeSet<String>, Fault> {
    let mut switches = BTreeMap::new();
    for (switch, id) in &spec.devices {
        if let Some(other) = switches.insert(id, switch) {
            return Err(
                Fault::new(format!("{other} and {switch} both have the id {id}")).at("devices")
            );
        }
    }
    let table = |(index, name): (usize, &String)| {
        let found = resolve("table", name, p4info.tables.iter(), Object::name);
        found.map(|table| table.name().to_owned()).map_err(|it| it.at_item("tables", index))
    };
    spec.tables.iter().enumerate().map(table).collect()
}

/// A program without a controller has none.
pub fn grant(
    program: &ObjectRef,
    inventory: &Inventory,
    tables_of: impl FnOnce(&ProgramController) -> BTreeSet<String>,
) -> Option<Result<Grant, Fault>> {
    let (spec, secret) = (controller(program, inventory)?, secret(program, inventory)?);
    let devices = spec.devices.iter().map(|(switch, &id)| (switch.as_str().into(), id.into()));
    let grant = credentials(&secret, inventory).at("secretRef").at("controller");
    Some(grant.map(|grant| Grant { tables: tables_of(spec), devices: devices.collect(), ..grant }))
}

fn credentials(secret: &ObjectRef, inventory: &Inventory) -> Result<Grant, Fault> {
    let Some(data) = inventory.data(secret) else {
        refuse!("there is no {secret}, so no controller can connect")
    };
    let token = data.get("token").map(|token| token.trim_ascii());
    if token.is_some_and(|token| token.len() < MIN_TOKEN_BYTES) {
        refuse!("the token in {secret} must have {MIN_TOKEN_BYTES} characters at least");
    }
    let identity = data.get("tls.crt").cloned().zip(data.get("tls.key").cloned());
    if token.is_none() && identity.is_none() {
        refuse!("{secret} must have a token, or both tls.crt and tls.key");
    }
    Ok(Grant { token: token.map(Grant::digest), identity, ..Grant::default() })
}

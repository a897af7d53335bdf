//! Multicast groups and clone sessions.

use std::collections::BTreeSet;

use p4weave_api::{self as api, Fault, Locate, each, refuse};
use p4weave_p4runtime::content::{Item, Key, Replica, Setting};

use crate::value::port;

pub fn group(spec: &api::MulticastGroup) -> Result<Item, Fault> {
    if !(1..=65_535).contains(&spec.id) {
        refuse!(at "id", "a multicast group's id goes from 1 to 65535");
    }
    let value = Setting::Multicast(replicas(&spec.replicas)?);
    Ok(Item { key: Key::Multicast { group: spec.id }, value })
}

pub fn session(spec: &api::CloneSession) -> Result<Item, Fault> {
    if !(1..=32_767).contains(&spec.id) {
        refuse!(at "id", "a clone session's id goes from 1 to 32767");
    }
    let value = Setting::Session {
        replicas: replicas(&spec.replicas)?,
        class_of_service: 0,
        max_bytes: spec.packet_length_bytes.unwrap_or(0).into(),
    };
    Ok(Item { key: Key::Session { session: spec.id }, value })
}

fn replicas(specs: &[api::Replica]) -> Result<Vec<Replica>, Fault> {
    let mut all = BTreeSet::new();
    each::<_, _, ()>("replicas", specs, |spec| {
        let port = port(spec.port).at("port")?.into();
        if !all.insert(Replica { port, instance: spec.instance.into() }) {
            refuse!("port {port} with instance {} is listed twice", spec.instance);
        }
        Ok(())
    })?;
    Ok(all.into_iter().collect())
}

//! A Switch as it describes itself, before its neighbours and its Composition are known.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use p4weave_api::{
    self as api, Attachment, Fault, Files, Locate, SwitchSpec, SwitchTls, each, refuse,
};
use p4weave_model::{Credentials, Port, Switch, Target};

use super::fabric::switch_port;
use crate::value;

/// The CPU port of a switch that the operator runs, unless its spec names another.
pub const MANAGED_CPU_PORT: Port = Port(510);

/// Its `links` are only those that it declares itself.
pub fn switch(spec: &SwitchSpec) -> Result<Switch, Fault> {
    let cpu_port = spec.cpu_port.map(value::port).transpose().at("cpuPort")?;
    let cpu_port = cpu_port.or(spec.address.is_none().then_some(MANAGED_CPU_PORT));
    let (mut listed, mut links) = (BTreeSet::new(), BTreeMap::new());
    each::<_, _, ()>("ports", &spec.ports, |entry| {
        let port = value::port(entry.port).at("port")?;
        if !listed.insert(port) {
            refuse!(at "port", "port {port} is listed twice");
        }
        match (&entry.peer, &entry.attach) {
            (None, None) => {}
            _ if Some(port) == cpu_port => refuse!(at "port", "port {port} is the CPU port"),
            (Some(peer), None) => drop(links.insert(port, switch_port(peer).at("peer")?)),
            (None, Some(attachment)) => check_attachment(attachment).at("attach")?,
            (Some(_), Some(_)) => refuse!(at "attach", "give either `peer` or `attach`"),
        }
        Ok(())
    })?;
    spec.address.as_deref().map_or(Ok(()), check_address).at("address")?;
    Ok(Switch {
        target: match spec.target {
            api::Target::Bmv2 => Target::Bmv2,
            api::Target::Tofino => Target::Tofino,
            api::Target::Builtin => Target::Builtin,
        },
        address: spec.address.clone(),
        device_id: spec.device_id.unwrap_or(1),
        cpu_port,
        links,
        composition: None,
    })
}

fn check_address(address: &str) -> Result<(), Fault> {
    let is_host = |host: &str| match host.strip_prefix('[').and_then(|h| h.strip_suffix(']')) {
        Some(literal) => literal.parse::<IpAddr>().is_ok(),
        None => {
            !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
        }
    };
    match address.rsplit_once(':') {
        Some((host, port)) if is_host(host) && port.parse::<u16>().is_ok_and(|p| p > 0) => Ok(()),
        _ => refuse!("expected host:port, such as 10.0.0.5:9559, found {address:?}"),
    }
}

fn check_attachment(attachment: &Attachment) -> Result<(), Fault> {
    let host = match (&attachment.network, &attachment.host) {
        (Some(_), None) => return Ok(()),
        (None, Some(host)) => host,
        _ => refuse!("give either `network` or `host`"),
    };
    let is_address = |text: &str| text.parse::<IpAddr>().is_ok();
    if !host.ip.split_once('/').is_some_and(|(ip, n)| is_address(ip) && n.parse::<u8>().is_ok()) {
        return Err(Fault::new("expected an address such as 10.0.1.1/24").at("ip").at("host"));
    }
    if !host.gateway.as_deref().is_none_or(is_address) {
        return Err(Fault::new("expected an address such as 10.0.1.10").at("gateway").at("host"));
    }
    host.mac.as_deref().map_or(Ok(()), |mac| value::value(mac, 48).map(drop)).at("mac").at("host")
}

pub fn credentials(tls: &SwitchTls, secret: &Files) -> Result<Credentials, Fault> {
    let name = &tls.secret_ref.name;
    let Some(ca) = secret.get("ca.crt") else { refuse!("the Secret {name} has no ca.crt") };
    let identity = match (secret.get("tls.crt"), secret.get("tls.key")) {
        (Some(certificate), Some(key)) => Some((certificate.clone(), key.clone())),
        (None, None) => None,
        _ => refuse!("the Secret {name} must have both tls.crt and tls.key, or neither"),
    };
    Ok(Credentials { ca: ca.clone(), identity, server_name: tls.server_name.clone() })
}

//! `topology.json`: hosts, switches and the links between their ports.

use std::collections::BTreeMap;

use p4weave_api::{Attachment, PortRef, Scalar, SwitchPort, TestHost};
use serde::Deserialize;
use serde_json::Value;

use crate::name_of;

#[derive(Default, Deserialize)]
pub struct Topology {
    /// Older files have a list of names, with no addresses.
    #[serde(default)]
    hosts: Value,
    pub switches: BTreeMap<String, Switch>,
    /// Two ends, then perhaps a latency and a bandwidth.
    #[serde(default)]
    links: Vec<Vec<Value>>,
}

/// Its paths are relative to the exercise's folder.
#[derive(Default, Deserialize)]
pub struct Switch {
    pub runtime_json: Option<String>,
    pub cli_input: Option<String>,
    pub program: Option<String>,
    pub cpu_port: Option<Scalar>,
}

impl Topology {
    /// Each switch's ports. A link is declared at one end.
    pub fn ports(&self) -> Result<BTreeMap<&str, Vec<SwitchPort>>, String> {
        let mut links = Vec::new();
        for (index, link) in self.links.iter().enumerate() {
            let [Value::String(one), Value::String(other), ..] = &link[..] else {
                return Err(format!("links[{index}]: expected the names of two ends"));
            };
            links.push([one.min(other).as_str(), one.max(other).as_str()]);
        }
        // Older files name no ports. They are then counted from 1, in this order.
        links.sort_unstable();
        let mut counts = BTreeMap::<&str, u16>::new();
        let mut ports = BTreeMap::<&str, Vec<SwitchPort>>::new();
        for link in links {
            let mut end = |text: &str| {
                let numbered = text
                    .rsplit_once("-p")
                    .and_then(|(name, port)| Some((name, port.parse().ok()?)));
                let (name, _) =
                    self.switches.get_key_value(numbered.map_or(text, |(name, _)| name))?;
                let count = counts.entry(name).or_default();
                *count = count.saturating_add(1);
                Some((name.as_str(), numbered.map_or(*count, |(_, port)| port)))
            };
            let ((switch, port), peer, host) = match (end(link[0]), end(link[1])) {
                (Some(near), Some((switch, port))) => {
                    (near, Some(PortRef { switch: name_of(Some(switch)), port }), None)
                }
                (Some(near), None) => (near, None, self.host(link[1])?),
                (None, Some(near)) => (near, None, self.host(link[0])?),
                (None, None) => {
                    return Err(format!("the link {link:?} has no switch at either end"));
                }
            };
            let attach = host.map(|host| Attachment { host: Some(host), network: None });
            ports.entry(switch).or_default().push(SwitchPort { port, peer, attach });
        }
        ports.values_mut().for_each(|ports| ports.sort_by_key(|entry| entry.port));
        Ok(ports)
    }

    /// None for a host that has no address.
    fn host(&self, name: &str) -> Result<Option<TestHost>, String> {
        let is_listed =
            self.hosts.as_array().is_some_and(|names| names.iter().any(|it| it == name));
        if !is_listed && self.hosts.get(name).is_none() {
            return Err(format!(
                "a link names `{name}`, which is neither a host nor a switch's port"
            ));
        }
        let field = |field: &str| self.hosts[name][field].as_str().map(str::to_owned);
        let mut commands =
            self.hosts[name]["commands"].as_array().into_iter().flatten().filter_map(Value::as_str);
        let gateway = commands.find_map(|it| it.split_once("default gw ")?.1.split(' ').next());
        Ok(field("ip").map(|ip| TestHost {
            name: name_of(Some(name)),
            ip: if ip.contains('/') { ip } else { ip + "/24" },
            mac: field("mac"),
            gateway: gateway.map(str::to_owned),
            image: None,
        }))
    }
}

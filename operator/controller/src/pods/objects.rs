//! The Deployments, Services and NetworkPolicies of one managed switch and its test hosts.
//!
//! A link is a VXLAN tunnel between two pods. `p4weave wire` makes the interfaces before the switch
//! starts, then stays beside it and points each tunnel at whichever pod its peer's Service names.

use std::collections::BTreeMap;

use p4weave_api::{API_VERSION, Fault, Locate, Target, TestHost, refuse};
use p4weave_model::{Digest, Port, SwitchName};
use serde_json::{Value, json};

use super::merge::merge;
use super::{Managed, SWITCH_ANNOTATION};
use crate::Config;
use crate::cluster::{FABRIC_LABEL, short_name};

pub const P4RUNTIME_PORT: u16 = 9559;
/// Not VXLAN's usual port, which the cluster's own network may filter.
const TUNNEL_PORT: u16 = 14789;
pub const SWITCH_LABEL: &str = "p4weave.dev/switch";
pub const COMPONENT_LABEL: &str = "app.kubernetes.io/component";
const POD_LABEL: &str = "p4weave.dev/pod";

/// What a switch's objects are called.
pub fn name(switch: &str) -> String {
    format!("switch-{}", short_name(switch))
}

/// One end of a tunnel, as `p4weave wire` takes it. Both ends derive the same number.
fn tunnel(interface: &str, mut ends: [(&str, u16); 2]) -> String {
    let peer = ends[1].0;
    ends.sort_unstable();
    let [a, b, c, ..] = *Digest::of([format!("{ends:?}").as_bytes()]).as_bytes();
    format!("--link={interface}={}@{peer}", u32::from_be_bytes([0, a, b, c]))
}

pub fn of(
    config: &Config,
    managed: &Managed,
    all: &BTreeMap<&SwitchName, Managed>,
) -> Result<Vec<Value>, Fault> {
    let own = name(&managed.id.name);
    let mut ports = BTreeMap::new();
    let (mut tunnels, mut networks, mut objects) = (Vec::new(), Vec::new(), Vec::new());
    // A link to a switch that runs elsewhere is the user's to make, with a pod template.
    for (port, far) in managed.switch.links.iter().filter(|(_, far)| all.contains_key(&far.switch))
    {
        let interface = ports.entry(*port).or_insert(format!("port{port}"));
        tunnels.push(tunnel(interface, [(&own, port.0), (&name(far.switch.as_str()), far.port.0)]));
    }
    for (port, attachment) in
        managed.spec.ports.iter().filter_map(|it| Some((it.port, it.attach.as_ref()?)))
    {
        let interface = ports.entry(Port(port)).or_insert(format!("port{port}"));
        networks.extend(attachment.network.iter().map(|network| format!("{network}@{interface}")));
        if let Some(host) = &attachment.host {
            let pod = format!("host-{}", short_name(&host.name));
            tunnels.push(tunnel(interface, [(&own, port), (&pod, 0)]));
            let template = host_pod(config, host, tunnel("eth1", [(&pod, 0), (&own, port)]));
            objects.extend(workload(config, managed, &pod, "host", template));
        }
    }
    let mut template = pod(config, switch_container(config, managed, &ports).at("spec")?, tunnels);
    if !networks.is_empty() {
        template["metadata"]["annotations"]["k8s.v1.cni.cncf.io/networks"] =
            json!(networks.join(","));
    }
    managed.spec.pod_template.iter().for_each(|over| merge(&mut template, over));
    if !["/metadata", "/metadata/labels", "/metadata/annotations"]
        .iter()
        .all(|at| template.pointer(at).is_none_or(Value::is_object))
    {
        return Err(Fault::new("its metadata, labels and annotations must be mappings")
            .at("podTemplate")
            .at("spec"));
    }
    objects.extend(workload(config, managed, &own, "switch", template));
    Ok(objects)
}

fn privileges(capabilities: &[&str]) -> Value {
    json!({
        "runAsUser": 0, "runAsNonRoot": false, "allowPrivilegeEscalation": false,
        "capabilities": {"drop": ["ALL"], "add": capabilities},
    })
}

fn switch_container(
    config: &Config,
    managed: &Managed,
    ports: &BTreeMap<Port, String>,
) -> Result<Value, Fault> {
    let Managed { spec, switch, .. } = managed;
    let (listen, device) = (format!("0.0.0.0:{P4RUNTIME_PORT}"), switch.device_id);
    let cpu = switch.cpu_port.unwrap_or(p4weave_intent::MANAGED_CPU_PORT);
    let interfaces: String =
        ports.iter().map(|(port, name)| format!(" -i {port}@{name}")).collect();
    let words = |line: String| line.split(' ').map(str::to_owned).collect::<Vec<_>>();
    let mut container = json!({
        "name": "switch",
        "ports": [{"name": "p4runtime", "containerPort": P4RUNTIME_PORT, "protocol": "TCP"}],
        "readinessProbe": {"tcpSocket": {"port": "p4runtime"}, "periodSeconds": 2},
        "securityContext": privileges(&["NET_RAW"]),
    });
    let images = &config.images;
    let image = match spec.target {
        Target::Builtin => {
            container["command"] = json!(words(format!(
                "p4weave switch --listen {listen} --device-id {device} --cpu-port {cpu}{interfaces}"
            )));
            Some(&images.p4weave)
        }
        Target::Bmv2 => {
            container["command"] = json!(words(format!(
                "simple_switch_grpc --no-p4 --device-id {device}{interfaces} -- --grpc-server-addr {listen} --cpu-port {cpu}"
            )));
            Some(&images.bmv2)
        }
        // The image's own entry point starts the model and its agent from these.
        Target::Tofino => {
            let mapping = ports.iter().map(|(port, name)| json!({"device_port": port, "if": name}));
            let variables = [
                ("P4WEAVE_PORTS", json!({"PortToIf": mapping.collect::<Vec<_>>()}).to_string()),
                ("P4WEAVE_LISTEN", listen),
                ("P4WEAVE_DEVICE_ID", device.to_string()),
                ("P4WEAVE_CPU_PORT", cpu.to_string()),
            ];
            container["env"] =
                json!(variables.map(|(name, value)| json!({"name": name, "value": value})));
            container["securityContext"] = json!({"privileged": true});
            container["resources"] = json!({"limits": {"hugepages-2Mi": "392Mi", "memory": "8Gi"}});
            images.tofino.as_ref()
        }
    };
    let Some(image) = spec.image.as_ref().or(image) else {
        refuse!(at "image", "a managed Tofino switch needs an image, here or in the operator's --tofino-image");
    };
    container["image"] = json!(image);
    Ok(container)
}

fn host_pod(config: &Config, host: &TestHost, tunnel: String) -> Value {
    let settings = [
        ("address", Some(&host.ip)),
        ("mac", host.mac.as_ref()),
        ("gateway", host.gateway.as_ref()),
    ];
    let settings =
        settings.into_iter().filter_map(|(flag, value)| Some(format!("--{flag}={}", value?)));
    let container = json!({
        "name": "host", "image": host.image.as_ref().unwrap_or(&config.images.p4weave),
        "command": ["sleep", "infinity"], "securityContext": privileges(&["NET_RAW", "NET_ADMIN"]),
    });
    pod(config, container, [tunnel].into_iter().chain(settings).collect())
}

fn pod(config: &Config, main: Value, wiring: Vec<String>) -> Value {
    let wire = |name: &str, mode: &str| {
        json!({
            "name": name, "image": config.images.p4weave, "args": wiring,
            "command": ["p4weave", "wire", mode, format!("--udp-port={TUNNEL_PORT}")],
            "securityContext": privileges(&["NET_ADMIN"]),
        })
    };
    let mut spec = json!({
        "automountServiceAccountToken": false, "enableServiceLinks": false,
        "terminationGracePeriodSeconds": 2, "containers": [main],
    });
    if !wiring.is_empty() {
        merge(
            &mut spec,
            &json!({"initContainers": [wire("cable", "create")], "containers": [wire("links", "follow")]}),
        );
    }
    json!({ "spec": spec })
}

fn workload(
    config: &Config,
    managed: &Managed,
    name: &str,
    component: &str,
    mut template: Value,
) -> [Value; 3] {
    let Managed { id, uid, spec, .. } = managed;
    let fabric = short_name(&spec.fabric);
    let marks = json!({
        "labels": {POD_LABEL: name, SWITCH_LABEL: short_name(&id.name), FABRIC_LABEL: fabric, COMPONENT_LABEL: component},
        "annotations": {SWITCH_ANNOTATION: &*id.name},
    });
    merge(&mut template["metadata"], &marks);
    let owner = json!({"apiVersion": API_VERSION, "kind": "Switch", "name": &*id.name, "uid": uid, "controller": true});
    let mut metadata =
        json!({"name": name, "namespace": &*id.namespace, "ownerReferences": [owner]});
    merge(&mut metadata, &marks);
    let object = |version: &str, kind: &str, spec| json!({"apiVersion": version, "kind": kind, "metadata": metadata, "spec": spec});
    let selector = json!({ POD_LABEL: name });
    let operator = json!({
        "namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": config.namespace}},
        "podSelector": {"matchLabels": {"app.kubernetes.io/name": "p4weave", COMPONENT_LABEL: "operator"}},
    });
    [
        object(
            "networking.k8s.io/v1",
            "NetworkPolicy",
            json!({
                "podSelector": {"matchLabels": selector}, "policyTypes": ["Ingress"],
                "ingress": [
                    {"from": [operator], "ports": [{"protocol": "TCP", "port": P4RUNTIME_PORT}]},
                    {
                        "from": [{"podSelector": {"matchLabels": {FABRIC_LABEL: fabric}}}],
                        "ports": [{"protocol": "UDP", "port": TUNNEL_PORT}],
                    },
                ],
            }),
        ),
        object(
            "v1",
            "Service",
            json!({
                "clusterIP": "None", "publishNotReadyAddresses": true, "selector": selector,
                "ports": [{"name": "p4runtime", "protocol": "TCP", "port": P4RUNTIME_PORT}],
            }),
        ),
        // Two pods of one switch must never run at once.
        object(
            "apps/v1",
            "Deployment",
            json!({
                "replicas": 1, "strategy": {"type": "Recreate"}, "revisionHistoryLimit": 1,
                "selector": {"matchLabels": selector}, "template": template,
            }),
        ),
    ]
}

//! One switch that two tenants share. Each one's program writes a mark into its packets.

use p4weave_tests::cluster::Cluster;
use p4weave_tests::eventually;
use p4weave_tests::switches::{Device, Frame, Kind, Port};
use serde_json::{Value, json};

pub fn object(kind: &str, namespace: &str, name: &str, spec: Value) -> Value {
    let metadata = json!({"namespace": namespace, "name": name});
    json!({"apiVersion": "p4weave.dev/v1alpha1", "kind": kind, "metadata": metadata, "spec": spec})
}

pub fn list(objects: impl IntoIterator<Item = Value>) -> String {
    json!({"apiVersion": "v1", "kind": "List", "items": Vec::from_iter(objects)}).to_string()
}

/// `statement` runs last, and may use `h.e.mark`.
pub fn source(statement: &str) -> String {
    format!(
        "#include <v1model.p4>
header e_t {{ bit<112> ethernet; bit<8> mark; }}
struct H {{ e_t e; }}
struct M {{}}
parser P(packet_in p, out H h, inout M m, inout standard_metadata_t s) {{
    state start {{ p.extract(h.e); transition accept; }}
}}
control I(inout H h, inout M m, inout standard_metadata_t s) {{
    action set(bit<8> mark) {{ h.e.mark = mark; }}
    table marks {{ key = {{ h.e.mark: exact; }} actions = {{ set; }} }}
    apply {{ s.egress_spec = 9; marks.apply(); {statement} }}
}}
control E(inout H h, inout M m, inout standard_metadata_t s) {{ apply {{}} }}
control C(inout H h, inout M m) {{ apply {{}} }}
control D(packet_out p, in H h) {{ apply {{ p.emit(h); }} }}
V1Switch(P(), C(), I(), E(), C(), D()) main;
"
    )
}

pub fn marking(mark: u32) -> Value {
    json!([{"table": "marks", "match": {"mark": 0}, "action": "set", "params": {"mark": mark}}])
}

/// Each tenant, with its edge port, which is also its first mark.
const TENANTS: [(&str, u16); 2] = [("acme", 1), ("bolt", 2)];

pub struct Site<'a> {
    pub cluster: &'a Cluster,
    pub device: Device,
}

impl<'a> Site<'a> {
    pub fn new(cluster: &'a Cluster, kind: Kind) -> Self {
        let namespace =
            |name| json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name}});
        cluster.apply(&list(["net", "acme", "bolt"].map(namespace)));
        Self { cluster, device: Device::start(kind, Some(Port(510))) }
    }

    pub fn network(&self) -> [Value; 3] {
        let tenants = TENANTS
            .map(|(name, port)| json!({"namespace": name, "flowSpace": [{"ingressPort": port}]}));
        let programs =
            TENANTS.map(|(name, _)| json!({"name": "marker", "namespace": name, "as": name}));
        let rollout = json!({"drain": "50ms", "settle": "1s"});
        [
            object(
                "Fabric",
                "net",
                "lab",
                json!({"tenants": tenants, "drift": {"interval": "200ms"}, "rollout": rollout}),
            ),
            object(
                "Switch",
                "net",
                "s1",
                json!({"fabric": "lab", "address": self.device.address(), "cpuPort": 510}),
            ),
            object("Composition", "net", "all", json!({"fabric": "lab", "programs": programs})),
        ]
    }

    pub fn tenants(&self) -> Vec<Value> {
        let objects = TENANTS.into_iter().flat_map(|(name, port)| {
            let program =
                json!({"source": {"inline": source("")}, "entries": marking(port.into())});
            let route = json!({
                "fabric": {"name": "lab", "namespace": "net"}, "match": {"ingressPort": port},
                "path": [{"switch": "s1", "programs": [name]}],
            });
            [object("P4Program", name, "marker", program), object("FlowRoute", name, "all", route)]
        });
        objects.collect()
    }

    /// Applies everything, waits for it, and makes later commits quick.
    pub fn bring_up(&self) {
        self.cluster.apply(&list(self.network().into_iter().chain(self.tenants())));
        self.wait_for_marks([1, 2]);
        self.cluster.patch("net", "fabric/lab", &json!({"spec": {"rollout": {"settle": "10ms"}}}));
        self.cluster.wait_ready("net", "fabric/lab");
    }

    pub fn edit(&self, tenant: &str, spec: Value) {
        self.cluster.patch(tenant, "p4program/marker", &json!({ "spec": spec }));
    }

    /// The marks on `count` packets of the tenant at `port`. Dropped ones are left out.
    pub fn sample(&self, port: u16, count: usize) -> Vec<u8> {
        let frames = vec![Frame { port: Port(port), bytes: vec![0; 60] }; count];
        self.device
            .exchange(frames)
            .unwrap_or_default()
            .iter()
            .map(|frame| frame.bytes[14])
            .collect()
    }

    /// The mark that each tenant's packets get now.
    pub fn marks(&self) -> Vec<u8> {
        TENANTS.iter().flat_map(|(_, port)| self.sample(*port, 1)).collect()
    }

    #[track_caller]
    pub fn wait_for_marks(&self, marks: [u8; 2]) {
        eventually(&format!("the marks {marks:?}"), || (self.marks() == marks).then_some(()));
    }
}

//! The objects of a ring of switches with one program, and of routes that take three hops round it.

use std::net::Ipv4Addr;

use serde_json::{Value, json};

pub const SOURCE: &str = include_str!("programs/router.p4");

#[derive(Clone, Copy)]
pub struct Ring {
    pub switches: usize,
    pub routes: usize,
}

fn object(kind: &str, name: &str, spec: Value) -> Value {
    json!({"apiVersion": "p4weave.dev/v1alpha1", "kind": kind, "metadata": {"name": name}, "spec": spec})
}

impl Ring {
    /// `more` adds to the spec of each switch, given its number.
    pub fn objects(self, more: impl Fn(usize, &mut Value)) -> impl Iterator<Item = Value> {
        let layers = json!([{"ethernet": {}}, {"ipv4": {"dst": "10.0.0.1"}}]);
        let test = json!({
            "name": "the second route delivers",
            "send": {"switch": self.name(1), "port": 1, "layers": layers},
            "expect": [{"switch": self.name(3), "port": 1}],
        });
        let common = [
            object("Fabric", "ring", json!({"tests": [test]})),
            object(
                "Composition",
                "all",
                json!({"fabric": "ring", "programs": [{"name": "router"}]}),
            ),
            Self::program(1),
        ];
        let switch = move |index| {
            let link = json!({"port": 2, "peer": {"switch": self.name(index + 1), "port": 3}});
            let mut spec = json!({"fabric": "ring", "target": "Builtin", "ports": [link]});
            more(index, &mut spec);
            object("Switch", &self.name(index), spec)
        };
        let routes = (0..self.routes).map(move |index| self.route(index, false));
        common.into_iter().chain((0..self.switches).map(switch)).chain(routes)
    }

    pub fn program(version: usize) -> Value {
        let defines = [format!("VERSION={version}"), "CELLS=1".into()];
        object("P4Program", "router", json!({"source": {"inline": SOURCE, "defines": defines}}))
    }

    pub fn route(self, index: usize, backwards: bool) -> Value {
        let stride = if backwards { self.switches - 1 } else { 1 };
        let mut path = [0, 1, 2]
            .map(|hop| json!({"switch": self.name(index + hop * stride), "programs": ["router"]}));
        path[2]["egressPort"] = json!(1);
        let flow = json!({"dstIP": Ipv4Addr::from((10 << 24) + index as u32)});
        let spec = json!({"fabric": {"name": "ring"}, "match": flow, "path": path});
        object("FlowRoute", &format!("r{index}"), spec)
    }

    fn name(self, index: usize) -> String {
        format!("s{}", index % self.switches)
    }
}

//! Random programs. They draw on one family of headers, so that their parsers can often be shared,
//! and they never read an invalid header, so that their output is defined.

use fastrand::Rng;
use p4weave_tests::rig::Tenant;
use p4weave_tests::sketch::Sketch;
use serde_json::json;

/// Only clones leave by this port.
pub const CLONE_PORT: u16 = 9;

const TYPES: &str = "header p_t { bit<8> x; bit<8> y; }
    header q_t { bit<4> m; bit<4> n; bit<8> x; bit<8> y; bit<16> sum; }";

/// What a program may do, beside editing and dropping.
#[derive(Clone, Copy)]
pub struct Licence {
    /// If not, it neither reads nor chooses a port, and makes no copies.
    pub forwards: bool,
    /// The order of copies is not defined, so state must not come after them.
    pub stateful: bool,
}

pub struct Generated {
    pub tenant: Tenant,
    pub source: String,
    pub forwards: bool,
    pub multiplies: bool,
}

struct Generator<'a> {
    random: &'a mut Rng,
    licence: Licence,
    egress: bool,
    /// The fields that are known to be valid here.
    fields: Vec<String>,
    tables: Vec<String>,
}

pub fn program(random: &mut Rng, licence: Licence) -> Generated {
    let mut it =
        Generator { random, licence, egress: false, fields: Vec::new(), tables: Vec::new() };
    it.fields.extend(["meta.kept", "meta.lost"].map(String::from));
    let parser = it.parser();
    let port = if licence.forwards { "std.egress_spec = 1;" } else { "" };
    let ingress = format!("{port} {}", it.guarded("h", 3));
    it.egress = true;
    let egress = if it.random.bool() { it.guarded("h", 2) } else { String::new() };
    let checksums = it.pick(&[
        "",
        "",
        "update_checksum(hdr.q.isValid(), { hdr.q.x, hdr.q.y }, hdr.q.sum, HashAlgorithm.csum16);",
    ]);
    let locals = format!(
        "register<bit<8>>(4) cells; action put(bit<8> value) {{ hdr.h.c = value; }} {}",
        it.tables.concat()
    );
    let headers =
        it.pick(&["p_t p; q_t q; p_t[2] s;", "p_t p; q_t q; p_t[2] s;", "q_t q; p_t p; p_t[2] s;"]);
    let sketch = Sketch {
        types: TYPES,
        headers,
        parser: Some(&parser),
        locals: &locals,
        ingress: &ingress,
        egress: &egress,
        checksums,
    };
    let entries = (0..it.tables.len()).flat_map(|table| [0, 2].map(|key| (table, key))).map(|(table, key)| {
        json!({"table": format!("t{table}"), "match": {"k": key}, "action": "put", "params": {"value": it.random.u8(..)}})
    });
    let replicas = |ports: &[u16]| json!([{"id": 1, "replicas": Vec::from_iter(ports.iter().map(|port| json!({"port": port, "instance": port})))}]);
    let spec = json!({"entries": Vec::from_iter(entries), "multicastGroups": replicas(&[5, 6]), "cloneSessions": replicas(&[CLONE_PORT])});
    let (tenant, source) = (sketch.tenant(&spec), sketch.source());
    Generated {
        tenant,
        forwards: licence.forwards,
        multiplies: source.contains("mcast_grp"),
        source,
    }
}

/// Short, and mostly of the small values that parsers and tables look for.
pub fn packet(random: &mut Rng) -> Vec<u8> {
    (0..random.usize(1..20))
        .map(|_| if random.u8(..4) == 0 { random.u8(..) } else { random.u8(..4) })
        .collect()
}

impl Generator<'_> {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn parser(&mut self) -> String {
        let cases = ["1: p;", "2: q;", "3: s;"].map(|case| self.pick(&[case, case, ""])).concat();
        let rest =
            self.pick(&["default: accept;", "default: accept;", "default: p;", "0: accept;"]);
        let after_p = self.pick(&[
            "transition accept;",
            "transition select(hdr.p.x) { 2: q; default: accept; }",
            "meta.lost = hdr.p.y; transition accept;",
            "verify(hdr.p.x != 3, error.NoMatch); transition accept;",
            "meta.lost = pkt.lookahead<bit<8>>(); transition select(meta.lost) { 1: q; default: accept; }",
        ]);
        format!(
            "transition select(hdr.h.op) {{ {cases} {rest} }} }}
            state p {{ pkt.extract(hdr.p); {after_p} }}
            state q {{ pkt.extract(hdr.q); transition accept; }}
            state s {{ pkt.extract(hdr.s.next); transition select(hdr.s.last.x) {{ 1: s; default: accept; }} }}"
        )
    }

    fn guarded(&mut self, header: &str, depth: u32) -> String {
        let (known, names) = (
            self.fields.len(),
            if header == "h" { &["op", "a", "b", "c"][..] } else { &["x", "y"] },
        );
        self.fields.extend(names.iter().map(|name| format!("hdr.{header}.{name}")));
        let block = self.block(depth);
        self.fields.truncate(known);
        let last = match header {
            "p" | "q" => self.pick(&["", "", "hdr.#.setInvalid();"]),
            "s[0]" => {
                self.pick(&["", "hdr.s.pop_front(1);", "hdr.s.push_front(1); hdr.s[0] = { 1, 2 };"])
            }
            _ => "",
        };
        // An enclosing block may still be using the header.
        let last = if self.fields.iter().any(|it| it.starts_with(&format!("hdr.{header}."))) {
            ""
        } else {
            last
        };
        format!("if (hdr.{header}.isValid()) {{ {block} {} }}", last.replace('#', header))
    }

    fn block(&mut self, depth: u32) -> String {
        (0..self.random.u32(1..5)).map(|_| self.statement(depth) + "\n").collect()
    }

    fn field(&mut self) -> String {
        self.fields[self.random.usize(..self.fields.len())].clone()
    }

    fn value(&mut self, depth: u32) -> String {
        match self.random.u32(..if depth == 0 { 6 } else { 9 }) {
            0 => format!("8w{}", self.random.u8(..4)),
            1 if self.egress && self.licence.forwards => {
                format!(
                    "(bit<8>) std.{}",
                    self.pick(&["egress_port", "egress_rid", "instance_type", "packet_length"])
                )
            }
            1 => self
                .pick(&[
                    "(bit<8>) std.ingress_port",
                    "(bit<8>) std.packet_length",
                    "(bit<8>) std.instance_type",
                    "(std.parser_error == error.NoError ? 8w0 : 8w1)",
                ])
                .into(),
            2 if self.fields.iter().any(|it| it == "hdr.q.x") => "(bit<8>) hdr.q.sum".into(),
            2..6 => self.field(),
            _ => {
                let op = self.pick(&["+", "-", "^", "&", "|", "*", "|+|", ">>", "<<"]);
                format!("({} {op} {})", self.value(depth - 1), self.value(depth - 1))
            }
        }
    }

    fn condition(&mut self) -> String {
        format!("({} & 3) {} {}", self.field(), self.pick(&["==", "<", "!="]), self.random.u8(1..4))
    }

    fn statement(&mut self, depth: u32) -> String {
        let ingress = !self.egress;
        match self.random.u32(..14) {
            0 | 1 if depth > 0 => {
                format!(
                    "if ({}) {{ {} }} else {{ {} }}",
                    self.condition(),
                    self.block(depth - 1),
                    self.block(depth - 1)
                )
            }
            2 | 3 if depth > 0 => {
                let header = self.pick(&["p", "q", "s[0]"]);
                self.guarded(header, depth - 1)
            }
            4 if ingress => {
                let (name, key) = (format!("t{}", self.tables.len()), self.field());
                self.tables.push(format!(
                    "table {name} {{ key = {{ {key}: exact @name(\"k\"); }} actions = {{ put; }} }}\n"
                ));
                format!("{name}.apply();")
            }
            5 if ingress && self.licence.stateful => {
                let (to, index, value) =
                    (self.field(), format!("(bit<32>) ({} & 3)", self.field()), self.value(1));
                format!("cells.read({to}, {index}); cells.write({index}, {value});")
            }
            6 => format!(
                "hash({}, HashAlgorithm.crc16, 8w0, {{ {} }}, 8w200);",
                self.field(),
                self.field()
            ),
            7 => self.pick(&["hdr.p = { 7, 8 };", "hdr.q = { 1, 2, 3, 4, 5 };"]).into(),
            8 => format!(
                "if ({}) {{ {} }}",
                self.condition(),
                self.pick(&["exit;", "mark_to_drop(std);", "truncate(6);"])
            ),
            9..12 if self.licence.forwards => self.forwarding(),
            _ => format!("{} = {};", self.field(), self.value(2)),
        }
    }

    /// A packet that has looped has another instance type, or the port 0, and does not loop again.
    fn forwarding(&mut self) -> String {
        let (condition, port) = (self.condition(), self.field());
        let action = if self.egress {
            self.pick(&[
                "clone_preserving_field_list(CloneType.E2E, 1, 1);",
                "if (std.ingress_port != 0) { recirculate_preserving_field_list(1); }",
            ])
        } else {
            self.pick(&[
                "std.egress_spec = (bit<9>) (# & 3);",
                "std.egress_spec = (bit<9>) (# & 3);",
                "std.mcast_grp = 1;",
                "clone_preserving_field_list(CloneType.I2E, 1, 1);",
                "resubmit_preserving_field_list(1);",
            ])
        };
        format!("if (std.instance_type == 0 && {condition}) {{ {} }}", action.replace('#', &port))
    }
}

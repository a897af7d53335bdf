//! Small v1model programs, of which a test writes only the parts that it is about.

use p4weave_frontend::{Sources, compile};
use p4weave_intent::Vectors;
use p4weave_ir::Compiled;
use p4weave_p4runtime::content::Content;
use serde_json::Value;

use crate::rig::Tenant;

/// Every sketch parses `hdr.h`, of the bytes `op`, `a`, `b` and `c`. It has the bytes `meta.lost`
/// and `meta.kept`, which is in field list 1, and calls the standard metadata `std`.
#[derive(Clone, Copy, Default)]
pub struct Sketch<'a> {
    pub types: &'a str,
    /// Further members of `hdr`, emitted after `h`.
    pub headers: &'a str,
    /// The transition that follows `h`, the brace that ends that state, and further states.
    pub parser: Option<&'a str>,
    /// The actions, tables and externs of ingress.
    pub locals: &'a str,
    pub ingress: &'a str,
    pub egress: &'a str,
    pub checksums: &'a str,
}

impl Sketch<'_> {
    pub fn source(&self) -> String {
        let Self { types, headers, locals, ingress, egress, checksums, .. } = self;
        let parser = self.parser.unwrap_or("transition accept; }");
        let all = "inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std";
        format!(
            "#include <core.p4>
#include <v1model.p4>
header h_t {{ bit<8> op; bit<8> a; bit<8> b; bit<8> c; }}
{types}
struct headers_t {{ h_t h; {headers} }}
struct meta_t {{ @field_list(1) bit<8> kept; bit<8> lost; }}
parser P(packet_in pkt, out headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {{
state start {{ pkt.extract(hdr.h); {parser}
}}
control V(inout headers_t hdr, inout meta_t meta) {{ apply {{}} }}
control I({all}) {{
{locals}
apply {{ {ingress} }}
}}
control E({all}) {{ apply {{ {egress} }} }}
control C(inout headers_t hdr, inout meta_t meta) {{ apply {{ {checksums} }} }}
control D(packet_out pkt, in headers_t hdr) {{ apply {{ pkt.emit(hdr); }} }}
V1Switch(P(), V(), I(), E(), C(), D()) main;
"
        )
    }

    pub fn compile(&self) -> Compiled {
        let source = self.source();
        compile(&Sources::inline(&source)).unwrap_or_else(|error| panic!("{error}\n{source}"))
    }

    /// `spec` holds entries, groups and sessions, as a P4Program's does.
    pub fn tenant(&self, spec: &Value) -> Tenant {
        let compiled = self.compile();
        Tenant::new(&compiled, content(&compiled, spec)).expect("a valid program")
    }
}

pub fn content(compiled: &Compiled, spec: &Value) -> Content {
    let vectors = Vectors::from_json(&spec.to_string(), &compiled.p4info);
    vectors.unwrap_or_else(|error| panic!("{error}")).content
}

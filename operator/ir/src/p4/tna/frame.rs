//! TNA's six blocks, which put v1model's packet flow around a program's own code.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use super::externs::Tna;
use super::{RECIRCULATION_PORT, RESUBMIT_SESSION, Uses};
use crate::p4::expr::Scope;
use crate::p4::source::Source;
use crate::p4::{Out, commas, control, parser};
use crate::*;

type Idle<'a> = IndexMap<&'a str, String>;

/// What goes with a packet from ingress to egress, and round again.
pub struct Carried {
    bridged: Vec<FieldId>,
    /// Those that are emitted, and then the others that egress uses.
    headers: Vec<HeaderId>,
    looped: Vec<FieldId>,
    /// Where the length of each header's varbit is kept.
    lengths: BTreeMap<HeaderId, FieldId>,
}

fn member<'a>(source: &'a Source<'_>, field: FieldId) -> &'a str {
    source.fields[field].trim_start_matches("meta.")
}

impl Carried {
    pub fn new(
        source: &Source<'_>,
        ingress: &Uses,
        egress: &Uses,
        lengths: BTreeMap<HeaderId, FieldId>,
    ) -> Self {
        let program = source.program;
        let is_metadata = |field: &FieldId| program.headers[program.fields[*field].header].metadata;
        let lists = program.field_lists.values().flat_map(|list| &list.fields).copied();
        let is_read =
            |field: &FieldId| ingress.reads.contains(field) || egress.reads.contains(field);
        let looped: BTreeSet<_> = lists.filter(is_metadata).filter(is_read).collect();
        let needed =
            egress.fields.iter().copied().filter(is_metadata).chain(looped.iter().copied());
        let bridged: BTreeSet<_> =
            needed.chain([Standard::INGRESS_PORT, Standard::INSTANCE_TYPE]).collect();
        let touched = egress.fields.iter().map(|&field| program.fields[field].header);
        let mut seen = BTreeSet::new();
        let headers = program.emits.iter().chain(&egress.headers).copied().chain(touched);
        let headers =
            headers.filter(|&header| !program.headers[header].metadata && seen.insert(header));
        Self {
            bridged: Vec::from_iter(bridged),
            headers: headers.collect(),
            looped: Vec::from_iter(looped),
            lengths,
        }
    }

    pub fn declare(&self, source: &Source<'_>, out: &mut Out) {
        let mut header = |name: &str, own: Vec<(u32, String)>, fields: &[FieldId]| {
            let widths = fields.iter().map(|&field| source.program.fields[field].width);
            let spare = widths.chain(own.iter().map(|(width, _)| *width)).sum::<u32>() % 8;
            out.gap();
            out.block(format_args!("header {name}"), |out| {
                out.lines(own.iter().map(|(width, name)| format!("bit<{width}> {name};")));
                out.lines(
                    fields
                        .iter()
                        .map(|&f| format!("{} {};", source.field_type(f), member(source, f))),
                );
                out.lines((spare != 0).then(|| format!("@padding bit<{}> Padding;", 8 - spare)));
            });
        };
        let validity = (0..self.headers.len()).map(|index| (1, format!("Valid{index}")));
        header("Bridge", [(8, "Kind".into())].into_iter().chain(validity).collect(), &self.bridged);
        header("Loop", vec![(8, "Kind".into()), (16, "Port".into())], &self.looped);
        source.header_declarations(&["Bridge Bridged;", "Loop Looped;"], out);
        out.gap();
        out.block("struct metadata_t", |out| {
            out.lines(["bit<8> Again;", "bit<8> Kept;", "bit<8> Digested;", "MirrorId_t Session;"]);
            out.lines(
                (0..source.program.updated.len()).map(|index| format!("bool Summed{index};")),
            );
            out.lines(source.metadata().map(|(_, declaration)| declaration));
        });
    }

    fn copy(source: &Source<'_>, fields: &[FieldId], header: &str, inward: bool, out: &mut Out) {
        for name in fields.iter().map(|&field| member(source, field)) {
            out.line(match inward {
                true => format!("meta.{name} = hdr.{header}.{name};"),
                false => format!("hdr.{header}.{name} = meta.{name};"),
            });
        }
    }

    /// Fills the loop header with the fields of the list that was asked for.
    fn fill_loop(&self, source: &Source<'_>, port: &str, out: &mut Out) {
        out.lines(["hdr.Looped.setValid();", "hdr.Looped.Kind = meta.Again;"]);
        out.line(format_args!("hdr.Looped.Port = {port};"));
        out.lines(
            self.looped.iter().map(|&field| format!("hdr.Looped.{} = 0;", member(source, field))),
        );
        for (id, list) in &source.program.field_lists {
            let kept: Vec<_> =
                list.fields.iter().copied().filter(|f| self.looped.contains(f)).collect();
            out.block(format_args!("if (meta.Kept == {})", id.index() + 1), |out| {
                Self::copy(source, &kept, "Looped", false, out)
            });
        }
    }
}

fn clear(source: &Source<'_>, out: &mut Out) {
    out.lines(["Again", "Kept", "Digested", "Session"].map(|name| format!("meta.{name} = 0;")));
    out.lines(source.metadata().map(|(field, _)| format!("{} = 0;", source.fields[field])));
}

/// Prints a control, with statements before and after the program's own.
fn wrap(
    source: &Source<'_>,
    idle: &Idle<'_>,
    arch: &mut Tna,
    graph: &Control,
    name: &str,
    out: &mut Out,
) {
    let (declarations, apply) = control::print(source, idle, arch, graph, out);
    out.gap();
    out.block(format_args!("control {name}(inout headers_t hdr, inout metadata_t meta)"), |out| {
        out.lines(arch.instances.drain(..));
        out.text += &declarations.text;
        out.gap();
        out.block("apply", |out| out.text += &apply.text);
    });
    out.gap();
}

pub fn ingress(
    source: &Source<'_>,
    idle: &Idle<'_>,
    carried: &Carried,
    arch: &mut Tna,
    out: &mut Out,
) {
    let (program, field) = (source.program, |field: FieldId| &source.fields[field]);
    let resubmitted = InstanceType::Resubmitted as u32;
    out.gap();
    out.block(
        "parser Parse(packet_in packet, inout headers_t hdr, inout metadata_t meta)",
        |out| parser::print(source, arch, out),
    );
    out.gap();
    out.line("parser ParseIn(packet_in packet, out headers_t hdr, out metadata_t meta,");
    out.block("               out ingress_intrinsic_metadata_t intrinsic)", |out| {
        out.block("state start", |out| {
            clear(source, out);
            out.lines(["packet.extract(intrinsic);", "packet.advance(PORT_METADATA_SIZE);"]);
            out.line(format_args!("{} = intrinsic.ingress_port;", field(Standard::INGRESS_PORT)));
            out.line("// Ingress cannot know the length, and no frame that reaches it is a runt.");
            out.line(format_args!("{} = 1514;", field(Standard::PACKET_LENGTH)));
            out.line(format_args!("transition select(intrinsic.ingress_port) {{ {RECIRCULATION_PORT}: again; default: own; }}"));
        });
        out.block("state again", |out| {
            out.line("packet.extract(hdr.Looped);");
            out.line(format_args!("{} = (bit<9>)hdr.Looped.Port;", field(Standard::INGRESS_PORT)));
            out.line(format_args!("{} = (bit<32>)hdr.Looped.Kind;", field(Standard::INSTANCE_TYPE)));
            Carried::copy(source, &carried.looped, "Looped", true, out);
            out.line("transition own;");
        });
        out.block("state own", |out| out.lines(["Parse.apply(packet, hdr, meta);", "transition accept;"]));
    });
    wrap(source, idle, arch, &program.ingress, "OwnIngress", out);
    out.line("control Enter(inout headers_t hdr, inout metadata_t meta, in ingress_intrinsic_metadata_t intrinsic,");
    out.line("              in ingress_intrinsic_metadata_from_parser_t parsed,");
    out.line("              inout ingress_intrinsic_metadata_for_deparser_t deparser,");
    out.block("              inout ingress_intrinsic_metadata_for_tm_t queue)", |out| {
        out.block("apply", |out| {
            out.line(format_args!(
                "{} = parsed.global_tstamp;",
                field(Standard::INGRESS_GLOBAL_TIMESTAMP)
            ));
            out.block("if (parsed.parser_err != PARSER_ERROR_OK)", |out| {
                out.line(format_args!(
                    "{} = {};",
                    field(Standard::PARSER_ERROR),
                    CoreError::PacketTooShort as u32
                ));
            });
            out.lines([
                "OwnIngress.apply(hdr, meta);",
                "deparser.digest_type = (DigestType_t)meta.Digested;",
            ]);
            out.block(format_args!("if (meta.Again == {resubmitted})"), |out| {
                carried.fill_loop(
                    source,
                    &format!("(bit<16>){}", field(Standard::INGRESS_PORT)),
                    out,
                );
                out.line(format_args!("meta.Session = {RESUBMIT_SESSION};"));
                out.lines(["deparser.mirror_type = 1;", "deparser.drop_ctl = 1;"]);
            });
            out.chain(format_args!("else if ({} != 0)", field(Standard::MCAST_GRP)), |out| {
                out.line(format_args!("queue.mcast_grp_a = {};", field(Standard::MCAST_GRP)));
                out.line(format_args!(
                    "{} = {};",
                    field(Standard::INSTANCE_TYPE),
                    InstanceType::Replicated as u32
                ));
            });
            out.chain(
                format_args!("else if ({} == {DROP_PORT})", field(Standard::EGRESS_SPEC)),
                |out| out.line("deparser.drop_ctl = 1;"),
            );
            out.chain("else", |out| {
                out.line(format_args!(
                    "queue.ucast_egress_port = {};",
                    field(Standard::EGRESS_SPEC)
                ));
                out.line(format_args!("{} = 0;", field(Standard::INSTANCE_TYPE)));
            });
            out.lines(["hdr.Bridged.setValid();", "hdr.Bridged.Kind = 0;"]);
            for (index, &header) in carried.headers.iter().enumerate() {
                out.line(format_args!(
                    "hdr.Bridged.Valid{index} = (bit<1>){}.isValid();",
                    source.headers[header]
                ));
            }
            Carried::copy(source, &carried.bridged, "Bridged", false, out);
        })
    });
    out.gap();
    out.line("control DeparseIn(packet_out packet, inout headers_t hdr, in metadata_t meta,");
    out.block("                  in ingress_intrinsic_metadata_for_deparser_t deparser)", |out| {
        out.line("Mirror() Resubmitter;");
        out.lines(program.digests.keys().map(|id| format!("Digest<{}>() Sender{};", source.digest(id).0, id.index())));
        out.block("apply", |out| {
            let looped = commas(["Kind", "Port"].into_iter().chain(carried.looped.iter().map(|&f| member(source, f))).map(|name| format!("hdr.Looped.{name}")));
            out.line(format_args!("if (deparser.mirror_type == 1) {{ Resubmitter.emit(meta.Session, {{ {looped} }}); }}"));
            for id in program.digests.keys() {
                let (index, fields) = (id.index(), source.digest(id).1);
                out.line(format_args!("if (deparser.digest_type == {}) {{ Sender{index}.pack({fields}); }}", index + 1));
            }
            out.line("packet.emit(hdr.Bridged);");
            out.lines(carried.headers.iter().map(|&header| format!("packet.emit({});", source.headers[header])));
        });
    });
}

pub fn egress(
    source: &Source<'_>,
    idle: &Idle<'_>,
    carried: &Carried,
    arch: &mut Tna,
    out: &mut Out,
) {
    let (program, field) = (source.program, |field: FieldId| &source.fields[field]);
    out.gap();
    out.line("parser ParseOut(packet_in packet, out headers_t hdr, out metadata_t meta,");
    out.block("                out egress_intrinsic_metadata_t intrinsic)", |out| {
        out.block("state start", |out| {
            clear(source, out);
            out.lines(["packet.extract(intrinsic);", "// A resubmitted packet passes through as it is."]);
            out.line("transition select(packet.lookahead<bit<8>>()) { 0: bridged; default: accept; }");
        });
        out.block("state bridged", |out| {
            out.line("packet.extract(hdr.Bridged);");
            Carried::copy(source, &carried.bridged, "Bridged", true, out);
            out.line("transition from0;");
        });
        for (index, &header) in carried.headers.iter().enumerate() {
            let length = carried.lengths.get(&header).map(|&it| format!("(bit<32>)hdr.Bridged.{}", member(source, it)));
            let length = program.varbit(header).map(|_| length.unwrap_or("0".into()));
            let (header, next) = (commas([source.headers[header].clone()].into_iter().chain(length)), index + 1);
            out.line(format_args!("state from{index} {{ transition select(hdr.Bridged.Valid{index}) {{ 1: take{index}; default: from{next}; }} }}"));
            out.line(format_args!("state take{index} {{ packet.extract({header}); transition from{next}; }}"));
        }
        out.line(format_args!("state from{} {{ transition accept; }}", carried.headers.len()));
    });
    wrap(source, idle, arch, &program.egress, "OwnEgress", out);
    out.line("control Leave(inout headers_t hdr, inout metadata_t meta, in egress_intrinsic_metadata_t intrinsic,");
    out.line("              in egress_intrinsic_metadata_from_parser_t parsed,");
    out.line("              inout egress_intrinsic_metadata_for_deparser_t deparser,");
    out.block("              inout egress_intrinsic_metadata_for_output_port_t output)", |out| out.block("apply", |out| {
        out.line("if (!hdr.Bridged.isValid()) { return; }");
        for (to, value) in [
            (Standard::EGRESS_SPEC, "0"),
            (Standard::EGRESS_PORT, "intrinsic.egress_port"),
            (Standard::EGRESS_RID, "intrinsic.egress_rid"),
            (Standard::ENQ_QDEPTH, "intrinsic.enq_qdepth"),
            (Standard::DEQ_QDEPTH, "intrinsic.deq_qdepth"),
            (Standard::ENQ_TIMESTAMP, "(bit<32>)intrinsic.enq_tstamp"),
            (Standard::DEQ_TIMEDELTA, "(bit<32>)intrinsic.deq_timedelta"),
            (Standard::EGRESS_GLOBAL_TIMESTAMP, "parsed.global_tstamp"),
            (Standard::PACKET_LENGTH, "(bit<32>)intrinsic.pkt_length - sizeInBytes(hdr.Bridged)"),
        ] {
            out.line(format_args!("{} = {value};", field(to)));
        }
        out.line("OwnEgress.apply(hdr, meta);");
        for (index, checksum) in program.updated.iter().enumerate() {
            out.line(format_args!("meta.Summed{index} = {};", Scope { source, params: &[] }.condition(&checksum.condition)));
        }
        out.block(format_args!("if ({} == {DROP_PORT})", field(Standard::EGRESS_SPEC)), |out| out.line("deparser.drop_ctl = 1;"));
        out.chain("else if (meta.Again != 0)", |out| {
            out.line("// Egress cannot change the port, so the packet is mirrored, as it is deparsed.");
            carried.fill_loop(source, "0", out);
            out.line(format_args!("meta.Session = {RESUBMIT_SESSION};"));
            out.lines(["deparser.mirror_type = 1;", "deparser.drop_ctl = 1;"]);
        });
    }));
    out.gap();
    out.line("control DeparseOut(packet_out packet, inout headers_t hdr, in metadata_t meta,");
    out.block("                   in egress_intrinsic_metadata_for_deparser_t deparser)", |out| {
        out.line("Mirror() Recirculator;");
        out.lines((0..program.updated.len()).map(|index| format!("Checksum() Sum{index};")));
        out.block("apply", |out| {
            for (index, Checksum { field: sum, calculation, .. }) in
                program.updated.iter().enumerate()
            {
                if calculation.payload
                    || calculation.algorithm != Algorithm::Csum16
                    || program.fields[*sum].width != 16
                {
                    arch.refuse(format!(
                        "the checksum `{}`, which is not 16 bits over headers alone",
                        program.field_name(*sum)
                    ));
                }
                out.line(format_args!(
                    "if (meta.Summed{index}) {{ {} = Sum{index}.update({}); }}",
                    field(*sum),
                    source.inputs(calculation)
                ));
            }
            out.lines([
                "if (deparser.mirror_type == 1) { Recirculator.emit(meta.Session); }",
                "packet.emit(hdr.Looped);",
            ]);
            out.lines(
                program
                    .emits
                    .iter()
                    .map(|&header| format!("packet.emit({});", source.headers[header])),
            );
        });
    });
    if !program.verified.is_empty() {
        arch.refuse("`verify_checksum` outside a linked pipeline");
    }
}

//! The host's own headers and metadata.

use p4weave_ir::*;

use crate::analysis::Usage;
use crate::build::*;

/// Why a packet is entering the pipeline. It decides how the parser starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// From a port. This is what cleared metadata reads as.
    Fresh,
    /// From an edge port again, because what looked like a tag was not to be trusted.
    Plain,
    /// For its next step, or for the same one with the right parser.
    Steer,
    /// A member asked for it.
    Resubmitted,
    Recirculated,
    /// A member's ingress clone, to be parsed as the member would.
    Cloned,
    /// To lose its prefix, unparsed.
    Strip,
    /// To lose what a member truncated.
    Cut,
    /// To go to the controller, unparsed.
    Punt,
    /// From the controller.
    Command,
}

/// What kind of copy a packet is. An original has zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Goes on down the chain, but no hop fixes its port.
    Replica = 1,
    /// Leaves after the member that made it.
    Clone,
}

/// What egress does with a pass that ran no member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Errand {
    /// Sends it round to `next`, or the second copy of a fork to `other`.
    Again = 1,
    /// Lets it out as it is.
    Out,
}

macro_rules! constants {
    ($($name:path),*) => {$(
        impl From<$name> for Expr {
            fn from(value: $name) -> Self {
                Expr::constant(value as u32)
            }
        }
    )*};
}

constants!(Phase, Kind, Errand, crate::interface::Opcode);

/// Declares a struct of fields, and a function that adds them to a header. A width may use the
/// function's further parameters.
macro_rules! fields {
    ($(#[$doc:meta])* $name:ident($($param:ident),*) { $($(#[$field_doc:meta])* $field:ident: $width:expr,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        #[allow(dead_code, reason = "some fields only hold a place in a header")]
        pub(crate) struct $name {
            pub(crate) header: HeaderId,
            $($(#[$field_doc])* pub(crate) $field: FieldId,)*
        }

        impl $name {
            pub(crate) fn declare(program: &mut Program, header: HeaderId, $($param: u32),*) -> Self {
                Self {
                    header,
                    $($field: program.add_field(header, stringify!($field), $width, FieldKind::Unsigned),)*
                }
            }
        }
    };
}

fields! {
    /// What a packet keeps through every pass and every copy.
    Journey(dialects) {
        phase: 4,
        kind: 2,
        tag: 32,
        step: 8,
        /// Pairs the views of a sampled packet; for a held one, its number.
        sample: 32,
        /// The port that it entered the switch by.
        port: 9,
        /// The output port chosen so far.
        spec: 9,
        /// The parser for the next pass, one-hot. Zero parses nothing.
        dialect: dialects,
        /// How many bytes of prefix the next pass must skip, and how many this one did.
        skip: 8,
        bias: 8,
        /// It has passed the hold.
        admitted: 1,
        /// Passes that members asked for, and doublings by copies.
        loops: 8,
        weight: 8,
        /// The most bytes that the switch has room for.
        ceiling: 32,
        /// The member whose egress is still to run, and the bytes that it did not parse.
        member: 16,
        payload: 32,
        /// The member that sent it to its controller.
        punt: 16,
        opcode: 8,
        /// One more than the length that a member truncated it to, or zero.
        limit: 32,
        rid: 16,
        /// A branch of a parallel step dropped it.
        doomed: 16,
        // From the steering entry.
        next: 8,
        next_dialect: dialects,
        resume: 8,
        fixed: 9,
        link: 9,
        off_path: 32,
        zone: 16,
    }
}

fields! {
    /// What lasts for one pass.
    Scratch(tasks, dialects) {
        tasks: tasks,
        flags: 8,
        /// The packet was parsed with another dialect than its step needs.
        reparse: 1,
        errand: 2,
        other: 8,
        other_dialect: dialects,
        other_tag: 32,
        /// The parser has run with this metadata before.
        parsed: 1,
        blind: 1,
        session: 16,
        /// For whatever needs a place for a moment.
        temp: 64,
    }
}

fields! {
    /// What the classifier matches on. bmv2 clears each field for each packet, so the two
    /// addresses of a header share one, in the order that they have there.
    FlowFields() {
        /// The layers in which the frame differs from the usual.
        odd_layers: 8,
        macs: 96,
        vlan: 12,
        ether_type: 16,
        dscp: 6,
        protocol: 8,
        ipv4_addresses: 64,
        ipv6_addresses: 256,
        src_port: 16,
        dst_port: 16,
        bucket: 16,
        dice: 16,
    }
}

fields! {
    /// The prefix on a fabric link.
    TagHeader() {
        magic: 16,
        sample: 32,
        magic_again: 16,
        tag: 32,
        ether_type: 16,
    }
}

fields! {
    /// The prefix on the CPU port.
    ControlHeader() {
        version: 8,
        opcode: 8,
        port: 16,
        subject: 32,
        sequence: 32,
        index: 32,
        pipeline: 64,
    }
}

/// Of a field of the host, whether most packets pass without its being both written and read. A
/// member's has no answer.
pub(crate) fn is_quiet(header: &str, field: &str) -> Option<bool> {
    let is_busy = matches!(
        (header.strip_prefix("host.")?, field),
        ("journey", "spec") | ("pass", "tasks") | ("view", "egress_spec")
    );
    Some(!is_busy)
}

/// What members see in place of standard metadata. They run one at a time, so one copy serves all.
pub(crate) struct View {
    pub(crate) header: HeaderId,
    fields: Vec<FieldId>,
}

impl View {
    /// The switch's clocks and queues, which a member reads directly unless it also writes them.
    pub(crate) const SHARED: [FieldId; 6] = [
        Standard::ENQ_TIMESTAMP,
        Standard::ENQ_QDEPTH,
        Standard::DEQ_TIMEDELTA,
        Standard::DEQ_QDEPTH,
        Standard::INGRESS_GLOBAL_TIMESTAMP,
        Standard::EGRESS_GLOBAL_TIMESTAMP,
    ];

    pub(crate) fn declare(program: &mut Program) -> Self {
        let header = program.add_metadata("host.view");
        let add =
            |&(name, width)| program.add_field(header, name as &str, width, FieldKind::Unsigned);
        Self { header, fields: Standard::FIELDS.iter().map(add).collect() }
    }

    pub(crate) fn of(&self, standard: FieldId) -> FieldId {
        self.fields[standard.index()]
    }

    /// The standard fields that a program with this usage sees through the view.
    pub(crate) fn renaming<'a>(
        &'a self,
        usage: &'a Usage,
    ) -> impl Iterator<Item = (FieldId, FieldId)> + 'a {
        let all = self.fields.iter().enumerate().map(|(index, &view)| (FieldId::new(index), view));
        all.filter(|(standard, _)| {
            !Self::SHARED.contains(standard) || usage.writes.contains_key(standard)
        })
    }

    pub(crate) fn is_dropped(&self) -> Expr {
        eq(self.of(Standard::EGRESS_SPEC), DROP_PORT)
    }
}

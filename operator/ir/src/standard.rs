//! What v1model gives every program: standard metadata, core errors and special numbers.

use crate::{FieldId, HeaderId};

/// The value of `egress_spec` that drops a packet.
pub const DROP_PORT: u32 = 511;

/// How many bytes bmv2 lets a packet grow by, over all of its passes.
pub const MAX_GROWTH: u32 = 512;

/// The errors of `core.p4`. In every program, an error's code is its position here.
pub const CORE_ERRORS: [&str; 7] = [
    "NoError",
    "PacketTooShort",
    "NoMatch",
    "StackOutOfBounds",
    "HeaderTooShort",
    "ParserTimeout",
    "ParserInvalidArgument",
];

/// The codes of [`CORE_ERRORS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CoreError {
    NoError,
    PacketTooShort,
    NoMatch,
    StackOutOfBounds,
    HeaderTooShort,
    ParserTimeout,
    ParserInvalidArgument,
}

/// The values of `standard_metadata.instance_type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InstanceType {
    Normal = 0,
    IngressClone = 1,
    EgressClone = 2,
    Recirculated = 4,
    Replicated = 5,
    Resubmitted = 6,
}

/// `standard_metadata`, which has the same ids in every program.
pub struct Standard;

macro_rules! standard_fields {
    ($($index:literal $constant:ident $name:literal $width:literal;)*) => {
        impl Standard {
            pub const HEADER: HeaderId = HeaderId(0);
            $(pub const $constant: FieldId = FieldId($index);)*
            /// Names and widths, in the order of the ids.
            pub const FIELDS: &[(&str, u32)] = &[$(($name, $width)),*];
        }
    };
}

standard_fields! {
    0 INGRESS_PORT "ingress_port" 9;
    1 EGRESS_SPEC "egress_spec" 9;
    2 EGRESS_PORT "egress_port" 9;
    3 INSTANCE_TYPE "instance_type" 32;
    4 PACKET_LENGTH "packet_length" 32;
    5 ENQ_TIMESTAMP "enq_timestamp" 32;
    6 ENQ_QDEPTH "enq_qdepth" 19;
    7 DEQ_TIMEDELTA "deq_timedelta" 32;
    8 DEQ_QDEPTH "deq_qdepth" 19;
    9 INGRESS_GLOBAL_TIMESTAMP "ingress_global_timestamp" 48;
    10 EGRESS_GLOBAL_TIMESTAMP "egress_global_timestamp" 48;
    11 MCAST_GRP "mcast_grp" 16;
    12 EGRESS_RID "egress_rid" 16;
    13 CHECKSUM_ERROR "checksum_error" 1;
    14 PARSER_ERROR "parser_error" 32;
    15 PRIORITY "priority" 3;
}

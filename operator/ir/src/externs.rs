//! The stateful objects and calculations of v1model.

use num_bigint::BigUint;

use crate::{Expr, FieldId, HeaderId, TableId};

/// Cells are unsigned, and start at zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Register {
    pub name: String,
    pub width: u32,
    pub size: u32,
}

/// Counts both packets and bytes; P4Info says which of them the program asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counter {
    pub name: String,
    pub cells: CounterCells,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CounterCells {
    Indexed(u32),
    /// One cell for each entry, counted on every hit.
    Direct(TableId),
}

/// A two-rate, three-colour meter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Meter {
    pub name: String,
    pub unit: MeterUnit,
    pub cells: MeterCells,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeterUnit {
    Packets,
    Bytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeterCells {
    Indexed(u32),
    /// One cell for each entry. Every hit stores the colour in `result`, before the action runs.
    Direct {
        table: TableId,
        result: FieldId,
    },
}

/// A hash of the inputs' bits, concatenated, and padded with zeros on the right to whole bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Calculation {
    pub algorithm: Algorithm,
    pub inputs: Vec<HashInput>,
    /// Whether the bytes that the parser left follow the inputs.
    pub payload: bool,
}

/// An invalid header, or a field of one, adds no bits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum HashInput {
    Field(FieldId),
    Header(HeaderId),
    Const { value: BigUint, width: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Algorithm {
    Crc16,
    Crc16Custom,
    Crc32,
    Crc32Custom,
    CrcCcitt,
    Csum16,
    Xor16,
    Identity,
    Random,
}

/// A checksum that is verified after the parser, or updated before the deparser.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Checksum {
    /// Verification passes if this field's header is invalid.
    pub field: FieldId,
    pub condition: Expr,
    pub calculation: Calculation,
}

/// Fields that survive a clone, resubmission or recirculation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FieldList {
    pub fields: Vec<FieldId>,
}

/// A message to the controller. Its name is the one in P4Info.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Digest {
    pub name: String,
    pub fields: Vec<FieldId>,
}

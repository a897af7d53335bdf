//! The resources of a match-action pipeline.

use serde::{Deserialize, Serialize};

/// The default is Tofino 1.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TargetProfile {
    pub name: String,
    pub stages: u32,
    pub tables_per_stage: u32,
    pub sram: Memory,
    pub tcam: Memory,
    pub header_bits: u32,
    pub parser_rows: u32,
}

/// One kind of memory in one stage. None of its figures is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Memory {
    pub blocks: u32,
    /// The rows of a block, and the bits of a row.
    pub depth: u32,
    pub width: u32,
}

impl Default for TargetProfile {
    fn default() -> Self {
        Self {
            name: "tofino1".into(),
            stages: 12,
            tables_per_stage: 16,
            sram: Memory { blocks: 80, depth: 1024, width: 128 },
            tcam: Memory { blocks: 24, depth: 512, width: 44 },
            header_bits: 4096,
            parser_rows: 256,
        }
    }
}

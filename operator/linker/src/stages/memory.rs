//! Gives out the tables and the memory of the stages, which ingress and egress share.

use p4weave_model::{Memory, TargetProfile};

use super::{Part, Placed};

/// A table is not followed past this many parts. By then it fits no target.
const MOST_PARTS: usize = 256;

pub(super) struct Stages<'a> {
    profile: &'a TargetProfile,
    taken: Vec<Taken>,
    pub(super) placed: Vec<Placed>,
}

#[derive(Clone, Copy, Default)]
struct Taken {
    tables: u32,
    sram: u32,
    tcam: u32,
}

/// What a table, or an array, needs for each of its rows.
#[derive(Clone)]
pub(super) struct Demand {
    pub(super) name: String,
    pub(super) rows: u32,
    pub(super) key_bits: u32,
    pub(super) ternary: bool,
    /// An action's data, or a cell. It is always in SRAM.
    pub(super) data_bits: u32,
}

/// The blocks that rows take. Narrow rows are packed side by side in SRAM, but not in TCAM.
fn blocks(memory: Memory, rows: u32, bits: u32, packed: bool) -> u64 {
    let side_by_side = if packed { (memory.width / bits.max(1)).max(1) } else { 1 };
    u64::from(bits.div_ceil(memory.width))
        * u64::from(rows.div_ceil(side_by_side).div_ceil(memory.depth))
}

/// The most bits of a key that one stage can match.
pub(crate) fn widest_key(profile: &TargetProfile, ternary: bool) -> u32 {
    let memory = if ternary { profile.tcam } else { profile.sram };
    memory.width.saturating_mul(memory.blocks)
}

/// How many entries of a table an empty stage holds.
pub(crate) fn rows_in_a_stage(
    profile: &TargetProfile,
    key_bits: u32,
    ternary: bool,
    data_bits: u32,
) -> u32 {
    let demand = Demand { name: String::new(), rows: u32::MAX, key_bits, ternary, data_bits };
    Stages::new(profile).most_rows(0, &demand)
}

impl<'a> Stages<'a> {
    pub(super) fn new(profile: &'a TargetProfile) -> Self {
        Self { profile, taken: Vec::new(), placed: Vec::new() }
    }

    pub(super) fn used(&self) -> u32 {
        self.taken.len() as u32
    }

    fn taken(&self, stage: u32) -> Taken {
        self.taken.get(stage as usize).copied().unwrap_or_default()
    }

    fn take(&mut self, stage: u32, more: Taken) {
        self.taken.resize(self.taken.len().max(stage as usize + 1), Taken::default());
        let Taken { tables, sram, tcam } = &mut self.taken[stage as usize];
        (*tables, *sram, *tcam) =
            (*tables + more.tables, sram.saturating_add(more.sram), tcam.saturating_add(more.tcam));
    }

    /// Statements need no memory, and ride on a table of their stage.
    pub(super) fn run(&mut self, stage: u32) {
        self.take(stage, Taken::default());
    }

    fn part(&self, stage: u32, demand: &Demand, entries: u32) -> Part {
        let Demand { key_bits, data_bits, .. } = *demand;
        let (exact, ternary) = if demand.ternary { (0, key_bits) } else { (key_bits, 0) };
        let sram = blocks(self.profile.sram, entries, exact + data_bits, true);
        let tcam = blocks(self.profile.tcam, entries, ternary, false);
        let [sram_blocks, tcam_blocks] =
            [sram, tcam].map(|blocks| blocks.min(u32::MAX.into()) as u32);
        Part { stage, entries, key_bits, sram_blocks, tcam_blocks }
    }

    /// How many of the rows a stage still has room for.
    fn most_rows(&self, stage: u32, demand: &Demand) -> u32 {
        let fits = |rows| self.fits(&self.part(stage, demand, rows));
        let (mut fitting, mut too_many) =
            (if fits(demand.rows) { demand.rows } else { 0 }, demand.rows);
        while too_many - fitting > 1 {
            let middle = fitting.midpoint(too_many);
            *(if fits(middle) { &mut fitting } else { &mut too_many }) = middle;
        }
        fitting
    }

    fn fits(&self, part: &Part) -> bool {
        let (taken, profile) = (self.taken(part.stage), self.profile);
        taken.tables < profile.tables_per_stage
            && taken.sram.saturating_add(part.sram_blocks) <= profile.sram.blocks
            && taken.tcam.saturating_add(part.tcam_blocks) <= profile.tcam.blocks
    }

    /// Places a table at `earliest` or later, and returns its last stage.
    ///
    /// Entries that do not fit go on to the next stage. A key that is wider than a stage's memory is
    /// matched a slice at a time, each slice after the one before.
    pub(super) fn place(&mut self, demand: Demand, earliest: u32) -> u32 {
        let widest = widest_key(self.profile, demand.ternary);
        let (mut parts, mut stage, mut bits_left) = (Vec::new(), earliest, demand.key_bits);
        loop {
            let key_bits = bits_left.min(widest);
            bits_left -= key_bits;
            let data_bits = if bits_left == 0 { demand.data_bits } else { 0 };
            let mut left =
                Demand { rows: demand.rows.max(1), key_bits, data_bits, ..demand.clone() };
            while left.rows > 0 {
                let fitting = self.most_rows(stage, &left);
                // What not even an empty stage can hold is put in one all the same, and counted.
                let hopeless = (fitting == 0 && stage >= self.used()) || parts.len() >= MOST_PARTS;
                let part = self.part(stage, &left, if hopeless { left.rows } else { fitting });
                if part.entries > 0 {
                    let tables = u32::from(demand.key_bits > 0 || demand.data_bits == 0);
                    self.take(
                        stage,
                        Taken { tables, sram: part.sram_blocks, tcam: part.tcam_blocks },
                    );
                    left.rows -= part.entries;
                    parts.push(part);
                }
                stage += 1;
            }
            if bits_left == 0 {
                self.placed.push(Placed { table: demand.name, parts });
                return stage - 1;
            }
        }
    }
}

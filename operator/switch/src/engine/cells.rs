//! Registers, counters and meters. A cell takes no memory until it is first written.

use std::time::Duration;

use p4weave_ir::{CounterId, MeterId, MeterUnit, Register, RegisterId};
use rustc_hash::FxHashMap;

use super::bits::{self, Words};

#[derive(Clone, Default)]
pub(crate) struct Cells {
    registers: FxHashMap<(RegisterId, u32), Words>,
    pub counters: FxHashMap<(CounterId, u32), Count>,
    /// Only those that are configured. The others mark everything green.
    pub meters: FxHashMap<(MeterId, u32), Marker>,
}

impl Cells {
    /// No words at all stand for zero.
    pub fn register(&self, register: RegisterId, index: u32) -> &[u64] {
        self.registers.get(&(register, index)).map_or(&[], |value| value)
    }

    pub fn set_register(&mut self, id: RegisterId, register: &Register, index: u32, value: &[u64]) {
        let zero = || Words::from_elem(0, bits::word_count(register.width));
        bits::store(self.registers.entry((id, index)).or_insert_with(zero), register.width, value);
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Count {
    pub packets: u64,
    pub bytes: u64,
}

impl Count {
    pub fn add(&mut self, bytes: u64) {
        self.packets = self.packets.wrapping_add(1);
        self.bytes = self.bytes.wrapping_add(bytes);
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Colour {
    Green,
    Yellow,
    Red,
}

/// A two-rate, three-colour marker.
#[derive(Clone)]
pub(crate) struct Marker {
    pub committed: Bucket,
    pub peak: Bucket,
}

#[derive(Clone)]
pub(crate) struct Bucket {
    /// Tokens a second.
    pub rate: u64,
    pub burst: u32,
    tokens: u32,
    /// All the tokens due since the switch started, when it was last filled.
    granted: u128,
}

impl Bucket {
    pub fn full(rate: u64, burst: u32) -> Self {
        Self { rate, burst, tokens: burst, granted: 0 }
    }

    fn take(&mut self, tokens: u64, now: Duration) -> bool {
        let due = now.as_micros().saturating_mul(self.rate.into()) / 1_000_000;
        let held = u128::from(self.tokens) + due.saturating_sub(self.granted);
        self.granted = due;
        self.tokens = held.min(self.burst.into()) as u32;
        let enough = u64::from(self.tokens) >= tokens;
        if enough {
            self.tokens -= tokens as u32;
        }
        enough
    }
}

impl Marker {
    pub fn mark(&mut self, unit: MeterUnit, bytes: u64, now: Duration) -> Colour {
        let tokens = if unit == MeterUnit::Bytes { bytes } else { 1 };
        if !self.peak.take(tokens, now) {
            Colour::Red
        } else if !self.committed.take(tokens, now) {
            Colour::Yellow
        } else {
            Colour::Green
        }
    }
}

//! A packet's headers and metadata, as one array of words, and where each field lies in it.

use std::ops::Range;

use p4weave_ir::{
    Elements, EntityRef, FieldId, FieldKind, HeaderId, PrimaryMap, Program, StackId, UnionId,
};

use super::bits::{self, BitWriter};

/// The word that is always 1, and so serves as the validity of metadata.
const ALWAYS: u32 = 0;

/// Where a field, or an action's parameter, lies among its words.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    pub at: u32,
    pub width: u32,
    pub signed: bool,
    /// The word that holds a varbit's present length.
    pub length: Option<u32>,
}

impl Slot {
    /// An unsigned value at `*next`, which moves past it.
    pub fn allocate(next: &mut u32, width: u32) -> Self {
        let at = *next;
        *next += bits::word_count(width) as u32;
        Self { at, width, signed: false, length: None }
    }

    pub fn range(self) -> Range<usize> {
        self.at as usize..self.at as usize + bits::word_count(self.width)
    }
}

pub(crate) struct HeaderLayout {
    /// The word that is 1 while the header is valid.
    pub valid: u32,
    pub fields: Vec<Slot>,
    words: Range<usize>,
    /// The word that holds the length of its varbit field.
    length: Option<u32>,
    fixed_bits: u32,
    /// Its size with the varbit field at its longest.
    pub max_bytes: usize,
    /// The validity words of the other members of its union.
    rivals: Vec<u32>,
}

pub(crate) struct StackLayout {
    /// The word that holds `nextIndex`.
    pub next: u32,
    /// Each element's headers: one, or a union's members.
    pub elements: Vec<Vec<HeaderId>>,
    of_unions: bool,
}

/// The array has three parts: what is cleared when a packet ends (validity, stack positions and
/// varbit lengths), metadata, and the fields of packet headers, which nothing ever clears.
pub(crate) struct Layout {
    pub fields: PrimaryMap<FieldId, Slot>,
    pub headers: PrimaryMap<HeaderId, HeaderLayout>,
    pub stacks: PrimaryMap<StackId, StackLayout>,
    metadata: Range<usize>,
    size: usize,
}

impl Layout {
    pub fn new(program: &Program) -> Self {
        let mut next = ALWAYS + 1;
        let mut word = || Slot::allocate(&mut next, 64).at;
        let valid: Vec<u32> =
            program.headers.values().map(|h| if h.metadata { ALWAYS } else { word() }).collect();
        let members =
            |&union: &UnionId| program.unions[union].members.iter().map(|m| m.1).collect();
        let stacks = program.stacks.values().map(|stack| {
            let (elements, of_unions) = match &stack.elements {
                Elements::Headers(headers) => (headers.iter().map(|&h| vec![h]).collect(), false),
                Elements::Unions(unions) => (unions.iter().map(members).collect(), true),
            };
            StackLayout { next: word(), elements, of_unions }
        });
        let stacks = stacks.collect();
        let fields = program.fields.values().map(|field| Slot {
            at: 0,
            width: field.width,
            signed: field.kind == FieldKind::Signed,
            length: (field.kind == FieldKind::Varbit).then(&mut word),
        });
        let mut fields: PrimaryMap<FieldId, Slot> = fields.collect();

        let mut place = |metadata: bool| {
            let start = next as usize;
            for header in program.headers.values().filter(|header| header.metadata == metadata) {
                for &field in &header.fields {
                    fields[field].at = Slot::allocate(&mut next, fields[field].width).at;
                }
            }
            start..next as usize
        };
        let (metadata, size) = (place(true), place(false).end);

        let headers = program.headers.iter().map(|(id, header)| {
            let slots = header.fields.iter().map(|&field| fields[field]).collect();
            HeaderLayout::new(valid[id.index()], slots)
        });
        let mut headers: PrimaryMap<HeaderId, HeaderLayout> = headers.collect();
        for union in program.unions.values() {
            for (_, member) in &union.members {
                let others = union.members.iter().filter(|(_, other)| other != member);
                headers[*member].rivals = others.map(|(_, other)| valid[other.index()]).collect();
            }
        }
        Self { fields, headers, stacks, metadata, size }
    }
}

impl HeaderLayout {
    fn new(valid: u32, fields: Vec<Slot>) -> Self {
        let fixed = fields.iter().filter(|slot| slot.length.is_none());
        Self {
            valid,
            words: fields.first().map_or(0, |slot| slot.range().start)
                ..fields.last().map_or(0, |slot| slot.range().end),
            length: fields.iter().find_map(|slot| slot.length),
            fixed_bits: fixed.map(|slot| slot.width).sum(),
            max_bytes: fields.iter().map(|slot| slot.width as usize).sum::<usize>() / 8,
            rivals: Vec::new(),
            fields,
        }
    }
}

/// bmv2's packet header vector. Vectors are reused, so a header that is invalid still holds what
/// an earlier packet left in it.
#[derive(Clone)]
pub(crate) struct Phv {
    pub words: Box<[u64]>,
}

impl Phv {
    pub fn new(layout: &Layout) -> Self {
        let mut words = vec![0; layout.size].into_boxed_slice();
        words[ALWAYS as usize] = 1;
        Self { words }
    }

    pub fn word(&self, at: u32) -> u64 {
        self.words[at as usize]
    }

    pub fn get(&self, slot: Slot) -> &[u64] {
        &self.words[slot.range()]
    }

    /// A field's width now: for a varbit, its length.
    pub fn width(&self, slot: Slot) -> u32 {
        slot.length.map_or(slot.width, |length| self.word(length) as u32)
    }

    pub fn set(&mut self, slot: Slot, value: &[u64]) {
        let width = self.width(slot);
        bits::store(&mut self.words[slot.range()], width, value);
    }

    pub fn copy_varbit(&mut self, to: Slot, from: Slot) {
        if let Some(length) = to.length {
            self.words[length as usize] = self.width(from).min(to.width).into();
        }
        let value = bits::Words::from_slice(self.get(from));
        self.set(to, &value);
    }

    /// Appends a field's bits.
    pub fn write(&self, slot: Slot, writer: &mut BitWriter) {
        match self.width(slot) {
            // A varbit that was emptied keeps its old value.
            0 => {}
            width => writer.push(self.get(slot), width),
        }
    }

    pub fn is_valid(&self, header: &HeaderLayout) -> bool {
        self.word(header.valid) != 0
    }

    pub fn set_valid(&mut self, header: &HeaderLayout, valid: bool) {
        if header.valid != ALWAYS {
            self.words[header.valid as usize] = valid.into();
        }
        if valid {
            header.rivals.iter().for_each(|&rival| self.words[rival as usize] = 0);
        }
    }

    /// A header's present size on the wire.
    pub fn size(&self, header: &HeaderLayout) -> usize {
        (header.fixed_bits as usize + header.length.map_or(0, |at| self.word(at) as usize)) / 8
    }

    pub fn zero(&mut self, header: &HeaderLayout) {
        self.words[header.words.clone()].fill(0);
    }

    /// Fills a header from the start of `bytes`, and makes it valid.
    pub fn extract(&mut self, header: &HeaderLayout, bytes: &[u8], varbits: u32) {
        if let Some(length) = header.length {
            self.words[length as usize] = varbits.into();
        }
        let mut offset = 0;
        for &slot in &header.fields {
            let width = self.width(slot);
            bits::read(bytes, offset, width, &mut self.words[slot.range()]);
            offset += width as usize;
        }
        self.set_valid(header, true);
    }

    /// Appends a header, if it is valid.
    pub fn emit(&self, header: &HeaderLayout, writer: &mut BitWriter) {
        if self.is_valid(header) {
            header.fields.iter().for_each(|&slot| self.write(slot, writer));
        }
    }

    pub fn copy_header(&mut self, to: &HeaderLayout, from: &HeaderLayout) {
        let valid = self.is_valid(from);
        self.set_valid(to, valid);
        if valid {
            self.words.copy_within(from.words.clone(), to.words.start);
            if let (Some(to), Some(from)) = (to.length, from.length) {
                self.words[to as usize] = self.word(from);
            }
        }
    }

    pub fn copy_stack(&mut self, layout: &Layout, to: &StackLayout, from: &StackLayout) {
        self.words[to.next as usize] = self.word(from.next);
        for (&to, &from) in to.elements.iter().flatten().zip(from.elements.iter().flatten()) {
            self.copy_header(&layout.headers[to], &layout.headers[from]);
        }
    }

    pub fn push_front(&mut self, layout: &Layout, stack: &StackLayout, count: usize) {
        let size = stack.elements.len();
        let count = count.min(size);
        let next = &mut self.words[stack.next as usize];
        *next = (*next + count as u64).min(size as u64);
        (count..size).rev().for_each(|index| self.swap(layout, stack, index, index - count));
        self.vacate(layout, stack, 0..count);
    }

    pub fn pop_front(&mut self, layout: &Layout, stack: &StackLayout, count: usize) {
        let size = stack.elements.len();
        let count = count.min(size);
        let next = &mut self.words[stack.next as usize];
        *next = next.saturating_sub(count as u64);
        (count..size).for_each(|index| self.swap(layout, stack, index, index - count));
        self.vacate(layout, stack, size - count..size);
    }

    /// Elements move by swapping, so a vacated one holds the values of one that fell off.
    fn swap(&mut self, layout: &Layout, stack: &StackLayout, a: usize, b: usize) {
        for (&a, &b) in stack.elements[a].iter().zip(&stack.elements[b]) {
            let words = |header: HeaderId| {
                let header = &layout.headers[header];
                let status = header.length.into_iter().chain([header.valid]);
                header.words.clone().chain(status.map(|at| at as usize))
            };
            words(a).zip(words(b)).for_each(|(a, b)| self.words.swap(a, b));
        }
    }

    /// bmv2 does not invalidate the unions that a shift vacates.
    fn vacate(&mut self, layout: &Layout, stack: &StackLayout, elements: Range<usize>) {
        if !stack.of_unions {
            for &header in stack.elements[elements].iter().flatten() {
                self.set_valid(&layout.headers[header], false);
            }
        }
    }

    pub fn clear_metadata(&mut self, layout: &Layout) {
        self.words[layout.metadata.clone()].fill(0);
    }

    /// Makes every header invalid. Metadata and the headers' fields stay as they are.
    pub fn invalidate(&mut self, layout: &Layout) {
        self.words[ALWAYS as usize + 1..layout.metadata.start].fill(0);
    }

    /// Takes another vector's metadata and valid headers. Its invalid headers are not copied.
    pub fn copy_from(&mut self, layout: &Layout, other: &Self) {
        let front = ..layout.metadata.end;
        self.words[front].copy_from_slice(&other.words[front]);
        for header in layout.headers.values().filter(|h| h.valid != ALWAYS && other.is_valid(h)) {
            self.words[header.words.clone()].copy_from_slice(&other.words[header.words.clone()]);
        }
    }
}

//! Checks that the branches of a `parallel` step cannot write the same bits of a packet.
//!
//! The branches may parse differently, so their writes are compared by place in the packet, for
//! every pair of paths through their parsers that one packet could take.

use std::collections::BTreeMap;
use std::ops::Range;

use p4weave_ir::*;

use crate::LinkError;
use crate::sharing::shifts;
use crate::tenant::Tenant;

/// How many paths of a parser are followed before the program is refused.
const MAX_PATHS: usize = 2048;

/// Values of single bits of the packet, by offset.
type Facts = BTreeMap<u32, bool>;

/// One way through a parser.
#[derive(Clone, Default)]
struct Path {
    offset: u32,
    /// A varbit has been extracted, so later fields may lie further on than their offsets say.
    adrift: bool,
    /// Where each field was read from, if that is certain.
    places: BTreeMap<FieldId, Range<u32>>,
    /// The bits that each written field may cover.
    written: Vec<(FieldId, Range<u32>)>,
    filled: BTreeMap<StackId, usize>,
    holds: Facts,
    /// The cases that came earlier in a select, and did not match.
    passed: Vec<Facts>,
}

/// Checks the step, and returns its branches in an order in which they can join: one that writes
/// bits on which another's parser selects comes after that one.
pub(crate) fn check(branches: &[&Tenant<'_>]) -> Result<Vec<usize>, LinkError> {
    let mut paths = Vec::new();
    for tenant in branches {
        let refuse = |cause| LinkError::NotParallel { member: tenant.name().clone(), cause };
        tenant.traits.beyond_editing().map(refuse).map_or(Ok(()), Err)?;
        paths.push(
            follow(tenant)
                .ok_or_else(|| refuse("its parser has too many paths to check".into()))?,
        );
    }
    let conflict = |a: usize, b: usize, cause| LinkError::Conflict {
        first: branches[a].name().clone(),
        second: branches[b].name().clone(),
        cause,
    };
    let all = 0..branches.len();
    for (a, b) in all.clone().flat_map(|a| (a + 1..branches.len()).map(move |b| (a, b))) {
        if let Some(cause) = clash([branches[a], branches[b]], [&paths[a], &paths[b]]) {
            return Err(conflict(a, b, cause));
        }
    }
    let (mut waiting, mut order): (Vec<_>, _) = (all.collect(), Vec::new());
    while let [first, ..] = waiting[..] {
        let upset =
            |a: usize| waiting.iter().copied().find(|&b| a != b && redirects(&paths[a], &paths[b]));
        let Some(free) = waiting.iter().position(|&a| upset(a).is_none()) else {
            let cause = "each writes a field on which the other's parser selects".into();
            return Err(conflict(first, upset(first).unwrap_or(first), cause));
        };
        order.push(branches[waiting.remove(free)].index());
    }
    Ok(order)
}

fn clash([a, b]: [&Tenant<'_>; 2], [left, right]: [&[Path]; 2]) -> Option<String> {
    let at =
        |line: &Option<Line>| line.as_ref().map_or(String::new(), |line| format!(" at {line}"));
    if a.name() == b.name() {
        return Some("a program can be only one branch of a step".into());
    }
    if let Some((x, y)) = a.traits.chooses_port().zip(b.traits.chooses_port()) {
        let (a, b, x, y) = (a.name(), b.name(), at(x), at(y));
        return Some(format!(
            "both write the output port, standard_metadata.egress_spec: {a}{x} and {b}{y}"
        ));
    }
    let write = |tenant: &Tenant<'_>, field| {
        format!(
            "{} writes {}{}",
            tenant.name(),
            tenant.program.field_name(field),
            at(&tenant.traits.all.writes[&field])
        )
    };
    pairs(left, right).find_map(|(p, q)| {
        let mut both = p.written.iter().flat_map(|x| q.written.iter().map(move |y| (x, y)));
        let (x, y) = both.find(|((_, x), (_, y))| x.start < y.end && y.start < x.end)?;
        Some(format!("{} and {}, the same bits of the packet", write(a, x.0), write(b, y.0)))
    })
}

/// Whether a write on one of `writers` can change which of `readers` a packet takes.
fn redirects(writers: &[Path], readers: &[Path]) -> bool {
    pairs(writers, readers).any(|(p, q)| {
        let decisive = |bits: &Range<u32>| {
            q.passed.iter().chain([&q.holds]).any(|f| f.range(bits.clone()).next().is_some())
        };
        !q.written.is_empty() && p.written.iter().any(|(_, bits)| decisive(bits))
    })
}

/// The pairs of paths that one packet may take, the first of which writes something.
fn pairs<'a>(left: &'a [Path], right: &'a [Path]) -> impl Iterator<Item = (&'a Path, &'a Path)> {
    let writing = left.iter().filter(|path| !path.written.is_empty());
    writing.flat_map(move |p| right.iter().map(move |q| (p, q))).filter(|(p, q)| {
        let known = |bit: &u32| p.holds.get(bit).or(q.holds.get(bit));
        let agree =
            p.holds.iter().all(|(bit, value)| q.holds.get(bit).is_none_or(|other| other == value));
        let implied = |case: &Facts| case.iter().all(|(bit, value)| known(bit) == Some(value));
        agree && !p.passed.iter().chain(&q.passed).any(implied)
    })
}

fn follow(tenant: &Tenant<'_>) -> Option<Vec<Path>> {
    let program = &tenant.program;
    let (mut paths, mut work) = (Vec::new(), vec![(program.parser.start, Path::default())]);
    for _ in 0..MAX_PATHS * 8 {
        let Some((state, mut path)) = work.pop() else { return Some(paths) };
        let state = state.map(|state| &program.parser.states[state]);
        let Some(state) = state.filter(|state| state.ops.iter().all(|op| path.step(tenant, op)))
        else {
            paths.push(path);
            continue;
        };
        let keys: Vec<_> = state.keys.iter().map(|key| path.place(program, key)).collect();
        for transition in &state.transitions {
            let mut taken = path.clone();
            if let Case::Values(patterns) = &transition.case {
                let mut facts = Facts::new();
                for (bits, pattern) in
                    keys.iter().zip(patterns).filter_map(|(k, p)| Some((k.clone()?, p)))
                {
                    let set = bits.rev().zip(0..).filter(|&(_, at)| pattern.mask.bit(at));
                    facts.extend(set.map(|(bit, at)| (bit, pattern.value.bit(at))));
                }
                taken.holds.extend(&facts);
                path.passed.extend(Some(facts).filter(|_| keys.iter().all(Option::is_some)));
            }
            work.push((transition.next, taken));
        }
        if state.transitions.last().is_none_or(|last| last.case != Case::Default) {
            paths.push(path);
        }
        if paths.len() > MAX_PATHS {
            break;
        }
    }
    None
}

impl Path {
    /// Follows one operation, and says whether the parser goes on.
    fn step(&mut self, tenant: &Tenant<'_>, op: &ParserOp) -> bool {
        let program = &tenant.program;
        let header = match *op {
            ParserOp::Extract { into: Extracted::Header(header), .. } => Some(header),
            ParserOp::Extract { into: Extracted::Next { stack, member }, .. } => {
                let filled = self.filled.entry(stack).or_default();
                *filled += 1;
                element(program, stack, *filled - 1, member)
            }
            ParserOp::Lookahead { to, offset, width } if !self.adrift => {
                self.places.insert(to, self.offset + offset..self.offset + offset + width);
                return true;
            }
            ParserOp::Run(Stmt { op: Op::Assign(to, _), .. }) => {
                self.places.remove(&to);
                return true;
            }
            _ => return true,
        };
        let Some(header) = header else { return false };
        for (field, _) in shifts(program, header) {
            let Field { width, kind, .. } = program.fields[field];
            self.adrift |= kind == FieldKind::Varbit;
            let end = self.offset + if kind == FieldKind::Varbit { 0 } else { width };
            if tenant.traits.all.writes.contains_key(&field) {
                self.written.push((field, self.offset..if self.adrift { u32::MAX } else { end }));
            }
            self.places.extend((!self.adrift).then_some((field, self.offset..end)));
            self.offset = end;
        }
        true
    }

    fn place(&self, program: &Program, key: &SelectKey) -> Option<Range<u32>> {
        let field = match *key {
            SelectKey::Field(field) => field,
            SelectKey::Last { stack, member, field } => {
                let header =
                    element(program, stack, self.filled.get(&stack)?.checked_sub(1)?, member)?;
                *program.headers[header].fields.get(field as usize)?
            }
            SelectKey::Lookahead { offset, width } => {
                return (!self.adrift).then(|| self.offset + offset..self.offset + offset + width);
            }
        };
        self.places.get(&field).cloned()
    }
}

fn element(
    program: &Program,
    stack: StackId,
    index: usize,
    member: Option<u32>,
) -> Option<HeaderId> {
    match &program.stacks[stack].elements {
        Elements::Headers(headers) => headers.get(index).copied(),
        Elements::Unions(unions) => {
            Some(program.unions[*unions.get(index)?].members.get(member? as usize)?.1)
        }
    }
}

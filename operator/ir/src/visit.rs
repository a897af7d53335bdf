//! One walk over every id in a piece of IR, for passes that rename them or collect them.

use crate::*;

/// What a piece of IR does with a field, header or stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

/// Hooks that the walk calls. Each may replace what it is given; by default none does anything.
#[allow(unused_variables)]
pub trait Visitor {
    fn field(&mut self, field: &mut FieldId, access: Access) {}
    /// A header as a whole: its validity, or all of its fields.
    fn header(&mut self, header: &mut HeaderId, access: Access) {}
    fn stack(&mut self, stack: &mut StackId, access: Access) {}
    fn value_set(&mut self, set: &mut ValueSetId) {}
    fn table(&mut self, table: &mut TableId) {}
    fn action(&mut self, action: &mut ActionId) {}
    fn profile(&mut self, profile: &mut ProfileId) {}
    fn register(&mut self, register: &mut RegisterId, access: Access) {}
    fn counter(&mut self, counter: &mut CounterId) {}
    fn meter(&mut self, meter: &mut MeterId) {}
    fn field_list(&mut self, list: &mut FieldListId) {}
    fn digest(&mut self, digest: &mut DigestId) {}
    /// Called after the expression's operands and ids have been visited.
    fn expr(&mut self, expr: &mut Expr) {}
    /// Called after the calculation's inputs have been visited.
    fn calculation(&mut self, calculation: &mut Calculation) {}
    /// Called after the statement's parts have been visited.
    fn stmt(&mut self, stmt: &mut Stmt) {}
}

/// IR that a [`Visitor`] can walk. The walk does not follow ids: a node's walk names its table,
/// and does not enter it.
pub trait Walk {
    fn walk(&mut self, v: &mut impl Visitor);
}

use Access::{Read, Write};

impl<T: Walk> Walk for Vec<T> {
    fn walk(&mut self, v: &mut impl Visitor) {
        self.iter_mut().for_each(|item| item.walk(v));
    }
}

impl<T: Walk> Walk for Option<T> {
    fn walk(&mut self, v: &mut impl Visitor) {
        self.iter_mut().for_each(|item| item.walk(v));
    }
}

impl<K: EntityRef, T: Walk> Walk for PrimaryMap<K, T> {
    fn walk(&mut self, v: &mut impl Visitor) {
        self.values_mut().for_each(|item| item.walk(v));
    }
}

impl Walk for Expr {
    fn walk(&mut self, v: &mut impl Visitor) {
        match self {
            Self::Const(_) | Self::Param(_) => {}
            Self::Field(field) => v.field(field, Read),
            Self::Valid(header) => v.header(header, Read),
            Self::NextIndex(stack) => v.stack(stack, Read),
            Self::Unary(_, a) => a.walk(v),
            Self::Binary(_, a, b) => [a, b].into_iter().for_each(|e| e.walk(v)),
            Self::Select(a, b, c) => [a, b, c].into_iter().for_each(|e| e.walk(v)),
        }
        v.expr(self);
    }
}

impl Walk for Stmt {
    fn walk(&mut self, v: &mut impl Visitor) {
        match &mut self.op {
            Op::Assign(to, value) => {
                value.walk(v);
                v.field(to, Write);
            }
            Op::AssignVarbit { to, from } => {
                v.field(from, Read);
                v.field(to, Write);
            }
            Op::If { condition, then, otherwise } => {
                condition.walk(v);
                then.walk(v);
                otherwise.walk(v);
            }
            Op::While { condition, body } => {
                condition.walk(v);
                body.walk(v);
            }
            Op::SetValid(header) | Op::SetInvalid(header) => v.header(header, Write),
            Op::CopyHeader { to, from } => {
                v.header(from, Read);
                v.header(to, Write);
            }
            Op::CopyStack { to, from } => {
                v.stack(from, Read);
                v.stack(to, Write);
            }
            Op::PushFront(stack, _) | Op::PopFront(stack, _) => v.stack(stack, Write),
            Op::MarkToDrop | Op::Exit => {}
            Op::Assert(value) | Op::Truncate(value) => value.walk(v),
            Op::Log { args, .. } => args.walk(v),
            Op::RegisterRead { to, register, index } => {
                index.walk(v);
                v.register(register, Read);
                v.field(to, Write);
            }
            Op::RegisterWrite { register, index, value } => {
                index.walk(v);
                value.walk(v);
                v.register(register, Write);
            }
            Op::Count { counter, index } => {
                index.walk(v);
                v.counter(counter);
            }
            Op::Meter { to, meter, index } => {
                index.walk(v);
                v.meter(meter);
                v.field(to, Write);
            }
            Op::Hash { to, base, size, calculation } => {
                base.walk(v);
                size.walk(v);
                calculation.walk(v);
                v.field(to, Write);
            }
            Op::Random { to, low, high } => {
                low.walk(v);
                high.walk(v);
                v.field(to, Write);
            }
            Op::Digest(digest) => v.digest(digest),
            Op::Clone { session, keep } => {
                session.walk(v);
                keep.iter_mut().for_each(|list| v.field_list(list));
            }
            Op::Resubmit(keep) | Op::Recirculate(keep) => {
                keep.iter_mut().for_each(|list| v.field_list(list));
            }
        }
        v.stmt(self);
    }
}

impl Walk for Calculation {
    fn walk(&mut self, v: &mut impl Visitor) {
        for input in &mut self.inputs {
            match input {
                HashInput::Field(field) => v.field(field, Read),
                HashInput::Header(header) => v.header(header, Read),
                HashInput::Const { .. } => {}
            }
        }
        v.calculation(self);
    }
}

/// The checksum's own field is visited as read, though an update writes it.
impl Walk for Checksum {
    fn walk(&mut self, v: &mut impl Visitor) {
        self.condition.walk(v);
        self.calculation.walk(v);
        v.field(&mut self.field, Read);
    }
}

impl Walk for ParserOp {
    fn walk(&mut self, v: &mut impl Visitor) {
        match self {
            Self::Extract { into, varbits } => {
                varbits.walk(v);
                match into {
                    Extracted::Header(header) => v.header(header, Write),
                    Extracted::Next { stack, .. } => v.stack(stack, Write),
                }
            }
            Self::Lookahead { to, .. } => v.field(to, Write),
            Self::Advance(bits) => bits.walk(v),
            Self::Verify { condition, error } => {
                condition.walk(v);
                error.walk(v);
            }
            Self::Run(stmt) => stmt.walk(v),
        }
    }
}

impl Walk for State {
    fn walk(&mut self, v: &mut impl Visitor) {
        self.ops.walk(v);
        for key in &mut self.keys {
            match key {
                SelectKey::Field(field) => v.field(field, Read),
                SelectKey::Last { stack, .. } => v.stack(stack, Read),
                SelectKey::Lookahead { .. } => {}
            }
        }
        for transition in &mut self.transitions {
            if let Case::ValueSet { set, .. } = &mut transition.case {
                v.value_set(set);
            }
        }
    }
}

impl Walk for Node {
    fn walk(&mut self, v: &mut impl Visitor) {
        match self {
            Self::Apply { table, .. } => v.table(table),
            Self::Branch { condition, .. } => condition.walk(v),
            Self::Run { body, .. } => body.walk(v),
        }
    }
}

impl Walk for Action {
    fn walk(&mut self, v: &mut impl Visitor) {
        self.body.walk(v);
    }
}

impl Walk for Table {
    fn walk(&mut self, v: &mut impl Visitor) {
        for key in &mut self.keys {
            match &mut key.source {
                KeySource::Field(field) => v.field(field, Read),
                KeySource::Valid(header) => v.header(header, Read),
            }
        }
        let calls = self.default.iter_mut().chain(self.entries.iter_mut().map(|e| &mut e.call));
        self.actions.iter_mut().chain(calls.map(|call| &mut call.action)).for_each(|a| v.action(a));
        self.profile.iter_mut().for_each(|profile| v.profile(profile));
    }
}

impl Walk for Profile {
    fn walk(&mut self, v: &mut impl Visitor) {
        self.selector.walk(v);
    }
}

impl Walk for Counter {
    fn walk(&mut self, v: &mut impl Visitor) {
        if let CounterCells::Direct(table) = &mut self.cells {
            v.table(table);
        }
    }
}

impl Walk for Meter {
    fn walk(&mut self, v: &mut impl Visitor) {
        if let MeterCells::Direct { table, result } = &mut self.cells {
            v.table(table);
            v.field(result, Write);
        }
    }
}

impl Walk for FieldList {
    fn walk(&mut self, v: &mut impl Visitor) {
        self.fields.iter_mut().for_each(|field| v.field(field, Read));
    }
}

impl Walk for Digest {
    fn walk(&mut self, v: &mut impl Visitor) {
        self.fields.iter_mut().for_each(|field| v.field(field, Read));
    }
}

/// Walks every use. Declarations of headers, fields, stacks and unions are not uses.
impl Walk for Program {
    fn walk(&mut self, v: &mut impl Visitor) {
        self.parser.states.walk(v);
        self.verified.walk(v);
        self.actions.walk(v);
        self.tables.walk(v);
        self.profiles.walk(v);
        self.counters.walk(v);
        self.meters.walk(v);
        self.field_lists.walk(v);
        self.digests.walk(v);
        self.ingress.nodes.walk(v);
        self.egress.nodes.walk(v);
        self.updated.walk(v);
        self.emits.iter_mut().for_each(|header| v.header(header, Read));
    }
}

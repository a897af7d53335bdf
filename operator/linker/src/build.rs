//! A small vocabulary for writing IR by hand: expressions, and structured control flow.

use p4weave_ir::*;

macro_rules! operators {
    ($($name:ident $op:ident),*) => {$(
        pub(crate) fn $name(left: impl Into<Expr>, right: impl Into<Expr>) -> Expr {
            left.into().binary(BinaryOp::$op, right)
        }
    )*};
}

operators!(
    eq Eq, ne Ne, le Le, gt Gt, ge Ge, lt Lt, and And, or Or, add Add, sub Sub, mul Mul, shl Shl,
    shr Shr, bit_and BitAnd, bit_or BitOr, xor BitXor
);

pub(crate) fn not(value: Expr) -> Expr {
    value.unary(UnaryOp::Not)
}

pub(crate) fn set(field: FieldId, value: impl Into<Expr>) -> Stmt {
    Stmt::assign(field, value)
}

/// The constant that has only this bit set.
pub(crate) fn bit(index: u32) -> Expr {
    Expr::Const(BigInt::from(1) << index)
}

pub(crate) fn ones(width: u32) -> BigUint {
    (BigUint::from(1u8) << width) - 1u8
}

/// Joins operands as a balanced tree, so that many of them make no deep expression.
pub(crate) fn fold(mut operands: Vec<Expr>, join: fn(Expr, Expr) -> Expr) -> Option<Expr> {
    if operands.len() < 2 {
        return operands.pop();
    }
    let right = operands.split_off(operands.len() / 2);
    Some(join(fold(operands, join)?, fold(right, join)?))
}

/// Replaces each statement other than an `if` or a loop, at any depth, by what `expand` appends.
pub(crate) fn expand(body: &mut Vec<Stmt>, expand_one: &mut impl FnMut(Stmt, &mut Vec<Stmt>)) {
    for mut stmt in std::mem::take(body) {
        if stmt.op.blocks().next().is_some() {
            stmt.op.blocks_mut().for_each(|block| expand(block, expand_one));
            body.push(stmt);
        } else {
            expand_one(stmt, body);
        }
    }
}

/// The statements of each action, and of each node of a control.
pub(crate) fn bodies(program: &mut Program) -> impl Iterator<Item = &mut Vec<Stmt>> {
    let nodes = program.ingress.nodes.values_mut().chain(program.egress.nodes.values_mut());
    let runs = nodes.filter_map(|node| match node {
        Node::Run { body, .. } => Some(body),
        _ => None,
    });
    program.actions.values_mut().map(|action| &mut action.body).chain(runs)
}

/// [`expand`] over every statement of a program.
pub(crate) fn expand_program(program: &mut Program, mut one: impl FnMut(Stmt, &mut Vec<Stmt>)) {
    bodies(program).for_each(|body| expand(body, &mut one));
    for state in program.parser.states.values_mut() {
        for op in std::mem::take(&mut state.ops) {
            let ParserOp::Run(stmt) = op else {
                state.ops.push(op);
                continue;
            };
            let mut body = Vec::new();
            one(stmt, &mut body);
            state.ops.extend(body.into_iter().map(ParserOp::Run));
        }
    }
}

/// Puts the node that `make` returns between `node` and its predecessors. `make` is given the id
/// that the old node has afterwards.
pub(crate) fn insert_before(
    control: &mut Control,
    node: NodeId,
    make: impl FnOnce(NodeId) -> Node,
) {
    let moved = control.nodes.next_key();
    let old = std::mem::replace(&mut control.nodes[node], make(moved));
    control.nodes.push(old);
}

/// One piece of a control.
#[derive(Clone, Debug)]
pub(crate) enum Flow {
    Run(Vec<Stmt>),
    If(Expr, Vec<Flow>, Vec<Flow>),
    Apply(TableId),
    /// Applies a table, then the first flow on a hit or the second on a miss.
    Hit(TableId, Vec<Flow>, Vec<Flow>),
    /// Applies a table, and ends the control after those of its actions that are marked.
    Until(TableId, Vec<bool>),
    /// A graph of its own. Where it ends, the flow goes on.
    Graph(Control),
    End,
}

impl Flow {
    pub(crate) fn when(condition: Expr, then: Vec<Flow>) -> Self {
        Self::If(condition, then, Vec::new())
    }

    /// Appends a flow. An `alternative` runs only if no condition of the last flow held.
    pub(crate) fn add(flows: &mut Vec<Self>, flow: Self, alternative: bool) {
        match flows.last_mut() {
            Some(Self::If(_, _, otherwise)) if alternative => Self::add(otherwise, flow, true),
            _ => flows.push(flow),
        }
    }

    /// Runs `body` and ends the control.
    pub(crate) fn finish(body: Vec<Stmt>) -> Vec<Self> {
        vec![Self::Run(body), Self::End]
    }

    fn is_idle(&self) -> bool {
        match self {
            Self::Run(body) => body.is_empty(),
            Self::If(_, then, otherwise) => then.iter().chain(otherwise).all(Self::is_idle),
            Self::Graph(graph) => graph.entry.is_none(),
            _ => false,
        }
    }
}

pub(crate) fn control(flows: Vec<Flow>) -> Control {
    let mut control = Control::default();
    control.entry = lower(&mut control, flows, None);
    control
}

fn lower(control: &mut Control, flows: Vec<Flow>, mut next: Option<NodeId>) -> Option<NodeId> {
    let mut flows = flows.into_iter().filter(|flow| !flow.is_idle()).rev().peekable();
    while let Some(flow) = flows.next() {
        let node = match flow {
            Flow::Run(mut body) => {
                // Each run of statements costs bmv2 a table.
                while let Some(Flow::Run(earlier)) = flows.next_if(|f| matches!(f, Flow::Run(_))) {
                    body.splice(0..0, earlier);
                }
                Node::Run { body, next }
            }
            Flow::If(condition, then, otherwise) => {
                let (then, otherwise) =
                    (lower(control, then, next), lower(control, otherwise, next));
                Node::Branch { condition, then, otherwise }
            }
            Flow::Apply(table) => Node::Apply { table, next: Next::Always(next) },
            Flow::Hit(table, hit, miss) => {
                let (hit, miss) = (lower(control, hit, next), lower(control, miss, next));
                Node::Apply { table, next: Next::Hit { hit, miss } }
            }
            Flow::Until(table, ends) => {
                let cases = ends.into_iter().map(|ends| next.filter(|_| !ends)).collect();
                Node::Apply { table, next: Next::Action { cases, none: None } }
            }
            Flow::Graph(graph) => {
                next = splice(control, graph, next);
                continue;
            }
            Flow::End => {
                next = None;
                continue;
            }
        };
        next = Some(control.nodes.push(node));
    }
    next
}

fn splice(control: &mut Control, graph: Control, next: Option<NodeId>) -> Option<NodeId> {
    let base = control.nodes.len();
    let moved = |node: Option<NodeId>| node.map(|node| NodeId::new(base + node.index())).or(next);
    for (_, mut node) in graph.nodes {
        node.successors_mut().into_iter().for_each(|successor| *successor = moved(*successor));
        control.nodes.push(node);
    }
    moved(graph.entry)
}

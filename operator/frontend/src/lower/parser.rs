//! Lowers the code of parser states. A state cannot branch, so each `if` becomes a `select`.

use p4weave_ir::{
    Case, EntityRef, Expr, FieldKind, Masked, Parser, ParserOp, Program, SelectKey, State, StateId,
    Stmt, Transition,
};
use rustc_hash::FxHashMap;

use super::{Label, Locals, Step};

type Edge = Option<StateId>;

/// Fills in a state that already has its name.
pub fn lower(state: StateId, steps: Vec<Step>, program: &mut Program, locals: Locals) {
    let name = program.parser.states[state].name.clone();
    let mut builder = Builder { program, locals, name, ends: FxHashMap::default() };
    let code = builder.sequence(steps, None);
    builder.fill(state, code);
}

pub fn goto(next: Edge) -> Vec<Transition> {
    vec![Transition { case: Case::Default, next }]
}

struct Builder<'a> {
    program: &'a mut Program,
    locals: Locals,
    name: String,
    ends: FxHashMap<Label, Edge>,
}

/// A state whose operations are still last first.
struct Code(State);

impl Code {
    fn new(keys: Vec<SelectKey>, transitions: Vec<Transition>) -> Self {
        Self(State { keys, transitions, ..State::default() })
    }

    fn goto(next: Edge) -> Self {
        Self::new(Vec::new(), goto(next))
    }
}

impl Builder<'_> {
    fn fill(&mut self, id: StateId, Code(mut state): Code) {
        state.ops.reverse();
        let slot = &mut self.program.parser.states[id];
        *slot = State { name: std::mem::take(&mut slot.name), ..state };
    }

    /// The way into some code, which gets a state of its own unless it does nothing.
    fn enter(&mut self, code: Code) -> Edge {
        if code.0.ops.is_empty()
            && let [Transition { case: Case::Default, next }] = code.0.transitions[..]
        {
            return next;
        }
        let state = State { name: self.name.clone(), ..State::default() };
        let state = self.program.parser.states.push(state);
        self.fill(state, code);
        Some(state)
    }

    fn sequence(&mut self, steps: Vec<Step>, next: Edge) -> Code {
        let mut code = Code::goto(next);
        for step in steps.into_iter().rev() {
            match step {
                Step::Run(stmt) => code.0.ops.push(ParserOp::Run(stmt)),
                Step::Parse(op) => code.0.ops.push(op),
                Step::Select(keys, transitions) => code = Code::new(keys, transitions),
                Step::Resume(state) => {
                    self.fill(state, code);
                    code = Code::goto(Some(state));
                }
                Step::If(condition, then, otherwise) => {
                    let join = self.enter(code);
                    code = self.branch(condition, [then, otherwise], join);
                }
                Step::Scope(label, steps) => {
                    let end = self.enter(code);
                    self.ends.insert(label, end);
                    code = self.sequence(steps, end);
                }
                Step::Leave(label) => code = Code::goto(self.ends.get(&label).copied().flatten()),
                _ => {}
            }
        }
        code
    }

    fn branch(&mut self, condition: Expr, arms: [Vec<Step>; 2], join: Edge) -> Code {
        let [then, otherwise] = arms.map(|steps| {
            let code = self.sequence(steps, join);
            self.enter(code)
        });
        let key = self.locals.add(self.program, "condition", 1, FieldKind::Unsigned);
        let mut transitions = goto(otherwise);
        let case = Case::Values(vec![Masked::exact(1u8, 1)]);
        transitions.insert(0, Transition { case, next: then });
        let mut code = Code::new(vec![SelectKey::Field(key)], transitions);
        code.0.ops.push(ParserOp::Run(Stmt::assign(key, condition)));
        code
    }
}

/// Drops states that nothing reaches, joins a state to the only one that leads to it when there is
/// no choice between them, and gives each a name of its own.
pub fn tidy(mut old: Parser) -> Parser {
    let mut ways_in = vec![0; old.states.len()];
    let mut work: Vec<_> = old.start.into_iter().collect();
    while let Some(state) = work.pop() {
        ways_in[state.index()] += 1;
        if ways_in[state.index()] == 1 {
            work.extend(old.states[state].transitions.iter().filter_map(|t| t.next));
        }
    }
    let (mut new, mut names) = (Parser::default(), super::prune::Names::default());
    let mut order: Vec<_> = old.start.into_iter().collect();
    let mut ids: FxHashMap<_, _> = order.iter().map(|&start| (start, StateId::new(0))).collect();
    while let Some(&id) = order.get(new.states.len()) {
        let mut state = std::mem::take(&mut old.states[id]);
        while let [Transition { case: Case::Default, next: Some(next) }] = state.transitions[..]
            && ways_in[next.index()] == 1
        {
            let mut rest = std::mem::take(&mut old.states[next]);
            state.ops.append(&mut rest.ops);
            (state.keys, state.transitions) = (rest.keys, rest.transitions);
        }
        for next in state.transitions.iter_mut().filter_map(|t| t.next.as_mut()) {
            *next = *ids.entry(*next).or_insert_with(|| {
                order.push(*next);
                StateId::new(order.len() - 1)
            });
        }
        state.name = names.unique(state.name);
        new.states.push(state);
    }
    new.start = old.start.map(|start| ids[&start]);
    new
}

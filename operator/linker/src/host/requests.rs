//! Turns what a member asks of the switch into notes in its metadata.
//!
//! bmv2 acts on `exit`, clones, loops and truncation at the end of a control, but the end of a
//! member's control is not the end of the pipeline's. The host reads the notes and acts in its place.

use p4weave_ir::*;

use super::Host;
use crate::analysis::Usage;
use crate::build::*;
use crate::tenant::Tenant;

/// One kind of request that keeps a list of fields.
#[derive(Clone)]
pub(super) struct Asked {
    /// Zero, or one more than a position in `lists`.
    pub(super) note: FieldId,
    pub(super) lists: Vec<Option<FieldListId>>,
}

#[derive(Clone, Default)]
pub(super) struct Requests {
    pub(super) exited: Option<FieldId>,
    pub(super) session: Option<FieldId>,
    pub(super) clone: Option<Asked>,
    pub(super) resubmit: Option<Asked>,
    pub(super) recirculate: Option<Asked>,
}

impl Host<'_> {
    /// Rewrites a tenant's program, which has the pipeline's ids but still holds its own objects.
    pub(super) fn take_requests(&mut self, program: &mut Program, tenant: &Tenant<'_>) -> Requests {
        let mut requests = Requests::default();
        let (pipeline, view, limit) = (&mut self.program, &self.view, self.journey.limit);
        let mut header = None;
        let mut note = |name: &str, width| {
            let header =
                *header.get_or_insert_with(|| pipeline.add_metadata(tenant.qualify("@requests")));
            pipeline.add_field(header, name, width, FieldKind::Unsigned)
        };
        let resets_group = tenant.traits.all.writes.contains_key(&Standard::MCAST_GRP);
        expand_program(program, |stmt, body| {
            let mut ask = |asked: &mut Option<Asked>, name, keep| {
                let asked =
                    asked.get_or_insert_with(|| Asked { note: note(name, 16), lists: Vec::new() });
                let position =
                    asked.lists.iter().position(|&list| list == keep).unwrap_or(asked.lists.len());
                asked.lists.extend((position == asked.lists.len()).then_some(keep));
                Op::Assign(asked.note, (position as u32 + 1).into())
            };
            let ops = match stmt.op {
                Op::MarkToDrop => {
                    let group =
                        resets_group.then(|| Op::Assign(view.of(Standard::MCAST_GRP), 0.into()));
                    [Op::Assign(view.of(Standard::EGRESS_SPEC), DROP_PORT.into())]
                        .into_iter()
                        .chain(group)
                        .collect()
                }
                Op::Resubmit(keep) => vec![ask(&mut requests.resubmit, "resubmit", keep)],
                Op::Recirculate(keep) => vec![ask(&mut requests.recirculate, "recirculate", keep)],
                Op::Clone { session, keep } => {
                    let asked = ask(&mut requests.clone, "clone", keep);
                    // bmv2 has 15 bits for a session.
                    vec![
                        asked,
                        Op::Assign(
                            *requests.session.get_or_insert_with(|| note("session", 15)),
                            session,
                        ),
                    ]
                }
                Op::Exit => vec![Op::Assign(
                    *requests.exited.get_or_insert_with(|| note("exited", 1)),
                    1.into(),
                )],
                Op::Truncate(length) => {
                    let bounded = lt(length.clone(), u32::MAX - 256);
                    let shorter = and(bounded, or(eq(limit, 0), lt(length.clone(), limit)));
                    vec![Op::Assign(limit, shorter.select(add(length, 1), limit))]
                }
                op => vec![op],
            };
            body.extend(ops.into_iter().map(|op| Stmt { op, line: stmt.line.clone() }));
        });
        requests
    }

    /// Ends a member's control after each node that may have noted an `exit`.
    pub(super) fn honour_exits(&mut self, control: &mut Control, exited: FieldId) {
        for id in control.nodes.keys() {
            let exits = |usage: Usage| usage.writes.contains_key(&exited);
            let may_exit = match &mut control.nodes[id] {
                Node::Run { body, .. } => exits(Usage::of(body)),
                Node::Apply { table, .. } => {
                    let actions = self.program.tables[*table].actions.clone();
                    actions
                        .into_iter()
                        .any(|action| exits(Usage::of(&mut self.program.actions[action])))
                }
                Node::Branch { .. } => false,
            };
            let mut successors: Vec<_> =
                control.nodes[id].successors().into_iter().flatten().collect();
            successors.sort();
            successors.dedup();
            for next in successors.into_iter().filter(|_| may_exit) {
                let check =
                    Node::Branch { condition: exited.into(), then: None, otherwise: Some(next) };
                let check = control.nodes.push(check);
                let edges = control.nodes[id].successors_mut().into_iter();
                edges.filter(|edge| **edge == Some(next)).for_each(|edge| *edge = Some(check));
            }
        }
    }
}

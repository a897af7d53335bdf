//! Header and parser sharing.
//!
//! Parsers that only extract and select are reduced to [outlines](outline) and merged into one
//! [graph]. Programs that the graph can parse together form a [dialect], which is what lets them
//! run in one pass. Any other program keeps its parser and headers, and is a dialect of its own.

mod dialect;
mod graph;
mod layout;
mod outline;
mod states;

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::*;

use self::dialect::Group;
use self::graph::{Graph, Sharer};
use self::layout::Needs;
pub(crate) use self::outline::shifts;
use self::outline::{Outline, Shape};
use crate::build::{Flow, control, ones};
use crate::interface::schedule::Dialect;
use crate::tenant::Tenant;

pub(crate) struct Sharing {
    graph: Graph,
    sharers: Vec<Sharer>,
    groups: Vec<Group>,
    /// For each tenant: its place among the sharers, or why it has none.
    places: Vec<Result<usize, &'static str>>,
    /// The pipeline's header for each node that extracts.
    headers: BTreeMap<usize, HeaderId>,
}

impl Sharing {
    /// Merges what can be merged, and takes those parsers out of their programs. `wanted` are the
    /// pairs of tenants that gain most from one dialect.
    pub(crate) fn new(
        tenants: &mut [Tenant<'_>],
        enabled: bool,
        wanted: &[(usize, usize)],
    ) -> Self {
        let (mut sharers, mut places) = (Vec::new(), Vec::new());
        for (index, tenant) in tenants.iter_mut().enumerate() {
            let outline =
                if enabled { Outline::of(tenant) } else { Err("parser sharing is turned off") };
            places.push(outline.map(|outline| {
                let needs =
                    |header: Option<_>| header.map(|h| Needs::of(tenant, h)).unwrap_or_default();
                let emits = tenant.program.emits.iter().copied().filter(|_| tenant.traits.reshapes);
                sharers.push(Sharer {
                    tenant: index,
                    needs: outline.0.iter().map(|node| needs(node.header)).collect(),
                    emits: emits.collect(),
                    strict: tenant.traits.is_strict(),
                    outline,
                });
                sharers.len() - 1
            }));
        }
        let mut graph = Graph::search(&sharers);
        let wanted: Vec<_> =
            wanted.iter().filter_map(|&(a, b)| places[a].ok().zip(places[b].ok())).collect();
        let groups = dialect::groups(&mut graph, &sharers, &wanted);
        let sharing = Self { graph, sharers, groups, places, headers: BTreeMap::new() };
        sharing.detach(tenants);
        sharing
    }

    fn extracts(&self) -> impl Iterator<Item = (usize, &graph::GraphNode)> {
        let nodes = self.graph.nodes.iter().enumerate();
        nodes.filter(|(_, node)| matches!(node.shape, Some(Shape::Extract { .. })))
    }

    /// Gives each sharer the shared layouts, and moves its parser's assignments into its ingress.
    fn detach(&self, tenants: &mut [Tenant<'_>]) {
        let layouts: Vec<_> =
            self.extracts().map(|(_, node)| (node, node.needs.layout())).collect();
        for (index, sharer) in self.sharers.iter().enumerate() {
            let tenant = &mut tenants[sharer.tenant];
            let program = &mut tenant.program;
            let ingress = Flow::Graph(std::mem::take(&mut program.ingress));
            program.ingress = control(vec![Flow::Run(sharer.outline.prologue()), ingress]);
            let own = layouts
                .iter()
                .filter_map(|(node, l)| Some((*node.headers.get(&index)?, l.clone())));
            // The parser stays until it has been seen which reads it makes safe.
            layout::relay(program, &own.collect::<Vec<_>>(), &tenant.traits.all);
            tenant.exposed = crate::analysis::exposed_fields(&tenant.program, &tenant.traits.all);
            tenant.program.parser = Parser::default();
            tenant.reanalyse();
        }
    }

    /// Adds the shared headers to the pipeline, each named after its first user's.
    pub(crate) fn declare(&mut self, program: &mut Program, tenants: &[Tenant<'_>]) {
        let mut headers = BTreeMap::new();
        let mut names = BTreeSet::new();
        for (at, node) in self.extracts() {
            let first = node.headers.iter().next().map(|(&sharer, &header)| {
                &tenants[self.sharers[sharer].tenant].program.headers[header].name
            });
            let mut name = format!("host.shared.{}", first.map_or("", String::as_str));
            while !names.insert(name.clone()) {
                name = format!("{name}_{at}");
            }
            let header = program.add_header(&name, format!("{name}_t"));
            for (name, _, width) in node.needs.layout() {
                program.add_field(header, name, width, FieldKind::Unsigned);
            }
            headers.insert(at, header);
        }
        self.headers = headers;
    }

    /// Why a tenant keeps its own parser, if it does.
    pub(crate) fn refusal(&self, tenant: usize) -> Option<&'static str> {
        self.places[tenant].err()
    }

    pub(crate) fn dialects(&self) -> u32 {
        (self.groups.len() + self.places.len() - self.sharers.len()) as u32
    }

    pub(crate) fn dialect(&self, tenant: usize) -> Dialect {
        let private = || self.places[..tenant].iter().filter(|place| place.is_err()).count();
        let shared = |sharer| self.groups.iter().position(|group| group.sharers.contains(&sharer));
        let index = self.places[tenant].ok().and_then(shared);
        Dialect(index.unwrap_or_else(|| self.groups.len() + private()) as u32)
    }

    /// The pipeline's header for each of a tenant's that is shared.
    pub(crate) fn headers_of(&self, tenant: usize) -> BTreeMap<HeaderId, HeaderId> {
        let Ok(sharer) = self.places[tenant] else { return BTreeMap::new() };
        let own = |(&at, &shared): (&usize, _)| {
            Some((*self.graph.nodes[at].headers.get(&sharer)?, shared))
        };
        self.headers.iter().filter_map(own).collect()
    }

    /// A field that `first` writes and that would change how `second` parses the packet.
    pub(crate) fn reparsed_for(&self, first: &Tenant<'_>, second: usize) -> Option<FieldId> {
        let (writer, reader) = (self.places[first.index()].ok()?, self.places[second].ok()?);
        let peeks = self.sharers[reader].outline.peeks();
        self.extracts().find_map(|(_, node)| {
            let edges = node.edges.get(&reader).into_iter().flatten();
            let keys = edges.fold(BigUint::ZERO, |keys, edge| keys | &edge.0.mask);
            let mut fields = shifts(&first.program, *node.headers.get(&writer)?);
            let found = fields.find(|&(field, shift)| {
                let is_key =
                    || (&keys >> shift) & ones(first.program.fields[field].width) != BigUint::ZERO;
                first.writes(field) && (peeks || is_key())
            });
            found.map(|(field, _)| field)
        })
    }

    /// The order of the deparser for all sharers. `linked` finds the pipeline's id of a tenant's header.
    pub(crate) fn emits(&self, linked: impl Fn(usize, HeaderId) -> HeaderId) -> Vec<HeaderId> {
        let order = self.graph.order().unwrap_or_default();
        let first_users =
            order.into_iter().filter_map(|at| self.graph.nodes[at].headers.iter().next());
        first_users.map(|(&sharer, &header)| linked(self.sharers[sharer].tenant, header)).collect()
    }

    /// Adds the merged states. `private` are the starts of the other dialects, in order.
    pub(crate) fn write(
        &self,
        program: &mut Program,
        private: &[Option<StateId>],
        dialect: FieldId,
    ) -> StateId {
        let Self { graph, groups, headers, .. } = self;
        states::Writer { program, graph, groups, private, headers, dialect }.write()
    }
}

//! Draws a fabric's topology and flows, or one pipeline's parser and tables.

mod formats;
mod pipeline;
mod topology;

pub use pipeline::pipeline;
pub use topology::topology;

/// Boxes and arrows, in no particular format.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    is_sideways: bool,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

#[derive(Clone, Debug)]
struct Node {
    label: String,
    colour: Colour,
}

#[derive(Clone, Debug)]
struct Edge {
    ends: [usize; 2],
    label: String,
    colour: Colour,
    has_head: bool,
}

/// Red, green and blue.
#[derive(Clone, Copy, Debug)]
struct Colour(u32);

impl Colour {
    const PLAIN: Self = Self(0x57606a);

    /// Hues that stay apart for readers who are colour-blind.
    fn numbered(number: usize) -> Self {
        const PALETTE: [u32; 6] = [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9];
        Self(PALETTE[number % PALETTE.len()])
    }
}

impl Graph {
    fn node(&mut self, label: impl Into<String>, colour: Colour) -> usize {
        self.nodes.push(Node { label: label.into(), colour });
        self.nodes.len() - 1
    }

    fn arrow(&mut self, ends: [usize; 2], label: impl Into<String>, colour: Colour) {
        self.edges.push(Edge { ends, label: label.into(), colour, has_head: true });
    }

    fn line(&mut self, ends: [usize; 2], label: String) {
        self.edges.push(Edge { ends, label, colour: Colour::PLAIN, has_head: false });
    }
}

//! A graph as DOT, Mermaid or SVG. Labels hold tenants' names, so each format gets them escaped.

use std::fmt;

use layout::backends::svg::SVGWriter;
use layout::core::base::Orientation;
use layout::core::color::Color;
use layout::core::style::{LineStyleKind, StyleAttr};
use layout::std_shapes::render::get_shape_size;
use layout::std_shapes::shapes::{Arrow, Element, LineEndKind, ShapeKind};
use layout::topo::layout::VisualGraph;

use crate::{Colour, Edge, Graph, Node};

/// Laying out more edges than this takes too long, and the picture would be of no use.
const MAX_LAID_OUT: usize = 600;
const FONT_SIZE: usize = 14;

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{:06x}", self.0)
    }
}

fn escaped(label: &str, escape: impl Fn(char) -> Option<String>) -> String {
    let shown = label.chars().filter(|&c| c == '\n' || !c.is_control());
    shown.map(|c| escape(c).unwrap_or_else(|| c.to_string())).collect()
}

impl Graph {
    pub fn dot(&self) -> String {
        let quoted = |label: &str| {
            escaped(label, |c| {
                matches!(c, '"' | '\\' | '\n').then(|| c.escape_default().to_string())
            })
        };
        let direction = if self.is_sideways { "LR" } else { "TB" };
        let mut text =
            format!("digraph {{\n  rankdir={direction}\n  node [shape=box, style=rounded]\n");
        for (number, Node { label, colour }) in self.nodes.iter().enumerate() {
            text += &format!("  n{number} [label=\"{}\", color=\"{colour}\"]\n", quoted(label));
        }
        for Edge { ends: [from, to], label, colour, has_head } in &self.edges {
            let (label, head) =
                (quoted(label), if *has_head { "" } else { ", dir=none, style=dashed" });
            text += &format!("  n{from} -> n{to} [label=\"{label}\", color=\"{colour}\"{head}]\n");
        }
        text + "}\n"
    }

    pub fn mermaid(&self) -> String {
        let quoted = |label: &str| {
            escaped(label, |c| match c {
                '\n' => Some("<br>".to_owned()),
                '"' | '#' | '&' | '<' | '>' | '`' | '%' | '|' => {
                    Some(format!("#{};", u32::from(c)))
                }
                _ => None,
            })
        };
        let mut text = format!("flowchart {}\n", if self.is_sideways { "LR" } else { "TB" });
        for (number, Node { label, colour }) in self.nodes.iter().enumerate() {
            text +=
                &format!("  n{number}(\"{}\")\n  style n{number} stroke:{colour}\n", quoted(label));
        }
        for (number, Edge { ends: [from, to], label, colour, has_head }) in
            self.edges.iter().enumerate()
        {
            let label =
                if label.is_empty() { String::new() } else { format!("|\"{}\"|", quoted(label)) };
            let line = if *has_head { "-->" } else { "-.-" };
            text +=
                &format!("  n{from} {line}{label} n{to}\n  linkStyle {number} stroke:{colour}\n");
        }
        text
    }

    /// None if the graph is empty, or too large to lay out.
    pub fn svg(&self) -> Option<String> {
        if self.nodes.is_empty() || self.edges.len() > MAX_LAID_OUT {
            return None;
        }
        let orientation =
            if self.is_sideways { Orientation::LeftToRight } else { Orientation::TopToBottom };
        let style = |colour: Colour| {
            StyleAttr::new(
                Color::new(colour.0 << 8 | 0xff),
                2,
                Some(Color::new(0xf6f8faff)),
                6,
                FONT_SIZE,
            )
        };
        let plain = |label: &str| escaped(label, |_| None);
        let mut drawing = VisualGraph::new(orientation);
        let mut add = |node: &Node| {
            let shape = ShapeKind::new_box(&plain(&node.label));
            let size = get_shape_size(orientation, &shape, FONT_SIZE, false);
            drawing.add_node(Element::create(shape, style(node.colour), orientation, size))
        };
        let handles: Vec<_> = self.nodes.iter().map(&mut add).collect();
        for Edge { ends: [from, to], label, colour, has_head } in &self.edges {
            let (head, line) = match has_head {
                true => (LineEndKind::Arrow, LineStyleKind::Normal),
                false => (LineEndKind::None, LineStyleKind::Dashed),
            };
            // A label is centred on its line, so as many blank lines below lift it clear.
            let lift =
                if self.is_sideways { "\n ".repeat(label.lines().count()) } else { String::new() };
            let label = plain(label) + &lift;
            let arrow =
                Arrow::new(LineEndKind::None, head, line, &label, &style(*colour), &None, &None);
            drawing.add_edge(arrow, handles[*from], handles[*to]);
        }
        let mut writer = SVGWriter::new();
        drawing.do_it(false, false, false, &mut writer);
        // Its text is black, so it must not take a dark page's background.
        let background = "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n<defs>";
        Some(
            writer
                .finalize()
                .replacen("<defs>", background, 1)
                .replace("Times, serif", "sans-serif")
                + "\n",
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_text_in_every_format() {
        let mut graph = Graph::default();
        let node = graph.node("a\"]<script>\u{1b}", Colour::PLAIN);
        graph.arrow([node, node], "b\"|<script>", Colour::PLAIN);
        assert!(graph.dot().contains(r#"label="a\"]<script>""#));
        for text in [graph.mermaid(), graph.svg().unwrap()] {
            assert!(
                text.contains("script") && !text.contains("<script") && !text.contains('\u{1b}')
            );
        }
    }
}

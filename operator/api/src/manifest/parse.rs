//! Bytes to documents: encodings, YAML and JSON, anchors and merge keys, all within bounds.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use saphyr_parser::{Event, Parser, ScalarStyle, StrInput};

use super::node::{Node, Value};

const MAX_DEPTH: usize = 100;
/// How much the aliases of one file may stand for. A node counts as [`NODE_WEIGHT`] bytes.
const MAX_EXPANSION: usize = 32 << 20;
const NODE_WEIGHT: usize = 64;

pub(super) struct SyntaxError {
    pub line: u32,
    pub cause: String,
}

/// The text of a file, with line feeds alone and no byte-order marks.
pub(super) fn text(bytes: &[u8]) -> String {
    let unmarked = match (bytes.first(), bytes.get(1)) {
        (Some(0), Some(1..)) => UTF_16BE,
        (Some(1..), Some(0)) => UTF_16LE,
        _ if str::from_utf8(bytes).is_err() => WINDOWS_1252,
        _ => UTF_8,
    };
    let (text, ..) = unmarked.decode(bytes);
    // Files that were joined with `cat` have a mark where each began.
    let lines = text.trim_end_matches(['\u{1a}', '\0']).split('\n');
    let lines = lines.map(|line| line.trim_start_matches('\u{feff}').trim_end_matches('\r'));
    lines.collect::<Vec<_>>().join("\n").replace('\r', "\n")
}

/// What `keep` makes of each document of a file but the empty ones. Only one tree exists at a time.
pub(super) fn documents<T>(text: &str, keep: impl Fn(Node) -> T) -> Result<Vec<T>, SyntaxError> {
    // The parser would take this for the end of the file, and lose the rest.
    if let Some((before, _)) = text.split_once('\0') {
        let line = before.split('\n').count() as u32;
        return Err(SyntaxError { line, cause: "this is not text: it has a NUL byte".into() });
    }
    let parser = Parser::new_from_str(text);
    let mut tree = Tree { parser, anchors: HashMap::new(), weight: 0, expansion: 0, deepest: 0 };
    tree.documents(&keep).or_else(|error| {
        // JSON that is no YAML: several values in a row, or escaped surrogate pairs.
        let values = serde_json::Deserializer::from_str(text).into_iter::<serde_json::Value>();
        let nodes: Result<_, _> =
            values.map(|value| value.map(|json| keep(Node::from(&json)))).collect();
        nodes.ok().filter(|_| !error.cause.contains("twice")).ok_or_else(|| explain(text, error))
    })
}

/// Text copied from a web page may have spaces that YAML takes for letters. The parser stumbles on
/// the line that has one, or on the next.
fn explain(text: &str, error: SyntaxError) -> SyntaxError {
    let mut nearby = (1..=error.line).zip(text.lines()).filter(|it| it.0 + 1 >= error.line);
    let odd = nearby.find_map(|(line, text)| {
        Some((line, text.chars().find(|it| it.is_whitespace() && !it.is_ascii())?))
    });
    let Some((line, space)) = odd else { return error };
    let hint =
        format!("line {line} has U+{:04X}, which YAML does not take for a space", space as u32);
    SyntaxError { cause: format!("{}; {hint}", error.cause), ..error }
}

struct Anchor {
    node: Node,
    weight: usize,
    height: usize,
}

struct Tree<'a> {
    parser: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Anchor>,
    /// Of everything so far, aliases expanded.
    weight: usize,
    /// The part of `weight` that aliases stand for.
    expansion: usize,
    /// The greatest depth reached within the node being read.
    deepest: usize,
}

fn fail<T>(line: u32, cause: impl Into<String>) -> Result<T, SyntaxError> {
    Err(SyntaxError { line, cause: cause.into() })
}

impl<'a> Tree<'a> {
    fn next(&mut self) -> Result<(Event<'a>, u32), SyntaxError> {
        match self.parser.next_event() {
            Some(Ok((event, span))) => Ok((event, span.start.line() as u32)),
            Some(Err(error)) => fail(error.marker().line() as u32, error.info()),
            None => Ok((Event::StreamEnd, 0)),
        }
    }

    fn documents<T>(&mut self, keep: impl Fn(Node) -> T) -> Result<Vec<T>, SyntaxError> {
        let mut documents = Vec::new();
        loop {
            match self.next()?.0 {
                Event::StreamEnd => return Ok(documents),
                Event::DocumentStart(_) => {
                    documents.extend(self.node(0)?.filter(|n| !n.is_null()).map(&keep))
                }
                _ => {}
            }
        }
    }

    /// The next node, or none at the end of the collection around it.
    fn node(&mut self, depth: usize) -> Result<Option<Node>, SyntaxError> {
        let (event, line) = self.next()?;
        let (weight, outer_deepest) = (self.weight, self.deepest);
        self.weight += NODE_WEIGHT;
        self.deepest = depth;
        self.check_depth(line)?;
        let (value, anchor) = match event {
            Event::Scalar(text, style, anchor, tag) => {
                self.weight += text.len();
                let is_plain = style == ScalarStyle::Plain && tag.is_none_or(|t| t.suffix != "str");
                let value = match &*text {
                    "" | "~" | "null" | "Null" | "NULL" if is_plain => Value::Null,
                    text if is_plain => Value::Plain(text.into()),
                    text => Value::Quoted(text.into()),
                };
                (value, anchor)
            }
            Event::SequenceStart(anchor, _) => {
                let items = std::iter::from_fn(|| self.node(depth + 1).transpose());
                (Value::List(items.collect::<Result<_, _>>()?), anchor)
            }
            Event::MappingStart(anchor, _) => (self.mapping(depth + 1)?, anchor),
            Event::Alias(anchor) => (self.alias(anchor, line)?, 0),
            _ => {
                self.deepest = outer_deepest;
                return Ok(None);
            }
        };
        let node = Node { line, value };
        if anchor != 0 {
            let (weight, height) = (self.weight - weight, self.deepest - depth);
            self.anchors.insert(anchor, Anchor { node: node.clone(), weight, height });
        }
        self.deepest = self.deepest.max(outer_deepest);
        Ok(Some(node))
    }

    fn check_depth(&self, line: u32) -> Result<(), SyntaxError> {
        if self.deepest > MAX_DEPTH {
            return fail(line, format!("nesting goes deeper than the limit of {MAX_DEPTH}"));
        }
        Ok(())
    }

    fn alias(&mut self, anchor: usize, line: u32) -> Result<Value, SyntaxError> {
        let Some(anchor) = self.anchors.get(&anchor) else {
            return fail(line, "an alias may not lie within its own anchor");
        };
        self.weight += anchor.weight;
        self.expansion += anchor.weight;
        self.deepest += anchor.height;
        if self.expansion > MAX_EXPANSION {
            let limit = MAX_EXPANSION >> 20;
            return fail(line, format!("aliases expand to more than the limit of {limit} MiB"));
        }
        self.check_depth(line).map(|()| anchor.node.value.clone())
    }

    fn mapping(&mut self, depth: usize) -> Result<Value, SyntaxError> {
        let (mut entries, mut merged) = (Vec::new(), Vec::new());
        let mut seen = HashSet::<Arc<str>>::new();
        while let Some(key) = self.node(depth)? {
            let line = key.line;
            let value = self.node(depth)?.map_or(Value::Null, |node| node.value);
            match (key.value, value) {
                (Value::Plain(key), Value::List(maps)) if &*key == "<<" => {
                    merged.extend_from_slice(&maps)
                }
                (Value::Plain(key), value) if &*key == "<<" => merged.push(Node { line, value }),
                (Value::Plain(key) | Value::Quoted(key), value) => {
                    if !seen.insert(key.clone()) {
                        return fail(
                            line,
                            format!("the key {key:?} is given twice; is a `---` missing?"),
                        );
                    }
                    entries.push((key, Node { line, value }));
                }
                _ => return fail(line, "a key must be a name or a number"),
            }
        }
        for source in merged {
            let Value::Map(inherited) = source.value else {
                return fail(source.line, "only mappings can be merged with `<<`");
            };
            entries.extend(inherited.iter().filter(|(key, _)| seen.insert(key.clone())).cloned());
        }
        Ok(Value::Map(entries.into()))
    }
}

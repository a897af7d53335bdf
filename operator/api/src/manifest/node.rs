//! A document as a tree that remembers its lines, and how its scalars were written.

use std::sync::Arc;

use crate::{Fault, FieldPath, Segment, refuse, suggest};

/// Clones share their children, so an alias costs nothing until it is decoded.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    /// From 1; 0 if it came from no file. A mapping's value has the line of its key.
    pub line: u32,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Null,
    /// Unquoted: its type is up to the field that it is for. So `0800` can be two bytes.
    Plain(Arc<str>),
    Quoted(Arc<str>),
    List(Arc<[Node]>),
    Map(Arc<[(Arc<str>, Node)]>),
}

impl Node {
    pub fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Plain(text) | Value::Quoted(text) => Some(text),
            _ => None,
        }
    }

    pub fn entries(&self) -> &[(Arc<str>, Node)] {
        if let Value::Map(entries) = &self.value { entries } else { &[] }
    }

    pub fn items(&self) -> &[Node] {
        if let Value::List(items) = &self.value { items } else { &[] }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    fn entry(&self, key: &str) -> Option<&Node> {
        self.entries().iter().find(|(name, _)| **name == *key).map(|(_, node)| node)
    }

    /// A field that is null counts as left out.
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entry(key).filter(|node| !node.is_null())
    }

    /// The line of the field at `path`, or of the nearest one around it that was written.
    pub fn line_of(&self, path: &FieldPath) -> u32 {
        let mut node = self;
        for segment in path.segments() {
            let inner = match segment {
                Segment::Key(key) => node.entry(key),
                Segment::Index(index) => node.items().get(*index),
            };
            let Some(inner) = inner else { break };
            node = inner;
        }
        node.line
    }

    pub fn check_keys(&self, known: &[&str]) -> Result<(), Fault> {
        if let Some((key, _)) = self.entries().iter().find(|(key, _)| !known.contains(&&**key)) {
            refuse!(at & **key, "unknown field{}", suggest::hint(key, known.iter().copied()));
        }
        Ok(())
    }
}

impl From<&serde_json::Value> for Node {
    fn from(json: &serde_json::Value) -> Self {
        use serde_json::Value as Json;
        let value = match json {
            Json::Null => Value::Null,
            Json::Bool(_) | Json::Number(_) => Value::Plain(json.to_string().into()),
            Json::String(text) => Value::Quoted(text.as_str().into()),
            Json::Array(items) => Value::List(items.iter().map(Node::from).collect()),
            Json::Object(fields) => {
                Value::Map(fields.iter().map(|(k, v)| (k.as_str().into(), v.into())).collect())
            }
        };
        Node { line: 0, value }
    }
}

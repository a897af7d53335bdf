//! Reads manifests as `kubectl` does, and remembers where every field was written.

mod decode;
mod identify;
mod inputs;
mod node;
mod parse;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

pub use inputs::read_folder;
pub(crate) use node::Node;

use crate::{Fault, FieldPath, Object, ObjectRef, printable};

/// A file, and a line of it if one is known.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: Arc<str>,
    pub line: u32,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.file))?;
        if self.line > 0 { write!(f, ":{}", self.line) } else { Ok(()) }
    }
}

/// Input from which no object could be had.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {fault}")]
pub struct ReadError {
    pub place: Place,
    pub fault: Fault,
}

/// The objects of some files. Reading goes on after an error, so that one run reports them all.
pub struct Manifests {
    namespace: String,
    /// An object whose spec is at fault is here too, and carries that fault.
    pub objects: Vec<Object>,
    pub errors: Vec<ReadError>,
    documents: BTreeMap<ObjectRef, (Arc<str>, Node)>,
}

impl Manifests {
    /// `namespace` is for the objects that name none.
    pub fn new(namespace: &str) -> Self {
        let namespace = namespace.to_owned();
        Self { namespace, objects: Vec::new(), errors: Vec::new(), documents: BTreeMap::new() }
    }

    /// Reads YAML or JSON, which messages will call `file`.
    pub fn read(&mut self, file: &str, bytes: &[u8]) {
        self.read_text(&file.into(), &parse::text(bytes), true);
    }

    /// Where a field of an object was written.
    pub fn place(&self, id: &ObjectRef, path: &FieldPath) -> Option<Place> {
        let (file, document) = self.documents.get(id)?;
        Some(Place { file: file.clone(), line: document.line_of(path) })
    }

    /// In a file that was not asked for by name, what is no Kubernetes object is passed over.
    fn read_text(&mut self, file: &Arc<str>, text: &str, is_named: bool) {
        match parse::documents(text) {
            Ok(documents) => documents.iter().for_each(|node| self.add(file, node, is_named)),
            Err(error) => self.fail(file, error.line, Fault::new(error.cause)),
        }
    }

    fn add(&mut self, file: &Arc<str>, document: &Node, is_named: bool) {
        let kind = document.get("kind").and_then(Node::text);
        let items = document.get("items").filter(|_| kind.is_some_and(|k| k.ends_with("List")));
        if let Some(items) = items {
            return items.items().iter().for_each(|item| self.add(file, item, true));
        }
        let added = if is_named && kind.is_none() && document.get("apiVersion").is_none() {
            Err(Fault::new("this is not a Kubernetes object: it has no `apiVersion` and `kind`"))
        } else {
            self.add_object(file, document)
        };
        if let Err(fault) = added {
            self.fail(file, document.line_of(&fault.path), fault);
        }
    }

    fn add_object(&mut self, file: &Arc<str>, document: &Node) -> Result<(), Fault> {
        let Some(kind) = identify::kind(document)? else { return Ok(()) };
        let id = identify::id(kind, document, &self.namespace)?;
        if let Some(first) = self.place(&id, &FieldPath::default()) {
            return Err(Fault::new(format!("{id} is given twice; the first is at {first}")));
        }
        self.documents.insert(id.clone(), (file.clone(), document.clone()));
        self.objects.push(Object::decode(id, document));
        Ok(())
    }

    fn fail(&mut self, file: &str, line: u32, fault: Fault) {
        self.errors.push(ReadError { place: Place { file: file.into(), line }, fault });
    }
}

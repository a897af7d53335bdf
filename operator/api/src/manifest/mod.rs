//! Reads manifests as `kubectl` does, and remembers where every field was written.

mod decode;
mod identify;
mod inputs;
mod node;
mod parse;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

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
    /// Each object's file, and its position among that file's items.
    origins: BTreeMap<ObjectRef, (Arc<File>, usize)>,
}

/// Trees take many times the room of their text, so they are made again when a place is asked for.
struct File {
    name: Arc<str>,
    text: String,
    items: OnceLock<Vec<Node>>,
}

/// The items of a `kind: List`, or else the document itself. Each says whether it was in a list.
fn items(document: Node, is_listed: bool) -> Vec<(Node, bool)> {
    let kind = document.get("kind").and_then(Node::text);
    match document.get("items").filter(|_| kind.is_some_and(|kind| kind.ends_with("List"))) {
        Some(list) => list.items().iter().flat_map(|item| items(item.clone(), true)).collect(),
        None => vec![(document, is_listed)],
    }
}

impl Manifests {
    /// `namespace` is for the objects that name none.
    pub fn new(namespace: &str) -> Self {
        let namespace = namespace.to_owned();
        Self { namespace, objects: Vec::new(), errors: Vec::new(), origins: BTreeMap::new() }
    }

    /// Reads YAML or JSON, which messages will call `file`.
    pub fn read(&mut self, file: &str, bytes: &[u8]) {
        self.read_text(&file.into(), parse::text(bytes), true);
    }

    /// Where a field of an object was written.
    pub fn place(&self, id: &ObjectRef, path: &FieldPath) -> Option<Place> {
        let (file, position) = self.origins.get(id)?;
        let trees = file.items.get_or_init(|| {
            let documents = parse::documents(&file.text, |document| items(document, false));
            documents.into_iter().flatten().flatten().map(|(item, _)| item).collect()
        });
        Some(Place { file: file.name.clone(), line: trees.get(*position)?.line_of(path) })
    }

    /// In a file that was not asked for by name, what is no Kubernetes object is passed over.
    fn read_text(&mut self, name: &Arc<str>, text: String, is_named: bool) {
        let decode = |(item, is_listed): (Node, bool)| {
            let object = self.decode(&item, is_named || is_listed);
            (object.as_ref().err().map_or(item.line, |fault| item.line_of(&fault.path)), object)
        };
        let decode = |document| Vec::from_iter(items(document, false).into_iter().map(decode));
        let documents = match parse::documents(&text, decode) {
            Ok(documents) => documents,
            Err(error) => return self.fail(name, error.line, Fault::new(error.cause)),
        };
        let file = Arc::new(File { name: name.clone(), text, items: OnceLock::new() });
        for (position, (line, object)) in documents.into_iter().flatten().enumerate() {
            let add = |object| self.add(object, (file.clone(), position));
            if let Some(Err(fault)) = object.transpose().map(|object| object.and_then(add)) {
                self.fail(name, line, fault);
            }
        }
    }

    fn decode(&self, item: &Node, is_meant: bool) -> Result<Option<Object>, Fault> {
        let kind = item.get("kind").and_then(Node::text);
        if is_meant && kind.is_none() && item.get("apiVersion").is_none() {
            let cause = "this is not a Kubernetes object: it has no `apiVersion` and `kind`";
            return Err(Fault::new(cause));
        }
        let Some(kind) = identify::kind(item)? else { return Ok(None) };
        Ok(Some(Object::decode(identify::id(kind, item, &self.namespace)?, item)))
    }

    fn add(&mut self, object: Object, origin: (Arc<File>, usize)) -> Result<(), Fault> {
        let id = &object.id;
        if let Some(first) = self.place(id, &FieldPath::default()) {
            return Err(Fault::new(format!("{id} is given twice; the first is at {first}")));
        }
        self.origins.insert(id.clone(), origin);
        self.objects.push(object);
        Ok(())
    }

    fn fail(&mut self, file: &str, line: u32, fault: Fault) {
        self.errors.push(ReadError { place: Place { file: file.into(), line }, fault });
    }
}

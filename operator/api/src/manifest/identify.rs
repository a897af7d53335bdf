//! Tells which object a document is, or that it is none of ours.

use super::node::Node;
use crate::{API_VERSION, Fault, GROUP, Kind, Locate, ObjectRef, refuse, suggest};

/// None for an object that belongs to another API group. What merely looks like a slip is refused:
/// to `apply`, an object that was skipped is one to delete.
pub(super) fn kind(document: &Node) -> Result<Option<Kind>, Fault> {
    let field = |name| document.get(name).and_then(Node::text).unwrap_or_default();
    let (version, kind) = (field("apiVersion"), field("kind"));
    let own = Kind::OWN.into_iter().find(|own| own.as_str() == kind);
    let group = version.split('/').next().unwrap_or_default();
    let is_near = suggest::nearest(group, [GROUP]).is_some();
    match (version, kind, own) {
        (API_VERSION, _, Some(kind)) => Ok(Some(kind)),
        (API_VERSION, "FabricRevision", _) => Ok(None),
        (API_VERSION, "", _) => refuse!("the field `kind` is required"),
        (API_VERSION, ..) => {
            let hint = suggest::hint(kind, Kind::OWN.map(Kind::as_str));
            refuse!(at "kind", "there is no kind `{kind}`{hint}")
        }
        ("v1", "ConfigMap", _) => Ok(Some(Kind::ConfigMap)),
        ("v1", "Secret", _) => Ok(Some(Kind::Secret)),
        _ if group == GROUP || own.is_some() && (is_near || !version.contains('/')) => {
            refuse!(at "apiVersion", "expected {API_VERSION}, found {version:?}")
        }
        _ => Ok(None),
    }
}

/// `namespace` stands in for one that is left out.
pub(super) fn id(kind: Kind, document: &Node, namespace: &str) -> Result<ObjectRef, Fault> {
    let Some(metadata) = document.get("metadata") else {
        refuse!("the field `metadata` is required");
    };
    let Some(name) = metadata.get("name").and_then(Node::text) else {
        refuse!(at "metadata", "the field `name` is required");
    };
    let written = metadata.get("namespace").and_then(Node::text).filter(|text| !text.is_empty());
    let namespace = written.unwrap_or(namespace);
    check_name(name).at("name").and(check_name(namespace).at("namespace")).at("metadata")?;
    Ok(ObjectRef::new(kind, namespace, name))
}

/// Holds files to the API server's rule, so that what passes here can be applied there.
fn check_name(name: &str) -> Result<(), Fault> {
    let is_label = |label: &str| {
        let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
        !label.is_empty() && label.chars().all(is_allowed) && label.trim_matches('-') == label
    };
    if name.len() > 253 || !name.split('.').all(is_label) {
        refuse!(
            "{name:?} is not a Kubernetes name: use up to 253 lower-case letters and digits, with \
             `-` or `.` between them"
        );
    }
    Ok(())
}

//! One object, decoded, whether it came from a file or from the API server.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use base64::Engine;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::manifest::Node;
use crate::{
    CompositionSpec, FabricRef, FabricSpec, Fault, FlowRouteSpec, Locate, P4ProgramSpec, SwitchSpec,
};

/// The kinds that a fabric is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Fabric,
    Switch,
    P4Program,
    Composition,
    FlowRoute,
    ConfigMap,
    Secret,
}

impl Kind {
    /// Those of the group `p4weave.dev`.
    pub const OWN: [Kind; 5] =
        [Kind::Fabric, Kind::Switch, Kind::P4Program, Kind::Composition, Kind::FlowRoute];

    pub fn as_str(self) -> &'static str {
        match self {
            Kind::Fabric => "Fabric",
            Kind::Switch => "Switch",
            Kind::P4Program => "P4Program",
            Kind::Composition => "Composition",
            Kind::FlowRoute => "FlowRoute",
            Kind::ConfigMap => "ConfigMap",
            Kind::Secret => "Secret",
        }
    }
}

/// Names an object. References sort by kind, then namespace.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectRef {
    pub kind: Kind,
    pub namespace: Arc<str>,
    pub name: Arc<str>,
}

impl ObjectRef {
    pub fn new(kind: Kind, namespace: &str, name: &str) -> Self {
        Self { kind, namespace: namespace.into(), name: name.into() }
    }

    /// Another object in the same namespace.
    pub fn sibling(&self, kind: Kind, name: &str) -> Self {
        Self { kind, namespace: self.namespace.clone(), name: name.into() }
    }
}

impl fmt::Display for ObjectRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}/{}", self.kind.as_str(), self.namespace, self.name)
    }
}

/// File contents by relative path, or the keys of a ConfigMap or a Secret.
pub type Files = BTreeMap<String, Vec<u8>>;

/// All of an object that bears on a fabric.
#[derive(Clone, PartialEq)]
pub struct Object {
    pub id: ObjectRef,
    pub labels: BTreeMap<String, String>,
    /// In RFC 3339 form, so that older sorts first. Empty in most files.
    pub created: Arc<str>,
    /// The Fabric that a Switch, Composition or FlowRoute names, even if the rest is unreadable.
    pub fabric: Option<ObjectRef>,
    pub spec: Result<Spec, Fault>,
}

#[derive(Clone, PartialEq)]
pub enum Spec {
    Fabric(Box<FabricSpec>),
    Switch(Box<SwitchSpec>),
    Program(Box<P4ProgramSpec>),
    Composition(Box<CompositionSpec>),
    Route(Box<FlowRouteSpec>),
    Data(Arc<Files>),
}

const TOP_LEVEL: &[&str] = &["apiVersion", "kind", "metadata", "spec", "status"];
const METADATA: &[&str] = &[
    "name",
    "namespace",
    "labels",
    "annotations",
    "clusterName",
    "creationTimestamp",
    "deletionGracePeriodSeconds",
    "deletionTimestamp",
    "finalizers",
    "generateName",
    "generation",
    "managedFields",
    "ownerReferences",
    "resourceVersion",
    "selfLink",
    "uid",
];

impl Object {
    /// Decodes an object as the API server gives it. Fields that a newer version of the CRDs has
    /// added are refused like any unknown field, since ignoring one could widen a match.
    pub fn from_json(id: ObjectRef, json: &serde_json::Value) -> Self {
        Self::decode(id, &Node::from(json))
    }

    pub(crate) fn decode(id: ObjectRef, node: &Node) -> Self {
        let metadata = |field| node.get("metadata").and_then(|metadata| metadata.get(field));
        let labels = optional(metadata("labels")).at("labels").at("metadata");
        let created = metadata("creationTimestamp").and_then(Node::text).unwrap_or_default();
        let spec = labels.clone().and_then(|_| spec(id.kind, node));
        let fabric = node.get("spec").and_then(|spec| named_fabric(&id, spec.get("fabric")?));
        Self { id, labels: labels.unwrap_or_default(), created: created.into(), fabric, spec }
    }
}

fn named_fabric(id: &ObjectRef, field: &Node) -> Option<ObjectRef> {
    if id.kind != Kind::FlowRoute {
        return Some(id.sibling(Kind::Fabric, field.text()?));
    }
    let FabricRef { name, namespace } = FabricRef::deserialize(field).ok()?;
    Some(ObjectRef::new(Kind::Fabric, namespace.as_deref().unwrap_or(&id.namespace), &name))
}

fn optional<T: DeserializeOwned + Default>(node: Option<&Node>) -> Result<T, Fault> {
    node.map_or_else(|| Ok(T::default()), T::deserialize)
}

fn spec(kind: Kind, node: &Node) -> Result<Spec, Fault> {
    fn own<T: DeserializeOwned>(node: &Node) -> Result<T, Fault> {
        node.check_keys(TOP_LEVEL)?;
        node.get("metadata")
            .map_or(Ok(()), |metadata| metadata.check_keys(METADATA))
            .at("metadata")?;
        T::deserialize(node.get("spec").unwrap_or(&Node::from(&serde_json::json!({})))).at("spec")
    }
    match kind {
        Kind::Fabric => own(node).map(Spec::Fabric),
        Kind::Switch => own(node).map(Spec::Switch),
        Kind::P4Program => own(node).map(Spec::Program),
        Kind::Composition => own(node).map(Spec::Composition),
        Kind::FlowRoute => own(node).map(Spec::Route),
        Kind::ConfigMap => data(node, "binaryData", "data"),
        Kind::Secret => data(node, "data", "stringData"),
    }
}

fn data(node: &Node, encoded: &str, plain: &str) -> Result<Spec, Fault> {
    let field = |name| optional::<BTreeMap<String, String>>(node.get(name)).at(name);
    let mut files = Files::new();
    for (key, text) in field(encoded)? {
        let text: String = text.split_whitespace().collect();
        let bytes = base64::prelude::BASE64_STANDARD.decode(text);
        let bytes = bytes.map_err(|_| Fault::new("this is not base64").at(&*key).at(encoded))?;
        files.insert(key, bytes);
    }
    files.extend(field(plain)?.into_iter().map(|(key, text)| (key, text.into_bytes())));
    Ok(Spec::Data(files.into()))
}

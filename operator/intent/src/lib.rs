//! Validates resources and turns them into the model.
//!
//! A [`Catalog`] holds objects, from files or from a cluster, and keeps one
//! [`Intent`](p4weave_model::Intent) for each Fabric among them. It judges each object by itself and
//! by its tenant's bounds. Whether paths and chains can be realised is for the planner to say.

mod catalog;
mod code;
mod convert;
mod entries;
mod flow;
pub mod packet;
mod packet_tests;
mod problem;
mod source;
mod value;
mod vectors;

pub use catalog::{Catalog, Options};
pub use convert::MANAGED_CPU_PORT;
pub use entries::{Labels, entries, resolve};
pub use packet_tests::{fabric_tests, program_tests};
pub use problem::{Problem, Severity};
pub use source::{Fetched, Remote};
pub use value::without_stray_bits;
pub use vectors::Vectors;

use p4weave_api::{Kind, ObjectRef};
use p4weave_model::{ObjectId, ObjectKey};

pub fn key_of(id: &ObjectRef) -> ObjectKey {
    ObjectKey::new(&id.namespace, &id.name)
}

/// What a fabric's configuration calls an object, if it is of a kind that it holds.
pub fn model_id(id: &ObjectRef) -> Option<ObjectId> {
    match id.kind {
        Kind::Switch => Some(ObjectId::Switch((&*id.name).into())),
        Kind::P4Program => Some(ObjectId::Program(key_of(id))),
        Kind::FlowRoute => Some(ObjectId::Route(key_of(id))),
        _ => None,
    }
}

/// The resource behind an object of `fabric`'s configuration.
pub fn resource_id(fabric: &ObjectRef, id: &ObjectId) -> ObjectRef {
    let of = |kind, key: &ObjectKey| ObjectRef::new(kind, key.namespace.as_str(), &key.name);
    match id {
        ObjectId::Switch(name) => fabric.sibling(Kind::Switch, name.as_str()),
        ObjectId::Program(key) => of(Kind::P4Program, key),
        ObjectId::Route(key) => of(Kind::FlowRoute, key),
    }
}

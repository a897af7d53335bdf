//! Everything that a catalog has been told, indexed but not yet judged.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_api::{Files, Kind, Object, ObjectRef, Spec};

use super::Options;
use crate::{Fetched, Remote};

#[derive(Default)]
pub struct Inventory {
    pub options: Options,
    pub fetched: BTreeMap<Remote, Fetched>,
    /// An address outlives its pod: until the next has one, the switch is merely unreachable.
    pub pod_addresses: BTreeMap<ObjectRef, String>,
    objects: BTreeMap<ObjectRef, Object>,
    /// The objects that name each fabric, whether or not it exists.
    members: BTreeMap<ObjectRef, BTreeSet<ObjectRef>>,
}

impl Inventory {
    pub fn new(options: Options) -> Self {
        Self { options, ..Self::default() }
    }

    pub fn insert(&mut self, object: Object) {
        if let Some(fabric) = &object.fabric {
            self.members.entry(fabric.clone()).or_default().insert(object.id.clone());
        }
        self.objects.insert(object.id.clone(), object);
    }

    pub fn remove(&mut self, id: &ObjectRef) -> Option<Object> {
        let object = self.objects.remove(id)?;
        if let Some(fabric) = &object.fabric
            && let Some(members) = self.members.get_mut(fabric)
            && members.remove(id)
            && members.is_empty()
        {
            self.members.remove(fabric);
        }
        Some(object)
    }

    pub fn get(&self, id: &ObjectRef) -> Option<&Object> {
        self.objects.get(id)
    }

    pub fn ids(&self) -> impl Iterator<Item = &ObjectRef> {
        self.objects.keys()
    }

    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Object> {
        let from_first = self.objects.range(ObjectRef::new(kind, "", "")..);
        from_first.map(|(_, object)| object).take_while(move |object| object.id.kind == kind)
    }

    pub fn members(&self, fabric: &ObjectRef) -> impl Iterator<Item = &ObjectRef> + use<'_> {
        self.members.get(fabric).into_iter().flatten()
    }

    pub fn members_of_kind(
        &self,
        fabric: &ObjectRef,
        kind: Kind,
    ) -> impl Iterator<Item = &Object> + use<'_> {
        let members = self.members.get(fabric).into_iter();
        let from_first = members.flat_map(move |all| all.range(ObjectRef::new(kind, "", "")..));
        from_first.take_while(move |id| id.kind == kind).filter_map(|id| self.get(id))
    }

    /// The keys of a ConfigMap or a Secret.
    pub fn data(&self, id: &ObjectRef) -> Option<&Arc<Files>> {
        match &self.get(id)?.spec {
            Ok(Spec::Data(files)) => Some(files),
            _ => None,
        }
    }
}

//! The entries that tenants' own controllers have written to one switch.
//!
//! They belong to no revision, so a rollback leaves them alone, and they are stored apart.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_model::ObjectKey;
use p4weave_p4runtime::content::{Content, Delta, Key};
use serde::{Deserialize, Serialize};

use crate::layout::Numbers;

/// The most multicast groups and clone sessions that one program's controller may have.
const MAX_REPLICATORS: usize = 256;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Owned {
    /// In each program's own ids. Every linked version of it gets them.
    programs: BTreeMap<ObjectKey, Arc<Content>>,
    pub(crate) replicators: Numbers<(ObjectKey, Key)>,
}

#[derive(Debug, thiserror::Error)]
#[error("a controller may have {MAX_REPLICATORS} multicast groups and clone sessions at most")]
pub struct TooManyGroups;

impl Owned {
    pub fn of(&self, program: &ObjectKey) -> Option<&Arc<Content>> {
        self.programs.get(program)
    }

    pub fn programs(&self) -> impl Iterator<Item = &ObjectKey> {
        self.programs.keys()
    }

    pub fn apply(&mut self, program: &ObjectKey, delta: &Delta) -> Result<(), TooManyGroups> {
        let mut content = self.of(program).map(|it| Content::clone(it)).unwrap_or_default();
        content.apply(delta);
        if content.replicators().count() > MAX_REPLICATORS {
            return Err(TooManyGroups);
        }
        self.programs.insert(program.clone(), Arc::new(content));
        self.retain(|_| true);
        Ok(())
    }

    pub fn retain(&mut self, keep: impl Fn(&ObjectKey) -> bool) {
        self.programs.retain(|program, content| keep(program) && !content.is_empty());
        let keys = self.programs.iter().flat_map(|(program, content)| {
            content.replicators().map(move |key| (program.clone(), key.clone()))
        });
        self.replicators.assign(keys.collect::<BTreeSet<_>>());
    }
}

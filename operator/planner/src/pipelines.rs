//! Remembers what is costly to compute: each distinct pipeline is linked once.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock, Weak};

use p4weave_linker::{HostVersion, LinkError, Pipeline, Request, link};
use p4weave_model::{Code, Digest, Entries, Program};
use parking_lot::Mutex;

use crate::{Blueprint, Codes, Versioned, Versions};

type Linked = Result<Arc<Pipeline>, LinkError>;

/// How many pipelines that nobody uses are kept, in case a rollback or a retry wants them.
const SPARE: usize = 16;

#[derive(Default)]
pub struct Pipelines {
    host: HostVersion,
    linked: Mutex<HashMap<Blueprint, Arc<OnceLock<Linked>>>>,
    digests: Mutex<Vec<(Weak<Entries>, Digest)>>,
}

impl Pipelines {
    /// Pipelines that call themselves what another release's did.
    pub fn of_host(host: HostVersion) -> Self {
        Self { host, ..Self::default() }
    }

    pub fn link(&self, blueprint: &Blueprint, codes: &Codes) -> Linked {
        let slot = self.slot(blueprint);
        let request = || Request { host: self.host, ..blueprint.request(codes) };
        slot.get_or_init(|| link(&request()).map(Arc::new)).clone()
    }

    /// The pipeline as an earlier release made it, if one gave it a digest that is `wanted`.
    pub fn earlier(
        &self,
        blueprint: &Blueprint,
        codes: &Codes,
        wanted: impl Fn(Digest) -> bool,
    ) -> Option<Pipeline> {
        let mut requests =
            self.host.earlier().map(|host| Request { host, ..blueprint.request(codes) });
        link(&requests.find(|request| wanted(request.digest()))?).ok()
    }

    fn slot(&self, blueprint: &Blueprint) -> Arc<OnceLock<Linked>> {
        let mut linked = self.linked.lock();
        if let Some(slot) = linked.get(blueprint) {
            return slot.clone();
        }
        let in_use = |slot: &Arc<OnceLock<Linked>>| match slot.get() {
            Some(result) => result.as_ref().is_ok_and(|pipeline| Arc::strong_count(pipeline) > 1),
            None => true,
        };
        if linked.values().filter(|slot| !in_use(slot)).count() >= SPARE {
            linked.retain(|_, slot| in_use(slot));
        }
        linked.entry(blueprint.clone()).or_default().clone()
    }

    pub(crate) fn versioned(&self, program: &Arc<Program>) -> Versioned {
        let version = |code: &Code, entries: &Arc<Entries>| match program.strategy {
            Some(_) => Digest::of([code.digest(), self.digest(entries)].each_ref().map(bytes)),
            None => code.digest(),
        };
        let first = version(&program.code, &program.entries);
        let second = program.second.as_ref().map(|second| version(&second.code, &second.entries));
        Versioned { program: program.clone(), versions: Versions { first, second } }
    }

    fn digest(&self, entries: &Arc<Entries>) -> Digest {
        let mut digests = self.digests.lock();
        digests.retain(|(known, _)| known.strong_count() > 0);
        let known = digests.iter().find(|(known, _)| known.as_ptr() == Arc::as_ptr(entries));
        known.map(|&(_, digest)| digest).unwrap_or_else(|| {
            let digest = digest_of(entries);
            digests.push((Arc::downgrade(entries), digest));
            digest
        })
    }
}

fn bytes(digest: &Digest) -> &[u8] {
    digest.as_bytes()
}

/// The digest of a value's stored form.
pub fn digest_of(value: &impl serde::Serialize) -> Digest {
    Digest::of([serde_json::to_vec(value).unwrap_or_default().as_slice()])
}

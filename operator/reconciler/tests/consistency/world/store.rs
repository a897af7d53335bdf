//! A store whose calls take time, so that a crash can fall before a write, or between it and its
//! answer; and which can be away.

use std::sync::atomic::{AtomicBool, Ordering};

use p4weave_reconciler::store::{MemoryStore, Progress, Revision, Store, StoreError, Stored};

use super::Network;

pub struct SlowStore {
    pub inner: MemoryStore,
    pub network: Network,
    pub is_away: AtomicBool,
}

impl SlowStore {
    fn slowly<'a, T: Send + 'a>(
        &'a self,
        call: impl FnOnce() -> Stored<'a, T> + Send + 'a,
    ) -> Stored<'a, T> {
        Box::pin(async move {
            self.network.pause(5).await;
            if self.is_away.load(Ordering::Relaxed) {
                return Err(StoreError::Unavailable("the store is away".into()));
            }
            let answer = call().await;
            self.network.pause(5).await;
            answer
        })
    }
}

impl Store for SlowStore {
    fn load(&self) -> Stored<'_, Vec<(Revision, Progress)>> {
        self.slowly(|| self.inner.load())
    }

    fn create<'a>(&'a self, revision: &'a Revision) -> Stored<'a, ()> {
        self.slowly(|| self.inner.create(revision))
    }

    fn update<'a>(&'a self, number: u64, progress: &'a Progress) -> Stored<'a, ()> {
        self.slowly(move || self.inner.update(number, progress))
    }

    fn delete(&self, number: u64) -> Stored<'_, ()> {
        self.slowly(move || self.inner.delete(number))
    }

    fn attachment<'a>(&'a self, name: &'a str) -> Stored<'a, Option<Vec<u8>>> {
        self.slowly(|| self.inner.attachment(name))
    }

    fn attach<'a>(&'a self, name: &'a str, data: Option<&'a [u8]>) -> Stored<'a, ()> {
        self.slowly(move || self.inner.attach(name, data))
    }
}

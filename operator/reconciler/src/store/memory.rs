//! A store that lasts as long as its process.

use std::collections::BTreeMap;
use std::future::ready;

use parking_lot::Mutex;

use super::{Progress, Revision, Store, Stored, taken};

#[derive(Default)]
pub struct MemoryStore {
    revisions: Mutex<BTreeMap<u64, (Revision, Progress)>>,
    attachments: Mutex<BTreeMap<String, Vec<u8>>>,
}

impl Store for MemoryStore {
    fn load(&self) -> Stored<'_, Vec<(Revision, Progress)>> {
        Box::pin(ready(Ok(self.revisions.lock().values().cloned().collect())))
    }

    fn create<'a>(&'a self, revision: &'a Revision) -> Stored<'a, ()> {
        let mut revisions = self.revisions.lock();
        let fresh = || (revision.clone(), Progress::default());
        let (stored, _) = revisions.entry(revision.number).or_insert_with(fresh);
        Box::pin(ready(if stored == revision { Ok(()) } else { Err(taken(revision.number)) }))
    }

    fn update<'a>(&'a self, number: u64, progress: &'a Progress) -> Stored<'a, ()> {
        self.revisions.lock().entry(number).and_modify(|stored| stored.1 = progress.clone());
        Box::pin(ready(Ok(())))
    }

    fn delete(&self, number: u64) -> Stored<'_, ()> {
        self.revisions.lock().remove(&number);
        Box::pin(ready(Ok(())))
    }

    fn attachment<'a>(&'a self, name: &'a str) -> Stored<'a, Option<Vec<u8>>> {
        Box::pin(ready(Ok(self.attachments.lock().get(name).cloned())))
    }

    fn attach<'a>(&'a self, name: &'a str, data: Option<&'a [u8]>) -> Stored<'a, ()> {
        match data {
            Some(data) => self.attachments.lock().insert(name.to_owned(), data.to_vec()),
            None => self.attachments.lock().remove(name),
        };
        Box::pin(ready(Ok(())))
    }
}

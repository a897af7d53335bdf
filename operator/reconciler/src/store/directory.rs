//! Revisions as files. Each file is a line of JSON for people, then the stored bytes.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Progress, Revision, Store, StoreError, Stored, taken};

const REVISION: &str = "revision";
const PROGRESS: &str = "progress";

pub struct DirectoryStore {
    path: PathBuf,
    /// The system releases it when the process ends, however that happens.
    lock: Option<File>,
}

#[derive(Default, Serialize, Deserialize)]
struct Heading {
    #[serde(default)]
    format: u32,
    title: String,
    message: Option<String>,
}

impl DirectoryStore {
    /// Creates the directory if need be, and keeps every other writer out of it.
    pub fn open(path: &Path) -> Result<Self, StoreError> {
        let failed = |error| unusable(path, error);
        fs::create_dir_all(path).map_err(failed)?;
        let lock = File::create(path.join("lock")).map_err(failed)?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { path: path.to_owned(), lock: Some(lock) }),
            Err(TryLockError::WouldBlock) => {
                Err(unusable(path, "another p4weave holds the lock on this state directory"))
            }
            Err(TryLockError::Error(error)) => Err(failed(error)),
        }
    }

    /// For looking only. A directory that does not exist has no revisions.
    pub fn read_only(path: &Path) -> Self {
        Self { path: path.to_owned(), lock: None }
    }

    fn file(&self, number: u64, kind: &str) -> PathBuf {
        self.path.join(format!("{number:010}.{kind}"))
    }

    fn attachment_file(&self, name: &str) -> PathBuf {
        self.path.join(format!("{name}.attachment"))
    }

    fn read_revision(&self, number: u64) -> Result<Option<Revision>, StoreError> {
        Ok(read_headed(&self.file(number, REVISION))?.map(|(heading, payload)| Revision {
            number,
            summary: heading.title,
            format: heading.format,
            payload,
        }))
    }

    fn read_all(&self) -> Result<Vec<(Revision, Progress)>, StoreError> {
        let files = if_found(fs::read_dir(&self.path)).map_err(|e| unusable(&self.path, e))?;
        let mut all = Vec::new();
        for file in files.into_iter().flatten() {
            let name = file.map_err(|error| unusable(&self.path, error))?.file_name();
            let Some((number, REVISION)) = name.to_str().and_then(|name| name.split_once('.'))
            else {
                continue;
            };
            let Ok(number) = number.parse() else { continue };
            let (heading, data) = read_headed(&self.file(number, PROGRESS))?.unwrap_or_default();
            let progress = Progress { phase: heading.title, message: heading.message, data };
            all.extend(self.read_revision(number)?.map(|revision| (revision, progress)));
        }
        Ok(all)
    }

    /// Replaces a file in one step, or deletes it, off the threads that serve switches.
    async fn put(&self, path: PathBuf, bytes: Option<Vec<u8>>) -> Result<(), StoreError> {
        if self.lock.is_none() {
            return Err(unusable(&self.path, "the state directory was opened for reading"));
        }
        let (directory, target) = (self.path.clone(), path.clone());
        let done = tokio::task::spawn_blocking(move || {
            let Some(bytes) = bytes else { return if_found(fs::remove_file(target)).map(drop) };
            let draft = target.with_added_extension("new");
            let mut file = File::create(&draft)?;
            file.write_all(&bytes)?;
            file.sync_data()?;
            fs::rename(draft, target)?;
            File::open(directory)?.sync_all()
        });
        done.await.unwrap_or_else(|error| Err(error.into())).map_err(|error| unusable(&path, error))
    }
}

impl Store for DirectoryStore {
    fn load(&self) -> Stored<'_, Vec<(Revision, Progress)>> {
        Box::pin(async { self.read_all() })
    }

    fn create<'a>(&'a self, revision: &'a Revision) -> Stored<'a, ()> {
        Box::pin(async {
            let Revision { number, summary, format, payload } = revision;
            if self.read_revision(*number)?.is_some_and(|stored| stored != *revision) {
                return Err(taken(*number));
            }
            let heading = Heading { format: *format, title: summary.clone(), message: None };
            self.put(self.file(*number, REVISION), Some(headed(&heading, payload))).await
        })
    }

    fn update<'a>(&'a self, number: u64, progress: &'a Progress) -> Stored<'a, ()> {
        let Progress { phase, message, data } = progress;
        let heading = Heading { format: 0, title: phase.clone(), message: message.clone() };
        Box::pin(self.put(self.file(number, PROGRESS), Some(headed(&heading, data))))
    }

    fn delete(&self, number: u64) -> Stored<'_, ()> {
        Box::pin(async move {
            self.put(self.file(number, REVISION), None).await?;
            self.put(self.file(number, PROGRESS), None).await
        })
    }

    fn attachment<'a>(&'a self, name: &'a str) -> Stored<'a, Option<Vec<u8>>> {
        Box::pin(async { read(&self.attachment_file(name)) })
    }

    fn attach<'a>(&'a self, name: &'a str, data: Option<&'a [u8]>) -> Stored<'a, ()> {
        Box::pin(self.put(self.attachment_file(name), data.map(<[u8]>::to_vec)))
    }
}

fn headed(heading: &Heading, bytes: &[u8]) -> Vec<u8> {
    [serde_json::json!(heading).to_string().as_bytes(), b"\n", bytes].concat()
}

fn read_headed(path: &Path) -> Result<Option<(Heading, Vec<u8>)>, StoreError> {
    let Some(bytes) = read(path)? else { return Ok(None) };
    let mut parts = bytes.splitn(2, |&byte| byte == b'\n');
    let heading = serde_json::from_slice(parts.next().unwrap_or_default())
        .map_err(|error| unusable(path, format_args!("the file is damaged: {error}")))?;
    Ok(Some((heading, parts.next().unwrap_or_default().to_vec())))
}

fn read(path: &Path) -> Result<Option<Vec<u8>>, StoreError> {
    if_found(fs::read(path)).map_err(|error| unusable(path, error))
}

fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

fn unusable(path: &Path, cause: impl std::fmt::Display) -> StoreError {
    StoreError::Unusable(format!("{}: {cause}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_writer_is_kept_out_until_the_first_has_gone() {
        let directory = tempfile::tempdir().unwrap();
        let first = DirectoryStore::open(directory.path()).unwrap();
        let refusal = DirectoryStore::open(directory.path()).err().unwrap();
        assert!(refusal.to_string().contains("holds the lock"), "{refusal}");
        drop(first);
        DirectoryStore::open(directory.path()).unwrap();
    }

    #[tokio::test]
    async fn a_revision_is_read_back_and_cannot_be_replaced() {
        let directory = tempfile::tempdir().unwrap();
        let store = DirectoryStore::open(directory.path()).unwrap();
        let revision =
            Revision { number: 7, summary: "a\nb".into(), format: 1, payload: b"\n\0\n".to_vec() };
        let progress = Progress { phase: "Applied".into(), message: None, data: vec![10, 255] };
        store.create(&revision).await.unwrap();
        store.create(&revision).await.unwrap();
        store.update(7, &progress).await.unwrap();
        let other = Revision { payload: vec![], ..revision.clone() };
        assert_eq!(store.create(&other).await, Err(taken(7)));
        let reader = DirectoryStore::read_only(directory.path());
        assert_eq!(reader.load().await.unwrap(), [(revision, progress)]);
    }
}

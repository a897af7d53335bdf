//! Where revisions are kept. A store holds opaque, compressed bytes and interprets none of them.

mod directory;
mod memory;

use futures::future::BoxFuture;

pub use directory::DirectoryStore;
pub use memory::MemoryStore;

/// One plan. It never changes once it is stored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Revision {
    pub number: u64,
    /// What it changes, for people.
    pub summary: String,
    /// The version of the format of `payload` and of its progress.
    pub format: u32,
    /// Of any size: a store splits it if it must.
    pub payload: Vec<u8>,
}

/// What has happened since a revision was stored. Each replaces the one before.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// For people, as is `message`.
    pub phase: String,
    pub message: Option<String>,
    /// A few bytes for each step of each group of changes.
    pub data: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StoreError {
    /// The call is repeated until it succeeds.
    #[error("{0}")]
    Unavailable(String),
    /// The reconciler stops: someone else writes to the store, or its content is damaged.
    #[error("{0}")]
    Unusable(String),
}

pub type Stored<'a, T> = BoxFuture<'a, Result<T, StoreError>>;

/// Every write is atomic, is durable once it returns, and may be repeated.
pub trait Store: Send + Sync + 'static {
    /// Every whole revision, in any order. One whose `create` was cut short does not exist.
    fn load(&self) -> Stored<'_, Vec<(Revision, Progress)>>;

    /// Fails as [`StoreError::Unusable`] if a different, whole revision has this number.
    fn create<'a>(&'a self, revision: &'a Revision) -> Stored<'a, ()>;

    fn update<'a>(&'a self, number: u64, progress: &'a Progress) -> Stored<'a, ()>;

    fn delete(&self, number: u64) -> Stored<'_, ()>;

    /// An attachment holds what belongs to no revision, such as registers on their way to a new
    /// pipeline. Its name is at most 48 lower-case letters, digits and dashes; its size is any.
    fn attachment<'a>(&'a self, name: &'a str) -> Stored<'a, Option<Vec<u8>>>;

    /// Replaces an attachment, or with `None` deletes it.
    fn attach<'a>(&'a self, name: &'a str, data: Option<&'a [u8]>) -> Stored<'a, ()>;
}

fn taken(number: u64) -> StoreError {
    StoreError::Unusable(format!("revision {number} has been written by someone else"))
}

//! The hook through which `tests` are run before any switch is touched.

use p4weave_model::{Config, FabricTest, ObjectId};

/// It is called on a thread that may block.
pub trait Preflight: Send + Sync + 'static {
    /// Tests what the fabric would be. `changed` is what differs from the live configuration.
    fn check(
        &self,
        config: &Config,
        changed: &[ObjectId],
        tests: &[FabricTest],
    ) -> Vec<TestFailure>;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TestFailure {
    /// The change to hold back. With none, or one that has not changed, all are held back.
    pub object: Option<ObjectId>,
    pub message: String,
}

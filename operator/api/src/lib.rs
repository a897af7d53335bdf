//! The custom resources, and the reader of manifests.

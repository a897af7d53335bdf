//! The Kubernetes shell around the reconciler.

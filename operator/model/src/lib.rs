//! What a fabric should be doing, free of Kubernetes.

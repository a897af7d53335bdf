//! Links tenant programs into one pipeline under the host.

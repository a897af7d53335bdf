//! The stories of `p4weave demo`. Each runs the real reconciler over real P4Runtime connections,
//! from the manifests in `examples/`, and judges itself by the bytes that were delivered.

/// A manifest of `examples/`, under its file's name. A later one replaces an earlier of that name.
macro_rules! example {
    ($path:literal) => {
        ($path, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/", $path)))
    };
}

mod case_study;
mod delivery;
mod lab;
mod traffic;

pub use case_study::case_study;
pub use delivery::{canary, shadow, standby};

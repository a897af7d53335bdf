//! Fetches the programs that are named by a URL or by a Flux artefact.
//!
//! The URL and the bytes behind it both come from a tenant. So hosts are checked before every
//! request, sizes are bounded, nothing is unpacked before its digest matches, and nothing is ever
//! written to disk.

mod archive;
mod digest;
mod error;
mod fetcher;
mod hosts;

pub use archive::Files;
pub use error::Error;
pub use fetcher::{Fetcher, Limits, Origin, Policy, Request, choose_tls_provider, http_client};
pub use hosts::HostPattern;

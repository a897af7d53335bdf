//! P4Runtime and P4Info messages, and their gRPC service.
//!
//! The messages are declared by hand, so that a build needs no `protoc`. They are named as
//! `prost-build` would name them: [`v1`] is the package `p4.v1`, [`config`] is `p4.config.v1`, and
//! what a message nests lives in a module of the message's name.

#[macro_use]
mod declare;

pub mod batch;
pub mod bytestring;
mod client;
pub mod config;
pub mod content;
mod port;
pub mod rpc;
pub mod server;
pub mod text;
pub mod v1;

pub use client::Client;
pub use config::P4Info;
pub use port::Port;
pub use prost::Message;

/// The name of the gRPC service.
const SERVICE: &str = "p4.v1.P4Runtime";

/// The largest message that either end accepts. gRPC's own default, 4 MiB, is less than a large
/// pipeline, or than bmv2's answer to a read of a large table.
pub const MAX_MESSAGE_BYTES: usize = 1 << 30;

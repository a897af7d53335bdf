//! P4Runtime and P4Info messages, and their gRPC service.
//!
//! The messages are declared by hand, so that a build needs no `protoc`. They are named as
//! `prost-build` would name them: [`v1`] is the package `p4.v1`, [`config`] is `p4.config.v1`, and
//! what a message nests lives in a module of the message's name.

#[macro_use]
mod declare;

pub mod bytestring;
pub mod config;
pub mod content;
mod port;
pub mod rpc;
pub mod v1;

pub use config::P4Info;
pub use port::Port;
pub use prost::Message;

//! Turns one spec into its part of the model. Faults have paths from within the spec.

mod composition;
mod fabric;
mod route;
mod strategy;
mod switch;

pub use composition::composition;
pub use fabric::{Bounds, Settings, settings};
pub use route::route;
pub use strategy::strategy;
pub use switch::{MANAGED_CPU_PORT, credentials, switch};

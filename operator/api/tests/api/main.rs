//! The manifest reader and the generated definitions, from outside.

mod crds;
mod reading;
mod reference;

//! The planner, the executor and the reconciler together, in virtual time.

mod checks;
mod faults;
mod model;
mod revisions;
mod simulation;
mod spec;
mod strategies;
mod swaps;
mod world;

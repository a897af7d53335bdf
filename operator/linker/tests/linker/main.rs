//! Links small programs, and watches what the pipelines do to packets.

mod classifier;
mod control;
mod fusion;
mod ids;
mod operators;
mod passes;
mod program;
mod rig;
mod shadow;
mod sharing;
mod splitting;
mod stages;
mod tables;
mod tags;
mod twin;
mod wires;

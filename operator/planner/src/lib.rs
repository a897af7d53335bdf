//! Turns intent into plans, and checks them.

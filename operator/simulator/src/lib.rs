//! A whole fabric of built-in switches, for tests and traces.

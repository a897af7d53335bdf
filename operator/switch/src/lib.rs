//! The built-in switch.

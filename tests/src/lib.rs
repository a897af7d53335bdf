//! Tests that cross crates, and the fixtures that they share.

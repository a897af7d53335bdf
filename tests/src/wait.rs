//! Waiting on conditions.

use std::time::{Duration, Instant};

/// How long anything may take. It is far above the usual, because test machines are often loaded.
pub const PATIENCE: Duration = Duration::from_secs(180);

/// Polls until `probe` gives a value, and panics if it has not within [`PATIENCE`].
#[track_caller]
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = probe() {
            return value;
        }
        let waited = start.elapsed();
        assert!(waited < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(
            (waited / 10).clamp(Duration::from_millis(5), Duration::from_millis(500)),
        );
    }
}

//! Lets a limited number of tasks in at once. Unlike a semaphore's, the limit can fall.

use parking_lot::Mutex;
use tokio::sync::Notify;

pub(crate) struct Turnstile {
    /// How many are inside, and how many may be.
    counts: Mutex<(usize, usize)>,
    changed: Notify,
}

pub(crate) struct Turn<'a>(&'a Turnstile);

impl Turnstile {
    pub fn new() -> Self {
        Self { counts: Mutex::new((0, 1)), changed: Notify::new() }
    }

    pub fn set_limit(&self, limit: usize) {
        if std::mem::replace(&mut self.counts.lock().1, limit) < limit {
            self.changed.notify_waiters();
        }
    }

    pub async fn enter(&self) -> Turn<'_> {
        loop {
            let changed = self.changed.notified();
            if let (inside, limit) = &mut *self.counts.lock()
                && inside < limit
            {
                *inside += 1;
                return Turn(self);
            }
            changed.await;
        }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.counts.lock().0 -= 1;
        self.0.changed.notify_waiters();
    }
}

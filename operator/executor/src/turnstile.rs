//! Lets a limited number of tasks in at once. Unlike a semaphore's, the limit can fall.

use tokio::sync::watch;

pub(crate) struct Turnstile(watch::Sender<Count>);

struct Count {
    inside: usize,
    limit: usize,
}

pub(crate) struct Turn<'a>(&'a Turnstile);

impl Turnstile {
    pub fn new() -> Self {
        Self(watch::Sender::new(Count { inside: 0, limit: 1 }))
    }

    pub fn set_limit(&self, limit: usize) {
        self.0.send_if_modified(|count| std::mem::replace(&mut count.limit, limit) < limit);
    }

    pub async fn enter(&self) -> Turn<'_> {
        let mut changes = self.0.subscribe();
        loop {
            let mut entered = false;
            self.0.send_if_modified(|count| {
                entered = count.inside < count.limit;
                count.inside += usize::from(entered);
                false
            });
            if entered {
                return Turn(self);
            }
            let _ = changes.changed().await;
        }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.0.send_modify(|count| count.inside -= 1);
    }
}

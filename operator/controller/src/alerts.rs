//! Tells webhooks of rollbacks and drift.

use std::time::Duration;

use p4weave_api::ObjectRef;
use p4weave_reconciler::{Event, Reason};
use serde_json::{Value, json};
use tokio::sync::mpsc;

use crate::cluster::{Task, now};
use crate::conditions::clipped;

/// Alerts past this many are dropped while a receiver is slow.
const BACKLOG: usize = 100;
const TIMEOUT: Duration = Duration::from_secs(10);
const PAUSES: [Duration; 3] = [Duration::ZERO, Duration::from_secs(1), Duration::from_secs(5)];

/// Its URL is a secret, so it is never logged.
#[derive(Clone)]
pub enum Webhook {
    Json(reqwest::Url),
    Slack(reqwest::Url),
}

impl std::fmt::Debug for Webhook {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if matches!(self, Self::Json(_)) { "webhook" } else { "Slack webhook" })
    }
}

impl Webhook {
    fn body(&self, fabric: &ObjectRef, event: &Event) -> Value {
        let (reason, message) = (event.reason.to_string(), clipped(&event.message));
        if let Self::Slack(_) = self {
            // Slack would read a tenant's <!channel> or <url|text> as markup.
            let message = message.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            return json!({"text": format!("{fabric}: {reason}: {message}"), "mrkdwn": false});
        }
        let objects: Vec<_> = event.objects.iter().map(ToString::to_string).collect();
        json!({
            "version": 1, "time": now(), "reason": reason, "message": message, "objects": objects,
            "fabric": {"namespace": &*fabric.namespace, "name": &*fabric.name},
        })
    }
}

pub struct Alerts(Vec<(Webhook, mpsc::Sender<Value>, Task)>);

impl Alerts {
    pub fn new(http: &reqwest::Client, webhooks: &[Webhook]) -> Self {
        let start = |webhook: &Webhook| {
            let (sender, bodies) = mpsc::channel(BACKLOG);
            (webhook.clone(), sender, Task::spawn(deliver(http.clone(), webhook.clone(), bodies)))
        };
        Self(webhooks.iter().map(start).collect())
    }

    pub fn consider(&self, fabric: &ObjectRef, event: &Event) {
        if matches!(event.reason, Reason::RolledBack | Reason::Aborted | Reason::DriftDetected) {
            for (webhook, sender, _) in &self.0 {
                if sender.try_send(webhook.body(fabric, event)).is_err() {
                    tracing::warn!("the {webhook:?} is too slow; an alert was dropped");
                }
            }
        }
    }
}

async fn deliver(http: reqwest::Client, webhook: Webhook, mut bodies: mpsc::Receiver<Value>) {
    let (Webhook::Json(url) | Webhook::Slack(url)) = &webhook;
    while let Some(body) = bodies.recv().await {
        for pause in PAUSES {
            tokio::time::sleep(pause).await;
            let answer = http.post(url.clone()).timeout(TIMEOUT).json(&body).send().await;
            match answer.and_then(reqwest::Response::error_for_status) {
                Ok(_) => break,
                Err(error) => {
                    tracing::warn!(error = %error.without_url(), "cannot reach the {webhook:?}")
                }
            }
        }
    }
}

//! Reads the API server's audit log, which tells exactly who wrote what.

use std::path::Path;

use serde_json::Value;

pub(super) const POLICY: &str = "
apiVersion: audit.k8s.io/v1
kind: Policy
omitStages: [RequestReceived]
rules:
- {level: None, users: ['system:apiserver']}
- {level: Metadata, verbs: [create, update, patch, delete, deletecollection]}
";

/// One request to change something, whether or not it succeeded.
#[derive(Debug, Clone)]
pub struct ApiWrite {
    pub user: String,
    pub verb: String,
    /// The plural name, such as `flowroutes`.
    pub resource: String,
    pub name: String,
    pub code: u64,
}

pub(super) fn read(log: &Path) -> Vec<ApiWrite> {
    let text = std::fs::read_to_string(log).unwrap_or_default();
    // The last line may be half written.
    let events = text.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
    let string = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    events
        .map(|event| ApiWrite {
            user: string(&event["user"]["username"]),
            verb: string(&event["verb"]),
            resource: string(&event["objectRef"]["resource"]),
            name: string(&event["objectRef"]["name"]),
            code: event["responseStatus"]["code"].as_u64().unwrap_or_default(),
        })
        .collect()
}

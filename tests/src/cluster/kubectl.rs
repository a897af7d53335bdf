//! Real `kubectl`, as one user of a test cluster.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::{Health, condition, health};
use crate::eventually;
use crate::switches::block_on;

/// Objects are named as `kubectl` names them: `fabric/lab`.
#[derive(Clone)]
pub struct Kubectl {
    program: PathBuf,
    kubeconfig: PathBuf,
}

impl Kubectl {
    pub(super) fn new(program: PathBuf, kubeconfig: PathBuf) -> Self {
        Self { program, kubeconfig }
    }

    pub(super) fn with_kubeconfig(&self, kubeconfig: PathBuf) -> Self {
        Self::new(self.program.clone(), kubeconfig)
    }

    pub fn kubeconfig(&self) -> &Path {
        &self.kubeconfig
    }

    /// A client in this process, for work that kubectl is too slow for.
    pub fn client(&self) -> kube::Client {
        p4weave_sources::choose_tls_provider();
        let kubeconfig = kube::config::Kubeconfig::read_from(&self.kubeconfig).unwrap();
        block_on(async {
            let config = kube::Config::from_custom_kubeconfig(kubeconfig, &<_>::default()).await;
            let mut config = config.unwrap();
            config.proxy_url = None;
            config.try_into().unwrap()
        })
    }

    /// A command for any program that should reach the cluster as this user.
    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.env("KUBECONFIG", &self.kubeconfig).env("NO_PROXY", "127.0.0.1");
        command
    }

    pub fn try_run(&self, arguments: &[&str], input: &str) -> Result<String, String> {
        let cache = self.kubeconfig.with_file_name("kubectl-cache");
        crate::run(self.command(&self.program).arg("--cache-dir").arg(cache).args(arguments), input)
    }

    #[track_caller]
    pub fn run(&self, arguments: &[&str]) -> String {
        succeeded(self.try_run(arguments, ""))
    }

    #[track_caller]
    pub fn apply(&self, manifests: &str) {
        succeeded(self.try_run(&["apply", "-f", "-"], manifests));
    }

    /// Merges `patch` into an object.
    #[track_caller]
    pub fn patch(&self, namespace: &str, object: &str, patch: &Value) {
        self.run(&["patch", "-n", namespace, object, "--type=merge", "-p", &patch.to_string()]);
    }

    #[track_caller]
    pub fn get(&self, namespace: &str, object: &str) -> Option<Value> {
        let json = self.run(&["get", "-n", namespace, object, "-ojson", "--ignore-not-found"]);
        serde_json::from_str(&json).ok()
    }

    /// The objects of some kinds (`switches,fabrics`), in every namespace.
    #[track_caller]
    pub fn list(&self, kinds: &str) -> Vec<Value> {
        let json = self.run(&["get", kinds, "--all-namespaces", "-ojson"]);
        let mut list: Value = serde_json::from_str(&json).expect("a list");
        serde_json::from_value(list["items"].take()).expect("a list")
    }

    /// Waits until an object satisfies `is_done`. Every status seen must keep [`health`]'s rules.
    #[track_caller]
    pub fn wait_until(
        &self,
        namespace: &str,
        object: &str,
        is_done: impl Fn(&Value, Health) -> bool,
    ) -> Value {
        let mut last = Value::Null;
        eventually(&format!("{object} in {namespace}"), || {
            let found = self.get(namespace, object)?;
            if found["status"] != last {
                last = found["status"].clone();
                eprintln!("{object}: {last}");
            }
            is_done(&found, health(&found)).then_some(found)
        })
    }

    #[track_caller]
    pub fn wait_ready(&self, namespace: &str, object: &str) -> Value {
        self.wait_until(namespace, object, |_, health| health == Health::Current)
    }

    /// Waits until an object is not ready for `reason`, and returns its health and its message.
    #[track_caller]
    pub fn wait_reason(&self, namespace: &str, object: &str, reason: &str) -> (Health, String) {
        let found = self.wait_until(namespace, object, |found, _| {
            found["metadata"]["generation"] == found["status"]["observedGeneration"]
                && condition(found, "Ready").is_some_and(|ready| ready["reason"] == reason)
        });
        let message = condition(&found, "Ready").and_then(|ready| ready["message"].as_str());
        (health(&found), message.unwrap_or_default().to_owned())
    }

    /// Waits for an event about the object called `name`, and returns the newest one's message.
    #[track_caller]
    pub fn wait_event(&self, name: &str, reason: &str) -> String {
        eventually(&format!("a {reason} event about {name}"), || {
            let event = self.list("events").into_iter().rfind(|event| {
                event["involvedObject"]["name"] == name && event["reason"] == reason
            })?;
            event["message"].as_str().map(str::to_owned)
        })
    }
}

#[track_caller]
fn succeeded(result: Result<String, String>) -> String {
    match result {
        Ok(output) => output,
        Err(output) => panic!("{output}"),
    }
}

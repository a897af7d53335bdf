//! A real kube-apiserver and etcd on loopback, with RBAC on, driven through real `kubectl`.
//! There is no kubelet, scheduler or garbage collector.

mod audit;
mod conditions;
mod kubectl;
mod kubelet;
mod operator;

use std::fs;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

pub use audit::ApiWrite;
pub use conditions::{Health, condition, health};
pub use kubectl::Kubectl;
pub use kubelet::{Kubelet, isolated};

use crate::{Process, eventually, free_port, tools};

const ADMIN_TOKEN: &str = "test-admin";

/// A cluster of one's own. It dereferences to its administrator's [`Kubectl`].
pub struct Cluster {
    admin: Kubectl,
    apiserver: Option<Process>,
    apiserver_command: Command,
    _etcd: Process,
    port: u16,
    folder: TempDir,
}

impl Cluster {
    /// Starts an empty cluster. Without the programs for one, reports the test as skipped.
    pub fn start() -> Option<Self> {
        let found = ["etcd", "kube-apiserver", "kubectl"].map(tools::program);
        let [Some(etcd), Some(apiserver), Some(kubectl)] = found else {
            let why = "it needs etcd, kube-apiserver and kubectl, which tests/setup provides";
            tools::skip_outside_ci("cluster", why);
            return None;
        };
        let folder = TempDir::new().expect("a temporary folder");
        write_credentials(&folder);
        fs::write(folder.path().join("audit.yaml"), audit::POLICY).expect("a writable folder");

        let loopback = || format!("http://127.0.0.1:{}", free_port());
        let (etcd_url, port) = (loopback(), free_port());
        let mut etcd = Command::new(etcd);
        etcd.current_dir(&folder)
            .args(["--listen-client-urls", &etcd_url, "--advertise-client-urls", &etcd_url])
            .args(["--listen-peer-urls", &loopback(), "--data-dir=etcd"]);

        let mut apiserver_command = Command::new(apiserver);
        apiserver_command
            .current_dir(&folder)
            .args([format!("--etcd-servers={etcd_url}"), format!("--secure-port={port}")])
            .args([
                "--bind-address=127.0.0.1",
                "--advertise-address=127.0.0.1",
                "--endpoint-reconciler-type=none",
                "--service-cluster-ip-range=10.96.0.0/16",
                "--tls-cert-file=serving.crt",
                "--tls-private-key-file=serving.key",
                "--token-auth-file=tokens.csv",
                "--authorization-mode=RBAC",
                "--service-account-issuer=https://localhost",
                "--service-account-key-file=accounts.pub",
                "--service-account-signing-key-file=accounts.key",
                // Nothing here creates a namespace's default account, which this plugin waits for.
                "--disable-admission-plugins=ServiceAccount",
                "--enable-admission-plugins=OwnerReferencesPermissionEnforcement",
                "--allow-privileged=true",
                "--audit-policy-file=audit.yaml",
                "--audit-log-path=audit.log",
            ]);

        let admin = Kubectl::new(kubectl, write_kubeconfig(&folder, port, "admin", ADMIN_TOKEN));
        let _etcd = Process::spawn("etcd", &mut etcd);
        let mut cluster = Self { admin, apiserver: None, apiserver_command, _etcd, port, folder };
        cluster.start_apiserver();
        Some(cluster)
    }

    /// Begins an outage. What etcd holds is kept.
    pub fn stop_apiserver(&mut self) {
        self.apiserver = None;
    }

    /// Ends an outage.
    pub fn start_apiserver(&mut self) {
        let mut server = Process::spawn("kube-apiserver", &mut self.apiserver_command);
        server.wait_for_log("Serving securely on");
        eventually("the API server to be ready", || {
            assert!(server.exited().is_none(), "the API server ended");
            self.admin.try_run(&["get", "--raw=/readyz"], "").ok()
        });
        self.apiserver = Some(server);
    }

    /// Creates the resources of `crds/`, and waits until they are served.
    pub fn install_crds(&self) {
        let crds = tools::repository().join("crds");
        self.run(&["apply", "--server-side", "-f", &crds.to_string_lossy()]);
        self.wait_for_crds();
    }

    pub fn wait_for_crds(&self) {
        let wait = ["wait", "--for=condition=Established", "crd", "--all"];
        eventually("the CRDs to be served", || self.try_run(&wait, "").ok());
    }

    /// A client with a real token of an existing ServiceAccount, and so with its rights only.
    pub fn service_account(&self, namespace: &str, name: &str) -> Kubectl {
        let url = format!("/api/v1/namespaces/{namespace}/serviceaccounts/{name}/token");
        let request = json!({
            "apiVersion": "authentication.k8s.io/v1", "kind": "TokenRequest",
            "spec": {"expirationSeconds": 86400},
        });
        let answer = self.try_run(&["create", "--raw", &url, "-f", "-"], &request.to_string());
        let answer: serde_json::Value = serde_json::from_str(&answer.unwrap()).unwrap();
        let token = answer["status"]["token"].as_str().expect("a token");
        let user = format!("{namespace}.{name}");
        self.admin.with_kubeconfig(write_kubeconfig(&self.folder, self.port, &user, token))
    }

    /// Every write that a client has asked for, the server's own aside, oldest first.
    pub fn writes(&self) -> Vec<ApiWrite> {
        audit::read(&self.folder.path().join("audit.log"))
    }
}

impl Deref for Cluster {
    type Target = Kubectl;

    fn deref(&self) -> &Kubectl {
        &self.admin
    }
}

fn write_credentials(folder: &TempDir) {
    let serving = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let accounts = rcgen::KeyPair::generate().unwrap();
    for (name, text) in [
        ("serving.crt", serving.cert.pem()),
        ("serving.key", serving.signing_key.serialize_pem()),
        ("accounts.pub", accounts.public_key_pem()),
        ("accounts.key", accounts.serialize_pem()),
        ("tokens.csv", format!("{ADMIN_TOKEN},admin,admin,system:masters\n")),
    ] {
        fs::write(folder.path().join(name), text).expect("a writable folder");
    }
}

fn write_kubeconfig(folder: &TempDir, port: u16, user: &str, token: &str) -> PathBuf {
    let config = json!({
        "apiVersion": "v1", "kind": "Config", "current-context": "test",
        "clusters": [{"name": "test", "cluster": {
            "server": format!("https://127.0.0.1:{port}"),
            "certificate-authority": folder.path().join("serving.crt"),
        }}],
        "users": [{"name": user, "user": {"token": token}}],
        "contexts": [{"name": "test", "context": {"cluster": "test", "user": user}}],
    });
    let path = folder.path().join(format!("{user}.kubeconfig"));
    fs::write(&path, config.to_string()).expect("a writable folder");
    path
}

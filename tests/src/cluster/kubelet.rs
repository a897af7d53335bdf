//! Stands in for the Deployment controller, a kubelet, a pod network and cluster DNS.
//!
//! Each pod is a network namespace on one bridge, and each container a process in it with the
//! command, arguments and environment of its spec. Images are not looked at, except that one called
//! `missing` cannot be pulled. It must run in a network namespace of its own: see [`isolated`].

use std::collections::BTreeMap;
use std::process::Command;
use std::{env, fs};

use serde_json::{Value, json};
use tempfile::NamedTempFile;

use super::Kubectl;
use crate::{Process, eventually, run, tools};

const INSIDE: &str = "P4WEAVE_ISOLATED";

/// Runs the calling test again in a new network namespace, and returns true only there.
pub fn isolated() -> bool {
    if env::var_os(INSIDE).is_some() {
        ip("link set lo up");
        return true;
    }
    let unshare = || {
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--net", "--mount"]);
        command
    };
    let probe = "ip link add name probe type vxlan id 1 dstport 1 && ethtool -K probe tx off";
    if let Err(why) = run(unshare().args(["sh", "-c", probe]).env("PATH", search_path()), "") {
        tools::skip("pods", &format!("it needs namespaces, VXLAN, ip and ethtool: {}", why.trim()));
        return false;
    }
    let test = std::thread::current().name().expect("a test's thread has its name").to_owned();
    let mut again = unshare();
    again.arg(env::current_exe().unwrap()).args(["--exact", &test, "--nocapture"]);
    let output = run(again.env(INSIDE, "1").env("PATH", search_path()), "")
        .unwrap_or_else(|output| panic!("{output}"));
    assert!(output.contains("1 passed"), "{output}");
    false
}

/// Where containers find `p4weave`, `simple_switch_grpc` and `ip`.
fn search_path() -> std::ffi::OsString {
    let programs = [Some(tools::p4weave().get_program().into()), tools::variable("P4WEAVE_BMV2")];
    let own = programs
        .into_iter()
        .flatten()
        .filter_map(|path: std::path::PathBuf| Some(path.parent()?.to_owned()));
    let usual = env::var_os("PATH").unwrap_or_default();
    env::join_paths(own.chain(env::split_paths(&usual)).chain(["/usr/sbin".into()])).unwrap()
}

fn ip(arguments: &str) {
    run(Command::new("ip").args(arguments.split(' ')), "").unwrap();
}

struct Pod {
    name: String,
    template: Value,
    ip: String,
    containers: Vec<Process>,
    sandbox: Process,
}

/// It serves the namespace `default`, and acts only within [`Kubelet::sync`].
pub struct Kubelet {
    kubectl: Kubectl,
    /// By the name of their Deployment, which is also their Service's.
    pods: BTreeMap<String, Pod>,
    hosts: NamedTempFile,
    started: u8,
}

impl Kubelet {
    pub fn new(kubectl: &Kubectl) -> Self {
        ip("link add name pods type bridge");
        ip("address add 10.244.0.1/24 dev pods");
        ip("link set dev pods up");
        let (hosts, resolver) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        fs::write(&resolver, "hosts: files\n").unwrap();
        for (file, target) in [(&hosts, "/etc/hosts"), (&resolver, "/etc/nsswitch.conf")] {
            run(Command::new("mount").arg("--bind").arg(file.path()).arg(target), "").unwrap();
        }
        Self { kubectl: kubectl.clone(), pods: BTreeMap::new(), hosts, started: 0 }
    }

    /// Gives every Deployment one pod of its template. Returns the names of those that got a new one.
    pub fn sync(&mut self) -> Vec<String> {
        let deployments = self.kubectl.list("deployments").into_iter();
        let wanted: BTreeMap<_, _> = deployments
            .filter(|it| it["metadata"]["namespace"] == "default")
            .map(|it| {
                (
                    it["metadata"]["name"].as_str().unwrap().to_owned(),
                    it["spec"]["template"].clone(),
                )
            })
            .collect();
        let stale = self.pods.iter().filter(|(name, pod)| wanted.get(*name) != Some(&pod.template));
        stale
            .map(|(name, _)| name.clone())
            .collect::<Vec<_>>()
            .iter()
            .for_each(|name| self.kill(name));
        let new: Vec<_> =
            wanted.keys().filter(|name| !self.pods.contains_key(*name)).cloned().collect();
        for name in &new {
            let pod = self.start(name, &wanted[name]);
            self.pods.insert(name.clone(), pod);
        }
        let records: String =
            self.pods.iter().map(|(name, pod)| format!("{} {name}\n", pod.ip)).collect();
        fs::write(&self.hosts, records).unwrap();
        new
    }

    /// The next pod of the Deployment gets another address.
    pub fn kill(&mut self, deployment: &str) {
        let name = self.pods.remove(deployment).expect("a running pod").name;
        self.kubectl.run(&["delete", "pod", &name, "--wait=false"]);
    }

    pub fn exec(&self, deployment: &str, command: &str) -> Result<String, String> {
        run(self.pods.get(deployment).ok_or("no such pod")?.command().args(command.split(' ')), "")
    }

    fn start(&mut self, deployment: &str, template: &Value) -> Pod {
        self.started += 1;
        let (number, name) = (self.started, format!("{deployment}-{}", self.started));
        let mut sandbox = Command::new("unshare");
        let mut sandbox = Process::spawn(
            &name,
            sandbox.args(["--net", "sh", "-c", "echo ready; exec sleep 900"]),
        );
        sandbox.wait_for_log("ready");
        let address = format!("10.244.0.{}", number + 1);
        ip(&format!(
            "link add name pod{number} up master pods type veth peer name eth0 netns {}",
            sandbox.id()
        ));
        let mut pod =
            Pod { name, template: template.clone(), ip: address, containers: Vec::new(), sandbox };
        let network = format!("ip address add {}/24 dev eth0 && ip link set dev eth0 up", pod.ip);
        run(pod.command().args(["sh", "-c", &network]), "").unwrap();

        let mut object = json!({"apiVersion": "v1", "kind": "Pod", "metadata": template["metadata"], "spec": template["spec"]});
        object["metadata"]["name"] = json!(pod.name);
        self.kubectl.create_pod(&object, pod.run_containers());
        pod
    }
}

impl Kubectl {
    /// Creates a pod in the namespace `default`, and reports its status as a kubelet would.
    pub fn create_pod(&self, pod: &Value, status: Value) {
        let created = self.try_run(&["create", "-ojson", "-f", "-"], &pod.to_string());
        let mut pod: Value = serde_json::from_str(&created.unwrap()).unwrap();
        pod["status"] = status;
        let url = format!(
            "/api/v1/namespaces/default/pods/{}/status",
            pod["metadata"]["name"].as_str().unwrap()
        );
        self.try_run(&["replace", "--validate=false", "--raw", &url, "-f", "-"], &pod.to_string())
            .unwrap();
    }
}

impl Pod {
    fn command(&self) -> Command {
        let mut command = Command::new("nsenter");
        command.args(["--net", "--target", &self.sandbox.id().to_string(), "--"]);
        command
    }

    fn container(&self, spec: &Value) -> Command {
        let mut command = self.command();
        command.args(items(spec, "command").chain(items(spec, "args")).filter_map(Value::as_str));
        command.envs(
            items(spec, "env").filter_map(|it| it["name"].as_str().zip(it["value"].as_str())),
        );
        command
    }

    /// Returns the pod's status.
    fn run_containers(&mut self) -> Value {
        let spec = self.template["spec"].clone();
        if let Some(container) = items(&spec, "containers").find(|it| it["image"] == "missing") {
            let state = json!({"waiting": {"reason": "ErrImagePull", "message": "no image called missing"}});
            let status = json!({"name": container["name"], "state": state, "ready": false, "restartCount": 0, "image": "missing", "imageID": ""});
            return json!({"phase": "Pending", "containerStatuses": [status]});
        }
        items(&spec, "initContainers")
            .for_each(|it| drop(run(&mut self.container(it), "").unwrap()));
        for container in items(&spec, "containers") {
            let mut process = Process::spawn(&self.name, &mut self.container(container));
            for port in
                items(container, "ports").filter(|_| container["readinessProbe"].is_object())
            {
                eventually("a container to be ready", || {
                    assert!(process.exited().is_none(), "{} ended", self.name);
                    std::net::TcpStream::connect(format!("{}:{}", self.ip, port["containerPort"]))
                        .ok()
                });
            }
            self.containers.push(process);
        }
        json!({"phase": "Running", "podIP": self.ip, "conditions": [{"type": "Ready", "status": "True"}]})
    }
}

fn items<'a>(spec: &'a Value, list: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    spec[list].as_array().into_iter().flatten()
}

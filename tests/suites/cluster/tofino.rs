//! The Tofino compile Job, its packing and its push. The compiler is a stand-in script, and the
//! switch a connection that records what is pushed.

use std::fs;
use std::process::Command;
use std::sync::{Arc, Mutex};

use p4weave_api::{Kind, ObjectRef, TofinoAgent};
use p4weave_controller::tofino::{Tofinos, Toolchain, Workshop};
use p4weave_frontend::{Sources, compile};
use p4weave_p4runtime::content::{Item, Key, Setting};
use p4weave_p4runtime::v1;
use p4weave_reconciler::store::MemoryStore;
use p4weave_reconciler::transport::{Connection, Dialer, Endpoint, Incoming, Reply};
use p4weave_tests::cluster::Cluster;
use p4weave_tests::switches::{block_on, config};
use p4weave_tests::{Process, eventually, free_port, run, tools};
use serde_json::{Value, json};
use tonic::Status;

use super::site::source;
use super::store::client;

/// It lays out its output as the real compiler does.
const COMPILER: &str = r#"#!/bin/sh
[ "$1 $2 $3 $5 $7" = "--target tofino --arch --p4runtime-files -o" ] && grep -q marks "$9" || exit 1
mkdir -p "$8/pipe" && cd "$8"
printf BIN > pipe/tofino.bin; printf CTX > pipe/context.json; printf RT > bfrt.json
echo '{"programs": [{"pipes": [{"pipe_name": "pipe", "files": {"context": {"path": "pipe/context.json"}}}]}]}' > manifest.json
"#;

pub fn a_pipeline_is_compiled_once_packed_and_pushed(cluster: &Cluster) {
    let (store, pushed) = (Arc::new(MemoryStore::default()), Recorder::default());
    let compiled = compile(&Sources::inline(source(""))).unwrap();
    // Each push is by a new operator, which has only the store to remember by.
    let push = |image: &str, agent| {
        let request = v1::SetForwardingPipelineConfigRequest {
            config: Some(config(&compiled, 1)),
            ..Default::default()
        };
        let fabric = (ObjectRef::new(Kind::Fabric, "default", "lab"), "uid".to_owned());
        let http = p4weave_sources::http_client().unwrap();
        let workshop = Workshop { client: client(cluster), http, fabric, image: "p4weave".into() };
        let tofinos = Tofinos::new(Arc::new(pushed.clone()), workshop, store.clone());
        tofinos.declare("model:9559", Some(Toolchain { image: image.into(), agent }));
        let endpoint = Endpoint { address: "model:9559".into(), device_id: 1, tls: None };
        let connection = block_on(tofinos.dial(&endpoint)).unwrap();
        let outcome = eventually("the compiler", || {
            let outcome = block_on(connection.set_pipeline(request.clone()));
            outcome
                .as_ref()
                .err()
                .is_none_or(|it| it.code() != tonic::Code::Unavailable)
                .then_some(outcome)
        });
        assert_eq!(block_on(connection.read(<_>::default())).unwrap(), []);
        outcome.map(|()| pushed.0.lock().unwrap().pop().unwrap())
    };
    let push_with_job = |image, agent| {
        std::thread::scope(|scope| {
            scope.spawn(|| run_job(cluster));
            push(image, agent)
        })
    };
    let plain = b"\x07\0\0\0p4weave\x03\0\0\0BIN\x03\0\0\0CTX\0\0\0\0";
    assert_eq!(push_with_job("p4c", TofinoAgent::BfSwitchd).unwrap(), plain);
    assert_eq!(push("p4c", TofinoAgent::BfSwitchd).unwrap(), plain);
    let session = Item::try_from(&pushed.1.lock().unwrap()[0]).unwrap();
    assert_eq!(session.key, Key::Session { session: 1023 });
    assert!(matches!(session.value, Setting::Session { replicas, .. } if replicas[0].port == 68));
    let message = b"\x0a\x07p4weave\x12\x02RT\x1a\x16\x0a\x04pipe\x12\x03CTX\x1a\x03BIN\x22\x04\0\x01\x02\x03";
    assert_eq!(push_with_job("p4c", TofinoAgent::Stratum).unwrap(), message);
    let refusal = push_with_job("broken", TofinoAgent::Stratum).unwrap_err();
    assert!(refusal.message().ends_with("failed: the tables do not fit"), "{refusal}");
    assert_eq!(cluster.list("jobs").len(), 0);
}

/// Plays the Job controller and the kubelet for one Job, until the Job is deleted.
fn run_job(cluster: &Cluster) {
    let job = eventually("a Job", || cluster.list("jobs").pop());
    let name = job["metadata"]["name"].as_str().unwrap();
    let (root, port) = (tempfile::tempdir().unwrap(), free_port());
    let text =
        cluster.get("default", &format!("configmap/{name}")).unwrap()["data"]["merged.p4"].take();
    fs::write(root.path().join("merged.p4"), text.as_str().unwrap()).unwrap();
    fs::write(root.path().join("p4c"), COMPILER).unwrap();

    let mut pod = job["spec"]["template"].clone();
    let command = |container: &Value, mut program: Command| {
        let words = container["command"].as_array().unwrap()[1..].iter().filter_map(Value::as_str);
        let here = |word: &str| {
            word.replace("/source", ".")
                .replace("/output", ".")
                .replace("0.0.0.0:8000", &format!("127.0.0.1:{port}"))
        };
        program.current_dir(&root).args(words.map(here));
        program
    };
    let mut packer = None;
    let status = if pod["spec"]["initContainers"][0]["image"] == "broken" {
        let state = json!({"terminated": {"exitCode": 1, "message": "the tables do not fit\n"}});
        json!({"initContainerStatuses": [{"name": "compile", "state": state}]})
    } else {
        let mut shell = Command::new("sh");
        shell.arg("p4c");
        run(&mut command(&pod["spec"]["initContainers"][0], shell), "").unwrap();
        packer = Some(Process::spawn(
            "pack",
            &mut command(&pod["spec"]["containers"][0], tools::p4weave()),
        ));
        json!({"podIP": "127.0.0.1"})
    };
    (pod["apiVersion"], pod["kind"], pod["metadata"]["name"]) =
        (json!("v1"), json!("Pod"), json!(name));
    pod["spec"]["containers"][0]["ports"][0]["containerPort"] = json!(port);
    cluster.create_pod(&pod, status);
    if let Some(mut packer) = packer {
        assert!(eventually("the packer to end", || packer.exited()).success());
    }
    eventually("the Job to go", || cluster.list("jobs").is_empty().then_some(()));
    cluster.run(&["delete", "pod", name, "--wait=false"]);
}

/// Keeps the device configs that it is given, and the entities.
#[derive(Clone, Default)]
struct Recorder(Arc<Mutex<Vec<Vec<u8>>>>, Arc<Mutex<Vec<v1::Entity>>>);

fn unused<'a, T: Send + 'a>() -> Reply<'a, T> {
    Box::pin(async { Err(Status::unimplemented("only pushes and writes are recorded")) })
}

impl Dialer for Recorder {
    fn dial<'a>(&'a self, _: &'a Endpoint) -> Reply<'a, Arc<dyn Connection>> {
        Box::pin(async { Ok(Arc::new(self.clone()) as _) })
    }
}

impl Connection for Recorder {
    fn set_pipeline(&self, request: v1::SetForwardingPipelineConfigRequest) -> Reply<'_, ()> {
        self.0.lock().unwrap().extend(request.config.map(|config| config.p4_device_config));
        Box::pin(async { Ok(()) })
    }

    fn write(&self, request: v1::WriteRequest) -> Reply<'_, ()> {
        *self.1.lock().unwrap() = request.updates.into_iter().flat_map(|it| it.entity).collect();
        Box::pin(async { Ok(()) })
    }

    fn read(&self, _: v1::ReadRequest) -> Reply<'_, Vec<v1::Entity>> {
        Box::pin(async { Ok(self.1.lock().unwrap().clone()) })
    }

    fn get_pipeline(
        &self,
        _: v1::GetForwardingPipelineConfigRequest,
    ) -> Reply<'_, Option<v1::ForwardingPipelineConfig>> {
        unused()
    }

    fn stream(
        &self,
        _: tokio::sync::mpsc::Receiver<v1::StreamMessageRequest>,
    ) -> Reply<'_, Incoming> {
        unused()
    }
}

//! The Job that compiles one pipeline. The compiler runs as an init container; a container of the
//! operator's own image then packs its output and serves it once, since it is too large for an object.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use kube::Client;
use kube::api::{DeleteParams, ListParams, Patch, PatchParams};
use p4weave_api::{API_VERSION, ObjectRef};
use p4weave_model::Digest;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use super::Toolchain;
use crate::cluster::{ApiError, MANAGER, api, bounded, resource};
use crate::pods::failure;

const DEADLINE: Duration = Duration::from_secs(3600);
const POLL: Duration = Duration::from_millis(500);
const PORT: u16 = 8000;

/// Where one fabric's Jobs are made.
pub struct Workshop {
    pub client: Client,
    pub http: reqwest::Client,
    /// The Fabric that owns them, and its uid.
    pub fabric: (ObjectRef, String),
    /// The operator's own.
    pub image: String,
}

pub fn name(digest: Digest) -> String {
    format!("tofino-{}", &digest.to_string()[..16])
}

impl Workshop {
    pub(super) async fn compile(
        &self,
        digest: Digest,
        source: String,
        toolchain: &Toolchain,
    ) -> Result<Vec<u8>, String> {
        let name = name(digest);
        let objects = self.objects(&name, digest, source, toolchain);
        let of = |object: &Value| {
            let [version, kind] =
                ["apiVersion", "kind"].map(|field| object[field].as_str().unwrap_or_default());
            api(&self.client, &self.fabric.0.namespace, &resource(version, kind))
        };
        let work = async {
            for object in &objects {
                let applied = bounded(of(object).patch(
                    &name,
                    &PatchParams::apply(MANAGER).force(),
                    &Patch::Apply(object),
                ))
                .await;
                applied.map_err(|error| error.to_string())?;
            }
            self.collect(&name, digest).await
        };
        let result = work.await;
        for object in &objects {
            // What this misses goes with the Fabric.
            let _: Result<_, ApiError> =
                bounded(of(object).delete(&name, &DeleteParams::background())).await;
        }
        result.map_err(|cause| format!("the compile Job {name} failed: {cause}"))
    }

    async fn collect(&self, name: &str, digest: Digest) -> Result<Vec<u8>, String> {
        let pods = api(&self.client, &self.fabric.0.namespace, &resource("v1", "Pod"));
        let (selection, begun) =
            (ListParams::default().labels(&format!("job-name={name}")), Instant::now());
        while begun.elapsed() < DEADLINE {
            let found =
                bounded(pods.list(&selection)).await.map(|list| list.items).unwrap_or_default();
            for pod in found.iter().filter(|pod| pod.metadata.deletion_timestamp.is_none()) {
                let status = &pod.data["status"];
                if let Some(cause) = exit(status).or_else(|| failure(status)) {
                    return Err(cause);
                }
                if let Some(packed) = self.download(&pod.data, digest).await {
                    return Ok(packed);
                }
            }
            sleep(POLL).await;
        }
        Err("it did not finish within an hour".to_owned())
    }

    async fn download(&self, pod: &Value, digest: Digest) -> Option<Vec<u8>> {
        let ip: IpAddr = pod["status"]["podIP"].as_str()?.parse().ok()?;
        let port =
            pod["spec"]["containers"][0]["ports"][0]["containerPort"].as_u64()?.try_into().ok()?;
        let request = self.http.get(format!("http://{}/{digest}", SocketAddr::new(ip, port)));
        let answer =
            request.timeout(Duration::from_secs(60)).send().await.ok()?.error_for_status().ok()?;
        Some(answer.bytes().await.ok()?.into())
    }

    fn objects(
        &self,
        name: &str,
        digest: Digest,
        text: String,
        toolchain: &Toolchain,
    ) -> [Value; 2] {
        let (fabric, uid) = &self.fabric;
        let owner =
            json!({"apiVersion": API_VERSION, "kind": "Fabric", "name": &*fabric.name, "uid": uid});
        let metadata =
            json!({"name": name, "namespace": &*fabric.namespace, "ownerReferences": [owner]});
        let container = |name: &str, image: &str, command: &str| {
            json!({
                "name": name, "image": image, "command": command.split(' ').collect::<Vec<_>>(),
                "volumeMounts": [{"name": "source", "mountPath": "/source"}, {"name": "output", "mountPath": "/output"}],
                "terminationMessagePolicy": "FallbackToLogsOnError",
                "securityContext": {"allowPrivilegeEscalation": false, "capabilities": {"drop": ["ALL"]}},
            })
        };
        let compile = "p4c --target tofino --arch tna --p4runtime-files /output/p4info.txtpb -o /output/build /source/merged.p4";
        let agent = toolchain.agent;
        let serve = format!(
            "p4weave pack /output/build --agent {agent:?} --serve 0.0.0.0:{PORT} --path {digest}"
        );
        let mut packer = container("pack", &self.image, &serve);
        packer["ports"] = json!([{"containerPort": PORT, "protocol": "TCP"}]);
        let pod = json!({
            "restartPolicy": "Never", "automountServiceAccountToken": false,
            "initContainers": [container("compile", &toolchain.image, compile)], "containers": [packer],
            "volumes": [{"name": "source", "configMap": {"name": name}}, {"name": "output", "emptyDir": {}}],
        });
        let spec = json!({"backoffLimit": 0, "activeDeadlineSeconds": DEADLINE.as_secs(), "template": {"spec": pod}});
        [
            json!({"apiVersion": "v1", "kind": "ConfigMap", "metadata": metadata, "data": {"merged.p4": text}}),
            json!({"apiVersion": "batch/v1", "kind": "Job", "metadata": metadata, "spec": spec}),
        ]
    }
}

/// The last words of a container that has failed.
fn exit(status: &Value) -> Option<String> {
    let lists = ["initContainerStatuses", "containerStatuses"].map(|list| status[list].as_array());
    let mut ends =
        lists.into_iter().flatten().flatten().map(|container| &container["state"]["terminated"]);
    let end = ends.find(|end| end["exitCode"].as_i64().is_some_and(|code| code != 0))?;
    Some(
        end["message"]
            .as_str()
            .or(end["reason"].as_str())
            .unwrap_or("it gave no reason")
            .trim()
            .to_owned(),
    )
}

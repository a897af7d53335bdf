//! Packs the Tofino compiler's output as the device config that each P4Runtime agent expects.

use std::io::{self, Error};
use std::net::SocketAddr;
use std::path::Path;

use axum::Router;
use axum::routing::get;
use p4weave_api::TofinoAgent;
use prost::Message;
use serde_json::Value;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

const NAME: &str = "p4weave";
/// A program with one pipeline runs it on every pipe of the chip.
const ALL_PIPES: [u32; 4] = [0, 1, 2, 3];

/// Stratum's message.
#[derive(Message)]
struct BfPipelineConfig {
    #[prost(string, tag = 1)]
    name: String,
    #[prost(bytes, tag = 2)]
    bfrt: Vec<u8>,
    #[prost(message, repeated, tag = 3)]
    profiles: Vec<Profile>,
}

#[derive(Message)]
struct Profile {
    #[prost(string, tag = 1)]
    name: String,
    #[prost(bytes, tag = 2)]
    context: Vec<u8>,
    #[prost(bytes, tag = 3)]
    binary: Vec<u8>,
    #[prost(uint32, repeated, tag = 4)]
    pipes: Vec<u32>,
}

/// `folder` is what the compiler was given as `-o`.
pub fn pack(folder: &Path, agent: TofinoAgent) -> io::Result<Vec<u8>> {
    let read = |path: &Path| {
        let path = folder.join(path);
        std::fs::read(&path)
            .map_err(|error| Error::other(format!("cannot read {}: {error}", path.display())))
    };
    let manifest: Value = serde_json::from_slice(&read("manifest.json".as_ref())?)?;
    let Some([pipe]) = manifest["programs"][0]["pipes"].as_array().map(Vec::as_slice) else {
        return Err(Error::other("manifest.json does not describe one program with one pipeline"));
    };
    let path = |file: &str| {
        let entry = &pipe["files"][file];
        entry.get("path").unwrap_or(entry).as_str().map(Path::new)
    };
    let context =
        path("context").ok_or_else(|| Error::other("manifest.json names no context.json"))?;
    // Some versions of the compiler give the context's path for the binary too.
    let binary = path("binary").filter(|binary| *binary != context);
    let binary = read(binary.unwrap_or(&context.with_file_name("tofino.bin")))?;
    let context = read(context)?;
    Ok(match agent {
        TofinoAgent::Stratum => {
            let name = pipe["pipe_name"].as_str().unwrap_or("pipe").to_owned();
            let profiles = vec![Profile { name, context, binary, pipes: ALL_PIPES.into() }];
            BfPipelineConfig { name: NAME.into(), bfrt: read("bfrt.json".as_ref())?, profiles }
                .encode_to_vec()
        }
        TofinoAgent::BfSwitchd => {
            let parts = [NAME.as_bytes(), &binary, &context, &[]];
            parts.map(|part| [&(part.len() as u32).to_le_bytes(), part].concat()).concat()
        }
    })
}

/// Serves `bytes` at `/path`, and returns once they have been asked for and sent.
pub async fn serve_once(address: SocketAddr, path: &str, bytes: Vec<u8>) -> io::Result<()> {
    let (served, wanted) = (CancellationToken::new(), format!("/{path}"));
    let done = served.clone().cancelled_owned();
    let answer = async move |uri: http::Uri| {
        (uri.path() == wanted)
            .then(|| served.cancel())
            .map(|()| bytes)
            .ok_or(http::StatusCode::NOT_FOUND)
    };
    let router = Router::new().fallback(get(answer));
    axum::serve(TcpListener::bind(address).await?, router).with_graceful_shutdown(done).await
}

//! Downloads from servers that each test starts on loopback.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use flate2::{Compression, write::GzEncoder};
use p4weave_sources::{Error, Fetcher, Limits, Origin, Policy, Request, http_client};
use sha2::{Digest, Sha256, Sha512};
use tar::EntryType;
use tokio::net::TcpListener;

const PROGRAM: &[u8] = b"#include <v1model.p4>\n";

struct Server {
    host: String,
    requests: Arc<AtomicUsize>,
}

impl Server {
    /// `answer` gets the number of earlier requests.
    async fn start(answer: impl Fn(usize) -> Response + Clone + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let host = listener.local_addr().unwrap().to_string();
        let requests = Arc::new(AtomicUsize::new(0));
        let count = requests.clone();
        let handler = async move || answer(count.fetch_add(1, Ordering::SeqCst));
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
        Self { host, requests }
    }

    async fn serving(bytes: &[u8]) -> Self {
        let bytes = bytes.to_vec();
        Self::start(move |_| bytes.clone().into_response()).await
    }

    async fn redirecting(to: String) -> Self {
        Self::start(move |_| Redirect::temporary(&to).into_response()).await
    }

    fn requests(&self) -> usize {
        self.requests.load(Ordering::SeqCst)
    }

    fn request(&self, bytes: &[u8]) -> Request {
        request(&self.host, bytes)
    }
}

fn request(host: &str, bytes: &[u8]) -> Request {
    let digest = hex::encode(Sha256::digest(bytes));
    Request { origin: Origin::Tenant, url: format!("http://{host}/router.p4"), digest }
}

fn fetcher(hosts: &[&str], limits: Limits) -> Fetcher {
    let tenant_hosts = hosts.iter().map(|host| host.parse().unwrap()).collect();
    Fetcher::new(http_client().unwrap(), Policy { tenant_hosts, limits, ..Policy::default() })
}

fn allowing(server: &Server) -> Fetcher {
    fetcher(&[&server.host], Limits::default())
}

fn archive(entries: &[(&str, EntryType, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
    for &(name, kind, contents) in entries {
        let mut header = tar::Header::new_gnu();
        // `set_path` refuses the names that some of these tests need.
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_size(contents.len() as u64);
        header.set_cksum();
        builder.append(&header, contents).unwrap();
    }
    builder.into_inner().unwrap().finish().unwrap()
}

async fn names_in(bytes: &[u8], limits: Limits) -> Result<Vec<String>, Error> {
    let server = Server::serving(bytes).await;
    let files = fetcher(&[&server.host], limits).fetch(&server.request(bytes)).await?;
    Ok(files.keys().cloned().collect())
}

#[tokio::test]
async fn a_file_is_fetched_once_while_anybody_holds_it() {
    let server = Server::serving(PROGRAM).await;
    let (fetcher, request) = (allowing(&server), server.request(PROGRAM));
    let (first, second) = tokio::join!(fetcher.fetch(&request), fetcher.fetch(&request));
    assert_eq!(first.unwrap()["router.p4"], PROGRAM);
    assert_eq!(server.requests(), 1);

    drop(second);
    fetcher.fetch(&request).await.unwrap();
    assert_eq!(server.requests(), 2);
}

#[tokio::test]
async fn a_digest_alone_does_not_open_the_cache() {
    let (owner, other) = (Server::serving(PROGRAM).await, Server::serving(b"else").await);
    let fetcher = fetcher(&[&owner.host, &other.host], Limits::default());
    let _held = fetcher.fetch(&owner.request(PROGRAM)).await.unwrap();
    let error = fetcher.fetch(&other.request(PROGRAM)).await.unwrap_err();
    assert!(matches!(error, Error::DigestMismatch { .. }), "{error}");
}

#[tokio::test]
async fn a_host_that_is_not_allowed_is_not_contacted_even_through_a_redirect() {
    let target = Server::serving(PROGRAM).await;
    let front = Server::redirecting(target.request(PROGRAM).url).await;
    let from_flux = Request { origin: Origin::Flux, ..front.request(PROGRAM) };
    for request in [target.request(PROGRAM), front.request(PROGRAM), from_flux] {
        let error = allowing(&front).fetch(&request).await.unwrap_err();
        assert!(matches!(&error, Error::HostNotAllowed { url, .. } if url.contains(&target.host)));
    }
    assert_eq!(target.requests(), 0);

    let both = fetcher(&[&front.host, &target.host], Limits::default());
    both.fetch(&front.request(PROGRAM)).await.unwrap();
}

#[tokio::test]
async fn a_flux_artefact_needs_no_allowed_host_until_some_are_named() {
    let (server, other) = (Server::serving(PROGRAM).await, Server::serving(PROGRAM).await);
    let digest = format!("sha512:{}", hex::encode(Sha512::digest(PROGRAM)));
    let request = Request { origin: Origin::Flux, digest, ..server.request(PROGRAM) };
    fetcher(&[], Limits::default()).fetch(&request).await.unwrap();

    let policy = Policy { flux_hosts: vec![other.host.parse().unwrap()], ..Policy::default() };
    let error = Fetcher::new(http_client().unwrap(), policy).fetch(&request).await.unwrap_err();
    assert!(matches!(error, Error::HostNotAllowed { flag: "--flux-host", .. }), "{error}");
}

#[tokio::test]
async fn endless_redirects_end() {
    let server = Server::redirecting("/again".to_owned()).await;
    let error = allowing(&server).fetch(&server.request(PROGRAM)).await.unwrap_err();
    assert!(matches!(error, Error::TooManyRedirects { .. }), "{error}");
}

#[tokio::test]
async fn a_busy_server_is_tried_again_and_a_missing_file_is_not() {
    let busy = Server::start(|earlier| match earlier {
        0 | 1 => StatusCode::SERVICE_UNAVAILABLE.into_response(),
        _ => PROGRAM.into_response(),
    })
    .await;
    allowing(&busy).fetch(&busy.request(PROGRAM)).await.unwrap();

    let empty = Server::start(|_| StatusCode::NOT_FOUND.into_response()).await;
    let url = format!("http://user:secret@{}/a.p4?token=secret", empty.host);
    let error = allowing(&empty).fetch(&Request { url, ..empty.request(PROGRAM) }).await;
    let expected = format!("http://{}/a.p4 answered 404 Not Found", empty.host);
    assert_eq!((error.unwrap_err().to_string(), empty.requests()), (expected, 1));
}

#[tokio::test]
async fn a_silent_server_times_out() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let host = listener.local_addr().unwrap().to_string();
    let limits = Limits { timeout: Duration::from_millis(20), ..Limits::default() };
    let error = fetcher(&[&host], limits).fetch(&request(&host, PROGRAM)).await.unwrap_err();
    assert!(matches!(error, Error::Unreachable { .. }), "{error}");
}

#[tokio::test]
async fn an_archive_gives_its_source_files_and_no_links() {
    let bytes = archive(&[
        ("./p4/main.p4", EntryType::Regular, PROGRAM),
        ("p4/include/", EntryType::Directory, b""),
        ("p4/include/headers.h", EntryType::Regular, b""),
        ("p4/link.p4", EntryType::Symlink, b""),
        ("README.md", EntryType::Regular, b"text"),
    ]);
    let names = names_in(&bytes, Limits::default()).await.unwrap();
    assert_eq!(names, ["p4/include/headers.h", "p4/main.p4"]);
}

#[tokio::test]
async fn an_archive_that_points_outside_itself_or_is_cut_short_is_refused() {
    for name in ["../main.p4", "/main.p4", "p4/../../main.p4"] {
        let bytes = archive(&[(name, EntryType::Regular, PROGRAM)]);
        assert_eq!(names_in(&bytes, Limits::default()).await, Err(Error::PathEscapes(name.into())));
    }
    let whole = archive(&[("main.p4", EntryType::Regular, PROGRAM)]);
    let cut = names_in(&whole[..40], Limits::default()).await;
    assert!(matches!(cut, Err(Error::BadArchive(_))), "{cut:?}");
}

#[tokio::test]
async fn each_size_is_bounded() {
    let bytes = archive(&[("main.p4", EntryType::Regular, &[b' '; 100_000])]);
    for (limits, what, limit) in [
        (Limits { download: 50, ..Limits::default() }, "the download", 50),
        (Limits { unpacked: 9000, ..Limits::default() }, "the unpacked archive", 9000),
        (Limits { kept: 9000, ..Limits::default() }, "the archive's P4 source", 9000),
    ] {
        assert_eq!(names_in(&bytes, limits).await, Err(Error::TooLarge { what, limit }));
    }
}

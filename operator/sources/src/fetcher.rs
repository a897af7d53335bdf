//! Downloads, with the checks on hosts, sizes and digests, the retries and the cache.

use std::collections::HashMap;
use std::error::Error as _;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use reqwest::{Response, Url, header, redirect};
use tokio::sync::{Mutex as AsyncMutex, Semaphore};

use crate::archive::unpack;
use crate::digest::Digest;
use crate::{Error, Files, HostPattern};

const MAX_REDIRECTS: usize = 5;
const RETRY_DELAYS: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(400)];
/// With [`Limits::download`], this bounds the memory that downloads take.
const PARALLEL_DOWNLOADS: usize = 4;
const MIB: u64 = 1 << 20;

/// Who wrote the URL, which decides the hosts that it may reach.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    /// A P4Program's spec.
    Tenant,
    /// The status of a Flux source.
    Flux,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Request {
    pub origin: Origin,
    pub url: String,
    pub digest: String,
}

/// What the operator's configuration allows.
#[derive(Debug, Clone, Default)]
pub struct Policy {
    /// Empty: no URL of a tenant is fetched.
    pub tenant_hosts: Vec<HostPattern>,
    /// Empty: a Flux source's status is trusted to name its host, as Flux itself trusts it.
    pub flux_hosts: Vec<HostPattern>,
    pub limits: Limits,
}

/// Sizes are in bytes.
#[derive(Debug, Clone)]
pub struct Limits {
    pub download: u64,
    pub unpacked: u64,
    /// Of an archive's source files, which stay in memory.
    pub kept: u64,
    /// For one request, body included.
    pub timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        let timeout = Duration::from_secs(30);
        Self { download: 32 * MIB, unpacked: 128 * MIB, kept: 16 * MIB, timeout }
    }
}

/// The files of one download, for as long as anybody holds them. The lock is held while fetching.
type Slot = Arc<AsyncMutex<Weak<Files>>>;

pub struct Fetcher {
    client: reqwest::Client,
    policy: Policy,
    /// The key has the URL too: knowing a digest must not be enough to read another's source.
    cache: Mutex<HashMap<(Url, Digest), Slot>>,
    downloads: Semaphore,
}

/// Must be called before a TLS client is made.
#[allow(deprecated, reason = "the provider with post-quantum key exchange is a far larger C build")]
pub fn choose_tls_provider() {
    // This fails only if a provider is installed already, which serves as well.
    let _ = rustls::crypto::ring::default_provider().install_default();
}

/// A client that follows no redirect by itself.
pub fn http_client() -> Result<reqwest::Client, reqwest::Error> {
    choose_tls_provider();
    let agent = concat!("p4weave/", env!("CARGO_PKG_VERSION"));
    let builder =
        || reqwest::Client::builder().redirect(redirect::Policy::none()).user_agent(agent);
    // A machine with no root certificates can still use plain HTTP, as Flux does.
    builder().build().or_else(|_| builder().tls_certs_only([]).build())
}

impl Fetcher {
    pub fn new(client: reqwest::Client, policy: Policy) -> Self {
        let downloads = Semaphore::new(PARALLEL_DOWNLOADS);
        Self { client, policy, cache: Mutex::default(), downloads }
    }

    pub async fn fetch(&self, request: &Request) -> Result<Arc<Files>, Error> {
        let url = Url::parse(&request.url).map_err(|error| Error::BadUrl(error.to_string()))?;
        let digest: Digest = request.digest.parse()?;
        self.check_host(request.origin, &url, &url)?;

        let slot = self.slot(&url, &digest);
        let mut cached = slot.lock().await;
        if let Some(files) = cached.upgrade() {
            return Ok(files);
        }
        let _permit = self.downloads.acquire().await;
        let bytes = self.download_with_retries(request.origin, &url).await?;
        let limits = self.policy.limits.clone();
        let files = tokio::task::spawn_blocking(move || open(bytes, &url, &digest, &limits)).await;
        let files = Arc::new(files.map_err(|error| Error::BadArchive(error.to_string()))??);
        *cached = Arc::downgrade(&files);
        Ok(files)
    }

    fn slot(&self, url: &Url, digest: &Digest) -> Slot {
        let mut cache = self.cache.lock();
        cache.retain(|_, slot| {
            Arc::strong_count(slot) > 1 || slot.try_lock().is_ok_and(|held| held.strong_count() > 0)
        });
        cache.entry((url.clone(), digest.clone())).or_default().clone()
    }

    /// Checks `url`, which is `first` or where a redirect from it leads.
    fn check_host(&self, origin: Origin, first: &Url, url: &Url) -> Result<(), Error> {
        if !["http", "https"].contains(&url.scheme()) {
            return Err(Error::BadUrl(format!(
                "its scheme is {}, not http or https",
                url.scheme()
            )));
        }
        let (hosts, flag) = match origin {
            Origin::Tenant => (&self.policy.tenant_hosts, "--source-host"),
            Origin::Flux => (&self.policy.flux_hosts, "--flux-host"),
        };
        let is_trusted =
            origin == Origin::Flux && hosts.is_empty() && url.origin() == first.origin();
        if is_trusted || hosts.iter().any(|pattern| pattern.allows(url)) {
            return Ok(());
        }
        Err(Error::HostNotAllowed { url: shown(url), flag })
    }

    async fn download_with_retries(&self, origin: Origin, url: &Url) -> Result<Vec<u8>, Error> {
        for delay in RETRY_DELAYS {
            match self.download(origin, url).await {
                Err(error) if error.is_transient() => tokio::time::sleep(delay).await,
                result => return result,
            }
        }
        self.download(origin, url).await
    }

    async fn download(&self, origin: Origin, first: &Url) -> Result<Vec<u8>, Error> {
        let mut url = first.clone();
        for _ in 0..=MAX_REDIRECTS {
            let request = self.client.get(url.clone()).timeout(self.policy.limits.timeout);
            let response = request.send().await.map_err(|error| unreachable(&url, error))?;
            let Some(next) = redirect_target(&response) else {
                return self.read_body(&url, response).await;
            };
            self.check_host(origin, first, &next)?;
            url = next;
        }
        Err(Error::TooManyRedirects { url: shown(first), limit: MAX_REDIRECTS })
    }

    async fn read_body(&self, url: &Url, mut response: Response) -> Result<Vec<u8>, Error> {
        if !response.status().is_success() {
            return Err(Error::Refused { url: shown(url), status: response.status() });
        }
        let limit = self.policy.limits.download;
        let mut bytes = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(|error| unreachable(url, error))? {
            if (bytes.len() + chunk.len()) as u64 > limit {
                return Err(Error::TooLarge { what: "the download", limit });
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok(bytes)
    }
}

fn redirect_target(response: &Response) -> Option<Url> {
    let location = response.headers().get(header::LOCATION)?.to_str().ok()?;
    response.url().join(location).ok().filter(|_| response.status().is_redirection())
}

fn open(bytes: Vec<u8>, url: &Url, expected: &Digest, limits: &Limits) -> Result<Files, Error> {
    let actual = expected.of(&bytes);
    if actual != *expected {
        let (expected, actual) = (expected.to_string(), actual.to_string());
        return Err(Error::DigestMismatch { url: shown(url), expected, actual });
    }
    let name = url.path().rsplit('/').next().filter(|name| name.ends_with(".p4"));
    unpack(bytes, name.unwrap_or("main.p4"), limits)
}

fn unreachable(url: &Url, error: reqwest::Error) -> Error {
    let error = error.without_url();
    let innermost = std::iter::successors(error.source(), |&cause| cause.source()).last();
    let cause = innermost.map_or_else(|| error.to_string(), ToString::to_string);
    Error::Unreachable { url: shown(url), cause }
}

/// The URL without its credentials and query, either of which may be a secret.
fn shown(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), url.path())
}

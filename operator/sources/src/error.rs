//! Why a source could not be had.

use reqwest::StatusCode;

/// URLs in these messages have lost their credentials and query, because they end up in status.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the URL is not valid: {0}")]
    BadUrl(String),
    #[error("{0:?} is not a digest: write the SHA-256 as 64 hexadecimal digits")]
    BadDigest(String),
    #[error("{url} is not on a host that the operator allows; see its {flag}")]
    HostNotAllowed { url: String, flag: &'static str },
    #[error("{url} redirects more than {limit} times")]
    TooManyRedirects { url: String, limit: usize },
    #[error("cannot reach {url}: {cause}")]
    Unreachable { url: String, cause: String },
    #[error("{url} answered {status}")]
    Refused { url: String, status: StatusCode },
    #[error("{what} is over the limit of {limit} bytes")]
    TooLarge { what: &'static str, limit: u64 },
    #[error("{url} has the digest {actual}, not {expected}")]
    DigestMismatch { url: String, expected: String, actual: String },
    #[error("the archive is damaged: {0}")]
    BadArchive(String),
    #[error("the archive's entry {0:?} points outside it")]
    PathEscapes(String),
}

impl Error {
    /// Whether the same request may well succeed in a moment.
    pub fn is_transient(&self) -> bool {
        match self {
            Self::Unreachable { .. } => true,
            Self::Refused { status, .. } => {
                status.is_server_error()
                    || [StatusCode::TOO_MANY_REQUESTS, StatusCode::REQUEST_TIMEOUT].contains(status)
            }
            _ => false,
        }
    }
}

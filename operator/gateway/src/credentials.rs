//! Who a caller is.

use std::sync::Arc;

use p4weave_model::{Digest, Grant};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use rustls::sign::CertifiedKey;
use tonic::Request;

/// What a caller has shown. Only digests of tokens are compared, so timing tells nothing of them.
#[derive(Clone)]
pub struct Credential {
    token: Option<Digest>,
    /// The handshake has proved that the caller holds its key.
    certificate: Option<CertificateDer<'static>>,
}

impl Credential {
    pub fn of<T>(request: &Request<T>) -> Self {
        let header = request.metadata().get("authorization");
        let token = header.and_then(|value| value.as_bytes().strip_prefix(b"Bearer "));
        let certificate = request.peer_certs().and_then(|chain| chain.first().cloned());
        Self { token: token.map(Grant::digest), certificate }
    }
}

/// A grant, ready to be compared with credentials.
pub struct Pass {
    pub grant: Arc<Grant>,
    certificate: Option<CertificateDer<'static>>,
}

impl Pass {
    /// A certificate is public. Without the check of its key, a tenant could claim another's.
    pub fn new(grant: Arc<Grant>) -> Self {
        let certificate = grant.identity.as_ref().and_then(|(certificate, key)| {
            let certificate = CertificateDer::from_pem_slice(certificate).ok()?;
            let key = PrivateKeyDer::from_pem_slice(key).ok()?;
            let key = rustls::crypto::ring::sign::any_supported_type(&key).ok()?;
            let pair = CertifiedKey::new(vec![certificate.clone()], key);
            pair.keys_match().ok().map(|()| certificate)
        });
        Self { grant, certificate }
    }

    pub fn admits(&self, shown: &Credential) -> bool {
        (shown.token.is_some() && shown.token == self.grant.token)
            || (shown.certificate.is_some() && shown.certificate == self.certificate)
    }
}

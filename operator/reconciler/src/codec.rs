//! The stored form of everything: JSON, compressed.

use std::io::{BufReader, BufWriter};
use std::sync::Arc;

use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use futures::future::BoxFuture;
use p4weave_executor::{Journal, Vault};
use p4weave_model::SwitchName;
use p4weave_planner::digest_of;
use serde::{Serialize, de::DeserializeOwned};

use crate::store::{Store, StoreError};

/// It changes whenever what is stored would be read differently, or a record would act differently.
pub(crate) const FORMAT: u32 = 1;

pub(crate) fn encode(value: &impl Serialize) -> Result<Vec<u8>, StoreError> {
    let attempt = || -> std::io::Result<_> {
        let mut writer = BufWriter::new(GzEncoder::new(Vec::new(), Compression::fast()));
        serde_json::to_writer(&mut writer, value)?;
        writer.into_inner()?.finish()
    };
    attempt().map_err(|error| StoreError::Unusable(format!("cannot encode the state: {error}")))
}

/// `what` names the bytes in an error.
pub(crate) fn decode<T: DeserializeOwned>(what: &str, bytes: &[u8]) -> Result<T, StoreError> {
    serde_json::from_reader(BufReader::new(GzDecoder::new(bytes)))
        .map_err(|error| StoreError::Unusable(format!("{what} is damaged: {error}")))
}

/// Typed values in a store's attachments.
#[derive(Clone)]
pub(crate) struct Attachments(pub Arc<dyn Store>);

impl Attachments {
    pub async fn get<T: DeserializeOwned>(
        &self,
        kind: &str,
        key: &impl Serialize,
    ) -> Result<Option<T>, StoreError> {
        let name = name(kind, key);
        self.0.attachment(&name).await?.map(|bytes| decode(&name, &bytes)).transpose()
    }

    pub async fn set(
        &self,
        kind: &str,
        key: &impl Serialize,
        value: Option<&impl Serialize>,
    ) -> Result<(), StoreError> {
        self.0.attach(&name(kind, key), value.map(encode).transpose()?.as_deref()).await
    }
}

fn name(kind: &str, key: &impl Serialize) -> String {
    format!("{kind}{FORMAT}-{}", digest_of(key))
}

impl Vault for Attachments {
    fn load<'a>(
        &'a self,
        switch: &'a SwitchName,
    ) -> BoxFuture<'a, Result<Option<Journal>, String>> {
        Box::pin(async { self.get("swap", switch).await.map_err(|error| error.to_string()) })
    }

    fn save<'a>(
        &'a self,
        switch: &'a SwitchName,
        journal: Option<&'a Journal>,
    ) -> BoxFuture<'a, Result<(), String>> {
        Box::pin(
            async move { self.set("swap", switch, journal).await.map_err(|it| it.to_string()) },
        )
    }
}

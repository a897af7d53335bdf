//! The commands that have a cluster's operator, and not a state directory, behind them.

mod requests;
mod status;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::bail;
use p4weave_api::{Kind, ObjectRef};
use p4weave_controller::cluster::{Client, ClusterStore, connect, fabrics};
use p4weave_reconciler::Store;
use p4weave_reconciler::store::DirectoryStore;

pub use requests::{ask_of_program, rollback};
pub use status::status;

/// Where a fabric's revisions are kept.
#[derive(clap::Args)]
pub struct Place {
    /// The state directory of apply. Default: the cluster that kubectl would reach.
    #[arg(long, value_name = "DIR")]
    pub state: Option<PathBuf>,
    /// The namespace in the cluster.
    #[arg(short, long, conflicts_with = "state")]
    namespace: Option<String>,
    /// The Fabric in the cluster, if there are several.
    #[arg(long, value_name = "[NAMESPACE/]NAME", conflicts_with = "state")]
    fabric: Option<String>,
}

impl Place {
    /// For reading only.
    pub async fn store(&self) -> anyhow::Result<Arc<dyn Store>> {
        if let Some(directory) = &self.state {
            return Ok(Arc::new(DirectoryStore::read_only(directory)));
        }
        let client = connect().await?;
        Ok(Arc::new(ClusterStore::new(&client, &self.only_fabric(&client).await?, "")))
    }

    fn object(&self, client: &Client, kind: Kind, name: &str) -> ObjectRef {
        let usual = self.namespace.as_deref().unwrap_or(client.default_namespace());
        let (namespace, name) = name.split_once('/').unwrap_or((usual, name));
        ObjectRef::new(kind, namespace, name)
    }

    /// The one named; or those of the namespace; or, if none is given and the usual one has none, all.
    async fn fabrics(&self, client: &Client) -> anyhow::Result<Vec<ObjectRef>> {
        if let Some(name) = &self.fabric {
            return Ok(vec![self.object(client, Kind::Fabric, name)]);
        }
        let namespace = self.namespace.as_deref().unwrap_or(client.default_namespace());
        let mut found = fabrics(client, Some(namespace)).await?;
        if found.is_empty() && self.namespace.is_none() {
            found = fabrics(client, None).await.unwrap_or_default();
        }
        if found.is_empty() {
            bail!("the namespace {namespace} has no Fabric");
        }
        Ok(found)
    }

    async fn only_fabric(&self, client: &Client) -> anyhow::Result<ObjectRef> {
        match &self.fabrics(client).await?[..] {
            [one, other, ..] => bail!("there are both {one} and {other}; choose one with --fabric"),
            found => Ok(found[0].clone()),
        }
    }
}

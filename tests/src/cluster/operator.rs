//! The operator as the chart installs it: its manifests applied, and its ServiceAccount's rights.

use super::Cluster;
use crate::{Process, eventually, tools};

impl Cluster {
    /// Starts a cluster, and applies `charts/kustomize` to it.
    pub fn with_chart() -> Option<Self> {
        let cluster = Self::start()?;
        let manifests = tools::repository().join("charts/kustomize");
        cluster.run(&["apply", "-k", &manifests.to_string_lossy()]);
        cluster.wait_for_crds();
        Some(cluster)
    }

    /// Starts one replica, and waits until it stands for election.
    pub fn operator(&self, arguments: &[&str]) -> Process {
        let account = self.service_account("p4weave-system", "p4weave");
        let mut command = account.command(tools::p4weave().get_program());
        command.args(["operator", "--namespace=p4weave-system"]).args(arguments);
        let mut operator = Process::spawn("operator", &mut command);
        operator.wait_for_log("standing for election");
        operator
    }

    /// Waits until every stored revision has gone live and drained.
    pub fn wait_until_drained(&self) {
        eventually("the last commit to end", || {
            let mut revisions = self
                .list("fabricrevisions")
                .into_iter()
                .filter(|it| it["spec"]["revision"] != 0 && it["spec"]["part"] == 0);
            revisions.all(|it| it["status"]["phase"] == "Applied").then_some(())
        });
    }

    /// Runs a `p4weave` command as the administrator.
    pub fn p4weave(&self, arguments: &[&str]) -> Result<String, String> {
        crate::run(self.command(tools::p4weave().get_program()).args(arguments), "")
    }
}

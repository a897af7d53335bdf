//! What a gateway needs to stand between a tenant's controller and its program.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};
use p4weave_executor::{Access, Message};
use p4weave_model::{ObjectKey, SwitchName};
use p4weave_p4runtime::content::{Content, Delta};
use p4weave_planner::{Ledger, Owned};
use parking_lot::Mutex;
use tokio::sync::{broadcast, mpsc, oneshot, watch};

use crate::codec::Attachments;
use crate::store::StoreError;

const KIND: &str = "owned";

/// What only the loop can do.
pub(crate) enum Errand {
    /// Answered when the switch holds the entries, or has failed to.
    Own(SwitchName, Arc<Owned>, oneshot::Sender<Result<(), String>>),
    Access(SwitchName, oneshot::Sender<Option<Access>>),
}

#[derive(Clone)]
pub struct Tenancy {
    pub(crate) attachments: Attachments,
    pub(crate) errands: mpsc::UnboundedSender<Errand>,
    pub(crate) ledger: watch::Receiver<Ledger>,
    pub(crate) messages: broadcast::Sender<Message>,
    /// Writers to one switch take turns, in the order in which they came.
    pub(crate) turns: Arc<Mutex<BTreeMap<SwitchName, Arc<tokio::sync::Mutex<()>>>>>,
}

impl Tenancy {
    /// What is live: each alias's members, and each flow's tags.
    pub fn ledger(&self) -> watch::Receiver<Ledger> {
        self.ledger.clone()
    }

    /// Every switch's packet-ins, digests and notifications.
    pub fn messages(&self) -> broadcast::Receiver<Message> {
        self.messages.subscribe()
    }

    pub async fn access(&self, switch: &SwitchName) -> Option<Access> {
        let (reply, answer) = oneshot::channel();
        self.errands.send(Errand::Access(switch.clone(), reply)).ok()?;
        answer.await.ok()?
    }

    /// What a program's controller has written to a switch, in the program's own ids.
    pub fn owned(&self, switch: &SwitchName, program: &ObjectKey) -> Arc<Content> {
        self.current(switch).of(program).cloned().unwrap_or_default()
    }

    /// Returns once the changes have been read back and stored. If that fails they are undone.
    pub async fn write(
        &self,
        switch: &SwitchName,
        program: &ObjectKey,
        delta: &Delta,
    ) -> Result<(), String> {
        let (program, delta) = (program.clone(), delta.clone());
        let edit =
            move |owned: &mut Owned| owned.apply(&program, &delta).map_err(|it| it.to_string());
        // A task of its own, so that a caller who gives up leaves nothing half done.
        let done = tokio::spawn(self.clone().edit(switch.clone(), edit)).await;
        done.map_err(|error| error.to_string())?
    }

    /// The switch has the entries before the store does, so that it never holds one that is refused.
    pub(crate) async fn edit(
        self,
        switch: SwitchName,
        edit: impl FnOnce(&mut Owned) -> Result<(), String>,
    ) -> Result<(), String> {
        let turn = self.turns.lock().entry(switch.clone()).or_default().clone();
        let _turn = turn.lock().await;
        let before = self.current(&switch);
        let mut after = Owned::clone(&before);
        edit(&mut after)?;
        let after = Arc::new(after);
        let attempt = async {
            self.own(&switch, after.clone()).await?;
            let stored = after.programs().next().map(|_| &after);
            self.attachments.set(KIND, &switch, stored).await.map_err(|error| error.to_string())
        };
        let outcome = attempt.await;
        if outcome.is_err() {
            let _ = self.own(&switch, before).await;
        }
        outcome
    }

    fn current(&self, switch: &SwitchName) -> Arc<Owned> {
        self.ledger.borrow().layouts().get(switch).map(|it| it.owned.clone()).unwrap_or_default()
    }

    async fn own(&self, switch: &SwitchName, owned: Arc<Owned>) -> Result<(), String> {
        let (reply, answer) = oneshot::channel();
        let _ = self.errands.send(Errand::Own(switch.clone(), owned, reply));
        answer.await.map_err(|_| "the operator has stopped".to_owned())?
    }
}

/// Gives a ledger's layouts their stored entries.
pub(crate) async fn restore(
    attachments: &Attachments,
    ledger: &mut Ledger,
) -> Result<(), StoreError> {
    let load = |name: SwitchName| async move { Ok((attachments.get(KIND, &name).await?, name)) };
    let names: Vec<_> = ledger.layouts().keys().cloned().collect();
    let stored: Vec<(Option<Owned>, _)> =
        stream::iter(names).map(load).buffered(16).try_collect().await?;
    for (owned, name) in stored {
        owned.into_iter().for_each(|owned| _ = ledger.own(&name, Arc::new(owned)));
    }
    Ok(())
}

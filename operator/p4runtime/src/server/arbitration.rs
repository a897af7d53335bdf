//! Which controller is the primary. As in bmv2, it is the highest of those that are connected
//! now: when it leaves the next takes over, however low its election id.

use std::collections::BTreeMap;

use tokio::sync::mpsc::Sender;
use tonic::{Code, Status};

use crate::rpc;
use crate::v1::{self, stream_message_response::Update};

const MAX_CONTROLLERS: usize = 16;

/// The way to one controller, and so its identity.
pub type Outbox = Sender<Result<v1::StreamMessageResponse, Status>>;

/// The controllers of one device, by election id.
#[derive(Default)]
pub struct Controllers {
    connected: BTreeMap<u128, Outbox>,
    device_id: u64,
}

fn post(outbox: &Outbox, update: Update) {
    // A controller that does not read loses messages, and holds up nothing.
    let _ = outbox.try_send(Ok(v1::StreamMessageResponse { update: Some(update) }));
}

impl Controllers {
    fn primary(&self) -> Option<u128> {
        self.connected.last_key_value().map(|(id, _)| *id)
    }

    pub fn is_primary(&self, outbox: &Outbox) -> bool {
        self.connected.last_key_value().is_some_and(|(_, primary)| primary.same_channel(outbox))
    }

    /// While nobody is connected, a request without an election id is let through.
    pub fn authorize(&self, election_id: Option<v1::Uint128>) -> Result<(), Status> {
        let allowed = match self.primary() {
            Some(primary) => primary == u128::from(election_id.unwrap_or_default()),
            None => election_id.is_none(),
        };
        allowed.then_some(()).ok_or_else(|| Status::permission_denied("not the primary controller"))
    }

    pub fn arbitrate(
        &mut self,
        outbox: &Outbox,
        bid: &v1::MasterArbitrationUpdate,
    ) -> Result<(), Status> {
        let id = u128::from(bid.election_id.unwrap_or_default());
        if let Some(holder) = self.connected.get(&id) {
            let own = holder.same_channel(outbox).then_some(());
            return own.ok_or_else(|| Status::invalid_argument("the election id is taken"));
        }
        let was_primary = self.is_primary(outbox);
        self.connected.retain(|_, other| !other.same_channel(outbox));
        if self.connected.len() >= MAX_CONTROLLERS {
            return Err(Status::resource_exhausted("too many controllers"));
        }
        self.device_id = bid.device_id;
        self.connected.insert(id, outbox.clone());
        self.announce((was_primary == self.is_primary(outbox)).then_some(id));
        Ok(())
    }

    pub fn leave(&mut self, outbox: &Outbox) {
        let was_primary = self.is_primary(outbox);
        self.connected.retain(|_, other| !other.same_channel(outbox));
        if was_primary {
            self.announce(None);
        }
    }

    pub fn clear(&mut self) {
        self.connected.clear();
    }

    /// Tells one controller, or all, who the primary is.
    fn announce(&self, only: Option<u128>) {
        for (&id, outbox) in self.connected.iter().filter(|it| only.is_none_or(|id| id == *it.0)) {
            let code = if Some(id) == self.primary() { Code::Ok } else { Code::AlreadyExists };
            let update = v1::MasterArbitrationUpdate {
                device_id: self.device_id,
                role: None,
                election_id: self.primary().map(Into::into),
                status: Some(rpc::Status { code: code.into(), ..<_>::default() }),
            };
            post(outbox, Update::Arbitration(update));
        }
    }

    /// Sends to the primary, if there is one.
    pub fn notify(&self, update: Update) {
        if let Some((_, primary)) = self.connected.last_key_value() {
            post(primary, update);
        }
    }
}

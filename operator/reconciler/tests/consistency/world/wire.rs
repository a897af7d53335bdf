//! P4Runtime without gRPC: calls take random times, batches are reordered and land an update at a
//! time, and a call goes on after its caller has died.

use std::sync::Arc;

use futures::StreamExt;
use p4weave_p4runtime::batch;
use p4weave_p4runtime::v1::{self, stream_message_request::Update};
use p4weave_reconciler::transport::{Connection, Dialer, Endpoint, Incoming, Reply};
use p4weave_switch::Verdict;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Status;

use super::network::{Condition, Network, Node};

const CALL_MS: u64 = 8;
const LOAD_MS: u64 = 150;

#[derive(Clone)]
struct Wire {
    network: Network,
    switch: u8,
    line: u32,
}

impl Dialer for Network {
    fn dial<'a>(&'a self, endpoint: &'a Endpoint) -> Reply<'a, Arc<dyn Connection>> {
        Box::pin(async move {
            let switch = endpoint.address.parse().unwrap();
            let wire =
                Wire { network: self.clone(), switch, line: self.node(switch, |node| node.line) };
            wire.call(|_| Ok(())).await?;
            Ok(Arc::new(wire) as Arc<dyn Connection>)
        })
    }
}

impl Wire {
    fn reach<T>(&self, act: impl FnOnce(&mut Node) -> Result<T, Status>) -> Result<T, Status> {
        self.network.node(self.switch, |node| match node.condition {
            Condition::Partitioned => Err(Status::unavailable("no route to the switch")),
            _ if node.line != self.line => Err(Status::unavailable("the connection is reset")),
            _ => act(node),
        })
    }

    async fn arrive(&self) {
        self.network.pause(CALL_MS).await;
        while self.network.node(self.switch, |node| node.condition) == Condition::Hung {
            self.network.pause(500).await;
        }
    }

    fn call<T: Send + 'static>(
        &self,
        act: impl FnOnce(&mut Node) -> Result<T, Status> + Send + 'static,
    ) -> Reply<'static, T> {
        let wire = self.clone();
        self.detach(async move { wire.reach(act) })
    }

    fn detach<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T, Status>> + Send + 'static,
    ) -> Reply<'static, T> {
        let wire = self.clone();
        let task = tokio::spawn(async move {
            wire.arrive().await;
            let reply = work.await;
            wire.network.pause(CALL_MS).await;
            let is_flaky =
                wire.network.node(wire.switch, |node| node.condition) == Condition::Flaky;
            if is_flaky && wire.network.0.lock().rng.u8(..4) == 0 {
                return Err(Status::unavailable("the answer was lost"));
            }
            reply
        });
        Box::pin(async { task.await.unwrap() })
    }

    async fn write_each(self, mut request: v1::WriteRequest) -> Result<(), Status> {
        let mut updates: Vec<_> =
            std::mem::take(&mut request.updates).into_iter().enumerate().collect();
        let mut outcomes = vec![v1::Error::default(); updates.len()];
        self.network.0.lock().rng.shuffle(&mut updates);
        for (index, update) in updates {
            let (dice, request) = (
                self.network.0.lock().rng.u32(..),
                v1::WriteRequest { updates: vec![update], ..request.clone() },
            );
            let outcome = self.reach(|node| {
                authorise(node, request.election_id)?;
                node.updates.extend(request.updates.clone());
                let verdict = match node.condition {
                    Condition::Judging(verdict, one_in) if dice.is_multiple_of(one_in) => verdict,
                    _ => Verdict::Apply,
                };
                node.switch.write_with(&request, &mut |_| verdict)
            });
            if let Err(status) = outcome {
                outcomes[index] = batch::outcomes(&status).ok_or(status)?.remove(0);
            }
            self.network.pause(2).await;
        }
        let succeeded = outcomes.iter().all(|outcome| outcome.canonical_code == 0);
        if succeeded { Ok(()) } else { Err(batch::failure(&outcomes)) }
    }
}

fn authorise(node: &mut Node, id: Option<v1::Uint128>) -> Result<(), Status> {
    let is_primary = node.primary().map(|(primary, _)| primary.into()) == id;
    if is_primary { Ok(()) } else { Err(Status::permission_denied("not the primary")) }
}

impl Connection for Wire {
    fn write(&self, request: v1::WriteRequest) -> Reply<'_, ()> {
        self.detach(self.clone().write_each(request))
    }

    fn read(&self, request: v1::ReadRequest) -> Reply<'_, Vec<v1::Entity>> {
        self.call(move |node| Ok(node.switch.read(&request)?.entities))
    }

    fn set_pipeline(&self, request: v1::SetForwardingPipelineConfigRequest) -> Reply<'_, ()> {
        let wire = self.clone();
        self.detach(async move {
            wire.reach(|node| authorise(node, request.election_id))?;
            // Loading takes time, in which the caller may die and its successor look at the switch.
            wire.network.pause(if request.config.is_some() { LOAD_MS } else { 0 }).await;
            wire.reach(|node| {
                node.pipelines += u32::from(request.config.is_some());
                node.switch.set_pipeline(&request)
            })
        })
    }

    fn get_pipeline(
        &self,
        request: v1::GetForwardingPipelineConfigRequest,
    ) -> Reply<'_, Option<v1::ForwardingPipelineConfig>> {
        self.call(move |node| Ok(node.switch.get_pipeline(&request)?.config))
    }

    fn stream(
        &self,
        mut requests: mpsc::Receiver<v1::StreamMessageRequest>,
    ) -> Reply<'_, Incoming> {
        let (wire, (outbox, responses)) = (self.clone(), mpsc::unbounded_channel());
        tokio::spawn(async move {
            let (mut outbox, mut id) = (Some(outbox), None);
            while let Some(v1::StreamMessageRequest { update }) = requests.recv().await {
                if requests.is_empty() {
                    wire.arrive().await;
                }
                match update {
                    Some(Update::Arbitration(bid)) => {
                        id = bid.election_id;
                        let _ = wire.reach(|node| {
                            Ok(outbox.take().map(|it| node.elect(id.unwrap().into(), it)))
                        });
                    }
                    Some(Update::Packet(packet))
                        if wire.reach(|node| authorise(node, id)).is_ok() =>
                    {
                        wire.network.process(wire.switch, |switch| switch.packet_out(&packet));
                    }
                    _ => {}
                }
            }
        });
        Box::pin(async { Ok(UnboundedReceiverStream::new(responses).boxed()) })
    }
}

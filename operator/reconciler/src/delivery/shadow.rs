//! Compares what the stable version and the candidate made of each sampled packet.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use p4weave_executor::Message;
use p4weave_linker::interface::{Lane, Notice, Tag};
use p4weave_model::{Digest, ObjectKey, Port, Role, SwitchName};
use p4weave_p4runtime::v1::stream_message_response::Update;
use p4weave_planner::{Flow, FlowId, Ledger};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::sync::{broadcast, watch};
use tokio::time::{Instant, sleep_until};

use super::fields::{Dissector, is_named};

/// How many samples may wait for their outputs. More are not compared.
const WAITING: usize = 16_384;
/// How many mismatches are kept, each in other fields or on another switch.
const EXAMPLES: usize = 5;

/// A packet on which the two versions disagree.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mismatch {
    /// Where it entered the fabric, and as what.
    pub ingress: SwitchName,
    pub input: Output,
    /// The first switch after which the outputs differ.
    pub switch: SwitchName,
    pub stable: Vec<Output>,
    pub candidate: Vec<Output>,
    pub fields: Vec<String>,
    /// Where and as what the stable version's packets left the last switch that was compared.
    pub last: (SwitchName, Vec<Output>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Output {
    pub port: Port,
    pub frame: Vec<u8>,
}

/// What has been found of one program's shadow since its stage began.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    pub compared: u64,
    pub mismatches: u64,
    pub examples: Vec<Mismatch>,
}

/// A program is compared while it has an entry here. The duration is how long a packet may take.
pub(crate) type Watched = Arc<Mutex<(Duration, BTreeMap<ObjectKey, Findings>)>>;

/// The views of one sampled packet.
struct Sample {
    flow: Arc<Flow>,
    input: Option<(SwitchName, Output)>,
    /// The stable version's, and the candidate's.
    outputs: BTreeMap<SwitchName, [Vec<Output>; 2]>,
}

pub(crate) struct Comparer {
    watched: Watched,
    ledger: watch::Receiver<Ledger>,
    samples: BTreeMap<(Tag, u32), Sample>,
    deadlines: VecDeque<(Instant, (Tag, u32))>,
    /// Messages were lost not long before this, so the samples that begin earlier may be partial.
    deaf_until: Instant,
    dissectors: BTreeMap<ObjectKey, (Digest, Dissector)>,
}

impl Comparer {
    pub async fn run(
        watched: Watched,
        ledger: watch::Receiver<Ledger>,
        mut messages: broadcast::Receiver<Message>,
    ) {
        let (samples, deadlines, dissectors) = Default::default();
        let mut comparer =
            Self { watched, ledger, samples, deadlines, dissectors, deaf_until: Instant::now() };
        loop {
            let due = comparer.deadlines.front().map(|&(due, _)| due);
            tokio::select! {
                biased;
                message = messages.recv() => match message {
                    Ok(message) => _ = comparer.take(&message.0, &message.1),
                    Err(broadcast::error::RecvError::Closed) => return,
                    Err(broadcast::error::RecvError::Lagged(_)) => {
                        comparer.samples.clear();
                        comparer.deaf_until = Instant::now() + comparer.watched.lock().0;
                    }
                },
                () = sleep_until(due.unwrap_or(comparer.deaf_until)), if due.is_some() => {
                    let key = comparer.deadlines.pop_front().map(|(_, key)| key);
                    key.and_then(|key| comparer.samples.remove(&key)).and_then(|it| comparer.judge(it));
                }
            }
        }
    }

    fn take(&mut self, switch: &SwitchName, update: &Update) -> Option<()> {
        let Update::Packet(packet) = update else { return None };
        let Notice::Sampled { lane, sample, tag, port, frame } = Notice::decode(&packet.payload)?
        else {
            return None;
        };
        let ledger = self.ledger.borrow();
        let (id, _) = ledger.layouts().get(switch)?.steering(tag)?;
        let flow = ledger.live().flows.get(id)?;
        let side = flow.paths.iter().position(|path| path.tag == tag)?;
        let key = (flow.paths.first()?.tag, sample);
        if !self.samples.contains_key(&key) {
            let (now, watched) = (Instant::now(), self.watched.lock());
            let has_room = now >= self.deaf_until && self.samples.len() < WAITING;
            // The later views of a sample that is turned away must not pass for a whole one.
            if !has_room && now >= self.deaf_until {
                self.deaf_until = now + watched.0;
            }
            watched.1.get(flow.trial.as_ref()?).filter(|_| has_room)?;
            self.deadlines.push_back((now + watched.0, key));
            let mut sample = Sample { flow: flow.clone(), input: None, outputs: BTreeMap::new() };
            // The default chain is compared only where the packet entered.
            let reporting = flow
                .legs()
                .filter(|(_, at, leg)| leg.report && (*id != FlowId::Unclaimed || *at == switch));
            sample.outputs.extend(reporting.map(|(_, at, _)| (at.clone(), Default::default())));
            self.samples.insert(key, sample);
        }
        let (sample, output) =
            (self.samples.get_mut(&key)?, Output { port, frame: frame.to_vec() });
        match lane {
            Lane::Input => sample.input = Some((switch.clone(), output)),
            Lane::Output => sample.outputs.get_mut(switch)?.get_mut(side)?.push(output),
        }
        Some(())
    }

    fn judge(&mut self, Sample { flow, input, mut outputs }: Sample) -> Option<()> {
        let ((ingress, input), key) = input.zip(flow.trial.as_ref())?;
        let program = self.ledger.borrow().live().config.programs.get(key)?.clone();
        let Role::Shadow(shadow) = &program.second.as_ref()?.role else { return None };
        let code = &program.code;
        if self.dissectors.get(key).is_none_or(|(digest, _)| *digest != code.digest()) {
            self.dissectors.insert(key.clone(), (code.digest(), Dissector::new(code.compiled())));
        }
        let (_, dissector) = self.dissectors.get_mut(key)?;

        outputs.values_mut().flatten().for_each(|side| side.sort());
        let path = flow.paths.first()?.legs.iter();
        let mut hops = path.filter_map(|(switch, _)| Some((switch, outputs.get(switch)?)));
        let last =
            hops.clone().next_back().map(|(at, [stable, _])| (at.clone(), stable.clone()))?;
        let mismatch = hops.find_map(|(switch, [stable, candidate])| {
            let mut fields = Vec::new();
            if stable.len() != candidate.len() {
                fields.push("the number of packets".to_owned());
            }
            for (one, other) in stable.iter().zip(candidate).filter(|(one, other)| one != other) {
                fields.extend((one.port != other.port).then(|| "egress_port".to_owned()));
                fields.extend(dissector.differences(input.port, &one.frame, &other.frame));
            }
            fields.retain(|field| !shadow.ignore.iter().any(|pattern| is_named(field, pattern)));
            (!fields.is_empty())
                .then(|| (switch.clone(), stable.clone(), candidate.clone(), fields))
        });

        let mut watched = self.watched.lock();
        let findings = watched.1.get_mut(key)?;
        findings.compared += 1;
        let (switch, stable, candidate, fields) = mismatch?;
        findings.mismatches += 1;
        let is_known =
            findings.examples.iter().any(|it| it.fields == fields && it.switch == switch);
        if !is_known && findings.examples.len() < EXAMPLES {
            findings.examples.push(Mismatch {
                ingress,
                input,
                switch,
                stable,
                candidate,
                fields,
                last,
            });
        }
        Some(())
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { ingress, input, switch, stable, candidate, fields, .. } = self;
        let [stable, candidate] = [stable, candidate].map(|outputs| match &outputs[..] {
            [] => "nothing".to_owned(),
            outputs => outputs.iter().map(Output::to_string).collect::<Vec<_>>().join(" and "),
        });
        write!(f, "on {switch} the versions differ in {}; ", fields.join(", "))?;
        write!(f, "input at {ingress}: {input}; stable: {stable}; candidate: {candidate}")
    }
}

/// Only the start of a long frame is shown.
impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shown, rest) = self.frame.split_at(self.frame.len().min(96));
        write!(
            f,
            "port {} {}{}",
            self.port,
            hex::encode(shown),
            if rest.is_empty() { "" } else { "..." }
        )
    }
}

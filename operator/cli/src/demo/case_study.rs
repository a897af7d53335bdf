//! The case study of PRIME: three tenants' programs, and a flow that moves between them.

use std::collections::BTreeSet;

use anyhow::{Context, ensure};
use etherparse::Ipv4HeaderSlice;
use p4weave_linker::interface::HostTable;
use p4weave_p4runtime::content::{Delta, Entry, Item, Key, Match, Setting, TableAction};
use p4weave_reconciler::Reason;
use p4weave_switch::{Server, Verdict};

use super::lab::Lab;
use super::traffic::{Delivery, Traffic};

/// How many packets each chapter looks at.
const SAMPLE: usize = 300;

pub async fn case_study() -> anyhow::Result<()> {
    let mut lab = Lab::new().await?;
    outln!("1. Three programs are linked into three switches, and a flow is routed:");
    outln!("   s1 [monitor, telemetry], then s3 [telemetry]\n");
    lab.roll_out(&[
        example!("case-study/fabric.yaml"),
        example!("case-study/monitor.yaml"),
        example!("case-study/telemetry.yaml"),
        example!("case-study/coordinator.yaml"),
        example!("case-study/route.yaml"),
    ])
    .await?;
    let traffic = Traffic::start(&lab)?;
    observe(&lab, &traffic, Way::First).await?;

    outln!("\n2. Under traffic, a commit moves the flow:");
    outln!("   s1 [monitor, telemetry], then s2 [telemetry, coordinator]\n");
    lab.roll_out(&[example!("case-study/2-move/route.yaml")]).await?;
    observe(&lab, &traffic, Way::Second).await?;

    outln!(
        "\n3. Someone changes one of the monitor's entries on s1, behind the operator's back.\n"
    );
    let before = lab.switch("s1")?.with_switch(|switch| switch.content())?;
    tamper(lab.switch("s1")?)?;
    lab.note("Tampered", "a threshold on s1 is now 0");
    lab.expect(Reason::DriftRepaired).await?;
    ensure!(
        lab.switch("s1")?.with_switch(|switch| switch.content())? == before,
        "s1 was not repaired"
    );

    outln!(
        "\n4. A commit extends the path to s3, which takes one new entry and refuses the next.\n"
    );
    let mut updates = 0;
    lab.switch("s3")?.judge_writes(move |_| {
        updates += 1;
        if updates == 2 { Verdict::Refuse(tonic::Code::ResourceExhausted) } else { Verdict::Apply }
    });
    let status = lab.apply(&[example!("case-study/3-detour/route.yaml")]).await?;
    ensure!(!status.pending.is_empty(), "the commit was not rolled back");
    observe(&lab, &traffic, Way::Second).await?;

    let tally = traffic.stop().await;
    let seen: Vec<_> = tally.delivered.iter().filter_map(Seen::read).collect();
    let mixed = tally.delivered.len() - seen.iter().filter(|seen| seen.way().is_some()).count();
    let instances: Vec<_> = seen.iter().filter_map(|seen| seen.instance).collect();
    let repeated = instances.len() - instances.iter().collect::<BTreeSet<_>>().len();
    tally.print(mixed);
    outln!("the coordinator numbered {} requests, {repeated} of them twice", instances.len());
    ensure!(tally.lost + tally.duplicated + mixed + repeated == 0, "packets were harmed");
    Ok(())
}

/// The two configurations that a packet may have met.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    First,
    Second,
}

/// What a delivered packet's own bytes say of its journey.
struct Seen {
    left_at: u16,
    /// Telemetry's records, in the order of the hops: switch, port in, port out.
    records: Vec<[u16; 3]>,
    instance: Option<u32>,
    is_marked: bool,
}

impl Seen {
    fn read(delivery: &Delivery) -> Option<Self> {
        let packet = delivery.frame.get(14..)?;
        let ipv4 = Ipv4HeaderSlice::from_slice(packet).ok()?;
        let word = |bytes: &[u8], at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]);
        let records =
            ipv4.options().chunks_exact(8).rev().map(|it| [2, 4, 6].map(|at| word(it, at)));
        let [_, kind, a, b, c, d] = *packet.get(ipv4.slice().len() + 8..)?.first_chunk()?;
        (ipv4.to_header().calc_header_checksum() == ipv4.header_checksum()).then(|| Self {
            left_at: delivery.switch,
            records: records.collect(),
            instance: (kind == 2).then_some(u32::from_be_bytes([a, b, c, d])),
            is_marked: ipv4.dcp().value() != 0,
        })
    }

    /// With none, it was processed partly by one and partly by another.
    fn way(&self) -> Option<Way> {
        match (self.left_at, &self.records[..], self.instance) {
            (3, [[1, 1, 3], [3, 2, 1]], None) => Some(Way::First),
            (2, [[1, 1, 2], [2, 2, 1]], Some(_)) => Some(Way::Second),
            _ => None,
        }
    }
}

async fn observe(lab: &Lab, traffic: &Traffic, expected: Way) -> anyhow::Result<()> {
    let seen: Vec<_> = traffic.next(SAMPLE).await?.iter().filter_map(Seen::read).collect();
    let last = seen.last().filter(|last| last.way() == Some(expected));
    let last = last.context("packets do not take the path that is live")?;
    let count = seen.iter().filter(|seen| seen.way() == Some(expected)).count();
    let path: Vec<_> = last.records.iter().map(|[switch, ..]| format!("s{switch}")).collect();
    let marked = seen.iter().filter(|seen| seen.is_marked).count();
    let numbered = last.instance.map(|instance| format!("; the last is Paxos instance {instance}"));
    let (path, numbered) = (path.join(" > "), numbered.unwrap_or_default());
    lab.note("Traffic", format!("{count} packets went {path}; {marked} marked as heavy{numbered}"));
    Ok(())
}

/// Sets to zero the argument of the first prefix entry, which only the monitor has.
fn tamper(server: &Server) -> anyhow::Result<()> {
    server.with_switch(|switch| {
        let is_threshold = |Item { key, .. }: &Item| {
            let Key::Entry(entry) = key else { return false };
            let prefix = matches!(entry.matches[..], [(_, Match::Lpm { .. })]);
            prefix && HostTable::with_id(entry.table).is_none()
        };
        let mut item = switch.content()?.into_iter().find(is_threshold).context("no threshold")?;
        if let Setting::Entry(Entry { action: TableAction::Call(call), .. }) = &mut item.value {
            call.params.iter_mut().for_each(|(_, value)| *value = 0.into());
        }
        let mut delta = Delta::new();
        delta.modify(item);
        Ok(switch.apply(&delta)?)
    })
}

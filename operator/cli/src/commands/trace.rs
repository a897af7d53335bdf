//! `p4weave trace`.

use std::process::ExitCode;

use anyhow::Context;
use p4weave_api::printable;
use p4weave_intent::packet;
use p4weave_model::Port;
use p4weave_simulator::{Departure, Journey, Network, Visit};

use crate::input::Input;
use crate::offline::{installation, whole_fabric};

/// How many hops of a packet that loops are shown.
const LOOP_SHOWN: usize = 12;

/// Follow one packet through a simulated fabric.
#[derive(clap::Args)]
pub struct Args {
    /// The Switch where the packet enters.
    #[arg(long, value_name = "NAME")]
    switch: String,
    /// The edge port where it enters.
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..511))]
    port: u16,
    /// The frame, in hexadecimal.
    #[arg(long, value_name = "BYTES")]
    hex: String,
    /// Print JSON.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: Input,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let frame = packet::hex(&args.hex).context("--hex")?;
    let preview = whole_fabric(&args.input)?;
    let entrance = &installation(&preview, &args.switch)?.layout.name;
    let journey = Network::new(&preview).send(entrance, Port(args.port), &frame)?;
    if args.json {
        outln!("{}", serde_json::to_string_pretty(&journey)?);
    } else {
        print(&journey);
    }
    Ok(ExitCode::SUCCESS)
}

fn print(journey: &Journey) {
    journey
        .hops
        .iter()
        .take(if journey.looping { LOOP_SHOWN } else { usize::MAX })
        .for_each(print_hop);
    match journey.delivered.len() {
        _ if journey.looping => outln!("... and on: the packet goes round in a loop"),
        0 => outln!("dropped"),
        count => outln!("packets delivered: {count}"),
    }
}

fn print_hop(hop: &Visit) {
    let steering = match (hop.tag, &hop.route) {
        (Some(tag), Some(route)) => format!("tag {tag}, FlowRoute {route}"),
        (Some(tag), None) => format!("tag {tag}, no route"),
        (None, _) => "no tag".to_owned(),
    };
    outln!("{} port {}: {steering}", hop.switch, hop.port);
    if !hop.programs.is_empty() {
        outln!("  run   {} (passes: {})", hop.programs.join(", "), hop.passes);
    }
    for lookup in &hop.tables {
        let action =
            lookup.action.as_ref().map(|action| format!(" -> {action}")).unwrap_or_default();
        let result = if lookup.hit { "hit " } else { "miss" };
        outln!("  {result}  {}", printable(&format!("{}{action}", lookup.table)));
    }
    hop.logs.iter().for_each(|line| outln!("  log   {}", printable(line)));
    for Departure { port, tag, to_controller, frame, .. } in &hop.out {
        let way = match tag {
            Some(tag) => format!(", a link, under tag {tag}"),
            None if *to_controller => ", to the controller".to_owned(),
            None => String::new(),
        };
        outln!("  out   port {port}{way}: {}", hex::encode(frame));
    }
    hop.dropped.iter().for_each(|cause| outln!("  drop  {cause}"));
}

//! A program's strategy.

use p4weave_api::{self as api, Amount, Compare, Fault, Locate, SplitBy, each, refuse};
use p4weave_model::{
    Analysis, CanaryStep, Check, Metric, Shadow, ShadowStage, Share, Standby, Strategy, Threshold,
    Weight,
};
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::config::{Counter, Object};

use crate::entries::resolve;
use crate::flow::flow;

/// `allows` says whether a Prometheus server at some URL may be asked.
pub fn strategy(
    spec: &api::Strategy,
    p4info: &P4Info,
    allows: &dyn Fn(&str) -> bool,
) -> Result<Strategy, Fault> {
    let analysis = spec.analysis.as_ref().map(|analysis| {
        if analysis.min_packets == 0 {
            refuse!(at "minPackets", "it must be at least 1: no traffic proves nothing");
        }
        let checks = each("checks", &analysis.checks, |spec| check(spec, p4info, allows))?;
        Ok(Analysis { min_packets: analysis.min_packets, checks })
    });
    Ok(Strategy {
        shadow: spec.shadow.as_ref().map(shadow).transpose().at("shadow")?,
        canary: spec.canary.as_ref().map_or(Ok(Vec::new()), canary).at("canary")?,
        analysis: analysis.transpose().at("analysis")?,
        standby: spec.standby.as_ref().map(|standby| Standby {
            checkpoint_interval: standby.checkpoint_interval.map(|interval| interval.0),
        }),
    })
}

fn weight(amount: Amount) -> Result<Weight, Fault> {
    if !(0.01..=100.0).contains(&amount.number) {
        refuse!("expected a percentage from 0.01 to 100, found {}", amount.number);
    }
    Ok(Weight((amount.number * 100.0).round() as u32))
}

fn shadow(spec: &api::Shadow) -> Result<ShadowStage, Fault> {
    let shadow = Shadow {
        sample: spec.sample.map_or(Ok(Weight::ALL), weight).at("sample")?,
        end_to_end: spec.compare == Some(Compare::EndToEnd),
        ignore: spec.ignore.clone(),
    };
    Ok(ShadowStage { shadow, pause: spec.pause.map(|pause| pause.0) })
}

fn canary(spec: &api::Canary) -> Result<Vec<CanaryStep>, Fault> {
    let split = if spec.split_by == Some(SplitBy::Packet) { Share::Packets } else { Share::Flows };
    let mut reached = Weight(0);
    each("steps", &spec.steps, |step| {
        let share = match (step.weight, &step.r#match) {
            (Some(amount), None) => {
                let weight = weight(amount).at("weight")?;
                if weight < reached {
                    refuse!(at "weight", "{weight} is below the {reached} of an earlier step");
                }
                reached = weight;
                split(weight)
            }
            (None, Some(packets)) => Share::Matching(flow(packets).at("match")?),
            _ => refuse!("give either `weight` or `match`"),
        };
        Ok(CanaryStep { share, pause: step.pause.map(|pause| pause.0) })
    })
}

fn check(
    spec: &api::Check,
    p4info: &P4Info,
    allows: &dyn Fn(&str) -> bool,
) -> Result<Check, Fault> {
    let metric = match (spec.metric, &spec.counter, &spec.prometheus) {
        (Some(api::Metric::DropRate), None, None) => Metric::DropRate,
        (Some(api::Metric::Mismatches), None, None) => Metric::Mismatches,
        (None, Some(cell), None) => {
            let counter = resolve("counter", &cell.name, p4info.counters.iter(), Counter::name);
            let (counter, index) = (counter.at("counter")?, cell.index.map(i64::from));
            if index.is_some_and(|index| index >= counter.size) {
                refuse!(at "counter", "{} has only {} cells", counter.name(), counter.size);
            }
            Metric::Counter { name: counter.name().to_owned(), index }
        }
        (None, None, Some(api::PrometheusQuery { address, query })) if allows(address) => {
            Metric::Prometheus { address: address.clone(), query: query.clone() }
        }
        (None, None, Some(_)) => {
            refuse!(at "prometheus", "the operator does not allow this host; see its --metrics-host")
        }
        _ => refuse!("give one of `metric`, `counter` and `prometheus`"),
    };
    if spec.min.is_none() && spec.max.is_none() {
        refuse!("a check needs a `min` or a `max`");
    }
    let threshold =
        |a: Amount| Threshold(if a.is_percentage { a.number / 100.0 } else { a.number });
    Ok(Check { metric, min: spec.min.map(threshold), max: spec.max.map(threshold) })
}

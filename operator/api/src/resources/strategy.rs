//! Progressive delivery: how a new version of a program takes over.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::Value;

use super::{FlowMatch, Interval, any_shape};

/// A new version passes the shadow, then the canary's steps, then takes over.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Strategy {
    /// Runs a sample of packets through both versions. Only the stable version's output leaves.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shadow: Option<Shadow>,
    /// Gives the new version a rising share of the traffic.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub canary: Option<Canary>,
    /// What each step is judged on. A failure rolls the version back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub analysis: Option<Analysis>,
    /// Keeps the previous version linked, so that going back to it only flips classifiers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub standby: Option<Standby>,
}

/// Differential testing on live traffic.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Shadow {
    /// The percentage of packets that run through both versions. Default: 100%.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample: Option<Amount>,
    /// Where outputs are compared. Default: PerSwitch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compare: Option<Compare>,
    /// Header fields that may differ, by any suffix of their names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ignore: Vec<String>,
    /// How long it lasts. Left out: until the version is promoted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pause: Option<Interval>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Compare {
    PerSwitch,
    EndToEnd,
}

/// Steps of weights and pauses.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Canary {
    /// Flow (the default) keeps each flow on one version; Packet chooses at random.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub split_by: Option<SplitBy>,
    /// The steps, in order. After the last, the new version takes all traffic.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<CanaryStep>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum SplitBy {
    Flow,
    Packet,
}

/// One share of the traffic: a weight or a match.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CanaryStep {
    /// The percentage of traffic that meets the new version, such as 10 or 0.5%.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<Amount>,
    /// The packets that meet the new version, in place of a weight.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r#match: Option<FlowMatch>,
    /// How long it lasts. Left out: until the version is promoted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pause: Option<Interval>,
}

/// The measurements that decide whether a step passes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Analysis {
    /// A step in which the new version saw fewer packets is inconclusive, and goes on.
    pub min_packets: u64,
    /// Every check must pass.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub checks: Vec<Check>,
}

/// One of metric, counter and prometheus, and its bounds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Check {
    /// DropRate: the share of packets that the new version drops, less the stable version's.
    /// Mismatches: shadowed packets whose outputs differed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metric: Option<Metric>,
    /// Packets counted by one of the new version's own counters.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counter: Option<CounterCell>,
    /// A query that gives one number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prometheus: Option<PrometheusQuery>,
    /// The lowest value that passes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<Amount>,
    /// The highest value that passes, such as 0.01 or 1%.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<Amount>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Metric {
    DropRate,
    Mismatches,
}

/// A counter of the program.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CounterCell {
    /// The counter. Any unique suffix of its name will do.
    pub name: String,
    /// The cell. Default: the sum of all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<u32>,
}

/// An instant query.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PrometheusQuery {
    /// The server's URL, on a host that the operator allows.
    pub address: String,
    /// The expression, in PromQL.
    pub query: String,
}

/// The previous version, kept ready.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Standby {
    /// The time between checkpoints of its registers. Left out: on demand only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checkpoint_interval: Option<Interval>,
}

/// A finite number, which may be written with a percent sign.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Amount {
    pub number: f64,
    pub is_percentage: bool,
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.is_percentage {
            serializer.collect_str(&format_args!("{}%", self.number))
        } else {
            serializer.serialize_f64(self.number)
        }
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let written = Value::deserialize(deserializer)?;
        let text = written.as_str().map_or_else(|| written.to_string(), str::to_owned);
        let digits = text.strip_suffix('%');
        match digits.unwrap_or(&text).trim().parse::<f64>() {
            Ok(number) if number.is_finite() => {
                Ok(Self { number, is_percentage: digits.is_some() })
            }
            _ => Err(de::Error::custom(format_args!("{written} is not a number or a percentage"))),
        }
    }
}

impl JsonSchema for Amount {
    fn schema_name() -> Cow<'static, str> {
        "Amount".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        any_shape(generator)
    }
}

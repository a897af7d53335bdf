//! Reads the numbers that a stage is judged on: from switches, and from Prometheus.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures::future::try_join_all;
use p4weave_executor::Access;
use p4weave_linker::MemberName;
use p4weave_linker::interface::HostCounter;
use p4weave_model::{Check, Code, Metric, SwitchName};
use p4weave_p4runtime::v1::{self, entity::Entity};
use p4weave_planner::Versions;

/// Where a program on trial runs.
pub(crate) struct Probe {
    pub switches: Vec<(SwitchName, Access, Vec<Versions<MemberName>>)>,
    pub candidate: Arc<Code>,
    pub checks: Vec<Check>,
    pub prometheus_hosts: Arc<[String]>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub switches: BTreeMap<SwitchName, Counts>,
    /// By the place of their checks.
    pub queries: BTreeMap<usize, Result<f64, String>>,
}

/// Packets seen and dropped by the stable version, the same for the candidate, then each check's.
pub(crate) type Counts = Vec<u64>;

pub(crate) const HOST_COUNTS: usize = 4;

impl Probe {
    pub async fn read(self) -> Result<Reading, String> {
        let counts = self.switches.iter().map(|(name, access, members)| async {
            let counts = self.counts(access, members).await;
            counts.map(|it| (name.clone(), it)).map_err(|cause| format!("switch {} {cause}", *name))
        });
        let switches = try_join_all(counts).await?.into_iter().collect();
        let mut reading = Reading { switches, queries: BTreeMap::new() };
        for (index, check) in self.checks.iter().enumerate() {
            if let Metric::Prometheus { address, query } = &check.metric {
                reading.queries.insert(index, self.query(address, query).await);
            }
        }
        Ok(reading)
    }

    async fn counts(
        &self,
        access: &Access,
        members: &[Versions<MemberName>],
    ) -> Result<Counts, String> {
        let rendering = access.rendering().await.ok_or("is not in step")?;
        let cell = |counter_id, index: Option<i64>| v1::CounterEntry {
            counter_id,
            index: index.map(|index| v1::Index { index }),
            data: None,
        };
        let mut cells = Vec::new();
        for versions in members {
            for (side, name) in versions.iter().enumerate() {
                let member =
                    rendering.pipeline.interface.member(name).map_err(|it| it.to_string())?;
                let host = |counter: HostCounter| cell(counter.id(), Some(member.number().into()));
                cells.push((2 * side, host(HostCounter::Seen)));
                cells.extend(
                    [HostCounter::Dropped, HostCounter::Faulted].map(|it| (2 * side + 1, host(it))),
                );
                for (place, check) in self.checks.iter().enumerate().filter(|_| side == 1) {
                    if let Metric::Counter { name, index } = &check.metric {
                        let id = self.counter(name).and_then(|own| member.linked_id(own));
                        let id = id.ok_or_else(|| format!("has no one counter called {name}"))?;
                        cells.push((HOST_COUNTS + place, cell(id, *index)));
                    }
                }
            }
        }
        let queries =
            cells.iter().map(|(_, cell)| *cell).collect::<std::collections::BTreeSet<_>>();
        let found = access.device.read(queries.into_iter().map(Into::into).collect(), false).await;
        let mut values = BTreeMap::new();
        for entity in found.map_err(|fault| fault.to_string())? {
            if let Some(Entity::CounterEntry(entry)) = entity.entity {
                let packets = entry.data.map_or(0, |data| data.packet_count.unsigned_abs());
                values.insert((entry.counter_id, entry.index), packets);
            }
        }
        let mut counts = vec![0; HOST_COUNTS + self.checks.len()];
        for (place, cell) in cells {
            let own = values.iter().filter(|((id, at), _)| {
                *id == cell.counter_id && (cell.index.is_none() || *at == cell.index)
            });
            counts[place] =
                own.fold(counts[place], |sum: u64, (_, packets)| sum.saturating_add(*packets));
        }
        Ok(counts)
    }

    fn counter(&self, name: &str) -> Option<u32> {
        let counters =
            self.candidate.compiled().p4info.counters.iter().filter_map(|it| it.preamble.as_ref());
        let mut named =
            counters.filter(|it| it.name == name || it.name.ends_with(&format!(".{name}")));
        named.next().filter(|_| named.next().is_none()).map(|preamble| preamble.id)
    }

    /// The address is a tenant's, so only hosts that the operator has named are asked.
    async fn query(&self, address: &str, query: &str) -> Result<f64, String> {
        let url = format!("{}/api/v1/query", address.trim_end_matches('/'));
        let url = reqwest::Url::parse(&url).map_err(|error| format!("{address}: {error}"))?;
        let host = url.host_str().unwrap_or_default();
        let with_port = format!("{host}:{}", url.port_or_known_default().unwrap_or_default());
        if !self.prometheus_hosts.iter().any(|allowed| allowed == host || *allowed == with_port) {
            return Err(format!("the operator does not allow the host {host}"));
        } else if url.query().is_some() || url.fragment().is_some() {
            return Err(format!("{address} has a query or a fragment"));
        }
        #[allow(deprecated, reason = "the other provider needs a C toolchain of its own")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let fetch = async {
            let client = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
            let request =
                client.timeout(Duration::from_secs(5)).build()?.get(url).query(&[("query", query)]);
            let (mut response, mut body) = (request.send().await?.error_for_status()?, Vec::new());
            while let Some(chunk) = response.chunk().await?.filter(|_| body.len() < 1 << 20) {
                body.extend(chunk);
            }
            Ok::<_, reqwest::Error>(body)
        };
        let body = fetch.await.map_err(|error| format!("Prometheus: {}", error.without_url()))?;
        number(&body).ok_or_else(|| "the query does not give one number".to_owned())
    }
}

/// The value of a scalar, or of a vector of one sample.
fn number(body: &[u8]) -> Option<f64> {
    let answer: serde_json::Value = serde_json::from_slice(body).ok()?;
    let pair = match answer.pointer("/data/result")?.as_array()?.as_slice() {
        [sample] => sample.get("value")?.as_array()?.as_slice(),
        pair => pair,
    };
    pair.get(1)?.as_str()?.parse().ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::number;

    #[test]
    fn only_one_finite_sample_is_a_number() {
        let of = |result: &str| number(format!(r#"{{"data":{{"result":{result}}}}}"#).as_bytes());
        assert_eq!(of(r#"[1.5, "0.25"]"#), Some(0.25));
        assert_eq!(of(r#"[{"value": [1.5, "3"]}]"#), Some(3.0));
        assert_eq!(of(r#"[{"value": [1.5, "NaN"]}]"#), None);
        assert_eq!(of(r#"[{"value": [1, "1"]}, {"value": [1, "2"]}]"#), None);
        assert_eq!(of("[]"), None);
    }
}

//! An hour of steady commits, and what the operator, the switches and the cluster hold meanwhile.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use p4weave_linker::interface::HostTable;
use p4weave_p4runtime::v1::{self, entity::Entity};
use p4weave_tests::switches::Device;
use p4weave_tests::{Process, eventually};

use super::Lab;
use crate::Scale;
use crate::ring::Ring;

/// One commit in so many upgrades the program, which swaps every switch's pipeline twice.
const UPGRADE_EVERY: usize = 50;
const PAUSE: Duration = Duration::from_millis(300);

pub fn run(scale: Scale) {
    let (switches, routes) = scale.pick((4, 4), (10, 200));
    let (rounds, round) = scale.pick((1, Duration::ZERO), (12, Duration::from_secs(300)));
    let ring = Ring { switches, routes };
    let Some(lab) = Lab::start(ring) else { return };
    let operator = lab.cluster.operator(&[]);
    (0..routes).for_each(|index| _ = lab.change(&ring.route(index, false)));

    let (started, mut commits) = (Instant::now(), 0);
    let sample = |commits: usize| {
        lab.cluster.wait_until_drained();
        // An upgrade's second swap comes after its drain, and nothing is read while one is staged.
        let tags = eventually("the switches to hold a tag for each route", || {
            let tags: BTreeSet<_> = lab.devices.iter().flat_map(steered_tags).collect();
            (tags.len() >= routes).then_some(tags.len())
        });
        println!(
            "{:>2} min, {commits:>5} commits: {:.1} MB, {} open files, {tags} tags, {} stored revisions",
            started.elapsed().as_secs() / 60,
            operator.resident_bytes() as f64 / 1e6,
            open_files(&operator),
            lab.cluster.list("fabricrevisions").len(),
        );
        tags
    };
    let tags = sample(0);
    for number in 1..=rounds {
        // The Fabric's test follows route 1, so that one stays.
        let movable = routes - 2;
        let first = commits;
        while commits < first + 2 || started.elapsed() < round * number {
            let object = match commits % UPGRADE_EVERY {
                1 => Ring::program(2 + commits / UPGRADE_EVERY),
                _ => ring.route(2 + commits % movable, (commits / movable).is_multiple_of(2)),
            };
            lab.change(&object);
            commits += 1;
            std::thread::sleep(PAUSE);
        }
        assert_eq!(sample(commits), tags, "tags are freed");
    }
}

fn open_files(process: &Process) -> usize {
    std::fs::read_dir(format!("/proc/{}/fd", process.id())).expect("it is running").count()
}

/// Read as a backup controller.
fn steered_tags(device: &Device) -> Vec<Vec<u8>> {
    let table = v1::TableEntry { table_id: HostTable::Steer.id(), ..<_>::default() };
    let tag = |entity: v1::Entity| {
        let Some(Entity::TableEntry(entry)) = entity.entity else { return None };
        match entry.r#match.into_iter().next()?.field_match_type? {
            v1::field_match::FieldMatchType::Exact(tag) => Some(tag.value.to_vec()),
            _ => None,
        }
    };
    device.controller(1).read(table).expect("it answers").into_iter().filter_map(tag).collect()
}

use super::*;
use crate::v1::{self, field_match};

fn ternary(priority: i32, value: u128, mask: u128, action: u32) -> Item {
    let matches = vec![(1, Match::Ternary { value: value.into(), mask: mask.into() })];
    let call = Call { action, params: vec![] };
    Item {
        key: Key::Entry(EntryKey { table: 1, priority, matches }),
        value: Setting::Entry(Entry::new(TableAction::Call(call))),
    }
}

/// The entry that a packet with this four-bit key hits.
fn hit(content: &Content, packet: u8) -> Option<(Key, Setting)> {
    let hits = content.iter().filter_map(|(key, value)| match key {
        Key::Entry(EntryKey { priority, matches, .. }) => match &matches[0].1 {
            Match::Ternary { value: bits, mask } => (packet & mask.as_bytes()[0]
                == bits.as_bytes()[0])
                .then_some((priority, key, value)),
            _ => None,
        },
        _ => None,
    });
    hits.max().map(|(_, key, value)| (key.clone(), value.clone()))
}

fn random_table(rng: &mut fastrand::Rng) -> Content {
    let mut priorities: Vec<_> = (1..=8).collect();
    priorities.retain(|_| rng.bool());
    // The match follows from the priority, so that two tables have no ties between them.
    let entry = |priority: i32| {
        let mask = [0b1000, 0b1100, 0b0001, 0b1111][priority as usize % 4];
        ternary(priority, (priority as u128 * 7) & mask, mask, rng.u32(1..3))
    };
    priorities.into_iter().map(entry).collect()
}

#[test]
fn spellings_of_one_entry_are_one_item() {
    let lpm = |id, value: &[u8], prefix_len| v1::FieldMatch {
        field_id: id,
        field_match_type: Some(field_match::FieldMatchType::Lpm(field_match::Lpm {
            value: value.to_vec(),
            prefix_len,
        })),
    };
    let key = |fields| Key::try_from(&v1::TableEntry { r#match: fields, ..Default::default() });
    assert_eq!(
        key(vec![lpm(2, &[0, 2], 16), lpm(3, &[0], 0), lpm(1, &[0, 0], 8)]),
        key(vec![lpm(1, &[0], 8), lpm(2, &[2], 16)])
    );
}

#[test]
fn every_kind_of_item_survives_the_wire_and_the_store() {
    let call = Call { action: 7, params: vec![(1, 300.into())] };
    let rates = Rates { cir: 1, cburst: 2, pir: 3, pburst: 4 };
    let replicas = vec![Replica { port: 1, instance: 2 }];
    let entry = Entry {
        action: TableAction::Set(vec![(call.clone(), 2)]),
        meter: Some(Box::new(rates)),
        idle_timeout_ns: 5,
        metadata: vec![6],
    };
    let mut content: Content = [
        (Key::Default { table: 1 }, Setting::Entry(entry)),
        (Key::Member { profile: 1, id: 2 }, Setting::Member(call)),
        (Key::Group { profile: 1, id: 2 }, Setting::Group { members: vec![(2, 1)], max_size: 4 }),
        (Key::Meter { meter: 1, index: 2 }, Setting::Meter(rates)),
        (Key::Multicast { group: 1 }, Setting::Multicast(replicas.clone())),
        (
            Key::Session { session: 1 },
            Setting::Session { replicas, class_of_service: 1, max_bytes: 9 },
        ),
        (
            Key::Digest { digest: 1 },
            Setting::Digest { max_timeout_ns: 1, max_list_size: 2, ack_timeout_ns: 3 },
        ),
    ]
    .map(|(key, value)| Item { key, value })
    .into_iter()
    .collect();
    content.insert(ternary(3, 8, 12, 1));

    for item in content.clone() {
        assert_eq!(Item::try_from(&item.to_entity()), Ok(item));
    }
    let stored = serde_json::to_string(&content).unwrap();
    assert_eq!(serde_json::from_str::<Content>(&stored).unwrap(), content);
}

#[test]
fn a_packet_hits_its_old_entry_or_its_new_one_at_every_point_of_every_round() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let (old, new) = (random_table(&mut rng), random_table(&mut rng));
        let (delta, mut now) = (old.diff(&new), old.clone());
        for mut round in delta.rounds() {
            rng.shuffle(&mut round);
            for (key, change) in round {
                now.apply(&Delta::from_iter([(key.clone(), change.clone())]));
                for packet in 0..16 {
                    assert!([hit(&old, packet), hit(&new, packet)].contains(&hit(&now, packet)));
                }
            }
        }
        assert_eq!(now, new);
    }
}

#[test]
fn entries_that_cannot_overlap_share_a_round_whatever_their_priorities() {
    let wanted: Content = (1..100).map(|n| ternary(n, n as u128, 255, 1)).collect();
    assert_eq!(Content::new().diff(&wanted).rounds().len(), 1);
}

#[test]
fn members_come_before_what_uses_them_and_go_after() {
    let member = Key::Member { profile: 1, id: 1 };
    let group = Key::Group { profile: 1, id: 1 };
    let entry = ternary(1, 1, 1, 1);
    let full = Content::from_iter([
        Item { key: member.clone(), value: Setting::Member(Call { action: 1, params: vec![] }) },
        Item { key: group.clone(), value: Setting::Group { members: vec![(1, 1)], max_size: 0 } },
        entry.clone(),
    ]);
    let order = |delta: Delta| -> Vec<Key> {
        delta.rounds().iter().map(|round| round[0].0.clone()).collect()
    };
    let mut expected = vec![member, group, entry.key];
    assert_eq!(order(Content::new().diff(&full)), expected);
    expected.reverse();
    assert_eq!(order(full.diff(&Content::new())), expected);
}

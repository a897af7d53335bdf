//! Our P4Info is p4c's: a controller that was written for one works with the other.

use std::collections::BTreeSet;

use p4weave_frontend::Sources;
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::config::Object;
use p4weave_tests::corpus::{Compiler, Corpus, run_all};
use p4weave_tests::sketch::Sketch;

/// The P4Info as text, with every list whose order means nothing sorted.
fn canonical(mut info: P4Info) -> Vec<String> {
    macro_rules! by_name {
        ($($list:ident),*) => {$( info.$list.sort_by(|a, b| a.name().cmp(b.name())); )*};
    }
    by_name!(tables, actions, action_profiles, counters, direct_counters, meters, direct_meters);
    by_name!(controller_packet_metadata, value_sets, registers, digests);
    // p4c lists an action that is called only after an `exit`, and gives an `error` key no width.
    let listed: BTreeSet<_> =
        info.tables.iter().flat_map(|t| &t.action_refs).map(|r| r.id).collect();
    info.actions.retain(|action| listed.contains(&action.id()));
    let keys = info.tables.iter_mut().flat_map(|table| &mut table.match_fields);
    keys.filter(|key| key.bitwidth == 0).for_each(|key| key.bitwidth = 32);
    info.type_info.get_or_insert_default().error = None;
    info.action_profiles.iter_mut().for_each(|profile| profile.table_ids.sort());
    info.to_text().lines().map(|line| line.trim().to_owned()).collect()
}

#[test]
fn agrees_with_p4c_on_the_corpus() {
    let Some(corpus) = Corpus::open("P4Info") else { return };
    let compare = |program: &&p4weave_tests::corpus::Program| {
        let main = corpus.root.join("programs").join(&program.name).join("main.p4");
        let ours = p4weave_frontend::compile_file(&main, &[], &[]).map_err(|e| e.to_string())?;
        let theirs = P4Info::parse(&program.file("p4info.txtpb")).map_err(|e| e.to_string())?;
        let (ours, theirs) = (canonical(ours.p4info), canonical(theirs));
        let Some(at) = (0..ours.len().max(theirs.len())).find(|&at| ours.get(at) != theirs.get(at))
        else {
            return Ok(());
        };
        let [a, b] = [&ours, &theirs].map(|lines| lines.iter().collect::<BTreeSet<_>>());
        let [extra, missing] =
            [(&a, &b), (&b, &a)].map(|(a, b)| Vec::from_iter(a.difference(b).take(4)));
        Err(format!(
            "{:?} for {:?}; extra {extra:?}; missing {missing:?}",
            ours.get(at),
            theirs.get(at)
        ))
    };
    let compiled = corpus.programs.iter().filter(|it| !it.is_refused(Compiler::Ours));
    run_all("P4Info", &Vec::from_iter(compiled), |program| program.name.clone(), compare);
}

#[test]
fn annotations_of_main_fill_the_package_info() {
    let marks = r#"@pkginfo(name = "edge") @platform_property(multicast_group_table_size = 12)"#;
    let source = Sketch::default().source().replace("V1Switch(", &format!("{marks} V1Switch("));
    let info =
        p4weave_frontend::compile(&Sources::inline(source)).unwrap().p4info.pkg_info.unwrap();
    assert_eq!((&*info.name, &info.annotations[..]), ("edge", &[][..]));
    assert_eq!(info.platform_properties.unwrap().multicast_group_table_size, 12);
}

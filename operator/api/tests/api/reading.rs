//! Files as people save them, and what is said about those that are wrong.

use std::fs;

use p4weave_api::manifest::Manifests;
use p4weave_api::{Object, Spec};

const ROUTE: &str = "\
# café
apiVersion: p4weave.dev/v1alpha1
kind: FlowRoute
metadata: {name: web}
spec:
  fabric: {name: lab}
  match:
    dstMAC: 00:00:00:00:01:11
    dstPort: 0x50
  path:
  - {switch: s1, programs: [a]}
  - {switch: s2, programs: [a]}
";

fn read(bytes: &[u8]) -> Manifests {
    let mut manifests = Manifests::new("net");
    manifests.read("in.yaml", bytes);
    manifests
}

fn only(bytes: &[u8]) -> Object {
    let mut manifests = read(bytes);
    assert_eq!(manifests.errors, []);
    assert_eq!(manifests.objects.len(), 1);
    let object = manifests.objects.remove(0);
    assert_eq!(object.spec.as_ref().err(), None);
    object
}

/// The one thing that is wrong with `text`, with its place.
fn complaint(text: &str) -> String {
    let manifests = read(text.as_bytes());
    manifests.errors.first().map(ToString::to_string).unwrap_or_else(|| {
        let object = &manifests.objects[0];
        let fault = object.spec.as_ref().err().expect("a fault");
        format!("{}: {fault}", manifests.place(&object.id, &fault.path).unwrap())
    })
}

#[test]
fn every_way_of_saving_a_file_gives_the_same_object() {
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let indented = ROUTE.replace('\n', "\n  ");
    let merged = ROUTE
        .replace("- {switch: s1,", "- &hop {switch: s1,")
        .replace("{switch: s2, programs: [a]}", "{<<: *hop, switch: s2}");
    let served = ROUTE
        .replace("{name: web}", "{name: web, uid: x, generation: 3, managedFields: [{}]}")
        + "status: {observedGeneration: 3}\n";
    let json = r#"{"apiVersion": "p4weave.dev/v1alpha1", "kind": "FlowRoute",
	"metadata": {"name": "web", "annotations": {"a": "\ud83d\ude00"}},
	"spec": {"fabric": {"name": "lab"}, "match": {"dstMAC": "00:00:00:00:01:11", "dstPort": 80},
	"path": [{"switch": "s1", "programs": ["a"]}, {"switch": "s2", "programs": ["a"]}]}}"#;
    let variants: [(&str, Vec<u8>); 11] = [
        ("BOM", format!("\u{feff}{ROUTE}").into()),
        ("CRLF", ROUTE.replace('\n', "\r\n").into()),
        ("UTF-16", utf16(&format!("\u{feff}{ROUTE}"), u16::to_le_bytes)),
        ("UTF-16 without a mark", utf16(ROUTE, u16::to_be_bytes)),
        ("Latin-1", ROUTE.chars().map(|c| c as u8).collect()),
        ("empty documents", format!("---\n# nothing\n---\n\u{feff}{ROUTE}---\n").into()),
        ("another group", format!("apiVersion: apps/v1\nkind: Deployment\n---\n{ROUTE}").into()),
        ("a List", format!("apiVersion: v1\nkind: List\nitems:\n- {indented}").into()),
        ("merge keys", merged.into()),
        ("from kubectl get", served.into()),
        ("JSON", json.into()),
    ];
    let clean = only(ROUTE.as_bytes());
    assert_eq!(clean.id.to_string(), "FlowRoute net/web");
    for (name, bytes) in variants {
        assert!(only(&bytes) == clean, "{name}");
    }
}

#[test]
fn unquoted_values_keep_their_digits() {
    let program = "apiVersion: p4weave.dev/v1alpha1\nkind: P4Program\nmetadata: {name: p}\nspec:
  source: {inline: x}
  entries: [{table: t, params: {big: 9007199254740993, huge: 0x20010db8000000000000000000000001}}]
  tests: [{send: {hex: 00080010}, expect: [{hex: 12e4}]}]";
    let Ok(Spec::Program(spec)) = only(program.as_bytes()).spec else { panic!("not a program") };
    assert_eq!(spec.entries[0].params["big"].as_str(), "9007199254740993");
    assert_eq!(spec.entries[0].params["huge"].as_str(), "0x20010db8000000000000000000000001");
    assert_eq!(spec.tests[0].send.hex.as_deref(), Some("00080010"));
    assert_eq!(spec.tests[0].expect[0].hex.as_deref(), Some("12e4"));
}

#[test]
fn a_mistake_is_given_with_its_line_field_and_cause() {
    for (right, wrong, expected) in [
        ("dstPort", "dstport", "9: spec.match.dstport: unknown field; did you mean `dstPort`?"),
        ("spec:", "spce:", "5: spce: unknown field; did you mean `spec`?"),
        ("0x50", "010", "9: spec.match.dstPort: YAML may read 010 as octal"),
        ("0x50", "8e1", "9: spec.match.dstPort: 8e1 is a floating-point number"),
        ("s2,", "s2, egressPort: -1,", "12: spec.path[1].egressPort: expected a number from 0 to"),
        ("{switch: s2, ", "{", "12: spec.path[1]: the field `switch` is required"),
        ("{name: lab}", "lab", "6: spec.fabric: expected a mapping, found the text \"lab\""),
        (
            "FlowRoute",
            "Flowroute",
            "3: kind: there is no kind `Flowroute`; did you mean `FlowRoute`?",
        ),
        ("p4weave.dev", "p4wave.dev", "2: apiVersion: expected p4weave.dev/v1alpha1"),
        ("v1alpha1", "v1", "2: apiVersion: expected p4weave.dev/v1alpha1"),
        ("name: web", "name: Web", "4: metadata.name: \"Web\" is not a Kubernetes name"),
        ("dstPort", "dstMAC", "9: the key \"dstMAC\" is given twice"),
        ("kind: ", "kind:\u{a0}", "4: simple key expect ':'; line 3 has U+00A0"),
        ("0x50", "\0", "9: this is not text"),
    ] {
        let found = complaint(&ROUTE.replace(right, wrong));
        assert!(found.starts_with(&format!("in.yaml:{expected}")), "{wrong}: {found}");
    }
    assert_eq!(
        complaint(&format!("{ROUTE}---\n{ROUTE}")),
        "in.yaml:15: FlowRoute net/web is given twice; the first is at in.yaml:2"
    );
}

#[test]
fn aliases_and_nesting_are_bounded() {
    let level = |n: usize, item: &str| {
        format!("a{n}: &a{n} {}\n", item.replace('X', &format!("*a{}", n - 1)))
    };
    let tower =
        |item, height| (1..height).fold("a0: &a0 x\n".to_owned(), |all, n| all + &level(n, item));
    assert!(complaint(&tower("[X, X, X, X]", 40)).contains("aliases expand to more than"));
    assert!(complaint(&tower("[X]", 500)).contains("nesting goes deeper"));
    assert!(complaint(&"- ".repeat(100_000)).contains("nesting goes deeper"));
    assert!(complaint("a: &a [*a]").contains("its own anchor"));
}

#[test]
fn a_folder_gives_its_manifests_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("later")).unwrap();
    for (name, text) in [
        ("route.yml", ROUTE),
        ("route.yml.orig", ROUTE),
        ("topology.json", "{\"hosts\": {}}"),
        ("template.yaml", "{{ not: [yaml"),
        ("kustomization.yaml", "kind: Kustomization\nresources: [route.yml]"),
        ("later/route.yaml", &ROUTE.replace("web", "mail")),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    for (recursive, count) in [(false, 1), (true, 2)] {
        let mut manifests = Manifests::new("net");
        manifests.read_path(folder.path(), recursive);
        assert_eq!((manifests.objects.len(), manifests.errors), (count, vec![]));
    }
}

//! Objects in; intents and problems out.

mod changes;
mod entries;
mod tenancy;
mod topology;

use p4weave_api::manifest::Manifests;
use p4weave_api::{Kind, ObjectRef};
use p4weave_intent::Catalog;
use p4weave_model::Intent;

const PROGRAM: &str = include_str!("tables.p4");

/// A catalog that is fed one-line objects: `Kind namespace/name {spec}`.
#[derive(Default)]
struct Lab(Catalog);

fn id(text: &str) -> ObjectRef {
    let (kind, (namespace, name)) =
        text.split_once(' ').map(|(k, rest)| (k, rest.split_once('/').unwrap())).unwrap();
    let kind = Kind::OWN.into_iter().find(|it| it.as_str() == kind).unwrap();
    ObjectRef::new(kind, namespace, name)
}

impl Lab {
    /// `$P4` stands for a program's source. Returns how many objects were judged anew.
    fn apply(&mut self, lines: &str) -> usize {
        let source = serde_json::json!({ "inline": PROGRAM }).to_string();
        let mut manifests = Manifests::new("");
        for line in lines.lines().map(str::trim).filter(|line| !line.is_empty()) {
            let (head, spec) = line.split_at(line.find(" {").unwrap());
            let ObjectRef { kind, namespace, name } = id(head);
            let metadata =
                format!("{{namespace: {namespace}, name: {name}, labels: {{me: {name}}}}}");
            let (kind, spec) = (kind.as_str(), spec.replace("$P4", &source));
            let text = format!(
                "apiVersion: p4weave.dev/v1alpha1\nkind: {kind}\nmetadata: {metadata}\nspec: {spec}"
            );
            manifests.read("test", text.as_bytes());
        }
        assert_eq!(manifests.errors, []);
        for object in manifests.objects {
            self.0.insert(object);
        }
        self.0.refresh().len()
    }

    fn of(lines: &str) -> Self {
        let mut lab = Self::default();
        lab.apply(lines);
        lab
    }

    fn delete(&mut self, object: &str) {
        assert!(self.0.remove(&id(object)));
        self.0.refresh();
    }

    fn intent(&self) -> &Intent {
        self.0.intent(&id("Fabric net/lab")).expect("a valid Fabric")
    }

    fn problems(&self) -> Vec<String> {
        self.0.all_problems().map(|(id, problem)| format!("{id}: {}", problem.fault)).collect()
    }

    fn broken(&self) -> Vec<String> {
        self.intent().broken.iter().map(ToString::to_string).collect()
    }

    fn routes(&self) -> Vec<String> {
        self.intent().config.routes.keys().map(ToString::to_string).collect()
    }
}

fn route(name: &str, matches: &str) -> String {
    format!(
        "FlowRoute {name} {{fabric: {{name: lab, namespace: net}}, match: {{{matches}}}, path: [switch: s1]}}\n"
    )
}

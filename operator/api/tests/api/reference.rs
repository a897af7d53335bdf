//! Writes `docs/resources.md` from the schemas.

use p4weave_api::crds;
use serde_json::Value;

const OPENING: &str = "# Resources

Every kind is in the group `p4weave.dev/v1alpha1`, and is namespaced. Required fields are in bold.
[Manifests](manifests.md) says how values are written. This page is generated from the types in
`operator/api`, as are the CRDs, so `kubectl explain` gives the same text.
";
const KINDS: [&str; 6] =
    ["Fabric", "Switch", "P4Program", "Composition", "FlowRoute", "FabricRevision"];

pub fn page() -> String {
    let definitions = crds::all();
    let (mut page, mut seen) = (OPENING.to_owned(), Vec::new());
    for kind in KINDS {
        let (_, definition) =
            definitions.iter().find(|(_, it)| it["spec"]["names"]["kind"] == kind).unwrap();
        let schema = &definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"];
        page += &format!(
            "\n## {kind}\n\n{}\n\n| field | type | meaning |\n|---|---|---|\n",
            description(schema)
        );
        rows(kind, "", schema, &mut seen, &mut page);
    }
    page
}

fn description(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().replace('|', "\\|")
}

/// A mapping that has been `seen` before is referred to, not listed again.
fn rows<'a>(
    kind: &str,
    outer: &str,
    schema: &'a Value,
    seen: &mut Vec<(&'a Value, String)>,
    page: &mut String,
) {
    for (name, field) in schema["properties"].as_object().into_iter().flatten() {
        let (inner, path) = match field.get("items") {
            Some(item) => (item, format!("{outer}{name}[]")),
            None => (field, format!("{outer}{name}")),
        };
        let is_required =
            schema["required"].as_array().is_some_and(|all| all.iter().any(|it| it == name));
        let shown = if is_required { format!("**`{path}`**") } else { format!("`{path}`") };
        let earlier = seen.iter().find(|(fields, _)| **fields == inner["properties"]);
        let form = earlier.map_or_else(|| form(inner), |(_, place)| format!("as {place}"));
        *page += &format!("| {shown} | {form} | {} |\n", description(field));
        if earlier.is_none() && inner["properties"].is_object() {
            seen.push((&inner["properties"], format!("{kind} `{path}`")));
            rows(kind, &format!("{path}."), inner, seen, page);
        }
    }
}

fn form(schema: &Value) -> String {
    if let Some(choices) = schema["enum"].as_array() {
        return choices.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(", ");
    }
    let form = match schema["type"].as_str() {
        Some("object") => "mapping",
        Some(other) => other,
        None if schema["x-kubernetes-int-or-string"] == true => "value",
        None => "",
    };
    form.to_owned()
}

//! The CustomResourceDefinitions, generated from the types.

use kube::CustomResourceExt;
use serde_json::{Value, json};

use crate::{Composition, Fabric, FabricRevision, FlowRoute, P4Program, Switch};

/// The fields in which an empty string means something, besides the values of mappings.
const MAY_BE_EMPTY: [&str; 10] = [
    "hex",
    "text",
    "path",
    "values",
    "message",
    "lastHandledReconcileAt",
    "summary",
    "payload",
    "phase",
    "progress",
];

/// Every definition, by the name of its file in `crds/`.
pub fn all() -> Vec<(String, Value)> {
    let definitions = [
        Composition::crd(),
        FabricRevision::crd(),
        Fabric::crd(),
        FlowRoute::crd(),
        P4Program::crd(),
        Switch::crd(),
    ];
    let named = definitions.into_iter().map(|definition| {
        let file = format!("{}.yaml", definition.spec.names.plural);
        let mut definition = json!(definition);
        let is_fabric = definition["spec"]["names"]["kind"] == "Fabric";
        let schema = &mut definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"];
        tidy(schema, false);
        default_status(&mut schema["properties"]["status"]);
        if is_fabric {
            schema["properties"]["spec"]["default"] = json!({});
            schema.as_object_mut().map(|schema| schema.remove("required"));
        }
        (file, definition)
    });
    named.collect()
}

/// To Flux and kstatus an object with no status is healthy, so a new one must start out behind.
fn default_status(status: &mut Value) {
    if let Some(observed) = status["properties"].get_mut("observedGeneration") {
        observed["default"] = json!(-1);
        status["default"] = json!({ "observedGeneration": -1 });
    }
}

/// Unwraps the lines of descriptions, and drops what older servers and clients cannot read.
fn tidy(schema: &mut Value, may_be_empty: bool) {
    let Some(fields) = schema.as_object_mut() else { return };
    if let Some(Value::String(description)) = fields.get_mut("description") {
        *description = description.replace('\n', " ");
    }
    // A nullable field is published without its type, and `kubectl explain` stops there. Without
    // the mark, the server drops a null as if the field had been left out.
    fields.remove("nullable");
    // Some older servers take an empty string for a null, in a value or a default.
    if may_be_empty && fields.get("type").is_some_and(|kind| kind == "string") {
        fields.insert("nullable".to_owned(), true.into());
    }
    fields.retain(|keyword, value| keyword != "default" || value != "");
    if let Some(Value::Array(choices)) = fields.get_mut("enum") {
        choices.retain(|choice| !choice.is_null());
    }
    if let Some(Value::String(format)) = fields.get_mut("format")
        && format.starts_with("uint")
    {
        *format = "int64".to_owned();
    }
    for (keyword, inner) in fields {
        match (keyword.as_str(), inner) {
            ("properties", Value::Object(properties)) => {
                for (name, field) in properties {
                    tidy(field, MAY_BE_EMPTY.contains(&name.as_str()));
                }
            }
            ("items", inner) => tidy(inner, may_be_empty),
            ("additionalProperties", inner) => tidy(inner, true),
            _ => {}
        }
    }
}

//! Protobuf's JSON form, as an untyped tree.

use serde_json::{Map, Value as Json};

use super::{Entry, Error, Value};

pub fn message(source: &str) -> Result<Value, Error> {
    let members = serde_json::from_str(source)
        .map_err(|error| Error { line: None, message: error.to_string() })?;
    Ok(object(members))
}

fn object(members: Map<String, Json>) -> Value {
    let mut entries = Vec::new();
    for (name, json) in members {
        add(&name, json, &mut entries);
    }
    Value::JsonObject(entries)
}

fn add(name: &str, json: Json, entries: &mut Vec<Entry>) {
    let value = match json {
        Json::Null => return,
        Json::Array(items) => return items.into_iter().for_each(|item| add(name, item, entries)),
        Json::Object(members) => object(members),
        Json::String(text) => Value::JsonString(text),
        Json::Bool(_) | Json::Number(_) => Value::Word(json.to_string()),
    };
    entries.push(Entry::new(name.to_owned(), value));
}

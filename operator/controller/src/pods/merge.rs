//! Lays a user's pod template over the operator's.

use serde_json::Value;

/// Mappings merge, `null` deletes, lists of named things merge by name, and all else is replaced.
pub fn merge(base: &mut Value, over: &Value) {
    match (base, over) {
        (Value::Object(base), Value::Object(over)) => {
            for (key, value) in over {
                if value.is_null() {
                    base.remove(key);
                } else {
                    merge(base.entry(key).or_insert(Value::Null), value);
                }
            }
        }
        (Value::Array(base), Value::Array(over))
            if over.iter().all(|item| item["name"].is_string()) =>
        {
            for item in over {
                match base.iter_mut().find(|known| known["name"] == item["name"]) {
                    Some(known) => merge(known, item),
                    None => base.push(item.clone()),
                }
            }
        }
        (base, over) => *base = over.clone(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn containers_merge_by_name_and_arguments_are_replaced() {
        let mut pod =
            json!({"containers": [{"name": "a", "image": "i", "args": ["x"], "ports": []}]});
        let over =
            json!({"containers": [{"name": "b"}, {"name": "a", "args": ["y"], "ports": null}]});
        super::merge(&mut pod, &over);
        assert_eq!(
            pod,
            json!({"containers": [{"name": "a", "image": "i", "args": ["y"]}, {"name": "b"}]})
        );
    }
}

//! Writes YAML. No other module knows which crate does that.

use serde::Serialize;

/// `objects` as one stream of documents.
pub fn documents<T: Serialize>(objects: impl IntoIterator<Item = T>) -> String {
    let document = |object| {
        let text = serde_yaml::to_string(&object).expect("resources have only strings for keys");
        format!("---\n{text}")
    };
    objects.into_iter().map(document).collect()
}

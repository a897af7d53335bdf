//! An object's status as Flux and kstatus read it, and the rules that it must always keep.

use serde_json::Value;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Health {
    InProgress,
    Current,
    Failed,
}

/// The condition of that type, if the object has it.
pub fn condition<'a>(object: &'a Value, kind: &str) -> Option<&'a Value> {
    object["status"]["conditions"].as_array()?.iter().find(|condition| condition["type"] == kind)
}

/// Judges an object as a GitOps tool would. Panics if its status would mislead one.
#[track_caller]
pub fn health(object: &Value) -> Health {
    let status = &object["status"];
    let context = format!("{} {}: {status:#}", object["kind"], object["metadata"]["name"]);
    let Some(observed) = status["observedGeneration"].as_i64() else {
        panic!("without observedGeneration an object counts as healthy: {context}");
    };
    if observed < 0 {
        return Health::InProgress;
    }
    for condition in status["conditions"].as_array().into_iter().flatten() {
        for field in ["reason", "message", "lastTransitionTime"] {
            let is_given = condition[field].as_str().is_some_and(|text| !text.is_empty());
            assert!(is_given, "a condition has no {field}: {context}");
        }
        // `kubectl wait` trusts a condition whose own generation is current.
        assert_eq!(condition["observedGeneration"], observed, "a stale condition: {context}");
    }
    let is_true = |kind| condition(object, kind).is_some_and(|found| found["status"] == "True");
    assert!(condition(object, "Ready").is_some(), "there is no Ready condition: {context}");
    let health = match ["Ready", "Reconciling", "Stalled"].map(is_true) {
        [true, false, false] => Health::Current,
        [false, true, false] => Health::InProgress,
        [false, false, true] => Health::Failed,
        _ => panic!("exactly one of Ready, Reconciling and Stalled must be true: {context}"),
    };
    if object["metadata"]["generation"] == observed { health } else { Health::InProgress }
}

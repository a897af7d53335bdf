//! Table entries, and the members and groups of action profiles.

use super::{CounterData, MeterConfig, MeterCounterData};

messages! {
    pub struct TableEntry {
        #[prost(uint32, tag = 1)] table_id: u32,
        #[prost(message, repeated, tag = 2)] r#match: Vec<FieldMatch>,
        #[prost(message, tag = 3)] action: Option<TableAction>,
        #[prost(int32, tag = 4)] priority: i32,
        #[prost(uint64, tag = 5)] controller_metadata: u64,
        #[prost(message, tag = 6)] meter_config: Option<MeterConfig>,
        #[prost(message, tag = 7)] counter_data: Option<CounterData>,
        #[prost(bool, tag = 8)] is_default_action: bool,
        #[prost(int64, tag = 9)] idle_timeout_ns: i64,
        #[prost(message, tag = 10)] time_since_last_hit: Option<table_entry::IdleTimeout>,
        #[prost(bytes, tag = 11)] metadata: Vec<u8>,
        #[prost(message, tag = 12)] meter_counter_data: Option<MeterCounterData>,
        #[prost(bool, tag = 13)] is_const: bool,
    }

    /// One field of a key. A field that matches anything is left out of its entry.
    pub struct FieldMatch {
        #[prost(uint32, tag = 1)] field_id: u32,
        #[prost(oneof = "field_match::FieldMatchType", tags(2, 3, 4, 6, 7, 100))]
        field_match_type: Option<field_match::FieldMatchType>,
    }

    pub struct TableAction {
        #[prost(oneof = "table_action::Type", tags(1, 2, 3, 4))] r#type: Option<table_action::Type>,
    }

    pub struct Action {
        #[prost(uint32, tag = 1)] action_id: u32,
        #[prost(message, repeated, tag = 4)] params: Vec<action::Param>,
    }

    pub struct ActionProfileActionSet {
        #[prost(message, repeated, tag = 1)] action_profile_actions: Vec<ActionProfileAction>,
    }

    pub struct ActionProfileAction {
        #[prost(message, tag = 1)] action: Option<Action>,
        #[prost(int32, tag = 2)] weight: i32,
        #[prost(oneof = "action_profile_action::WatchKind", tags(3, 4))]
        watch_kind: Option<action_profile_action::WatchKind>,
    }

    pub struct ActionProfileMember {
        #[prost(uint32, tag = 1)] action_profile_id: u32,
        #[prost(uint32, tag = 2)] member_id: u32,
        #[prost(message, tag = 3)] action: Option<Action>,
    }

    pub struct ActionProfileGroup {
        #[prost(uint32, tag = 1)] action_profile_id: u32,
        #[prost(uint32, tag = 2)] group_id: u32,
        #[prost(message, repeated, tag = 3)] members: Vec<action_profile_group::Member>,
        #[prost(int32, tag = 4)] max_size: i32,
    }
}

pub mod table_entry {
    messages! {
        #[derive(Copy)]
        pub struct IdleTimeout {
            #[prost(int64, tag = 1)] elapsed_ns: i64,
        }
    }
}

pub mod field_match {
    use crate::rpc::Any;

    messages! {
        pub struct Exact {
            #[prost(bytes, tag = 1)] value: Vec<u8>,
        }

        pub struct Ternary {
            #[prost(bytes, tag = 1)] value: Vec<u8>,
            #[prost(bytes, tag = 2)] mask: Vec<u8>,
        }

        pub struct Lpm {
            #[prost(bytes, tag = 1)] value: Vec<u8>,
            #[prost(int32, tag = 2)] prefix_len: i32,
        }

        pub struct Range {
            #[prost(bytes, tag = 1)] low: Vec<u8>,
            #[prost(bytes, tag = 2)] high: Vec<u8>,
        }

        pub struct Optional {
            #[prost(bytes, tag = 1)] value: Vec<u8>,
        }
    }

    oneof! {
        pub enum FieldMatchType {
            #[prost(message, tag = 2)] Exact(Exact),
            #[prost(message, tag = 3)] Ternary(Ternary),
            #[prost(message, tag = 4)] Lpm(Lpm),
            #[prost(message, tag = 6)] Range(Range),
            #[prost(message, tag = 7)] Optional(Optional),
            #[prost(message, tag = 100)] Other(Any),
        }
    }
}

pub mod table_action {
    use super::{Action, ActionProfileActionSet};

    oneof! {
        pub enum Type {
            #[prost(message, tag = 1)] Action(Action),
            #[prost(uint32, tag = 2)] ActionProfileMemberId(u32),
            #[prost(uint32, tag = 3)] ActionProfileGroupId(u32),
            #[prost(message, tag = 4)] ActionProfileActionSet(ActionProfileActionSet),
        }
    }
}

pub mod action {
    messages! {
        pub struct Param {
            #[prost(uint32, tag = 2)] param_id: u32,
            #[prost(bytes, tag = 3)] value: Vec<u8>,
        }
    }
}

pub mod action_profile_action {
    oneof! {
        pub enum WatchKind {
            #[prost(int32, tag = 3)] Watch(i32),
            #[prost(bytes, tag = 4)] WatchPort(Vec<u8>),
        }
    }
}

pub mod action_profile_group {
    use super::action_profile_action;

    messages! {
        pub struct Member {
            #[prost(uint32, tag = 1)] member_id: u32,
            #[prost(int32, tag = 2)] weight: i32,
            #[prost(oneof = "action_profile_action::WatchKind", tags(3, 4))]
            watch_kind: Option<action_profile_action::WatchKind>,
        }
    }

    pub mod member {
        pub use crate::v1::action_profile_action::WatchKind;
    }
}

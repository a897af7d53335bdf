//! The objects of a program that a controller can name.

use super::{
    Documentation, P4DataTypeSpec, P4NamedType, P4TypeInfo, SourceLocation, StructuredAnnotation,
};

use crate::rpc::Any;

messages! {
    /// The control-plane interface of a program.
    pub struct P4Info {
        #[prost(message, tag = 1)] pkg_info: Option<PkgInfo>,
        #[prost(message, repeated, tag = 2)] tables: Vec<Table>,
        #[prost(message, repeated, tag = 3)] actions: Vec<Action>,
        #[prost(message, repeated, tag = 4)] action_profiles: Vec<ActionProfile>,
        #[prost(message, repeated, tag = 5)] counters: Vec<Counter>,
        #[prost(message, repeated, tag = 6)] direct_counters: Vec<DirectCounter>,
        #[prost(message, repeated, tag = 7)] meters: Vec<Meter>,
        #[prost(message, repeated, tag = 8)] direct_meters: Vec<DirectMeter>,
        #[prost(message, repeated, tag = 9)]
        controller_packet_metadata: Vec<ControllerPacketMetadata>,
        #[prost(message, repeated, tag = 10)] value_sets: Vec<ValueSet>,
        #[prost(message, repeated, tag = 11)] registers: Vec<Register>,
        #[prost(message, repeated, tag = 12)] digests: Vec<Digest>,
        #[prost(message, repeated, tag = 100)] externs: Vec<Extern>,
        #[prost(message, tag = 200)] type_info: Option<P4TypeInfo>,
    }

    pub struct PkgInfo {
        #[prost(string, tag = 1)] name: String,
        #[prost(string, tag = 2)] version: String,
        #[prost(message, tag = 3)] doc: Option<Documentation>,
        #[prost(string, tag = 5)] arch: String,
        #[prost(string, tag = 6)] organization: String,
        #[prost(string, tag = 7)] contact: String,
        #[prost(string, tag = 8)] url: String,
        #[prost(message, tag = 11)] platform_properties: Option<PlatformProperties>,
        #[prost(string, repeated, tag = 4)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 10)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 9)] structured_annotations: Vec<StructuredAnnotation>,
    }

    #[derive(Copy)]
    pub struct PlatformProperties {
        #[prost(int32, tag = 1)] multicast_group_table_size: i32,
        #[prost(int32, tag = 2)] multicast_group_table_total_replicas: i32,
        #[prost(int32, tag = 3)] multicast_group_table_max_replicas_per_entry: i32,
    }

    /// What identifies an object. The top byte of `id` is its [`p4_ids::Prefix`].
    pub struct Preamble {
        #[prost(uint32, tag = 1)] id: u32,
        #[prost(string, tag = 2)] name: String,
        #[prost(string, tag = 3)] alias: String,
        #[prost(message, tag = 5)] doc: Option<Documentation>,
        #[prost(string, repeated, tag = 4)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 7)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 6)] structured_annotations: Vec<StructuredAnnotation>,
    }

    pub struct Table {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, repeated, tag = 2)] match_fields: Vec<MatchField>,
        #[prost(message, repeated, tag = 3)] action_refs: Vec<ActionRef>,
        #[prost(uint32, tag = 4)] const_default_action_id: u32,
        #[prost(message, tag = 5)] initial_default_action: Option<TableActionCall>,
        #[prost(uint32, tag = 6)] implementation_id: u32,
        #[prost(uint32, repeated, tag = 7)] direct_resource_ids: Vec<u32>,
        #[prost(int64, tag = 8)] size: i64,
        #[prost(enumeration(table::IdleTimeoutBehavior), tag = 9)] idle_timeout_behavior: i32,
        #[prost(bool, tag = 10)] is_const_table: bool,
        #[prost(bool, tag = 11)] has_initial_entries: bool,
        #[prost(message, tag = 100)] other_properties: Option<Any>,
    }

    pub struct MatchField {
        #[prost(uint32, tag = 1)] id: u32,
        #[prost(string, tag = 2)] name: String,
        #[prost(string, repeated, tag = 3)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 10)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 9)] structured_annotations: Vec<StructuredAnnotation>,
        #[prost(int32, tag = 4)] bitwidth: i32,
        #[prost(oneof = "match_field::Match", tags(5, 7))] r#match: Option<match_field::Match>,
        #[prost(message, tag = 6)] doc: Option<Documentation>,
        #[prost(message, tag = 8)] type_name: Option<P4NamedType>,
    }

    pub struct TableActionCall {
        #[prost(uint32, tag = 1)] action_id: u32,
        #[prost(message, repeated, tag = 4)] arguments: Vec<table_action_call::Argument>,
    }

    pub struct ActionRef {
        #[prost(uint32, tag = 1)] id: u32,
        #[prost(string, repeated, tag = 2)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 5)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 4)] structured_annotations: Vec<StructuredAnnotation>,
        #[prost(enumeration(action_ref::Scope), tag = 3)] scope: i32,
    }

    pub struct Action {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, repeated, tag = 2)] params: Vec<action::Param>,
    }

    pub struct ActionProfile {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(uint32, repeated, tag = 2)] table_ids: Vec<u32>,
        #[prost(bool, tag = 3)] with_selector: bool,
        #[prost(int64, tag = 4)] size: i64,
        #[prost(int32, tag = 5)] max_group_size: i32,
        #[prost(oneof = "action_profile::SelectorSizeSemantics", tags(6, 7))]
        selector_size_semantics: Option<action_profile::SelectorSizeSemantics>,
    }

    #[derive(Copy)]
    pub struct CounterSpec {
        #[prost(enumeration(counter_spec::Unit), tag = 1)] unit: i32,
    }

    pub struct Counter {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, tag = 2)] spec: Option<CounterSpec>,
        #[prost(int64, tag = 3)] size: i64,
        #[prost(message, tag = 4)] index_type_name: Option<P4NamedType>,
    }

    pub struct DirectCounter {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, tag = 2)] spec: Option<CounterSpec>,
        #[prost(uint32, tag = 3)] direct_table_id: u32,
    }

    #[derive(Copy)]
    pub struct MeterSpec {
        #[prost(enumeration(meter_spec::Unit), tag = 1)] unit: i32,
        #[prost(enumeration(meter_spec::Type), tag = 2)] r#type: i32,
    }

    pub struct Meter {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, tag = 2)] spec: Option<MeterSpec>,
        #[prost(int64, tag = 3)] size: i64,
        #[prost(message, tag = 4)] index_type_name: Option<P4NamedType>,
    }

    pub struct DirectMeter {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, tag = 2)] spec: Option<MeterSpec>,
        #[prost(uint32, tag = 3)] direct_table_id: u32,
    }

    /// The header that precedes a packet to or from the controller.
    pub struct ControllerPacketMetadata {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, repeated, tag = 2)] metadata: Vec<controller_packet_metadata::Metadata>,
    }

    pub struct ValueSet {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, repeated, tag = 2)] r#match: Vec<MatchField>,
        #[prost(int32, tag = 3)] size: i32,
    }

    pub struct Register {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, tag = 2)] type_spec: Option<P4DataTypeSpec>,
        #[prost(int32, tag = 3)] size: i32,
        #[prost(message, tag = 4)] index_type_name: Option<P4NamedType>,
    }

    pub struct Digest {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, tag = 2)] type_spec: Option<P4DataTypeSpec>,
    }

    pub struct Extern {
        #[prost(uint32, tag = 1)] extern_type_id: u32,
        #[prost(string, tag = 2)] extern_type_name: String,
        #[prost(message, repeated, tag = 3)] instances: Vec<ExternInstance>,
    }

    pub struct ExternInstance {
        #[prost(message, tag = 1)] preamble: Option<Preamble>,
        #[prost(message, tag = 2)] info: Option<Any>,
    }
}

pub mod p4_ids {
    enumeration! {
        pub enum Prefix {
            Unspecified = 0,
            Action = 0x01,
            Table = 0x02,
            ValueSet = 0x03,
            ControllerHeader = 0x04,
            ActionProfile = 0x11,
            Counter = 0x12,
            DirectCounter = 0x13,
            Meter = 0x14,
            DirectMeter = 0x15,
            Register = 0x16,
            Digest = 0x17,
        }
    }
}

pub mod table {
    enumeration! {
        pub enum IdleTimeoutBehavior {
            NoTimeout = 0,
            NotifyControl = 1,
        }
    }
}

pub mod match_field {
    enumeration! {
        pub enum MatchType {
            Unspecified = 0,
            Exact = 2,
            Lpm = 3,
            Ternary = 4,
            Range = 5,
            Optional = 6,
        }
    }

    oneof! {
        pub enum Match {
            #[prost(enumeration(MatchType), tag = 5)] MatchType(i32),
            #[prost(string, tag = 7)] OtherMatchType(String),
        }
    }
}

pub mod table_action_call {
    messages! {
        pub struct Argument {
            #[prost(uint32, tag = 2)] param_id: u32,
            #[prost(bytes, tag = 3)] value: Vec<u8>,
        }
    }
}

pub mod action_ref {
    enumeration! {
        pub enum Scope {
            TableAndDefault = 0,
            TableOnly = 1,
            DefaultOnly = 2,
        }
    }
}

pub mod action {
    use super::*;

    messages! {
        pub struct Param {
            #[prost(uint32, tag = 1)] id: u32,
            #[prost(string, tag = 2)] name: String,
            #[prost(string, repeated, tag = 3)] annotations: Vec<String>,
            #[prost(message, repeated, tag = 8)] annotation_locations: Vec<SourceLocation>,
            #[prost(message, repeated, tag = 7)] structured_annotations: Vec<StructuredAnnotation>,
            #[prost(int32, tag = 4)] bitwidth: i32,
            #[prost(message, tag = 5)] doc: Option<Documentation>,
            #[prost(message, tag = 6)] type_name: Option<P4NamedType>,
        }
    }
}

pub mod action_profile {
    messages! {
        #[derive(Copy)]
        pub struct SumOfWeights {}

        #[derive(Copy)]
        pub struct SumOfMembers {
            #[prost(int32, tag = 1)] max_member_weight: i32,
        }
    }

    oneof! {
        #[derive(Copy)]
        pub enum SelectorSizeSemantics {
            #[prost(message, tag = 6)] SumOfWeights(SumOfWeights),
            #[prost(message, tag = 7)] SumOfMembers(SumOfMembers),
        }
    }
}

pub mod counter_spec {
    enumeration! {
        pub enum Unit {
            Unspecified = 0,
            Bytes = 1,
            Packets = 2,
            Both = 3,
        }
    }
}

pub mod meter_spec {
    enumeration! {
        pub enum Unit {
            Unspecified = 0,
            Bytes = 1,
            Packets = 2,
        }
    }

    enumeration! {
        pub enum Type {
            TwoRateThreeColor = 0,
            SingleRateThreeColor = 1,
            SingleRateTwoColor = 2,
        }
    }
}

pub mod controller_packet_metadata {
    use super::*;

    messages! {
        pub struct Metadata {
            #[prost(uint32, tag = 1)] id: u32,
            #[prost(string, tag = 2)] name: String,
            #[prost(string, repeated, tag = 3)] annotations: Vec<String>,
            #[prost(message, repeated, tag = 7)] annotation_locations: Vec<SourceLocation>,
            #[prost(message, repeated, tag = 6)] structured_annotations: Vec<StructuredAnnotation>,
            #[prost(int32, tag = 4)] bitwidth: i32,
            #[prost(message, tag = 5)] type_name: Option<P4NamedType>,
        }
    }
}

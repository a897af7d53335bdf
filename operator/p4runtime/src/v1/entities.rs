//! Everything that a client reads and writes, beside tables.

use super::{ActionProfileGroup, ActionProfileMember, FieldMatch, P4Data, TableEntry};

use crate::rpc::Any;

messages! {
    pub struct Entity {
        #[prost(oneof = "entity::Entity", tags(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12))]
        entity: Option<entity::Entity>,
    }

    pub struct ExternEntry {
        #[prost(uint32, tag = 1)] extern_type_id: u32,
        #[prost(uint32, tag = 2)] extern_id: u32,
        #[prost(message, tag = 3)] entry: Option<Any>,
    }

    /// A cell of an array. Where it is absent, every cell is meant.
    #[derive(Copy)]
    pub struct Index {
        #[prost(int64, tag = 1)] index: i64,
    }

    #[derive(Copy)]
    pub struct MeterEntry {
        #[prost(uint32, tag = 1)] meter_id: u32,
        #[prost(message, tag = 2)] index: Option<Index>,
        #[prost(message, tag = 3)] config: Option<MeterConfig>,
        #[prost(message, tag = 4)] counter_data: Option<MeterCounterData>,
    }

    pub struct DirectMeterEntry {
        #[prost(message, tag = 1)] table_entry: Option<TableEntry>,
        #[prost(message, tag = 2)] config: Option<MeterConfig>,
        #[prost(message, tag = 3)] counter_data: Option<MeterCounterData>,
    }

    #[derive(Copy)]
    pub struct MeterConfig {
        #[prost(int64, tag = 1)] cir: i64,
        #[prost(int64, tag = 2)] cburst: i64,
        #[prost(int64, tag = 3)] pir: i64,
        #[prost(int64, tag = 4)] pburst: i64,
        #[prost(int64, tag = 5)] eburst: i64,
    }

    #[derive(Copy)]
    pub struct CounterEntry {
        #[prost(uint32, tag = 1)] counter_id: u32,
        #[prost(message, tag = 2)] index: Option<Index>,
        #[prost(message, tag = 3)] data: Option<CounterData>,
    }

    pub struct DirectCounterEntry {
        #[prost(message, tag = 1)] table_entry: Option<TableEntry>,
        #[prost(message, tag = 2)] data: Option<CounterData>,
    }

    #[derive(Copy)]
    pub struct CounterData {
        #[prost(int64, tag = 1)] byte_count: i64,
        #[prost(int64, tag = 2)] packet_count: i64,
    }

    #[derive(Copy)]
    pub struct MeterCounterData {
        #[prost(message, tag = 1)] green: Option<CounterData>,
        #[prost(message, tag = 2)] yellow: Option<CounterData>,
        #[prost(message, tag = 3)] red: Option<CounterData>,
    }

    pub struct PacketReplicationEngineEntry {
        #[prost(oneof = "packet_replication_engine_entry::Type", tags(1, 2))]
        r#type: Option<packet_replication_engine_entry::Type>,
    }

    pub struct Replica {
        #[prost(uint32, tag = 2)] instance: u32,
        #[prost(oneof = "replica::PortKind", tags(1, 3))] port_kind: Option<replica::PortKind>,
    }

    pub struct MulticastGroupEntry {
        #[prost(uint32, tag = 1)] multicast_group_id: u32,
        #[prost(message, repeated, tag = 2)] replicas: Vec<Replica>,
        #[prost(bytes, tag = 3)] metadata: Vec<u8>,
    }

    pub struct CloneSessionEntry {
        #[prost(uint32, tag = 1)] session_id: u32,
        #[prost(message, repeated, tag = 2)] replicas: Vec<Replica>,
        #[prost(uint32, tag = 3)] class_of_service: u32,
        #[prost(int32, tag = 4)] packet_length_bytes: i32,
    }

    pub struct ValueSetMember {
        #[prost(message, repeated, tag = 1)] r#match: Vec<FieldMatch>,
    }

    pub struct ValueSetEntry {
        #[prost(uint32, tag = 1)] value_set_id: u32,
        #[prost(message, repeated, tag = 2)] members: Vec<ValueSetMember>,
    }

    pub struct RegisterEntry {
        #[prost(uint32, tag = 1)] register_id: u32,
        #[prost(message, tag = 2)] index: Option<Index>,
        #[prost(message, tag = 3)] data: Option<P4Data>,
    }

    #[derive(Copy)]
    pub struct DigestEntry {
        #[prost(uint32, tag = 1)] digest_id: u32,
        #[prost(message, tag = 2)] config: Option<digest_entry::Config>,
    }
}

pub mod entity {
    use super::*;

    oneof! {
        pub enum Entity {
            #[prost(message, tag = 1)] ExternEntry(ExternEntry),
            #[prost(message, tag = 2)] TableEntry(TableEntry),
            #[prost(message, tag = 3)] ActionProfileMember(ActionProfileMember),
            #[prost(message, tag = 4)] ActionProfileGroup(ActionProfileGroup),
            #[prost(message, tag = 5)] MeterEntry(MeterEntry),
            #[prost(message, tag = 6)] DirectMeterEntry(DirectMeterEntry),
            #[prost(message, tag = 7)] CounterEntry(CounterEntry),
            #[prost(message, tag = 8)] DirectCounterEntry(DirectCounterEntry),
            #[prost(message, tag = 9)] PacketReplicationEngineEntry(PacketReplicationEngineEntry),
            #[prost(message, tag = 10)] ValueSetEntry(ValueSetEntry),
            #[prost(message, tag = 11)] RegisterEntry(RegisterEntry),
            #[prost(message, tag = 12)] DigestEntry(DigestEntry),
        }
    }
}

pub mod packet_replication_engine_entry {
    use super::{CloneSessionEntry, MulticastGroupEntry};

    oneof! {
        pub enum Type {
            #[prost(message, tag = 1)] MulticastGroupEntry(MulticastGroupEntry),
            #[prost(message, tag = 2)] CloneSessionEntry(CloneSessionEntry),
        }
    }
}

pub mod replica {
    oneof! {
        pub enum PortKind {
            #[prost(uint32, tag = 1)] EgressPort(u32),
            #[prost(bytes, tag = 3)] Port(Vec<u8>),
        }
    }
}

pub mod digest_entry {
    messages! {
        #[derive(Copy)]
        pub struct Config {
            #[prost(int64, tag = 1)] max_timeout_ns: i64,
            #[prost(int32, tag = 2)] max_list_size: i32,
            #[prost(int64, tag = 3)] ack_timeout_ns: i64,
        }
    }
}

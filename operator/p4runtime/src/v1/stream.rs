//! What travels on the stream channel: arbitration, packets, digests and notifications.

use super::{P4Data, TableEntry};

use crate::rpc::{Any, Status};

messages! {
    pub struct StreamMessageRequest {
        #[prost(oneof = "stream_message_request::Update", tags(1, 2, 3, 4))]
        update: Option<stream_message_request::Update>,
    }

    pub struct StreamMessageResponse {
        #[prost(oneof = "stream_message_response::Update", tags(1, 2, 3, 4, 5, 6))]
        update: Option<stream_message_response::Update>,
    }

    pub struct MasterArbitrationUpdate {
        #[prost(uint64, tag = 1)] device_id: u64,
        #[prost(message, tag = 2)] role: Option<Role>,
        #[prost(message, tag = 3)] election_id: Option<Uint128>,
        #[prost(message, tag = 4)] status: Option<Status>,
    }

    pub struct Role {
        #[prost(uint64, tag = 1)] id: u64,
        #[prost(message, tag = 2)] config: Option<Any>,
        #[prost(string, tag = 3)] name: String,
    }

    #[derive(Copy)]
    pub struct Uint128 {
        #[prost(uint64, tag = 1)] high: u64,
        #[prost(uint64, tag = 2)] low: u64,
    }

    pub struct PacketOut {
        #[prost(bytes, tag = 1)] payload: Vec<u8>,
        #[prost(message, repeated, tag = 2)] metadata: Vec<PacketMetadata>,
    }

    pub struct PacketIn {
        #[prost(bytes, tag = 1)] payload: Vec<u8>,
        #[prost(message, repeated, tag = 2)] metadata: Vec<PacketMetadata>,
    }

    pub struct PacketMetadata {
        #[prost(uint32, tag = 1)] metadata_id: u32,
        #[prost(bytes, tag = 2)] value: Vec<u8>,
    }

    pub struct DigestList {
        #[prost(uint32, tag = 1)] digest_id: u32,
        #[prost(uint64, tag = 2)] list_id: u64,
        #[prost(message, repeated, tag = 3)] data: Vec<P4Data>,
        #[prost(int64, tag = 4)] timestamp: i64,
    }

    #[derive(Copy)]
    pub struct DigestListAck {
        #[prost(uint32, tag = 1)] digest_id: u32,
        #[prost(uint64, tag = 2)] list_id: u64,
    }

    pub struct IdleTimeoutNotification {
        #[prost(message, repeated, tag = 1)] table_entry: Vec<TableEntry>,
        #[prost(int64, tag = 2)] timestamp: i64,
    }

    pub struct StreamError {
        #[prost(int32, tag = 1)] canonical_code: i32,
        #[prost(string, tag = 2)] message: String,
        #[prost(string, tag = 3)] space: String,
        #[prost(int32, tag = 4)] code: i32,
        #[prost(oneof = "stream_error::Details", tags(5, 6, 7))]
        details: Option<stream_error::Details>,
    }

    pub struct PacketOutError {
        #[prost(message, tag = 1)] packet_out: Option<PacketOut>,
    }

    #[derive(Copy)]
    pub struct DigestListAckError {
        #[prost(message, tag = 1)] digest_list_ack: Option<DigestListAck>,
    }

    pub struct StreamOtherError {
        #[prost(message, tag = 1)] other: Option<Any>,
    }
}

pub mod stream_message_request {
    use super::*;

    oneof! {
        pub enum Update {
            #[prost(message, tag = 1)] Arbitration(MasterArbitrationUpdate),
            #[prost(message, tag = 2)] Packet(PacketOut),
            #[prost(message, tag = 3)] DigestAck(DigestListAck),
            #[prost(message, tag = 4)] Other(Any),
        }
    }
}

pub mod stream_message_response {
    use super::*;

    oneof! {
        pub enum Update {
            #[prost(message, tag = 1)] Arbitration(MasterArbitrationUpdate),
            #[prost(message, tag = 2)] Packet(PacketIn),
            #[prost(message, tag = 3)] Digest(DigestList),
            #[prost(message, tag = 4)] IdleTimeoutNotification(IdleTimeoutNotification),
            #[prost(message, tag = 5)] Other(Any),
            #[prost(message, tag = 6)] Error(StreamError),
        }
    }
}

pub mod stream_error {
    use super::*;

    oneof! {
        pub enum Details {
            #[prost(message, tag = 5)] PacketOut(PacketOutError),
            #[prost(message, tag = 6)] DigestListAck(DigestListAckError),
            #[prost(message, tag = 7)] Other(StreamOtherError),
        }
    }
}

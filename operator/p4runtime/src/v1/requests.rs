//! The requests and responses of every call but the stream channel.

use super::{Entity, Uint128};

use crate::{config::P4Info, rpc::Any};

messages! {
    pub struct WriteRequest {
        #[prost(uint64, tag = 1)] device_id: u64,
        #[prost(uint64, tag = 2)] role_id: u64,
        #[prost(message, tag = 3)] election_id: Option<Uint128>,
        #[prost(message, repeated, tag = 4)] updates: Vec<Update>,
        #[prost(enumeration(write_request::Atomicity), tag = 5)] atomicity: i32,
        #[prost(string, tag = 6)] role: String,
    }

    #[derive(Copy)]
    pub struct WriteResponse {}

    pub struct Update {
        #[prost(enumeration(update::Type), tag = 1)] r#type: i32,
        #[prost(message, tag = 2)] entity: Option<Entity>,
    }

    /// The outcome of one update. A failed write has one for each update, in order.
    pub struct Error {
        #[prost(int32, tag = 1)] canonical_code: i32,
        #[prost(string, tag = 2)] message: String,
        #[prost(string, tag = 3)] space: String,
        #[prost(int32, tag = 4)] code: i32,
        #[prost(message, tag = 5)] details: Option<Any>,
    }

    pub struct ReadRequest {
        #[prost(uint64, tag = 1)] device_id: u64,
        #[prost(message, repeated, tag = 2)] entities: Vec<Entity>,
        #[prost(string, tag = 3)] role: String,
    }

    pub struct ReadResponse {
        #[prost(message, repeated, tag = 1)] entities: Vec<Entity>,
    }

    pub struct SetForwardingPipelineConfigRequest {
        #[prost(uint64, tag = 1)] device_id: u64,
        #[prost(uint64, tag = 2)] role_id: u64,
        #[prost(message, tag = 3)] election_id: Option<Uint128>,
        #[prost(enumeration(set_forwarding_pipeline_config_request::Action), tag = 4)] action: i32,
        #[prost(message, tag = 5)] config: Option<ForwardingPipelineConfig>,
        #[prost(string, tag = 6)] role: String,
    }

    #[derive(Copy)]
    pub struct SetForwardingPipelineConfigResponse {}

    pub struct ForwardingPipelineConfig {
        #[prost(message, tag = 1)] p4info: Option<P4Info>,
        #[prost(bytes, tag = 2)] p4_device_config: Vec<u8>,
        #[prost(message, tag = 3)] cookie: Option<forwarding_pipeline_config::Cookie>,
    }

    #[derive(Copy)]
    pub struct GetForwardingPipelineConfigRequest {
        #[prost(uint64, tag = 1)] device_id: u64,
        #[prost(enumeration(get_forwarding_pipeline_config_request::ResponseType), tag = 2)]
        response_type: i32,
    }

    pub struct GetForwardingPipelineConfigResponse {
        #[prost(message, tag = 1)] config: Option<ForwardingPipelineConfig>,
    }

    #[derive(Copy)]
    pub struct CapabilitiesRequest {}

    pub struct CapabilitiesResponse {
        #[prost(string, tag = 1)] p4runtime_api_version: String,
    }
}

pub mod write_request {
    enumeration! {
        pub enum Atomicity {
            ContinueOnError = 0,
            RollbackOnError = 1,
            DataplaneAtomic = 2,
        }
    }
}

pub mod update {
    enumeration! {
        pub enum Type {
            Unspecified = 0,
            Insert = 1,
            Modify = 2,
            Delete = 3,
        }
    }
}

pub mod set_forwarding_pipeline_config_request {
    enumeration! {
        pub enum Action {
            Unspecified = 0,
            Verify = 1,
            VerifyAndSave = 2,
            VerifyAndCommit = 3,
            Commit = 4,
            ReconcileAndCommit = 5,
        }
    }
}

pub mod forwarding_pipeline_config {
    messages! {
        #[derive(Copy)]
        pub struct Cookie {
            #[prost(uint64, tag = 1)] cookie: u64,
        }
    }
}

pub mod get_forwarding_pipeline_config_request {
    enumeration! {
        pub enum ResponseType {
            All = 0,
            CookieOnly = 1,
            P4infoAndCookie = 2,
            DeviceConfigAndCookie = 3,
        }
    }
}

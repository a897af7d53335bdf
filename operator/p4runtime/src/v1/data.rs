//! Values of P4 types, as registers and digests hold them.

messages! {
    pub struct P4Data {
        #[prost(oneof = "p4_data::Data", tags(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12))]
        data: Option<p4_data::Data>,
    }

    pub struct P4Varbit {
        #[prost(bytes, tag = 1)] bitstring: Vec<u8>,
        #[prost(int32, tag = 2)] bitwidth: i32,
    }

    pub struct P4StructLike {
        #[prost(message, repeated, tag = 1)] members: Vec<P4Data>,
    }

    pub struct P4Header {
        #[prost(bool, tag = 1)] is_valid: bool,
        #[prost(bytes, repeated, tag = 2)] bitstrings: Vec<Vec<u8>>,
    }

    pub struct P4HeaderUnion {
        #[prost(string, tag = 1)] valid_header_name: String,
        #[prost(message, tag = 2)] valid_header: Option<P4Header>,
    }

    pub struct P4HeaderStack {
        #[prost(message, repeated, tag = 1)] entries: Vec<P4Header>,
    }

    pub struct P4HeaderUnionStack {
        #[prost(message, repeated, tag = 1)] entries: Vec<P4HeaderUnion>,
    }
}

pub mod p4_data {
    use super::*;

    oneof! {
        pub enum Data {
            #[prost(bytes, tag = 1)] Bitstring(Vec<u8>),
            #[prost(message, tag = 2)] Varbit(P4Varbit),
            #[prost(bool, tag = 3)] Bool(bool),
            #[prost(message, tag = 4)] Tuple(P4StructLike),
            #[prost(message, tag = 5)] Struct(P4StructLike),
            #[prost(message, tag = 6)] Header(P4Header),
            #[prost(message, tag = 7)] HeaderUnion(P4HeaderUnion),
            #[prost(message, tag = 8)] HeaderStack(P4HeaderStack),
            #[prost(message, tag = 9)] HeaderUnionStack(P4HeaderUnionStack),
            #[prost(string, tag = 10)] Enum(String),
            #[prost(string, tag = 11)] Error(String),
            #[prost(bytes, tag = 12)] EnumValue(Vec<u8>),
        }
    }
}

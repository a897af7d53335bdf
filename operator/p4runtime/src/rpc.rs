//! Google's common messages: the status that gRPC errors carry, and `Any`.

messages! {
    /// `google.rpc.Status`.
    pub struct Status {
        #[prost(int32, tag = 1)] code: i32,
        #[prost(string, tag = 2)] message: String,
        #[prost(message, repeated, tag = 3)] details: Vec<Any>,
    }

    /// `google.protobuf.Any`: an encoded message and the name of its type.
    pub struct Any {
        #[prost(string, tag = 1)] type_url: String,
        #[prost(bytes, tag = 2)] value: Vec<u8>,
    }
}

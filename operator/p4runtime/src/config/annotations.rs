//! Annotations and documentation, which most objects of a P4Info can carry.

messages! {
    pub struct Documentation {
        #[prost(string, tag = 1)] brief: String,
        #[prost(string, tag = 2)] description: String,
    }

    pub struct SourceLocation {
        #[prost(string, tag = 1)] file: String,
        #[prost(int32, tag = 2)] line: i32,
        #[prost(int32, tag = 3)] column: i32,
    }

    pub struct StructuredAnnotation {
        #[prost(string, tag = 1)] name: String,
        #[prost(oneof = "structured_annotation::Body", tags(2, 3))]
        body: Option<structured_annotation::Body>,
        #[prost(message, tag = 4)] source_location: Option<SourceLocation>,
    }

    pub struct KeyValuePair {
        #[prost(string, tag = 1)] key: String,
        #[prost(message, tag = 2)] value: Option<Expression>,
    }

    pub struct KeyValuePairList {
        #[prost(message, repeated, tag = 1)] kv_pairs: Vec<KeyValuePair>,
    }

    pub struct Expression {
        #[prost(oneof = "expression::Value", tags(1, 2, 3))] value: Option<expression::Value>,
    }

    pub struct ExpressionList {
        #[prost(message, repeated, tag = 1)] expressions: Vec<Expression>,
    }
}

pub mod structured_annotation {
    use super::{ExpressionList, KeyValuePairList};

    oneof! {
        pub enum Body {
            #[prost(message, tag = 2)] ExpressionList(ExpressionList),
            #[prost(message, tag = 3)] KvPairList(KeyValuePairList),
        }
    }
}

pub mod expression {
    oneof! {
        pub enum Value {
            #[prost(string, tag = 1)] StringValue(String),
            #[prost(int64, tag = 2)] Int64Value(i64),
            #[prost(bool, tag = 3)] BoolValue(bool),
        }
    }
}

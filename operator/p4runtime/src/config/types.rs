//! Descriptions of the P4 types that a control plane sees.

use std::collections::BTreeMap;

use super::{SourceLocation, StructuredAnnotation};

messages! {
    pub struct P4TypeInfo {
        #[prost(btree_map(string, message), tag = 1)] structs: BTreeMap<String, P4StructTypeSpec>,
        #[prost(btree_map(string, message), tag = 2)] headers: BTreeMap<String, P4HeaderTypeSpec>,
        #[prost(btree_map(string, message), tag = 3)]
        header_unions: BTreeMap<String, P4HeaderUnionTypeSpec>,
        #[prost(btree_map(string, message), tag = 4)] enums: BTreeMap<String, P4EnumTypeSpec>,
        #[prost(message, tag = 5)] error: Option<P4ErrorTypeSpec>,
        #[prost(btree_map(string, message), tag = 6)]
        serializable_enums: BTreeMap<String, P4SerializableEnumTypeSpec>,
        #[prost(btree_map(string, message), tag = 7)] new_types: BTreeMap<String, P4NewTypeSpec>,
    }

    pub struct P4DataTypeSpec {
        #[prost(oneof = "p4_data_type_spec::TypeSpec", tags(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12))]
        type_spec: Option<p4_data_type_spec::TypeSpec>,
    }

    pub struct P4NamedType {
        #[prost(string, tag = 1)] name: String,
    }

    #[derive(Copy)]
    pub struct P4BoolType {}

    #[derive(Copy)]
    pub struct P4ErrorType {}

    pub struct P4BitstringLikeTypeSpec {
        #[prost(oneof = "p4_bitstring_like_type_spec::TypeSpec", tags(1, 2, 3))]
        type_spec: Option<p4_bitstring_like_type_spec::TypeSpec>,
        #[prost(string, repeated, tag = 4)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 5)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 6)] structured_annotations: Vec<StructuredAnnotation>,
    }

    #[derive(Copy)]
    pub struct P4BitTypeSpec {
        #[prost(int32, tag = 1)] bitwidth: i32,
    }

    #[derive(Copy)]
    pub struct P4IntTypeSpec {
        #[prost(int32, tag = 1)] bitwidth: i32,
    }

    #[derive(Copy)]
    pub struct P4VarbitTypeSpec {
        #[prost(int32, tag = 1)] max_bitwidth: i32,
    }

    pub struct P4TupleTypeSpec {
        #[prost(message, repeated, tag = 1)] members: Vec<P4DataTypeSpec>,
    }

    pub struct P4StructTypeSpec {
        #[prost(message, repeated, tag = 1)] members: Vec<p4_struct_type_spec::Member>,
        #[prost(string, repeated, tag = 2)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 3)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 4)] structured_annotations: Vec<StructuredAnnotation>,
    }

    pub struct P4HeaderTypeSpec {
        #[prost(message, repeated, tag = 1)] members: Vec<p4_header_type_spec::Member>,
        #[prost(string, repeated, tag = 2)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 3)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 4)] structured_annotations: Vec<StructuredAnnotation>,
    }

    pub struct P4HeaderUnionTypeSpec {
        #[prost(message, repeated, tag = 1)] members: Vec<p4_header_union_type_spec::Member>,
        #[prost(string, repeated, tag = 2)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 3)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 4)] structured_annotations: Vec<StructuredAnnotation>,
    }

    pub struct P4HeaderStackTypeSpec {
        #[prost(message, tag = 1)] header: Option<P4NamedType>,
        #[prost(int32, tag = 2)] size: i32,
    }

    pub struct P4HeaderUnionStackTypeSpec {
        #[prost(message, tag = 1)] header_union: Option<P4NamedType>,
        #[prost(int32, tag = 2)] size: i32,
    }

    pub struct P4EnumTypeSpec {
        #[prost(message, repeated, tag = 1)] members: Vec<p4_enum_type_spec::Member>,
        #[prost(string, repeated, tag = 2)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 4)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 3)] structured_annotations: Vec<StructuredAnnotation>,
    }

    pub struct P4SerializableEnumTypeSpec {
        #[prost(message, tag = 1)] underlying_type: Option<P4BitTypeSpec>,
        #[prost(message, repeated, tag = 2)] members: Vec<p4_serializable_enum_type_spec::Member>,
        #[prost(string, repeated, tag = 3)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 5)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 4)] structured_annotations: Vec<StructuredAnnotation>,
    }

    pub struct P4ErrorTypeSpec {
        #[prost(string, repeated, tag = 1)] members: Vec<String>,
    }

    pub struct P4NewTypeTranslation {
        #[prost(string, tag = 1)] uri: String,
        #[prost(oneof = "p4_new_type_translation::SdnType", tags(2, 3))]
        sdn_type: Option<p4_new_type_translation::SdnType>,
    }

    pub struct P4NewTypeSpec {
        #[prost(oneof = "p4_new_type_spec::Representation", tags(1, 2))]
        representation: Option<p4_new_type_spec::Representation>,
        #[prost(string, repeated, tag = 3)] annotations: Vec<String>,
        #[prost(message, repeated, tag = 5)] annotation_locations: Vec<SourceLocation>,
        #[prost(message, repeated, tag = 4)] structured_annotations: Vec<StructuredAnnotation>,
    }
}

pub mod p4_data_type_spec {
    use super::*;

    oneof! {
        pub enum TypeSpec {
            #[prost(message, tag = 1)] Bitstring(P4BitstringLikeTypeSpec),
            #[prost(message, tag = 2)] Bool(P4BoolType),
            #[prost(message, tag = 3)] Tuple(P4TupleTypeSpec),
            #[prost(message, tag = 4)] Struct(P4NamedType),
            #[prost(message, tag = 5)] Header(P4NamedType),
            #[prost(message, tag = 6)] HeaderUnion(P4NamedType),
            #[prost(message, tag = 7)] HeaderStack(P4HeaderStackTypeSpec),
            #[prost(message, tag = 8)] HeaderUnionStack(P4HeaderUnionStackTypeSpec),
            #[prost(message, tag = 9)] Enum(P4NamedType),
            #[prost(message, tag = 10)] Error(P4ErrorType),
            #[prost(message, tag = 11)] SerializableEnum(P4NamedType),
            #[prost(message, tag = 12)] NewType(P4NamedType),
        }
    }
}

pub mod p4_bitstring_like_type_spec {
    use super::*;

    oneof! {
        #[derive(Copy)]
        pub enum TypeSpec {
            #[prost(message, tag = 1)] Bit(P4BitTypeSpec),
            #[prost(message, tag = 2)] Int(P4IntTypeSpec),
            #[prost(message, tag = 3)] Varbit(P4VarbitTypeSpec),
        }
    }
}

pub mod p4_struct_type_spec {
    messages! {
        pub struct Member {
            #[prost(string, tag = 1)] name: String,
            #[prost(message, tag = 2)] type_spec: Option<super::P4DataTypeSpec>,
        }
    }
}

pub mod p4_header_type_spec {
    messages! {
        pub struct Member {
            #[prost(string, tag = 1)] name: String,
            #[prost(message, tag = 2)] type_spec: Option<super::P4BitstringLikeTypeSpec>,
        }
    }
}

pub mod p4_header_union_type_spec {
    messages! {
        pub struct Member {
            #[prost(string, tag = 1)] name: String,
            #[prost(message, tag = 2)] header: Option<super::P4NamedType>,
        }
    }
}

pub mod p4_enum_type_spec {
    use super::*;

    messages! {
        pub struct Member {
            #[prost(string, tag = 1)] name: String,
            #[prost(string, repeated, tag = 2)] annotations: Vec<String>,
            #[prost(message, repeated, tag = 4)] annotation_locations: Vec<SourceLocation>,
            #[prost(message, repeated, tag = 3)] structured_annotations: Vec<StructuredAnnotation>,
        }
    }
}

pub mod p4_serializable_enum_type_spec {
    use super::*;

    messages! {
        pub struct Member {
            #[prost(string, tag = 1)] name: String,
            #[prost(bytes, tag = 2)] value: Vec<u8>,
            #[prost(string, repeated, tag = 3)] annotations: Vec<String>,
            #[prost(message, repeated, tag = 5)] annotation_locations: Vec<SourceLocation>,
            #[prost(message, repeated, tag = 4)] structured_annotations: Vec<StructuredAnnotation>,
        }
    }
}

pub mod p4_new_type_translation {
    messages! {
        #[derive(Copy)]
        pub struct SdnString {}
    }

    oneof! {
        #[derive(Copy)]
        pub enum SdnType {
            #[prost(int32, tag = 2)] SdnBitwidth(i32),
            #[prost(message, tag = 3)] SdnString(SdnString),
        }
    }
}

pub mod p4_new_type_spec {
    use super::*;

    oneof! {
        pub enum Representation {
            #[prost(message, tag = 1)] OriginalType(P4DataTypeSpec),
            #[prost(message, tag = 2)] TranslatedType(P4NewTypeTranslation),
        }
    }
}

//! Macros that give every message, oneof and enumeration the same derives.

macro_rules! messages {
    ($(
        $(#[$meta:meta])*
        pub struct $name:ident { $( #[prost($($wire:tt)*)] $field:ident: $type:ty, )* }
    )*) => {$(
        $(#[$meta])*
        #[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, prost::Message)]
        pub struct $name { $( #[prost($($wire)*)] pub $field: $type, )* }
    )*};
}

macro_rules! oneof {
    (
        $(#[$meta:meta])*
        pub enum $name:ident { $( #[prost($($wire:tt)*)] $variant:ident($type:ty), )* }
    ) => {
        $(#[$meta])*
        #[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, prost::Oneof)]
        #[allow(clippy::large_enum_variant)]
        pub enum $name { $( #[prost($($wire)*)] $variant($type), )* }
    };
}

macro_rules! enumeration {
    ($(#[$meta:meta])* pub enum $name:ident { $( $variant:ident = $number:tt ),* $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, prost::Enumeration)]
        #[repr(i32)]
        pub enum $name { $( $variant = $number, )* }
    };
}

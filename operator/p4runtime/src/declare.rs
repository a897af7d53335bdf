//! Macros that give every message, oneof and enumeration the same derives, and a text form.

macro_rules! messages {
    ($(
        $(#[$meta:meta])*
        pub struct $name:ident { $( #[prost($($wire:tt)*)] $field:ident: $type:ty, )* }
    )*) => {$(
        $(#[$meta])*
        #[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, prost::Message)]
        pub struct $name { $( #[prost($($wire)*)] pub $field: $type, )* }

        #[allow(unused_variables)]
        impl $crate::text::Element for $name {
            fn to_value(&self) -> $crate::text::Value {
                #[allow(unused_mut)]
                let mut entries = Vec::new();
                $( $crate::text::Field::emit(
                    &self.$field, stringify!($field), names!($($wire)*), &mut entries,
                ); )*
                $crate::text::Value::Message(entries)
            }

            fn from_entry(entry: &$crate::text::Entry) -> Result<Self, $crate::text::Error> {
                #[allow(unused_mut)]
                let mut message = Self::default();
                for entry in entry.fields()? {
                    $( $crate::text::Field::absorb(
                        &mut message.$field, stringify!($field), names!($($wire)*), entry,
                    )?; )*
                }
                Ok(message)
            }
        }

        impl $crate::text::Submessage for $name {}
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

        impl $crate::text::Field for Option<$name> {
            fn emit(&self, _: &str, _: $crate::text::Names, out: &mut Vec<$crate::text::Entry>) {
                match self {
                    $( Some($name::$variant(value)) => {
                        $crate::text::emit(value, stringify!($variant), names!($($wire)*), out);
                    } )*
                    None => {}
                }
            }

            fn absorb(
                &mut self,
                _: &str,
                _: $crate::text::Names,
                entry: &$crate::text::Entry,
            ) -> Result<(), $crate::text::Error> {
                $( if let Some(value) = entry.read(stringify!($variant), names!($($wire)*))? {
                    *self = Some($name::$variant(value));
                } )*
                Ok(())
            }
        }
    };
}

macro_rules! enumeration {
    ($(#[$meta:meta])* pub enum $name:ident { $( $variant:ident = $number:tt ),* $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, prost::Enumeration)]
        #[repr(i32)]
        pub enum $name { $( $variant = $number, )* }

        impl $name {
            /// Each value's name and number.
            pub const NAMES: &[(&str, i32)] = &[$( (stringify!($variant), $number) ),*];
        }
    };
}

/// The names of a field's values, if it is an enumeration.
macro_rules! names {
    (enumeration($enumeration:ty) $($rest:tt)*) => {
        <$enumeration>::NAMES
    };
    ($($other:tt)*) => {
        &[]
    };
}

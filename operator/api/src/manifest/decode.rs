//! Fills the resource types from a tree. Unknown fields are refused, and each fault has its path.

use std::fmt;
use std::sync::Arc;

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, Unexpected, Visitor};

use super::node::{Node, Value};
use crate::{Fault, Locate, refuse, suggest};

impl de::Error for Fault {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Fault::new(cause)
    }

    fn invalid_type(found: Unexpected, expected: &dyn de::Expected) -> Self {
        let expected = expected.to_string();
        let expected = match expected.as_str() {
            "u16" => "a number from 0 to 65535",
            "u32" => "a number from 0 to 4294967295",
            "u64" => "a whole number that is not negative",
            "i32" => "a whole number of at most 32 bits",
            "a sequence" => "a list",
            name if name == "a map" || name.starts_with("struct ") => "a mapping",
            other => other,
        };
        Fault::new(match found {
            Unexpected::Seq => format!("expected {expected}, found a list"),
            Unexpected::Map => format!("expected {expected}, found a mapping"),
            Unexpected::Unit => format!("expected {expected}, found nothing"),
            Unexpected::Str(text) => {
                let start: String = text.chars().take(60).collect();
                format!("expected {expected}, found the text {start:?}")
            }
            found => format!("expected {expected}, found the {found}"),
        })
    }

    fn invalid_value(found: Unexpected, expected: &dyn de::Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn unknown_variant(found: &str, known: &'static [&'static str]) -> Self {
        Fault::new(format!("unknown value `{found}`{}", suggest::hint(found, known.to_vec())))
    }

    fn unknown_field(found: &str, known: &'static [&'static str]) -> Self {
        Fault::new(format!("unknown field `{found}`{}", suggest::hint(found, known.to_vec())))
    }

    fn missing_field(field: &'static str) -> Self {
        Fault::new(format!("the field `{field}` is required"))
    }
}

/// Gives an unquoted scalar the type that `kubectl` would, except that a number too large for that
/// stays text and keeps its digits.
fn visit_plain<'de, V: Visitor<'de>>(text: &str, visitor: V) -> Result<V::Value, Fault> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text).replace('_', "");
    let is_decimal = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    if is_decimal && digits.starts_with('0') && digits.trim_start_matches('0').len() > 1 {
        refuse!(
            "YAML may read {text} as octal; drop the leading zeros, or write 0x or 0o before it"
        );
    }
    let magnitude = match digits.split_at_checked(2) {
        Some(("0x", digits)) => u64::from_str_radix(digits, 16).ok(),
        Some(("0o", digits)) => u64::from_str_radix(digits, 8).ok(),
        Some(("0b", digits)) => u64::from_str_radix(digits, 2).ok(),
        _ => digits.parse().ok().filter(|_| is_decimal && !text.starts_with('_')),
    };
    let is_numeric = digits.starts_with(|c: char| c.is_ascii_digit() || c == '.');
    match (text, magnitude) {
        (_, Some(number)) if !text.starts_with('-') => visitor.visit_u64(number),
        (_, Some(number)) if let Some(n) = 0i64.checked_sub_unsigned(number) => {
            visitor.visit_i64(n)
        }
        ("true" | "True" | "TRUE", _) => visitor.visit_bool(true),
        ("false" | "False" | "FALSE", _) => visitor.visit_bool(false),
        _ if is_numeric
            && !is_decimal
            && let Ok(number) = text.parse() =>
        {
            visitor.visit_f64(number)
        }
        _ => visitor.visit_str(text),
    }
}

impl<'de> Deserializer<'de> for &Node {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.value {
            Value::Null => visitor.visit_unit(),
            Value::Plain(text) => visit_plain(text, visitor),
            Value::Quoted(text) => visitor.visit_str(text),
            Value::List(items) => visitor.visit_seq(Items(items.iter().enumerate())),
            Value::Map(entries) => visitor.visit_map(Entries { rest: entries.iter(), next: None }),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let Value::Plain(text) = &self.value else { return self.deserialize_any(visitor) };
        match text.to_ascii_lowercase().as_str() {
            "yes" | "y" | "on" => visitor.visit_bool(true),
            "no" | "n" | "off" => visitor.visit_bool(false),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.text() {
            Some(text) => visitor.visit_str(text),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        if self.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        // Serde would fill a struct from a list, by position.
        if let Value::List(_) = self.value {
            return Err(de::Error::invalid_type(Unexpected::Seq, &visitor));
        }
        let Value::Map(entries) = &self.value else { return self.deserialize_any(visitor) };
        self.check_keys(fields)?;
        let rest = entries.iter().filter(|(_, value)| !value.is_null());
        visitor.visit_map(Entries { rest, next: None })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let Some(text) = self.text() else { refuse!("expected one of {}", variants.join(", ")) };
        visitor.visit_enum(StrDeserializer::new(text))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char bytes byte_buf unit unit_struct
        newtype_struct seq tuple tuple_struct map identifier ignored_any
    }
}

struct Items<I>(I);

impl<'de, 'a, I: Iterator<Item = (usize, &'a Node)>> de::SeqAccess<'de> for Items<I> {
    type Error = Fault;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Fault> {
        self.0.next().map(|(index, item)| seed.deserialize(item).at(index)).transpose()
    }
}

type Entry = (Arc<str>, Node);

struct Entries<'a, I> {
    rest: I,
    next: Option<&'a Entry>,
}

impl<'de, 'a, I: Iterator<Item = &'a Entry>> de::MapAccess<'de> for Entries<'a, I> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Fault> {
        self.next = self.rest.next();
        self.next.map(|(key, _)| seed.deserialize(StrDeserializer::new(key))).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Fault> {
        let Some((key, value)) = self.next.take() else { refuse!("a value has no key") };
        seed.deserialize(value).at(&**key)
    }
}

//! Protobuf's text format, in and out, and its JSON form, in.
//!
//! Both are parsed into one untyped tree, which each message then reads. A field that a message
//! does not know is skipped, so that the P4Info of a newer compiler still loads.

mod fields;
mod json;
mod parse;
mod print;

#[doc(hidden)]
pub use fields::{Element, Submessage};
pub(crate) use fields::{Field, Names, emit};

/// Text that is not the message that it should be.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{message}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct Error {
    pub line: Option<usize>,
    pub message: String,
}

pub fn to_string(message: &impl Submessage) -> String {
    print::message(&message.to_value())
}

pub fn from_str<M: Submessage>(source: &str) -> Result<M, Error> {
    M::from_entry(&Entry::new(String::new(), parse::message(source)?))
}

pub fn from_json<M: Submessage>(source: &str) -> Result<M, Error> {
    M::from_entry(&Entry::new(String::new(), json::message(source)?))
}

/// One occurrence of a field.
#[doc(hidden)]
pub struct Entry {
    name: String,
    value: Value,
    line: Option<usize>,
}

#[doc(hidden)]
pub enum Value {
    /// A number, a truth value or the name of an enumeration's value.
    Word(String),
    Quoted(Vec<u8>),
    Message(Vec<Entry>),
    /// JSON uses strings for large numbers, for enumerations and, in base64, for bytes.
    JsonString(String),
    /// A message, or a whole map.
    JsonObject(Vec<Entry>),
}

impl Entry {
    fn new(name: String, value: Value) -> Self {
        Entry { name, value, line: None }
    }

    fn expected(&self, what: &str) -> Error {
        Error { line: self.line, message: format!("`{}` must be {what}", self.name) }
    }

    pub(crate) fn fields(&self) -> Result<&[Entry], Error> {
        match &self.value {
            Value::Message(entries) | Value::JsonObject(entries) => Ok(entries),
            _ => Err(self.expected("a message")),
        }
    }
}

#[cfg(test)]
mod tests;

//! How each type of field goes to and from the untyped tree.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::{Entry, Error, Value};

/// The names and numbers of an enumeration's values; empty for a field of any other type.
pub type Names = &'static [(&'static str, i32)];

/// A scalar or a message.
pub trait Element: Sized {
    fn to_value(&self) -> Value;

    fn from_entry(entry: &Entry) -> Result<Self, Error>;
}

/// A message.
pub trait Submessage: Element {}

/// A member of a message, which occurs any number of times in its text.
pub trait Field {
    fn emit(&self, name: &str, names: Names, out: &mut Vec<Entry>);

    /// Takes the value of `entry`, if that is an occurrence of this field.
    fn absorb(&mut self, name: &str, names: Names, entry: &Entry) -> Result<(), Error>;
}

pub fn emit(element: &impl Element, name: &str, names: Names, out: &mut Vec<Entry>) {
    let mut value = element.to_value();
    if let Value::Word(word) = &mut value
        && let Some((name, _)) = names.iter().find(|(_, number)| word.parse() == Ok(*number))
    {
        *word = snake_case(name).to_uppercase();
    }
    out.push(Entry::new(snake_case(name), value));
}

impl Entry {
    /// The value, if this entry is called `name`.
    pub(crate) fn read<T: Element>(&self, name: &str, names: Names) -> Result<Option<T>, Error> {
        if !same_name(&self.name, name) {
            return Ok(None);
        }
        let Some(word) = self.word().filter(|word| !names.is_empty() && integer(word).is_none())
        else {
            return T::from_entry(self).map(Some);
        };
        let (_, number) = names
            .iter()
            .find(|(name, _)| same_name(word, name))
            .ok_or_else(|| self.expected(&format!("a known value, not {word}")))?;
        T::from_entry(&Entry::new(self.name.clone(), number.to_value())).map(Some)
    }

    fn word(&self) -> Option<&str> {
        match &self.value {
            Value::Word(word) | Value::JsonString(word) => Some(word),
            _ => None,
        }
    }
}

/// Compares across `snake_case`, `camelCase` and `SCREAMING_CASE`.
fn same_name(written: &str, declared: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = u8> {
        name.bytes().filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase())
    }
    letters(written).eq(letters(declared.strip_prefix("r#").unwrap_or(declared)))
}

fn snake_case(name: &str) -> String {
    let mut result = String::new();
    for letter in name.strip_prefix("r#").unwrap_or(name).chars() {
        if letter.is_ascii_uppercase() && !result.is_empty() {
            result.push('_');
        }
        result.push(letter.to_ascii_lowercase());
    }
    result
}

fn integer(word: &str) -> Option<i128> {
    let (sign, digits) = word.strip_prefix('-').map_or((1, word), |digits| (-1, digits));
    let magnitude = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => u64::from_str_radix(&digits[2..], 16),
        [b'0', ..] => u64::from_str_radix(digits, 8),
        _ => digits.parse(),
    };
    Some(sign * i128::from(magnitude.ok()?))
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Element for $type {
            fn to_value(&self) -> Value {
                Value::Word(self.to_string())
            }

            fn from_entry(entry: &Entry) -> Result<Self, Error> {
                let number = entry.word().and_then(integer).and_then(|n| n.try_into().ok());
                number.ok_or_else(|| {
                    entry.expected(&format!("a number from {} to {}", Self::MIN, Self::MAX))
                })
            }
        }
    )*};
}

integers!(i32, i64, u32, u64);

impl Element for bool {
    fn to_value(&self) -> Value {
        Value::Word(self.to_string())
    }

    fn from_entry(entry: &Entry) -> Result<Self, Error> {
        match entry.word() {
            Some("true" | "True" | "t" | "1") => Ok(true),
            Some("false" | "False" | "f" | "0") => Ok(false),
            _ => Err(entry.expected("true or false")),
        }
    }
}

impl Element for String {
    fn to_value(&self) -> Value {
        Value::Quoted(self.clone().into_bytes())
    }

    fn from_entry(entry: &Entry) -> Result<Self, Error> {
        match &entry.value {
            Value::Quoted(bytes) => Ok(String::from_utf8_lossy(bytes).into_owned()),
            Value::JsonString(text) => Ok(text.clone()),
            _ => Err(entry.expected("a string")),
        }
    }
}

impl Element for Vec<u8> {
    fn to_value(&self) -> Value {
        Value::Quoted(self.clone())
    }

    fn from_entry(entry: &Entry) -> Result<Self, Error> {
        match &entry.value {
            Value::Quoted(bytes) => Ok(bytes.clone()),
            Value::JsonString(text) => {
                BASE64_STANDARD.decode(text).map_err(|_| entry.expected("base64"))
            }
            _ => Err(entry.expected("a string")),
        }
    }
}

macro_rules! scalars {
    ($($type:ty),*) => {$(
        impl Field for $type {
            fn emit(&self, name: &str, names: Names, out: &mut Vec<Entry>) {
                if *self != Self::default() {
                    emit(self, name, names, out);
                }
            }

            fn absorb(&mut self, name: &str, names: Names, entry: &Entry) -> Result<(), Error> {
                if let Some(value) = entry.read(name, names)? {
                    *self = value;
                }
                Ok(())
            }
        }
    )*};
}

scalars!(i32, i64, u32, u64, bool, String, Vec<u8>);

impl<T: Submessage> Field for Option<T> {
    fn emit(&self, name: &str, names: Names, out: &mut Vec<Entry>) {
        self.iter().for_each(|message| emit(message, name, names, out));
    }

    fn absorb(&mut self, name: &str, names: Names, entry: &Entry) -> Result<(), Error> {
        if let Some(message) = entry.read(name, names)?
            && self.replace(message).is_some()
        {
            return Err(entry.expected("given only once"));
        }
        Ok(())
    }
}

impl<T: Element> Field for Vec<T> {
    fn emit(&self, name: &str, names: Names, out: &mut Vec<Entry>) {
        self.iter().for_each(|element| emit(element, name, names, out));
    }

    fn absorb(&mut self, name: &str, names: Names, entry: &Entry) -> Result<(), Error> {
        self.extend(entry.read(name, names)?);
        Ok(())
    }
}

impl<T: Submessage + Default> Field for BTreeMap<String, T> {
    fn emit(&self, name: &str, _: Names, out: &mut Vec<Entry>) {
        for (key, value) in self {
            let mut pair = Vec::new();
            emit(key, "key", &[], &mut pair);
            emit(value, "value", &[], &mut pair);
            out.push(Entry::new(snake_case(name), Value::Message(pair)));
        }
    }

    fn absorb(&mut self, name: &str, _: Names, entry: &Entry) -> Result<(), Error> {
        if !same_name(&entry.name, name) {
            return Ok(());
        }
        if let Value::JsonObject(members) = &entry.value {
            for member in members {
                self.insert(member.name.clone(), T::from_entry(member)?);
            }
            return Ok(());
        }
        let (mut key, mut value) = (String::new(), None);
        for part in entry.fields()? {
            key.absorb("key", &[], part)?;
            value.absorb("value", &[], part)?;
        }
        self.insert(key, value.unwrap_or_default());
        Ok(())
    }
}

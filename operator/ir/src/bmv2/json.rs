//! A JSON tree that borrows its strings, and nests as deep as bmv2's own parser allows.
//! `serde_json` stops at 128 levels, which an expression of thirty operators can reach.

use std::borrow::Cow;
use std::fmt::Write;

use crate::Invalid;

const MAX_DEPTH: usize = 900;

#[derive(Clone, Debug, PartialEq)]
pub enum Json<'a> {
    Null,
    Bool(bool),
    /// bmv2 has no use for a fraction, so one reads as `Null`.
    Number(i64),
    Text(Cow<'a, str>),
    List(Vec<Json<'a>>),
    Object(Vec<(Cow<'a, str>, Json<'a>)>),
}

macro_rules! object {
    ($($key:literal: $value:expr),* $(,)?) => {
        Json::Object(vec![$(($key.into(), Json::from($value))),*])
    };
}

macro_rules! list {
    ($($value:expr),* $(,)?) => { Json::List(vec![$(Json::from($value)),*]) };
}

macro_rules! conversions {
    ($($value:ident: $type:ty => $json:expr;)*) => {$(
        impl<'a> From<$type> for Json<'a> {
            fn from($value: $type) -> Self {
                $json
            }
        }
    )*};
}

conversions! {
    value: bool => Json::Bool(value);
    value: u32 => Json::Number(value.into());
    value: usize => Json::Number(value as i64);
    value: &'a str => Json::Text(value.into());
    value: &'a String => Json::Text(value.into());
    value: String => Json::Text(value.into());
    value: Vec<Json<'a>> => Json::List(value);
}

impl<'a, T: Into<Json<'a>>> From<Option<T>> for Json<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Json::Null, Into::into)
    }
}

impl<'a, T: Into<Json<'a>>> FromIterator<T> for Json<'a> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Json::List(items.into_iter().map(Into::into).collect())
    }
}

impl<'a> Json<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Invalid> {
        let text = text.trim_start_matches('\u{feff}');
        let mut parser = Parser { rest: text };
        let value = parser.value(0).filter(|_| parser.peek().is_none());
        value.ok_or_else(|| {
            let line = text[..text.len() - parser.rest.len()].matches('\n').count() + 1;
            Invalid::new("this is not JSON, or it nests too deeply").within(format!("line {line}"))
        })
    }

    /// A member of an object; `Null` if there is none.
    pub fn get(&self, key: &str) -> &Self {
        let Self::Object(members) = self else { return &Json::Null };
        members.iter().find(|member| member.0 == key).map_or(&Json::Null, |member| &member.1)
    }

    /// An item of a list; `Null` if there is none.
    pub fn at(&self, index: usize) -> &Self {
        self.items().get(index).unwrap_or(&Json::Null)
    }

    /// As in bmv2, anything but a list counts as an empty one.
    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    pub fn is_null(&self) -> bool {
        *self == Self::Null
    }

    pub fn is_true(&self) -> bool {
        !matches!(self, Self::Null | Self::Bool(false) | Self::Number(0))
    }

    pub fn text(&self) -> Result<&str, Invalid> {
        if let Self::Text(text) = self { Ok(text) } else { Err(self.is_not("a string")) }
    }

    pub fn number(&self) -> Result<u32, Invalid> {
        let number = if let Self::Number(number) = *self { number.try_into().ok() } else { None };
        number.ok_or_else(|| self.is_not("a number that fits 32 bits"))
    }

    pub fn text_of(&self, key: &str) -> Result<&str, Invalid> {
        self.get(key).text().map_err(|error| error.within(format!("`{key}`")))
    }

    pub fn number_of(&self, key: &str) -> Result<u32, Invalid> {
        self.get(key).number().map_err(|error| error.within(format!("`{key}`")))
    }

    fn is_not(&self, wanted: &str) -> Invalid {
        let mut found = String::new();
        self.print(&mut found);
        found.truncate(found.floor_char_boundary(40));
        Invalid::new(format!("expected {wanted}, found {found}"))
    }

    /// Adds a member to an object.
    pub fn set(&mut self, key: impl Into<Cow<'a, str>>, value: impl Into<Self>) {
        if let Self::Object(members) = self {
            members.push((key.into(), value.into()));
        }
    }

    pub fn print(&self, out: &mut String) {
        match self {
            Self::Null => out.push_str("null"),
            Self::Bool(value) => _ = write!(out, "{value}"),
            Self::Number(value) => _ = write!(out, "{value}"),
            Self::Text(text) => quote(text, out),
            Self::List(items) => separate(items, ['[', ']'], out, Self::print),
            Self::Object(members) => separate(members, ['{', '}'], out, |(key, value), out| {
                quote(key, out);
                out.push(':');
                value.print(out);
            }),
        }
    }
}

fn separate<T>(items: &[T], ends: [char; 2], out: &mut String, print: impl Fn(&T, &mut String)) {
    out.push(ends[0]);
    for (index, item) in items.iter().enumerate() {
        if index > 0 {
            out.push(',');
        }
        print(item, out);
    }
    out.push(ends[1]);
}

fn quote(text: &str, out: &mut String) {
    if text.bytes().any(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        _ = write!(out, "{}", serde_json::Value::from(text));
    } else {
        out.extend(["\"", text, "\""]);
    }
}

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn value(&mut self, depth: usize) -> Option<Json<'a>> {
        match self.peek().filter(|_| depth < MAX_DEPTH)? {
            b'"' => self.string().map(Json::Text),
            b'[' => self.sequence(b']', |parser| parser.value(depth + 1)).map(Json::List),
            b'{' => self.sequence(b'}', |parser| parser.member(depth + 1)).map(Json::Object),
            _ => self.word(),
        }
    }

    fn member(&mut self, depth: usize) -> Option<(Cow<'a, str>, Json<'a>)> {
        let key = self.string()?;
        self.eat(b':')?;
        Some((key, self.value(depth)?))
    }

    fn sequence<T>(&mut self, close: u8, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        self.take(1);
        let mut items = Vec::new();
        while self.eat(close).is_none() {
            if !items.is_empty() {
                self.eat(b',')?;
            }
            items.push(item(self)?);
        }
        Some(items)
    }

    fn word(&mut self) -> Option<Json<'a>> {
        let part = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
        match self.take(self.rest.bytes().take_while(part).count()) {
            "null" => Some(Json::Null),
            "true" => Some(Json::Bool(true)),
            "false" => Some(Json::Bool(false)),
            word => {
                let fraction = || word.parse::<f64>().ok().map(|_| Json::Null);
                word.parse().ok().map(Json::Number).or_else(fraction)
            }
        }
    }

    fn string(&mut self) -> Option<Cow<'a, str>> {
        self.peek().filter(|&byte| byte == b'"')?;
        let (bytes, mut end, mut escapes) = (self.rest.as_bytes(), 1, false);
        loop {
            match bytes.get(end)? {
                b'"' => break,
                b'\\' => (end, escapes) = (end + 2, true),
                _ => end += 1,
            }
        }
        let quoted = self.take(end + 1);
        if escapes { serde_json::from_str(quoted).ok() } else { Some(quoted[1..end].into()) }
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(bytes);
        taken
    }

    fn peek(&mut self) -> Option<u8> {
        self.rest = self.rest.trim_ascii_start();
        self.rest.as_bytes().first().copied()
    }

    fn eat(&mut self, byte: u8) -> Option<()> {
        (self.peek()? == byte).then(|| _ = self.take(1))
    }
}

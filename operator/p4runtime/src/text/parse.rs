//! Text format, as an untyped tree.

use super::{Entry, Error, Value};

/// As deep as protobuf's own parsers go.
const MAX_DEPTH: usize = 100;

pub fn message(source: &str) -> Result<Value, Error> {
    Parser { rest: source.as_bytes(), line: 1 }.fields(None, 0)
}

struct Parser<'a> {
    rest: &'a [u8],
    line: usize,
}

impl<'a> Parser<'a> {
    fn fields(&mut self, close: Option<u8>, depth: usize) -> Result<Value, Error> {
        if depth > MAX_DEPTH {
            return Err(self.error("messages are nested too deeply"));
        }
        let mut entries = Vec::new();
        while self.peek() != close {
            let name = self.name()?;
            let line = Some(self.line);
            self.eat(b':');
            let list = self.eat(b'[');
            while !(list && self.eat(b']')) {
                entries.push(Entry { name: name.clone(), value: self.value(depth)?, line });
                if !list {
                    break;
                }
                self.eat(b',');
            }
            let _ = self.eat(b',') || self.eat(b';');
        }
        self.next();
        Ok(Value::Message(entries))
    }

    /// Extensions, and the contents of an `Any`, are named in brackets.
    fn name(&mut self) -> Result<String, Error> {
        if !self.eat(b'[') {
            return self.word("the name of a field");
        }
        let name = self.take(usize::MAX, |byte| !matches!(byte, b']' | b'\n'));
        if !self.eat(b']') {
            return Err(self.unexpected("`]`"));
        }
        Ok(format!("[{}]", String::from_utf8_lossy(name)))
    }

    fn value(&mut self, depth: usize) -> Result<Value, Error> {
        if self.eat(b'{') {
            return self.fields(Some(b'}'), depth + 1);
        }
        if self.eat(b'<') {
            return self.fields(Some(b'>'), depth + 1);
        }
        if !matches!(self.peek(), Some(b'"' | b'\'')) {
            return self.word("a value").map(Value::Word);
        }
        let mut bytes = Vec::new();
        while let Some(quote @ (b'"' | b'\'')) = self.peek() {
            self.next();
            loop {
                match self.next() {
                    None | Some(b'\n') => return Err(self.error("a string is not closed")),
                    Some(b'\\') => self.escape(&mut bytes)?,
                    Some(byte) if byte == quote => break,
                    Some(byte) => bytes.push(byte),
                }
            }
        }
        Ok(Value::Quoted(bytes))
    }

    fn escape(&mut self, out: &mut Vec<u8>) -> Result<(), Error> {
        let byte = |number: Option<u32>| number.and_then(|number| u8::try_from(number).ok());
        let escaped = match self.digits(3, 8) {
            octal @ Some(_) => byte(octal),
            None => match self.next() {
                Some(b'x' | b'X') => byte(self.digits(2, 16)),
                Some(letter @ (b'u' | b'U')) => {
                    let code = self.digits(if letter == b'u' { 4 } else { 8 }, 16);
                    if let Some(character) = code.and_then(char::from_u32) {
                        out.extend(character.to_string().bytes());
                        return Ok(());
                    }
                    None
                }
                Some(b'a') => Some(0x07),
                Some(b'b') => Some(0x08),
                Some(b'f') => Some(0x0c),
                Some(b'v') => Some(0x0b),
                Some(b'n') => Some(b'\n'),
                Some(b'r') => Some(b'\r'),
                Some(b't') => Some(b'\t'),
                other => other.filter(|byte| b"\\'\"?".contains(byte)),
            },
        };
        out.push(escaped.ok_or_else(|| self.error("a string has a malformed escape"))?);
        Ok(())
    }

    fn digits(&mut self, most: usize, radix: u32) -> Option<u32> {
        let digits = self.take(most, |byte| char::from(byte).is_digit(radix));
        u32::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()
    }

    fn word(&mut self, what: &str) -> Result<String, Error> {
        match self.take(usize::MAX, |byte| byte.is_ascii_alphanumeric() || b"_-+.".contains(&byte))
        {
            [] => Err(self.unexpected(what)),
            word => Ok(String::from_utf8_lossy(word).into_owned()),
        }
    }

    fn take(&mut self, most: usize, accept: impl Fn(u8) -> bool) -> &'a [u8] {
        let length = self.rest.iter().take(most).take_while(|&&byte| accept(byte)).count();
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn next(&mut self) -> Option<u8> {
        self.take(1, |_| true).first().copied()
    }

    /// The next byte that is neither space nor comment.
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.rest.first()? {
                b'#' => _ = self.take(usize::MAX, |byte| byte != b'\n'),
                byte if byte.is_ascii_whitespace() => {
                    self.line += usize::from(self.next() == Some(b'\n'));
                }
                byte => return Some(byte),
            }
        }
    }

    fn eat(&mut self, byte: u8) -> bool {
        self.peek() == Some(byte) && self.next().is_some()
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let found = self.rest.first().map(|byte| format!("`{}`", byte.escape_ascii()));
        self.error(format!("expected {wanted}, found {}", found.as_deref().unwrap_or("the end")))
    }

    fn error(&self, message: impl Into<String>) -> Error {
        Error { line: Some(self.line), message: message.into() }
    }
}

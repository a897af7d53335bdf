//! What is wrong with an object, and in which of its fields.

use std::fmt;

/// The way from the top of an object to one of its fields, such as `spec.entries[2].table`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FieldPath(Vec<Segment>);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Segment {
    Key(String),
    Index(usize),
}

impl From<&str> for Segment {
    fn from(key: &str) -> Self {
        Self::Key(key.to_owned())
    }
}

impl From<usize> for Segment {
    fn from(index: usize) -> Self {
        Self::Index(index)
    }
}

impl FieldPath {
    pub fn segments(&self) -> &[Segment] {
        &self.0
    }
}

/// A cause, and the field that it lies in. The path is built from the inside out, as the fault
/// passes up through the callers, so valid input pays nothing for it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fault {
    pub path: FieldPath,
    pub cause: String,
}

impl Fault {
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { path: FieldPath::default(), cause: cause.to_string() }
    }

    /// The same fault, seen from one level further out.
    pub fn at(mut self, outer: impl Into<Segment>) -> Self {
        self.path.0.insert(0, outer.into());
        self
    }

    /// The same fault, in item `index` of the list `list`.
    pub fn at_item(self, list: &str, index: usize) -> Self {
        self.at(index).at(list)
    }
}

/// Returns a [`Fault`] with a formatted cause.
#[macro_export]
macro_rules! refuse {
    (at $field:expr, $($cause:tt)*) => {
        return Err($crate::Fault::new(format_args!($($cause)*)).at($field))
    };
    ($($cause:tt)*) => { return Err($crate::Fault::new(format_args!($($cause)*))) };
}

/// Places the fault of a result.
pub trait Locate: Sized {
    fn at(self, outer: impl Into<Segment>) -> Self;

    fn at_item(self, list: &str, index: usize) -> Self {
        self.at(index).at(list)
    }
}

impl<T> Locate for Result<T, Fault> {
    fn at(self, outer: impl Into<Segment>) -> Self {
        self.map_err(|fault| fault.at(outer))
    }
}

/// Converts every item of the list in the field `list`, and stops at the first fault.
pub fn each<'a, T, U, C: FromIterator<U>>(
    list: &str,
    items: &'a [T],
    mut convert: impl FnMut(&'a T) -> Result<U, Fault>,
) -> Result<C, Fault> {
    items.iter().enumerate().map(|(index, item)| convert(item).at_item(list, index)).collect()
}

impl fmt::Display for FieldPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, segment) in self.0.iter().enumerate() {
            match segment {
                Segment::Index(index) => write!(f, "[{index}]")?,
                Segment::Key(key) if !key.chars().all(|c| c.is_alphanumeric() || c == '_') => {
                    write!(f, "[{key:?}]")?;
                }
                Segment::Key(key) if position == 0 => f.write_str(key)?,
                Segment::Key(key) => write!(f, ".{key}")?,
            }
        }
        Ok(())
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.0.is_empty() {
            write!(f, "{}: ", self.path)?;
        }
        f.write_str(&printable(&self.cause))
    }
}

impl std::error::Error for Fault {}

/// `text` with its control characters spelt out, so that it cannot drive a terminal. Line breaks
/// stay, since a compiler's report has several.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' | '\t' => shown.push(c),
            _ if c.is_control() => shown.extend(c.escape_default()),
            _ => shown.push(c),
        }
    }
    shown
}

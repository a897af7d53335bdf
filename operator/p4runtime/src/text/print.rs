//! An untyped tree, as text format.

use super::Value;

pub fn message(value: &Value) -> String {
    let mut out = String::new();
    fields(value, 0, &mut out);
    out
}

fn fields(message: &Value, depth: usize, out: &mut String) {
    let (Value::Message(entries) | Value::JsonObject(entries)) = message else { return };
    let indent = "  ".repeat(depth);
    for entry in entries {
        out.extend([&indent, entry.name.as_str()]);
        match &entry.value {
            Value::Word(word) => out.extend([": ", word]),
            Value::Quoted(bytes) => quote(bytes, out),
            Value::JsonString(text) => quote(text.as_bytes(), out),
            Value::Message(_) | Value::JsonObject(_) => {
                out.push_str(" {\n");
                fields(&entry.value, depth + 1, out);
                out.extend([&indent, "}"]);
            }
        }
        out.push('\n');
    }
}

fn quote(bytes: &[u8], out: &mut String) {
    out.push_str(": \"");
    for &byte in bytes {
        match byte {
            b' '..=b'~' | b'\n' | b'\r' | b'\t' => out.extend(byte.escape_ascii().map(char::from)),
            _ => out.push_str(&format!("\\{byte:03o}")),
        }
    }
    out.push('"');
}

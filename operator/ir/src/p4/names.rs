//! Makes identifiers and strings out of names, which may hold anything.

use rustc_hash::FxHashMap;

/// Keywords, and the lower-case names that the architectures and the printer itself use.
const RESERVED: &str = "abstract action actions apply bit bool break const continue control default \
    else entries enum error exit extern false for header header_union if in inout int key list \
    match_kind out package parser pragma priority return select state string struct switch table \
    this transition true tuple type typedef value_set varbit void accept reject start main packet \
    hdr meta standard_metadata standard_metadata_t headers_t metadata_t packet_in packet_out exact \
    ternary lpm range optional selector verify static_assert counter direct_counter meter \
    direct_meter register action_profile action_selector hash random digest clone clone3 resubmit \
    recirculate truncate assert assume log_msg mark_to_drop verify_checksum update_checksum min max \
    variant exiting isValid setValid setInvalid defined size next last bridge copied linux unix";

/// Hands out identifiers, none of them twice.
#[derive(Clone)]
pub struct Names(FxHashMap<String, u32>);

impl Names {
    pub fn new() -> Self {
        Self(RESERVED.split_whitespace().map(|word| (word.into(), 1)).collect())
    }

    /// Takes this very identifier, and says whether it was free.
    pub fn reserve(&mut self, name: &str) -> bool {
        !self.0.contains_key(name) && self.0.insert(name.into(), 1).is_none()
    }

    pub fn fresh(&mut self, wanted: &str) -> String {
        let stem = identifier(wanted);
        let mut name = stem.clone();
        while !self.reserve(&name) {
            let repeats = self.0.entry(stem.clone()).or_default();
            name = format!("{stem}_{repeats}");
            *repeats += 1;
        }
        name
    }
}

/// It starts with a small letter, as none of the architectures' types and macros does.
pub fn identifier(name: &str) -> String {
    let parts = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|part| !part.is_empty());
    let mut joined = parts.collect::<Vec<_>>().join("_");
    if !joined.starts_with(|c: char| c.is_ascii_alphabetic()) {
        joined.insert(0, 'x');
    }
    joined[..1].make_ascii_lowercase();
    if RESERVED.split_whitespace().any(|word| word == joined) { joined + "_" } else { joined }
}

/// P4 keeps a string's escapes as they are written, so those that a name has pass through.
pub fn quoted(text: &str) -> String {
    let (mut out, mut escaped) = (String::from('"'), false);
    for c in text.chars() {
        let hides =
            c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c == '"' && !escaped {
            out.push('\\');
        }
        out.push(if hides { '_' } else { c });
        escaped = c == '\\' && !escaped;
    }
    out + if escaped { "\\\"" } else { "\"" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_end_its_string() {
        assert_eq!(quoted("a\") extern x; //"), r#""a\") extern x; //""#);
        assert_eq!(quoted("a\\"), r#""a\\""#);
        assert_eq!(quoted("a\\\"b\n#include"), r#""a\"b_#include""#);
    }

    #[test]
    fn identifiers_are_plain_and_distinct() {
        let mut names = Names::new();
        let made = ["a.b", "a/b", "table", "9", "__FILE__"].map(|name| names.fresh(name));
        assert_eq!(made, ["a_b", "a_b_1", "table_", "x9", "fILE"]);
    }
}

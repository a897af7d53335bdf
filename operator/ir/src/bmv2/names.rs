//! What bmv2 calls operators, hashes and kinds of match.

use crate::{Algorithm, BinaryOp, Invalid, MatchKind, MeterUnit};

/// Where a value has two names, the first is written.
pub trait Named: Copy + PartialEq + 'static {
    const KIND: &str;
    const NAMES: &[(&str, Self)];

    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|named| named.1 == self).map_or("", |named| named.0)
    }

    fn named(name: &str) -> Result<Self, Invalid> {
        let found = Self::NAMES.iter().find(|named| named.0 == name).map(|named| named.1);
        found.ok_or_else(|| Invalid::unsupported(Self::KIND, name))
    }
}

macro_rules! named {
    ($($type:ident $kind:literal { $($name:literal $variant:ident),* })*) => {$(
        impl Named for $type {
            const KIND: &str = $kind;
            const NAMES: &[(&str, Self)] = &[$(($name, Self::$variant)),*];
        }
    )*};
}

named! {
    BinaryOp "operator" {
        "+" Add, "-" Sub, "*" Mul, "/" Div, "%" Mod, "<<" Shl, ">>" Shr, "&" BitAnd, "|" BitOr,
        "^" BitXor, "==" Eq, "!=" Ne, "<" Lt, "<=" Le, ">" Gt, ">=" Ge, "and" And, "or" Or
    }
    Algorithm "hash" {
        "crc16" Crc16, "crc16_custom" Crc16Custom, "crc32" Crc32, "crc32_custom" Crc32Custom,
        "crcCCITT" CrcCcitt, "csum16" Csum16, "cksum16" Csum16, "xor16" Xor16,
        "identity" Identity, "random" Random
    }
    MatchKind "match kind" {
        "exact" Exact, "valid" Exact, "lpm" Lpm, "ternary" Ternary, "range" Range
    }
    MeterUnit "meter type" { "packets" Packets, "bytes" Bytes }
}

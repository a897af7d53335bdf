//! Values and matches as they are written: numbers, addresses, prefixes, masks and ranges.

use std::net::{Ipv4Addr, Ipv6Addr};

use num_bigint::BigUint;
use num_traits::{One, Zero};
use p4weave_api::{Fault, refuse};
use p4weave_model::Port;

/// Reading a decimal number takes time quadratic in its length. No field is this wide.
const LONGEST: usize = 70_000;

/// A set of values of one field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pattern {
    Value(BigUint),
    Prefix { value: BigUint, length: u32 },
    Masked { value: BigUint, mask: BigUint },
    Range { low: BigUint, high: BigUint },
}

pub fn ones(width: u32) -> BigUint {
    (BigUint::one() << width) - 1u8
}

pub fn prefix_mask(length: u32, width: u32) -> BigUint {
    ones(length) << (width - length)
}

/// A value for a field of `width` bits. A negative one is taken in two's complement.
pub fn value(text: &str, width: u32) -> Result<BigUint, Fault> {
    let text = text.trim();
    if text.len() > LONGEST {
        refuse!("a value of {} characters is too long for any field", text.len());
    }
    let (digits, negative) = text.strip_prefix('-').map_or((text, false), |rest| (rest, true));
    let Some(number) = number(digits) else {
        refuse!(
            "`{text}` is not a value; write a decimal, 0x or 0b number, or an IPv4, IPv6 or MAC \
             address"
        );
    };
    if negative && !number.is_zero() {
        if (&number - 1u8).bits() >= u64::from(width) {
            refuse!("{text} does not fit in {width} bits");
        }
        return Ok((BigUint::one() << width) - number);
    }
    if number.bits() > u64::from(width) {
        refuse!("{text} needs {} bits, and the field has {width}", number.bits());
    }
    Ok(number)
}

fn number(text: &str) -> Option<BigUint> {
    let in_radix = |digits: &str, radix| {
        let is_plain = digits.chars().all(|c| c == '_' || c.is_digit(radix));
        is_plain.then(|| BigUint::parse_bytes(digits.as_bytes(), radix)).flatten()
    };
    match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => return in_radix(digits, 16),
        Some(("0o", digits)) => return in_radix(digits, 8),
        Some(("0b" | "0B", digits)) if !digits.contains([':', '-']) => return in_radix(digits, 2),
        _ => {}
    }
    in_radix(text, 10)
        .or_else(|| Some(text.parse::<Ipv4Addr>().ok()?.to_bits().into()))
        .or_else(|| mac(text).map(BigUint::from))
        .or_else(|| Some(text.parse::<Ipv6Addr>().ok()?.to_bits().into()))
        .or_else(|| text.parse::<bool>().ok().map(|flag| u8::from(flag).into()))
}

fn mac(text: &str) -> Option<u64> {
    let octets: Vec<_> = text.split([':', '-']).collect();
    let is_octet = |part: &&str| part.len() <= 2 && part.chars().all(|c| c.is_ascii_hexdigit());
    if octets.len() != 6 || !octets.iter().all(is_octet) {
        return None;
    }
    octets.iter().try_fold(0, |all, octet| Some(all << 8 | u64::from_str_radix(octet, 16).ok()?))
}

/// A match on a field of `width` bits.
pub fn pattern(text: &str, width: u32) -> Result<Pattern, Fault> {
    if let Some((bits, mask)) = text.split_once("&&&") {
        let (value, mask) = (value(bits, width)?, value(mask, width)?);
        if &value & &mask != value {
            refuse!("{text} has bits set outside its mask; the value would be {:#x}", value & mask);
        }
        Ok(Pattern::Masked { value, mask })
    } else if let Some((low, high)) = text.split_once("..") {
        let (low, high) = (value(low, width)?, value(high, width)?);
        if low > high {
            refuse!("the range {text} is empty: its low end is above its high end");
        }
        Ok(Pattern::Range { low, high })
    } else if let Some((bits, length)) = text.split_once('/') {
        let value = value(bits, width)?;
        let Some(length) = length.trim().parse().ok().filter(|&length| length <= width) else {
            refuse!("the prefix length of {text} must be a number from 0 to {width}");
        };
        let network = &value & prefix_mask(length, width);
        if network != value {
            let network = spelt_like(bits.trim(), &network);
            refuse!("{text} has host bits set; did you mean {network}/{length}?");
        }
        Ok(Pattern::Prefix { value, length })
    } else {
        value(text, width).map(Pattern::Value)
    }
}

/// `text` with the bits outside its prefix or mask cleared, as bmv2's own tools would take it.
pub fn without_stray_bits(text: &str, width: u32) -> String {
    let cleared = || {
        let (bits, rest) = text.split_at(text.find(['/', '&'])?);
        let (_, mask) = pattern(&format!("0{rest}"), width).ok()?.masked(width)?;
        let value = value(bits, width).ok()?;
        let kept = &value & mask;
        (kept != value).then(|| spelt_like(bits, &kept) + rest)
    };
    cleared().unwrap_or_else(|| text.to_owned())
}

fn spelt_like(example: &str, value: &BigUint) -> String {
    match (example.parse(), u32::try_from(value), u128::try_from(value)) {
        (Ok(std::net::IpAddr::V4(_)), Ok(bits), _) => Ipv4Addr::from_bits(bits).to_string(),
        (Ok(std::net::IpAddr::V6(_)), _, Ok(bits)) => Ipv6Addr::from_bits(bits).to_string(),
        _ => format!("{value:#x}"),
    }
}

impl Pattern {
    /// The same set as a value and a mask, if it has that form.
    pub fn masked(&self, width: u32) -> Option<(BigUint, BigUint)> {
        match self {
            Self::Value(value) => Some((value.clone(), ones(width))),
            Self::Prefix { value, length } => Some((value.clone(), prefix_mask(*length, width))),
            Self::Masked { value, mask } => Some((value.clone(), mask.clone())),
            Self::Range { low, high } => {
                let free = high - low;
                let is_block = free.count_ones() == free.bits() && (low & &free).is_zero();
                is_block.then(|| (low.clone(), ones(width) ^ free))
            }
        }
    }

    /// The same set as a value and a prefix length, if it has that form.
    pub fn prefix(&self, width: u32) -> Option<(BigUint, u32)> {
        let (value, mask) = self.masked(width)?;
        let length = u32::try_from(mask.count_ones()).ok()?;
        (mask == prefix_mask(length, width)).then_some((value, length))
    }

    /// The same set as its lowest and highest value, if it has no gaps.
    pub fn range(&self, width: u32) -> Option<(BigUint, BigUint)> {
        if let Self::Range { low, high } = self {
            return Some((low.clone(), high.clone()));
        }
        let (low, length) = self.prefix(width)?;
        let high = &low | ones(width - length);
        Some((low, high))
    }
}

pub fn port(number: u16) -> Result<Port, Fault> {
    if number >= Port::DROP.0 {
        refuse!("there is no port {number}; ports go from 0 to {}", Port::DROP.0 - 1);
    }
    Ok(Port(number))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_number() {
        for (text, width, number) in [
            ("10", 8, 10u128),
            ("0x0A", 8, 10),
            ("0b1010", 4, 10),
            ("1_000", 16, 1000),
            ("-1", 8, 255),
            ("-128", 8, 128),
            ("10.0.1.2", 32, 0x0a00_0102),
            ("0b:00:00:00:01:11", 48, 0x0b00_0000_0111),
            ("2001:db8::1", 128, 0x2001_0db8 << 96 | 1),
            ("18446744073709551617", 65, (1 << 64) + 1),
        ] {
            assert_eq!(value(text, width), Ok(number.into()), "{text}");
        }
    }

    #[test]
    fn a_bad_match_is_refused_with_its_cause() {
        for (text, width, cause) in [
            ("512", 9, "needs 10 bits"),
            ("-129", 8, "does not fit"),
            ("10.0.0", 32, "not a value"),
            ("", 32, "not a value"),
            ("10.1.1.7/24", 32, "did you mean 10.1.1.0/24?"),
            ("10.0.0.0/33", 32, "from 0 to 32"),
            ("3&&&1", 8, "outside its mask"),
            ("9..8", 8, "empty"),
        ] {
            let fault = pattern(text, width).unwrap_err();
            assert!(fault.cause.contains(cause), "{text}: {fault}");
        }
    }

    #[test]
    fn a_range_is_a_prefix_only_when_aligned() {
        assert_eq!(pattern("8..15", 8).unwrap().prefix(8), Some((8u8.into(), 5)));
        assert_eq!(pattern("9..16", 8).unwrap().prefix(8), None);
    }
}

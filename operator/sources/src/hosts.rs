//! The hosts that a download may reach.

use std::str::FromStr;

use reqwest::Url;

/// `host`, `host:port` or `*.domain`. Without a port, only the scheme's usual one is allowed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct HostPattern {
    host: String,
    is_suffix: bool,
    port: Option<u16>,
}

impl HostPattern {
    /// Whether `url` is an HTTP or HTTPS URL on this host.
    pub fn allows_text(&self, url: &str) -> bool {
        Url::parse(url).is_ok_and(|url| url.scheme().starts_with("http") && self.allows(&url))
    }

    pub(crate) fn allows(&self, url: &Url) -> bool {
        let host = host_of(url);
        let is_host = if self.is_suffix {
            // `domain` is `None` for an address, whose last numbers are no domain.
            url.domain().and(host.strip_suffix(&self.host)).is_some_and(|sub| sub.ends_with('.'))
        } else {
            host == self.host
        };
        let is_port = match self.port {
            Some(port) => url.port_or_known_default() == Some(port),
            None => url.port().is_none(),
        };
        is_host && is_port
    }
}

/// Flux ends its host with a dot, which names the same host.
fn host_of(url: &Url) -> &str {
    url.host_str().unwrap_or_default().trim_end_matches('.')
}

impl FromStr for HostPattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let suffix = text.strip_prefix("*.");
        let authority = suffix.unwrap_or(text);
        // Parsed as a URL, so that both sides of a comparison are normalised in the same way.
        let url = (Url::parse(&format!("http://{authority}")).ok())
            .filter(|_| !authority.contains(['/', '\\', '@', '?', '#', '*']))
            .ok_or("write a host, host:port or *.domain, with no scheme or path")?;
        let port = url.port().or(authority.ends_with(":80").then_some(80));
        Ok(Self { host: host_of(&url).to_owned(), is_suffix: suffix.is_some(), port })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allows(pattern: &str, url: &str) -> bool {
        pattern.parse::<HostPattern>().unwrap().allows(&url.parse().unwrap())
    }

    #[test]
    fn a_pattern_allows_its_host_and_port_only() {
        for (pattern, url, expected) in [
            ("code.example", "https://CODE.example./a.p4", true),
            ("code.example", "https://code.example:8443/a.p4", false),
            ("code.example", "https://code.example.other.example/", false),
            ("code.example", "https://code.example@other.example/", false),
            ("code.example:80", "http://code.example/", true),
            ("code.example:80", "https://code.example/", false),
            ("code.example:443", "https://code.example/", true),
            ("*.code.example", "https://a.b.code.example/", true),
            ("*.code.example", "https://code.example/", false),
            ("*.code.example", "https://barcode.example/", false),
            ("[::1]:8080", "http://[0:0::1]:8080/", true),
        ] {
            assert_eq!(allows(pattern, url), expected, "{pattern} and {url}");
        }
    }

    #[test]
    fn a_pattern_that_would_allow_more_than_it_seems_to_is_refused() {
        for pattern in ["", "*", "https://code.example", "code.example/team", "a@code.example"] {
            assert!(pattern.parse::<HostPattern>().is_err(), "{pattern}");
        }
    }
}

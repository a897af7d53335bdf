//! Unpacks a download in memory.

use std::collections::BTreeMap;
use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use crate::{Error, Limits};

/// Contents by relative path, with `/` between folders.
pub type Files = BTreeMap<String, Vec<u8>>;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// An artefact is usually a whole repository. Only files with these endings are kept of it.
const SOURCE_ENDINGS: [&str; 6] = [".p4", ".p4i", ".p4h", ".h", ".inc", ".def"];

/// What a kept file costs beyond its name and contents, so that empty ones count too.
const FILE_OVERHEAD: u64 = 128;

/// A `.tar.gz` gives its source files. Anything else is one file, called `name`.
pub(crate) fn unpack(bytes: Vec<u8>, name: &str, limits: &Limits) -> Result<Files, Error> {
    if !bytes.starts_with(GZIP_MAGIC) {
        return Ok(Files::from([(name.to_owned(), bytes)]));
    }
    // The bound is on the stream, because tar itself buffers long names and extended headers.
    let mut archive = tar::Archive::new(MultiGzDecoder::new(&*bytes).take(limits.unpacked + 1));
    let files = read_entries(&mut archive, limits.kept);
    if archive.into_inner().limit() == 0 {
        return Err(Error::TooLarge { what: "the unpacked archive", limit: limits.unpacked });
    }
    files
}

fn read_entries(archive: &mut tar::Archive<impl Read>, limit: u64) -> Result<Files, Error> {
    let damaged = |error: io::Error| Error::BadArchive(error.to_string());
    let mut files = Files::new();
    let mut kept = 0u64;
    for entry in archive.entries().map_err(damaged)? {
        let mut entry = entry.map_err(damaged)?;
        let path = confine(&String::from_utf8_lossy(&entry.path_bytes()))?;
        // Links are left out, so nothing can be reached through one.
        let is_file = entry.header().entry_type().is_file();
        if !is_file || !SOURCE_ENDINGS.iter().any(|ending| path.ends_with(ending)) {
            continue;
        }
        kept = kept.saturating_add(entry.size()).saturating_add(path.len() as u64 + FILE_OVERHEAD);
        if kept > limit {
            return Err(Error::TooLarge { what: "the archive's P4 source", limit });
        }
        let mut contents = Vec::new();
        entry.read_to_end(&mut contents).map_err(damaged)?;
        if (contents.len() as u64) < entry.size() {
            return Err(Error::BadArchive(format!("it ends in the middle of {path:?}")));
        }
        files.insert(path, contents);
    }
    Ok(files)
}

fn confine(path: &str) -> Result<String, Error> {
    let parts: Vec<_> = path.split('/').filter(|part| !["", "."].contains(part)).collect();
    if path.starts_with('/') || parts.contains(&"..") {
        return Err(Error::PathEscapes(path.chars().take(200).collect()));
    }
    Ok(parts.join("/"))
}

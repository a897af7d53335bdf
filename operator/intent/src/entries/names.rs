//! Finds the object that a name, or a unique suffix of one, stands for.

use p4weave_api::{Fault, refuse, suggest};

/// The one candidate called `written`, or else the one whose name ends so after a dot.
pub fn resolve<'a, T>(
    what: &str,
    written: &str,
    candidates: impl Iterator<Item = &'a T> + Clone,
    name: impl Fn(&'a T) -> &'a str,
) -> Result<&'a T, Fault> {
    // A leading dot is P4's way to name the top-level one among several.
    let whole = written.strip_prefix('.').unwrap_or(written);
    if let Some(exact) = candidates.clone().find(|&candidate| name(candidate) == whole) {
        return Ok(exact);
    }
    let ends_so = |&candidate: &&'a T| {
        name(candidate).strip_suffix(written).is_some_and(|start| start.ends_with('.'))
    };
    match candidates.clone().filter(ends_so).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [] => {
            let hint = suggest::hint(written, candidates.map(name));
            refuse!("there is no {what} `{written}`{hint}")
        }
        ref several => {
            let names: Vec<_> = several.iter().map(|&candidate| name(candidate)).collect();
            refuse!("the {what} `{written}` is ambiguous; it could be {}", names.join(" or "))
        }
    }
}

//! A tenant's program: its code, and the entries that it runs with.

use std::collections::BTreeSet;
use std::sync::Arc;

use p4weave_p4runtime::content::Content;
use serde::{Deserialize, Serialize};

use crate::{Code, Second, Strategy, SwitchName, Test};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Program {
    /// Changing this makes a new version, which needs a new pipeline. Nothing else here does.
    pub code: Arc<Code>,
    pub entries: Arc<Entries>,
    pub tests: Arc<[Test]>,
    /// With one, changed entries make a new version too.
    pub strategy: Option<Arc<Strategy>>,
    /// An intent never has one.
    pub second: Option<Second>,
}

impl Program {
    /// A program whose changes take over in one commit.
    pub fn new(code: Arc<Code>, entries: Arc<Entries>, tests: Arc<[Test]>) -> Self {
        Self { code, entries, tests, strategy: None, second: None }
    }
}

/// Table entries, defaults, action profiles, meters, multicast groups and clone sessions, in the
/// ids of the program's own P4Info. They include the initial entries that its source declares.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entries {
    /// For wherever the program runs. A program's own tests see only these.
    pub everywhere: Content,
    pub scoped: Vec<ScopedEntries>,
}

/// Entries for some switches only. They override those for everywhere.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScopedEntries {
    pub switches: BTreeSet<SwitchName>,
    pub content: Content,
}

impl Entries {
    /// The sets of entries that apply to one switch, each overriding those before it.
    pub fn parts(&self, switch: &SwitchName) -> impl Iterator<Item = &Content> {
        let scoped = self.scoped.iter().filter(|scoped| scoped.switches.contains(switch));
        std::iter::once(&self.everywhere).chain(scoped.map(|scoped| &scoped.content))
    }

    /// The entries of one switch.
    pub fn on(&self, switch: &SwitchName) -> std::borrow::Cow<'_, Content> {
        let mut content = std::borrow::Cow::Borrowed(&self.everywhere);
        for scoped in self.parts(switch).skip(1) {
            content.to_mut().extend(scoped.clone());
        }
        content
    }
}

//! A switch with its composition resolved: which versions it links, and into what pipeline.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_linker::{Features, Member, MemberName, MemberWire, Request};
use p4weave_model::{
    Alias, Code, Digest, Entries, LinkOptions, ObjectKey, OrdMap, Port, Program, Role, Share, Step,
    Switch,
};
use serde::{Deserialize, Serialize};

/// The code of every version that some pipeline links, by its digest.
pub type Codes = OrdMap<Digest, Arc<Code>>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Site {
    pub switch: Arc<Switch>,
    pub blueprint: Arc<Blueprint>,
    pub members: BTreeMap<Alias, Versions<MemberName>>,
    /// The programs that have a shadow, anywhere in the fabric.
    pub shadowed: BTreeSet<ObjectKey>,
    /// A shadow's copies run these in place of programs that have state, which they must not touch.
    pub twins: BTreeMap<Alias, MemberName>,
}

impl Site {
    /// What runs as `alias` on the path through the second version of `trial`.
    pub fn member(&self, alias: &Alias, trial: Option<&ObjectKey>) -> Option<&MemberName> {
        let Versions { first, second } = self.members.get(alias)?;
        let other = match trial {
            Some(trial) if self.blueprint.members.get(first)?.program == *trial => second.as_ref(),
            Some(trial) if self.shadowed.contains(trial) => self.twins.get(alias),
            _ => None,
        };
        other.or(Some(first))
    }
}

/// One thing for the version in charge, and one for the version beside it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Versions<T> {
    pub first: T,
    pub second: Option<T>,
}

/// A program, and the digests that tell its versions from others.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Versioned {
    pub program: Arc<Program>,
    pub versions: Versions<Digest>,
}

/// A request to the linker that names its code and does not hold it, so it is small to store.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Blueprint {
    pub members: BTreeMap<MemberName, Instance>,
    pub chains: Vec<Vec<Step<MemberName>>>,
    /// Orders that routes ran when it was drawn up. They make no new pipeline by themselves.
    pub habits: Vec<Vec<Step<MemberName>>>,
    pub wires: Vec<[(MemberName, String); 2]>,
    pub cpu_port: Option<Port>,
    pub features: Features,
    pub options: LinkOptions,
}

/// One version of one program, under one alias.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Instance {
    pub program: ObjectKey,
    pub version: Digest,
    pub code: Digest,
    /// Instances with one key share their registers, and hand them on to the next pipeline.
    pub state: String,
}

impl<T> Versions<T> {
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::once(&self.first).chain(&self.second)
    }
}

impl Versioned {
    /// Each version's digest, code and entries.
    pub fn iter(&self) -> impl Iterator<Item = (Digest, &Arc<Code>, &Arc<Entries>)> {
        let second = self.program.second.iter().map(|second| (&second.code, &second.entries));
        let parts = std::iter::once((&self.program.code, &self.program.entries)).chain(second);
        self.versions.iter().zip(parts).map(|(&digest, (code, entries))| (digest, code, entries))
    }

    pub fn entries(&self, version: Digest) -> Option<&Arc<Entries>> {
        self.iter().find(|&(digest, ..)| digest == version).map(|(.., entries)| entries)
    }

    /// Whether the two need the same pipelines and the same paths.
    pub(crate) fn has_shape_of(&self, other: &Self, key: &ObjectKey) -> bool {
        let role = |of: &Self| of.program.second.as_ref().map(|second| second.role.clone());
        (&self.versions, role(self), needs([(key, self)]))
            == (&other.versions, role(other), needs([(key, other)]))
    }
}

/// What strategies need of every switch, since any may be on a canary's or a shadow's path.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Needs {
    pub features: Features,
    pub shadowed: BTreeSet<ObjectKey>,
}

pub(crate) fn needs<'a>(
    programs: impl IntoIterator<Item = (&'a ObjectKey, &'a Versioned)>,
) -> Needs {
    let (mut features, mut shadowed) = (Features::default(), BTreeSet::new());
    for (key, Versioned { program, .. }) in programs {
        let role = program.second.as_ref().map(|second| &second.role);
        shadowed.extend(matches!(role, Some(Role::Shadow(_))).then(|| key.clone()));
        let steps = program.strategy.iter().flat_map(|strategy| &strategy.canary);
        features.split |= steps.into_iter().any(|step| !matches!(step.share, Share::Matching(_)));
        features.shadow |= program.strategy.as_ref().is_some_and(|it| it.shadow.is_some());
    }
    Needs { features, shadowed }
}

impl Blueprint {
    /// Whether this can run all that `other` can, if perhaps in more passes.
    pub(crate) fn serves(&self, other: &Blueprint) -> bool {
        let is_plain = |chain: &Vec<_>| chain.iter().all(|step| matches!(step, Step::Run(_)));
        other.members.keys().all(|name| self.members.contains_key(name))
            && other.chains.iter().all(|chain| is_plain(chain) || self.chains.contains(chain))
            && other.wires.iter().all(|wire| self.wires.contains(wire))
            && self.features.split >= other.features.split
            && self.features.shadow >= other.features.shadow
            && self.cpu_port == other.cpu_port
    }

    /// A pipeline that serves the packets of both: one of the two if that will do, and otherwise
    /// this one with what only `older` has beside it.
    pub(crate) fn beside(self: &Arc<Self>, older: &Arc<Self>) -> Arc<Self> {
        if let Some(either) =
            [self, older].into_iter().find(|it| it.serves(self) && it.serves(older))
        {
            return either.clone();
        }
        let mut both = Blueprint::clone(self);
        for (name, instance) in &older.members {
            both.members.entry(name.clone()).or_insert_with(|| instance.clone());
        }
        // A plain order of programs runs on any pipeline that has them; it is only slower.
        let needed = |step: &Step<MemberName>| match step {
            Step::Run(name) => !self.members.contains_key(name),
            Step::Parallel(_) | Step::Copy(_) => true,
        };
        let chains = older.chains.iter().filter(|chain| chain.iter().any(needed));
        both.chains.extend(chains.filter(|chain| !self.chains.contains(chain)).cloned());
        both.habits.extend(older.habits.iter().filter(|chain| chain.iter().any(needed)).cloned());
        both.wires.extend(older.wires.iter().filter(|wire| !self.wires.contains(wire)).cloned());
        both.features.split |= older.features.split;
        both.features.shadow |= older.features.shadow && both.cpu_port.is_some();
        Arc::new(both)
    }

    pub fn request(&self, codes: &Codes) -> Request {
        let member = |(name, instance): (&MemberName, &Instance)| {
            let code = codes.get(&instance.code)?.clone();
            Some(Member { name: name.clone(), code, state: instance.state.clone() })
        };
        Request {
            host: Default::default(),
            members: self.members.iter().filter_map(member).collect(),
            chains: [&self.chains[..], &self.habits].concat(),
            wires: self.wires.iter().cloned().map(|[from, to]| MemberWire { from, to }).collect(),
            cpu_port: self.cpu_port,
            features: self.features,
            options: self.options.clone(),
        }
    }
}

//! Where a P4Program's code comes from.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use super::{Scalar, any_shape};

/// The program's code: exactly one of inline, files, configMapRef, url, sourceRef and compiled.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Source {
    /// The whole program, as P4_16 text for v1model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inline: Option<String>,
    /// The program's files, by relative path. An #include reaches only these.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub files: Option<BTreeMap<String, String>>,
    /// A ConfigMap in the same namespace, whose keys are the program's files.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub config_map_ref: Option<ConfigMapRef>,
    /// A .p4 file or a .tar.gz archive, on a host that the operator allows. Needs sha256.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    /// The SHA-256 digest of what the url serves, in hexadecimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<String>,
    /// A Flux source in the same namespace, whose artefact holds the program.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source_ref: Option<SourceRef>,
    /// The program's folder, or its main file, within a sourceRef or an archive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    /// The output of p4c's bmv2 back end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compiled: Option<CompiledSource>,
    /// The file to compile. Default: main.p4, or else the only top-level .p4 file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub main: Option<String>,
    /// Preprocessor macros: a mapping of names to values, or a list of NAME or NAME=VALUE.
    #[schemars(schema_with = "any_shape")]
    #[serde(default, skip_serializing_if = "Defines::is_empty")]
    pub defines: Defines,
}

/// An object in the same namespace.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct LocalRef {
    /// The object's name.
    pub name: String,
}

/// A ConfigMap in the same namespace.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ConfigMapRef {
    /// The ConfigMap's name.
    pub name: String,
    /// The key of the file to compile; the same as main.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key: Option<String>,
}

/// A Flux source.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SourceRef {
    /// The source's API version. Default: source.toolkit.fluxcd.io/v1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub api_version: Option<String>,
    /// The source's kind. Default: GitRepository.
    #[serde(default)]
    pub kind: SourceKind,
    /// The source's name.
    pub name: String,
    /// The source's namespace. If given, it must be the program's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespace: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum SourceKind {
    #[default]
    GitRepository,
    #[serde(rename = "OCIRepository")]
    OciRepository,
    Bucket,
}

/// What `p4c-bm2-ss` writes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CompiledSource {
    /// The bmv2 JSON.
    pub bmv2_json: String,
    /// The P4Info, in protobuf text format.
    pub p4info: String,
}

/// Macro names and their replacement text. A name given alone stands for `1`, as with `-D`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
pub struct Defines(pub BTreeMap<String, String>);

impl Defines {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<'de> Deserialize<'de> for Defines {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(DefinesVisitor)
    }
}

struct DefinesVisitor;

impl<'de> Visitor<'de> for DefinesVisitor {
    type Value = Defines;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a mapping of names to values, or a list of NAME or NAME=VALUE")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Defines, A::Error> {
        let mut defines = BTreeMap::new();
        while let Some(item) = items.next_element::<String>()? {
            let (name, value) = item.split_once('=').unwrap_or((&item, "1"));
            defines.insert(name.to_owned(), value.to_owned());
        }
        Ok(Defines(defines))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Defines, A::Error> {
        let mut defines = BTreeMap::new();
        while let Some((name, value)) = entries.next_entry::<String, Option<Scalar>>()? {
            defines.insert(name, value.map_or_else(|| "1".to_owned(), |value| value.to_string()));
        }
        Ok(Defines(defines))
    }
}

//! Compiles each distinct program once.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Weak};

use p4weave_api::{Fault, Locate, NameOr, NamedField, P4ProgramSpec, each, refuse};
use p4weave_ir::Compiled;
use p4weave_model::{Code, Digest, Entries, Interface};
use p4weave_p4runtime::content::Content;

use crate::entries::take_initial;
use crate::source::{self, Input};
use crate::value::port;
use crate::{Labels, Problem, entries};

/// What a program's source gives.
pub struct Built {
    pub code: Arc<Code>,
    initial: Content,
}

impl Built {
    /// The entries of `spec`, over those that the source declares.
    pub fn entries(&self, spec: &P4ProgramSpec, switches: &Labels) -> Result<Entries, Vec<Fault>> {
        let mut entries = entries(spec, &self.code.compiled().p4info, switches)?;
        if !self.initial.is_empty() {
            let written = std::mem::replace(&mut entries.everywhere, self.initial.clone());
            entries.everywhere.extend(written);
        }
        Ok(entries)
    }
}

/// Remembers what it has compiled for as long as a program uses it.
#[derive(Default)]
pub struct Compiler {
    cache: HashMap<Digest, Weak<Built>>,
    runs: u64,
}

impl Compiler {
    /// How many times a compiler has actually run.
    pub fn runs(&self) -> u64 {
        self.runs
    }

    pub fn build(&mut self, spec: &P4ProgramSpec, input: &Input) -> Result<Arc<Built>, Problem> {
        let interface = interface(spec)?;
        let digest = digest(input, &interface);
        if let Some(built) = self.cache.get(&digest).and_then(Weak::upgrade) {
            return Ok(built);
        }
        self.runs += 1;
        let field = source::field(&spec.source).at("source")?;
        let mut compiled = compile(input, field)?;
        let initial = take_initial(&mut compiled);
        let code = Code::new(&compiled, interface).map_err(Fault::new).at(field).at("source")?;
        let built = Arc::new(Built { code: code.into(), initial });
        self.cache.retain(|_, built| built.strong_count() > 0);
        self.cache.insert(digest, Arc::downgrade(&built));
        Ok(built)
    }
}

fn digest(input: &Input, interface: &Interface) -> Digest {
    let (settings, texts) = match input {
        Input::Compiled { bmv2_json, p4info } => (String::new(), vec![*bmv2_json, *p4info]),
        Input::Text(sources) => {
            let files = sources.files.iter().flat_map(|(name, text)| [&**name, &**text]);
            (format!("{:?}", (&sources.main, &sources.defines)), files.collect())
        }
    };
    let interface = format!("{interface:?}");
    Digest::of([&*settings, &*interface].into_iter().chain(texts).map(str::as_bytes))
}

fn compile(input: &Input, field: &str) -> Result<Compiled, Problem> {
    let failed = |fault: Fault| Problem::refused("CompileFailed", fault.at(field).at("source"));
    match input {
        Input::Text(sources) => p4weave_frontend::compile(sources).map_err(|errors| Problem {
            detail: Some(errors.render(false)),
            ..failed(Fault::new(errors.short()))
        }),
        Input::Compiled { bmv2_json, p4info } => {
            Compiled::from_p4c(bmv2_json, p4info).map_err(|error| failed(Fault::new(error)))
        }
    }
}

fn interface(spec: &P4ProgramSpec) -> Result<Interface, Fault> {
    let state = spec.state.clone().unwrap_or_default();
    Ok(Interface {
        cpu_port: spec.cpu_port.map(port).transpose().at("cpuPort")?,
        inputs: wired_fields("inputs", &spec.inputs)?,
        outputs: wired_fields("outputs", &spec.outputs)?,
        decline_hold: state.hold == Some(false),
        allow_state_loss: state.allow_loss,
    })
}

fn wired_fields(
    list: &str,
    specs: &[NameOr<NamedField>],
) -> Result<BTreeMap<String, String>, Fault> {
    let mut fields = BTreeMap::new();
    each::<_, _, ()>(list, specs, |spec| {
        if fields.insert(spec.name().to_owned(), spec.field().to_owned()).is_some() {
            refuse!("two fields are called `{}`; name one with {{name, field}}", spec.name());
        }
        Ok(())
    })?;
    Ok(fields)
}

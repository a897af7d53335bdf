//! Compiles each distinct program once.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Weak};

use p4weave_api::{Fault, Locate, NameOr, NamedField, P4ProgramSpec, each, refuse};
use p4weave_ir::Compiled;
use p4weave_model::{Code, Digest, Interface};

use crate::Problem;
use crate::source::{self, Input};
use crate::value::port;

/// Remembers what it has compiled for as long as a program, or a revision, uses it.
#[derive(Default)]
pub struct Compiler {
    cache: HashMap<Digest, Weak<Code>>,
    runs: u64,
}

impl Compiler {
    /// How many times a compiler has actually run.
    pub fn runs(&self) -> u64 {
        self.runs
    }

    pub fn code(&mut self, spec: &P4ProgramSpec, input: &Input) -> Result<Arc<Code>, Problem> {
        let interface = interface(spec)?;
        let digest = digest(input, &interface);
        if let Some(code) = self.cache.get(&digest).and_then(Weak::upgrade) {
            return Ok(code);
        }
        self.runs += 1;
        let field = source::field(&spec.source).at("source")?;
        let code = Code::new(&compile(input, field)?, interface);
        let code = Arc::new(code.map_err(|error| Fault::new(error).at(field).at("source"))?);
        self.cache.retain(|_, code| code.strong_count() > 0);
        self.cache.insert(digest, Arc::downgrade(&code));
        Ok(code)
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
            Compiled::read(bmv2_json, p4info).map_err(|error| failed(Fault::new(error)))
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

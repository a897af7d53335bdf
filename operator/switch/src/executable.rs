//! A pipeline prepared for running, which any number of switches can share.

use std::sync::{Arc, OnceLock};

use p4weave_ir::{Compiled, Invalid, bmv2};
use p4weave_p4runtime::v1::ForwardingPipelineConfig;
use parking_lot::Mutex;

use crate::engine::Code;
use crate::runtime::Schema;

pub struct Executable {
    compiled: Arc<Compiled>,
    pub(crate) code: Code,
    pub(crate) schema: Schema,
    device_config: OnceLock<Vec<u8>>,
}

impl Executable {
    pub fn new(compiled: impl Into<Arc<Compiled>>) -> Result<Arc<Self>, Invalid> {
        let compiled = compiled.into();
        compiled.verify()?;
        Ok(Self::prepare(compiled, OnceLock::new()))
    }

    fn from_config(config: &ForwardingPipelineConfig) -> Result<Arc<Self>, Invalid> {
        let json = String::from_utf8_lossy(&config.p4_device_config);
        let compiled = Compiled::from_json(&json, config.p4info.clone().unwrap_or_default())?;
        Ok(Self::prepare(compiled.into(), config.p4_device_config.clone().into()))
    }

    fn prepare(compiled: Arc<Compiled>, device_config: OnceLock<Vec<u8>>) -> Arc<Self> {
        let (code, schema) = (Code::new(&compiled.program), Schema::new(&compiled));
        Arc::new(Self { compiled, code, schema, device_config })
    }

    pub fn compiled(&self) -> &Arc<Compiled> {
        &self.compiled
    }

    pub(crate) fn device_config(&self) -> &[u8] {
        self.device_config.get_or_init(|| bmv2::write(&self.compiled.program).into())
    }
}

/// Remembers every pipeline that its switches are sent, so that each is prepared only once.
#[derive(Clone, Default)]
pub struct Cache(Arc<Mutex<Vec<Arc<Executable>>>>);

pub(crate) fn prepare(
    config: &ForwardingPipelineConfig,
    cache: Option<&Cache>,
) -> Result<Arc<Executable>, Invalid> {
    let Some(Cache(known)) = cache else { return Executable::from_config(config) };
    let mut known = known.lock();
    let same = |it: &&Arc<Executable>| {
        it.device_config() == config.p4_device_config
            && Some(&it.compiled.p4info) == config.p4info.as_ref()
    };
    if let Some(executable) = known.iter().find(same) {
        return Ok(executable.clone());
    }
    Executable::from_config(config).inspect(|executable| known.push(executable.clone()))
}

//! Runs packets through built-in switches, in process and with no clock: a program alone, a program
//! in a linked pipeline, or a whole fabric as the planner would fill it.

mod journey;
mod judge;
mod network;
mod preflight;
mod program;

pub use journey::{Applied, Departure, Journey, Visit};
pub use judge::Verdict;
pub use network::Network;
pub use preflight::Tests;
pub use program::{Placement, placements, test_alone, test_linked};

use std::time::Duration;

use p4weave_ir::Compiled;
use p4weave_model::{Port, SwitchName};
use p4weave_p4runtime::content::Content;
use p4weave_switch::{Executable, Switch};

/// The simulated time between two packets.
const TICK: Duration = Duration::from_millis(1);

/// Why packets could not be sent at all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("a switch refuses the pipeline: {0}")]
    Pipeline(String),
    #[error("a switch refuses the entries: {0}")]
    Entries(String),
    #[error("the fabric has no switch `{0}`")]
    NoSwitch(SwitchName),
    #[error("port {1} of {0} is not an edge port")]
    NotAnEdge(SwitchName, Port),
}

fn filled(compiled: &Compiled, cpu_port: Option<Port>, content: &Content) -> Result<Switch, Error> {
    let executable = Executable::new(compiled.clone());
    let executable = executable.map_err(|error| Error::Pipeline(error.to_string()))?;
    let mut switch = Switch::running(executable, cpu_port);
    switch.install(content).map_err(|status| Error::Entries(status.message().to_owned()))?;
    Ok(switch)
}

//! Switches in processes of their own, built-in or real bmv2, behind one blocking interface.
//! Frames go in and out over gRPC on loopback, so nothing here needs root.

mod controller;
mod network;

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

pub use p4weave_p4runtime::Port;
pub use p4weave_switch::Frame;
use p4weave_switch::dataplane;
use tokio::runtime::Runtime;
use tokio_stream::StreamExt;
use tonic::transport::{Channel, Endpoint};

pub use self::controller::{Caller, Controller, config, linked_config};
pub use self::network::{Delivery, Network};
use crate::{PATIENCE, Process, eventually, free_port, skip, tools};

const DEVICE_ID: u64 = 1;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().expect("a runtime"));

/// Runs a future to its end. It must not be called from async code.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let bounded = async { tokio::time::timeout(PATIENCE, future).await };
    RUNTIME.block_on(bounded).expect("the switch answers")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Builtin,
    Bmv2,
}

impl Kind {
    /// Real bmv2, if `P4WEAVE_BMV2` names it. If not, `suite` is reported as skipped.
    pub fn bmv2(suite: &str) -> Option<Self> {
        if bmv2_path().is_none() {
            skip(suite, "P4WEAVE_BMV2 does not name a simple_switch_grpc");
        }
        bmv2_path().map(|_| Self::Bmv2)
    }
}

fn bmv2_path() -> Option<PathBuf> {
    tools::variable("P4WEAVE_BMV2")
}

/// A running switch with the device id 1. Dropping it kills it.
pub struct Device {
    kind: Kind,
    cpu_port: Option<Port>,
    interfaces: Vec<(Port, String)>,
    address: String,
    dataplane_address: String,
    dataplane: Channel,
    pub process: Process,
}

impl Device {
    pub fn start(kind: Kind, cpu_port: Option<Port>) -> Self {
        Self::start_with(kind, cpu_port, Vec::new())
    }

    /// A switch whose ports are network interfaces, so that frames cannot be exchanged over gRPC.
    pub fn on_interfaces(kind: Kind, interfaces: &[(Port, String)]) -> Self {
        Self::start_with(kind, None, interfaces.to_vec())
    }

    fn start_with(kind: Kind, cpu_port: Option<Port>, interfaces: Vec<(Port, String)>) -> Self {
        let [address, dataplane_address] = [(); 2].map(|()| format!("127.0.0.1:{}", free_port()));
        let process = launch(kind, cpu_port, &interfaces, &address, &dataplane_address);
        let dataplane = channel(&dataplane_address);
        Self { kind, cpu_port, interfaces, address, dataplane_address, dataplane, process }
    }

    /// Kills it, and starts an empty one at the same addresses.
    pub fn restart(&mut self) {
        self.process.signal(nix::sys::signal::Signal::SIGKILL);
        eventually("the switch to end", || self.process.exited());
        self.process = launch(
            self.kind,
            self.cpu_port,
            &self.interfaces,
            &self.address,
            &self.dataplane_address,
        );
        self.dataplane = channel(&self.dataplane_address);
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Where it serves P4Runtime, as a Switch's `address`.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Connects, and waits for the outcome of the arbitration.
    pub fn controller(&self, election_id: u128) -> Controller {
        Controller::connect(&self.address, election_id).expect("the switch takes a controller")
    }

    /// Sends frames, and gives all that come out. It fails while a [`Network`] has the ports.
    pub fn exchange(&self, frames: Vec<Frame>) -> Result<Vec<Frame>, tonic::Status> {
        eventually("the data plane to start", || {
            let result = block_on(exchange(&self.dataplane, frames.clone()));
            // bmv2 starts it a moment after its first pipeline.
            result.as_ref().err().is_none_or(|it| it.message() != "not ready").then_some(result)
        })
    }
}

async fn exchange(channel: &Channel, frames: Vec<Frame>) -> Result<Vec<Frame>, tonic::Status> {
    dataplane::exchange(channel.clone(), DEVICE_ID, tokio_stream::iter(frames))
        .await?
        .collect()
        .await
}

/// A connection that is made when it is first used, and again after it breaks.
pub fn channel(address: &str) -> Channel {
    let _inside = RUNTIME.enter();
    let endpoint = Endpoint::from_shared(format!("http://{address}")).expect("an address");
    endpoint.http2_max_header_list_size(1 << 24).connect_lazy()
}

fn launch(
    kind: Kind,
    cpu_port: Option<Port>,
    interfaces: &[(Port, String)],
    address: &str,
    dataplane: &str,
) -> Process {
    let ports = interfaces.iter().flat_map(|(port, name)| ["-i".into(), format!("{port}@{name}")]);
    let mut command;
    match kind {
        Kind::Builtin => {
            command = tools::p4weave();
            command.args(["switch", "--listen", address, "--dataplane", dataplane]).args(ports);
        }
        Kind::Bmv2 => {
            command = Command::new(bmv2_path().expect("P4WEAVE_BMV2 is set"));
            command.args(ports).args([
                "--no-p4",
                "--device-id",
                "1",
                "--",
                "--grpc-server-addr",
                address,
            ]);
            if interfaces.is_empty() {
                command.args(["--dp-grpc-server-addr", dataplane]);
            }
        }
    }
    command.args(cpu_port.iter().flat_map(|port| ["--cpu-port".into(), port.to_string()]));
    let mut process = Process::spawn(&format!("{kind:?} at {address}"), &mut command);
    eventually("the switch to start", || {
        assert!(process.exited().is_none(), "the switch ended early");
        block_on(async {
            let mut client = p4weave_p4runtime::Client::new(channel(address));
            client.capabilities(p4weave_p4runtime::v1::CapabilitiesRequest {}).await.ok()
        })
    });
    process
}

/// Makes two tests of each function: one on the built-in switch, and one on real bmv2.
#[macro_export]
macro_rules! on_both_switches {
    ($($(#[$meta:meta])* fn $name:ident($kind:ident) $body:block)*) => {$(
        $(#[$meta])*
        fn $name($kind: $crate::switches::Kind) $body

        mod $name {
            use $crate::switches::Kind;

            #[test]
            fn builtin() {
                super::$name(Kind::Builtin);
            }

            #[test]
            fn bmv2() {
                Kind::bmv2(module_path!()).into_iter().for_each(super::$name);
            }
        }
    )*};
}

//! Packets a second through a switch, over veth pairs in a network namespace of its own.
//!
//! A fixed number of frames is kept in flight, so none is lost and the switch is never idle.

use std::io::{IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, OwnedFd};
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use nix::sys::socket::{self, MsgFlags, MultiHeaders, sockopt};
use nix::sys::time::TimeVal;
use p4weave_intent::Vectors;
use p4weave_ir::Compiled;
use p4weave_model::LinkOptions;
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::content::Content;
use p4weave_p4runtime::v1::ForwardingPipelineConfig;
use p4weave_p4runtime::v1::set_forwarding_pipeline_config_request::Action;
use p4weave_tests::rig::{Tenant, Woven};
use p4weave_tests::switches::{Device, Kind, Port, linked_config};
use p4weave_tests::{run as run_command, skip, tools};

use crate::{Scale, Series};

/// Set once the benchmark runs in its namespace.
const INSIDE: &str = "P4WEAVE_BENCH_NAMESPACE";
/// bmv2 receives through libpcap, whose ring has room for few frames.
const IN_FLIGHT: usize = 24;
const FLOWS: u8 = 64;

/// The parts of `stages.p4`, each with its entries.
type Stage = (&'static str, &'static str);
const FIREWALL: Stage = (
    "FIREWALL",
    r#"{"table": "rules", "match": {"hdr.udp.dst": 23}, "priority": 1, "action": "drop"}"#,
);
const MARKER: Stage = (
    "MARKER",
    r#"{"table": "classes", "match": {"hdr.ipv4.protocol": 17}, "action": "mark", "params": {"dscp": 46}}"#,
);
const ROUTER: Stage = (
    "ROUTER",
    r#"{"table": "routes", "match": {"hdr.ipv4.dst": "10.1.0.0/16"}, "action": "forward", "params": {"mac": 2, "port": 2}}"#,
);

type Pipeline = (ForwardingPipelineConfig, Content);

pub fn run(scale: Scale) {
    if tools::variable(INSIDE).is_none() {
        return enter_namespace(scale);
    }
    ip("link set lo up");
    // bmv2 looks in sysfs for the state of its ports.
    Command::new("mount").args(["-t", "sysfs", "sysfs", "/sys"]).output().ok();
    std::fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1").ok();
    let chain = [FIREWALL, MARKER, ROUTER];
    let unfused = LinkOptions { fusion: false, ..LinkOptions::default() };
    let (one, fused) = (linked(&[ROUTER], &<_>::default()), linked(&chain, &<_>::default()));
    let mut switches = vec![Subject::start(Kind::Builtin, &fused)];
    let real = Kind::bmv2("packets on bmv2").zip(tools::variable("P4C"));
    if let Some((bmv2, p4c)) = &real {
        let pipelines =
            [fused, linked(&chain, &unfused), from_p4c(p4c, &chain), one, from_p4c(p4c, &[ROUTER])];
        switches.extend(pipelines.iter().map(|pipeline| Subject::start(*bmv2, pipeline)));
    } else if tools::variable("P4WEAVE_BMV2").is_some() {
        skip("packets on bmv2", "P4C does not name a p4c-bm2-ss");
    }

    let (rounds, packets) = scale.pick((1, 200), (15, 10_000));
    let rates = Series::in_turns(rounds, &mut switches, |switch| switch.rate(packets));
    let costs: Vec<_> = switches.iter().map(|switch| switch.per_cpu_second.clone()).collect();
    for (series, unit) in
        [(rates, "packets a second"), (costs, "packets a second of the switch's CPU time")]
    {
        let [builtin, fused, unfused, as_one, hosted, alone] = &series[..] else {
            println!("built-in switch: {} {unit}", series[0]);
            continue;
        };
        hosted.compare("one tenant under the host, against alone", alone, unit);
        fused.compare("a fused chain of three, against one program", as_one, unit);
        fused.compare("the same, against a pass for each", unfused, unit);
        builtin.compare("built-in switch, against bmv2", fused, unit);
    }
}

fn enter_namespace(scale: Scale) {
    let unshare = || {
        let mut command = Command::new("unshare");
        command.args(["--net", "--mount", "--map-root-user"]).env(INSIDE, "1");
        command
    };
    if let Err(cause) = run_command(unshare().arg("true"), "") {
        return skip("packets", &format!("no network namespace can be made: {cause}"));
    }
    let mut again = unshare();
    again
        .arg(std::env::current_exe().unwrap())
        .arg("packets")
        .args(scale.pick(None, Some("--bench")));
    assert!(again.status().unwrap().success());
}

fn ip(arguments: &str) {
    run_command(Command::new(tools::program("ip").unwrap()).args(arguments.split(' ')), "")
        .unwrap();
}

fn source() -> PathBuf {
    tools::repository().join("tests/benches/programs/stages.p4")
}

fn entries(stages: &[Stage], p4info: &P4Info) -> Content {
    let entries: Vec<_> = stages.iter().map(|stage| stage.1).collect();
    Vectors::from_json(&format!(r#"{{"entries": [{}]}}"#, entries.join(",")), p4info)
        .unwrap()
        .content
}

fn linked(stages: &[Stage], options: &LinkOptions) -> Pipeline {
    let tenant = |stage: &Stage| {
        let compiled: Compiled =
            p4weave_frontend::compile_file(&source(), &[], &[stage.0.into()]).unwrap();
        Tenant::new(&compiled, entries(&[*stage], &compiled.p4info)).unwrap()
    };
    let (tenants, order): (Vec<_>, Vec<_>) = stages.iter().map(tenant).zip(0..).unzip();
    let woven = Woven::link(&Vec::from_iter(&tenants), &[&order], options).unwrap();
    (linked_config(&woven.pipeline), woven.content)
}

/// The stages as one program, exactly as p4c wrote it.
fn from_p4c(p4c: &PathBuf, stages: &[Stage]) -> Pipeline {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(p4c);
    command.current_dir(&folder).arg(source()).args([
        "-o",
        "out.json",
        "--p4runtime-files",
        "out.txtpb",
    ]);
    run_command(command.args(stages.iter().map(|stage| format!("-D{}", stage.0))), "").unwrap();
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let p4info = P4Info::parse(&read("out.txtpb")).unwrap();
    let content = entries(stages, &p4info);
    let p4_device_config = read("out.json").into();
    (ForwardingPipelineConfig { p4info: Some(p4info), p4_device_config, cookie: None }, content)
}

/// A switch with a socket behind each of its two ports.
struct Subject {
    device: Device,
    sockets: [OwnedFd; 2],
    per_cpu_second: Series,
}

impl Subject {
    fn start(kind: Kind, (config, content): &Pipeline) -> Self {
        let name = format!("p{:08x}", fastrand::u32(..));
        let interfaces = [1, 2].map(|port| {
            ip(&format!("link add {name}s{port} up type veth peer name {name}h{port}"));
            ip(&format!("link set {name}h{port} up"));
            (Port(port), format!("{name}s{port}"))
        });
        let device = Device::on_interfaces(kind, &interfaces);
        let mut controller = device.controller(1);
        controller.set_pipeline(Action::VerifyAndCommit, Some(config.clone())).unwrap();
        controller.install(content).unwrap();
        let sockets = [1, 2].map(|port| open(&format!("{name}h{port}")));
        Self { device, sockets, per_cpu_second: Series::default() }
    }

    fn rate(&mut self, packets: usize) -> f64 {
        let [input, output] = self.sockets.each_ref().map(AsRawFd::as_raw_fd);
        let frames: Vec<_> = (0..FLOWS).map(frame).collect();
        let frames: Vec<_> = frames.iter().map(|frame| [IoSlice::new(frame)]).collect();
        let mut buffers = [[0; 128]; IN_FLIGHT];
        let [mut sending, mut receiving] =
            [(); 2].map(|()| MultiHeaders::<()>::preallocate(IN_FLIGHT, None));
        let (started, cpu) = (Instant::now(), self.cpu_seconds());
        let (mut sent, mut received) = (0, 0);
        while received < packets {
            // Several frames to a call, so that the sender leaves the switch most of the machine.
            let batch =
                (sent..packets.min(received + IN_FLIGHT)).map(|at| &frames[at % frames.len()]);
            let (to, flags) = ([None; IN_FLIGHT], MsgFlags::empty());
            sent += socket::sendmmsg(input, &mut sending, batch, to, [], flags).unwrap().count();
            let mut slices = buffers.each_mut().map(|buffer| [IoSliceMut::new(buffer)]);
            let flags = MsgFlags::MSG_WAITFORONE;
            let arrived = socket::recvmmsg(output, &mut receiving, &mut slices, flags, None);
            let arrived = arrived.expect("no packet is lost").count();
            assert!(buffers[..arrived].iter().all(|frame| frame[22] == 63), "the router ran");
            received += arrived;
        }
        let elapsed = started.elapsed().as_secs_f64();
        self.per_cpu_second.0.push(packets as f64 / (self.cpu_seconds() - cpu));
        packets as f64 / elapsed
    }

    fn cpu_seconds(&self) -> f64 {
        let threads =
            std::fs::read_dir(format!("/proc/{}/task", self.device.process.id())).unwrap();
        let nanoseconds = threads.filter_map(|thread| {
            let times = std::fs::read_to_string(thread.ok()?.path().join("schedstat")).ok()?;
            times.split(' ').next()?.parse::<f64>().ok()
        });
        nanoseconds.sum::<f64>() / 1e9
    }
}

fn frame(flow: u8) -> Vec<u8> {
    let mut frame = Vec::new();
    let headers = etherparse::PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4(
        [10, 0, 0, flow],
        [10, 1, 0, 1],
        64,
    );
    headers.udp(4000, 80).write(&mut frame, &[0; 22]).unwrap();
    frame
}

fn open(interface: &str) -> OwnedFd {
    let mut addresses =
        nix::ifaddrs::getifaddrs().unwrap().filter(|it| it.interface_name == interface);
    let address = addresses.find_map(|it| it.address?.as_link_addr().copied()).unwrap();
    let (family, protocol) = (socket::AddressFamily::Packet, socket::SockProtocol::EthAll);
    let socket =
        socket::socket(family, socket::SockType::Raw, socket::SockFlag::SOCK_CLOEXEC, protocol)
            .unwrap();
    socket::bind(socket.as_raw_fd(), &address).unwrap();
    socket::setsockopt(&socket, sockopt::ReceiveTimeout, &TimeVal::new(20, 0)).unwrap();
    socket
}

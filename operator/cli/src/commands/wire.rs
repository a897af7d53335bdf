//! `p4weave wire`, which runs inside the pods of managed switches and test hosts.

use std::net::{IpAddr, ToSocketAddrs};
use std::process::{Command, ExitCode};
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, ensure};

/// Room for a jumbo frame and its tag. A tunnel's packets are fragmented where the cluster's own
/// network is narrower.
const LINK_MTU: u32 = 9200;
const HOST_MTU: u32 = 1500;
const POLL: Duration = Duration::from_millis(500);

/// Make a pod's links as VXLAN tunnels. Needs CAP_NET_ADMIN and the ip command.
#[derive(clap::Args)]
pub struct Args {
    mode: Mode,
    /// An interface, its VXLAN number and the DNS name of the far end.
    #[arg(long, value_name = "NAME=VNI@PEER")]
    link: Vec<Link>,
    #[arg(long, value_name = "PORT")]
    udp_port: u16,
    /// Makes the link a host's, with this address and prefix length.
    #[arg(long, value_name = "IP/LENGTH")]
    address: Option<String>,
    #[arg(long, requires = "address")]
    mac: Option<String>,
    /// The router for packets that are sent from that address or interface.
    #[arg(long, requires = "address")]
    gateway: Option<IpAddr>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Mode {
    /// Make the interfaces, and exit.
    Create,
    /// Keep each pointed at its peer's present address.
    Follow,
}

#[derive(Clone)]
struct Link {
    interface: String,
    number: u32,
    peer: String,
}

impl FromStr for Link {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (interface, rest) = text.split_once('=')?;
            let (number, peer) = rest.split_once('@')?;
            Some(Self {
                interface: interface.into(),
                number: number.parse().ok()?,
                peer: peer.into(),
            })
        };
        parse().filter(|_| !text.contains(' ')).ok_or("expected NAME=VNI@PEER")
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    match args.mode {
        Mode::Create => args.link.iter().try_for_each(|link| create(&args, link))?,
        Mode::Follow => follow(&args.link),
    }
    Ok(ExitCode::SUCCESS)
}

fn execute(line: &str) -> anyhow::Result<()> {
    let mut words = line.split(' ');
    let output = Command::new(words.next().unwrap_or_default()).args(words).output();
    let output = output.with_context(|| format!("cannot run `{line}`"))?;
    ensure!(
        output.status.success(),
        "`{line}`: {}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(())
}

fn create(args: &Args, Link { interface, number, .. }: &Link) -> anyhow::Result<()> {
    // An init container may run again in the same network namespace.
    let _ = execute(&format!("ip link delete dev {interface}"));
    let (port, mtu) = (args.udp_port, if args.address.is_some() { HOST_MTU } else { LINK_MTU });
    execute(&format!(
        "ip link add name {interface} mtu {mtu} type vxlan id {number} dstport {port} nolearning"
    ))?;
    let Some(address) = &args.address else {
        // The kernel must not speak on a switch's port. This fails where there is no IPv6 to stop.
        let _ = execute(&format!("ip link set dev {interface} addrgenmode none"));
        return execute(&format!("ip link set dev {interface} arp off up"));
    };
    if let Some(mac) = &args.mac {
        execute(&format!("ip link set dev {interface} address {mac}"))?;
    }
    // A switch passes on what it is given, so checksums must be complete and segments whole.
    execute(&format!("ethtool -K {interface} tx off"))?;
    execute(&format!("ip address add {address} dev {interface}"))?;
    execute(&format!("ip link set dev {interface} up"))?;
    let Some(gateway) = args.gateway else { return Ok(()) };
    // The pod's default route carries the tunnel itself, so the host's routes go in a table that
    // only packets from its address, or bound to its interface, consult.
    let family = if gateway.is_ipv6() { "-6" } else { "-4" };
    let source = address.split('/').next().unwrap_or_default();
    execute(&format!(
        "ip {family} route replace default via {gateway} dev {interface} onlink table 100"
    ))?;
    execute(&format!("ip {family} rule add lookup main suppress_prefixlength 0 priority 100"))?;
    for selector in [format!("from {source}"), format!("oif {interface}")] {
        execute(&format!("ip {family} rule add {selector} lookup 100 priority 101"))?;
    }
    Ok(())
}

fn follow(links: &[Link]) -> ! {
    let mut remotes = vec![None; links.len()];
    loop {
        for (Link { interface, peer, .. }, remote) in links.iter().zip(&mut remotes) {
            let addresses = (peer.as_str(), 0).to_socket_addrs().into_iter().flatten();
            let Some(ip) = addresses.map(|address| address.ip()).filter(IpAddr::is_ipv4).min()
            else {
                continue;
            };
            if *remote != Some(ip) {
                match execute(&format!("ip link set dev {interface} type vxlan remote {ip}")) {
                    Ok(()) => outln!("{interface} leads to {peer} at {}", remote.insert(ip)),
                    Err(error) => errln!("error: {error:#}"),
                }
            }
        }
        std::thread::sleep(POLL);
    }
}

//! Linux network interfaces as ports, through packet sockets.

use std::io::{self, IoSliceMut};
use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::Arc;

use nix::errno::Errno;
use nix::libc;
use nix::sys::socket::{self, ControlMessageOwned, LinkAddr, MsgFlags, sockopt};
use nix::sys::time::TimeVal;
use nix::{setsockopt_impl, sockopt_impl};
use p4weave_p4runtime::Port;

use super::Server;

const MAX_FRAME: usize = 1 << 16;
const RECEIVE_BUFFER: usize = 4 << 20;
/// Where a VLAN tag stands in a frame.
const AFTER_ADDRESSES: usize = 12;

sockopt_impl!(
    /// Has the kernel say which VLAN tag it took off a frame.
    AuxiliaryData,
    SetOnly,
    libc::SOL_PACKET,
    libc::PACKET_AUXDATA,
    bool
);

impl Server {
    /// Makes a network interface one of the switch's ports. It needs `CAP_NET_RAW`.
    pub fn attach_interface(&self, port: Port, name: &str) -> io::Result<()> {
        let socket = Arc::new(open(name)?);
        let sender = socket.clone();
        self.attach(port, move |frame| {
            let _ = socket::send(sender.as_raw_fd(), &frame, MsgFlags::MSG_DONTWAIT);
        });
        let (server, mut buffer) = (Arc::downgrade(&self.0), vec![0; MAX_FRAME]);
        let thread = std::thread::Builder::new().name(format!("port {port}"));
        let pump = move || {
            loop {
                let received = receive(&socket, &mut buffer);
                let Some(server) = server.upgrade().map(Server) else { return };
                match received {
                    Ok(Some(length)) => server.receive(port, &buffer[..length]),
                    Ok(None) | Err(Errno::EAGAIN | Errno::EINTR | Errno::ENETDOWN) => {}
                    Err(error) => return tracing::error!(%port, "cannot receive: {error}"),
                }
            }
        };
        thread.spawn(pump).map(drop)
    }
}

fn open(name: &str) -> io::Result<OwnedFd> {
    let mut addresses = nix::ifaddrs::getifaddrs()?.filter(|it| it.interface_name == name);
    let address = addresses.find_map(|it| it.address?.as_link_addr().copied());
    let address = address.ok_or_else(|| io::Error::other("there is no such interface"))?;
    let socket = socket::socket(
        socket::AddressFamily::Packet,
        socket::SockType::Raw,
        socket::SockFlag::SOCK_CLOEXEC,
        socket::SockProtocol::EthAll,
    )?;
    socket::bind(socket.as_raw_fd(), &address)?;
    // Until it was bound, it took the frames of every interface.
    while socket::recv(socket.as_raw_fd(), &mut [0], MsgFlags::MSG_DONTWAIT).is_ok() {}
    socket::setsockopt(&socket, AuxiliaryData, &true)?;
    socket::setsockopt(&socket, sockopt::RcvBuf, &RECEIVE_BUFFER)?;
    // So that the thread notices when the switch has gone.
    socket::setsockopt(&socket, sockopt::ReceiveTimeout, &TimeVal::new(1, 0))?;
    Ok(socket)
}

/// The length of the next frame, unless it is one that this machine sent.
fn receive(socket: &OwnedFd, buffer: &mut [u8]) -> nix::Result<Option<usize>> {
    let mut control = [0; 64];
    let mut slices = [IoSliceMut::new(&mut buffer[..MAX_FRAME - 4])];
    let message = socket::recvmsg::<LinkAddr>(
        socket.as_raw_fd(),
        &mut slices,
        Some(&mut control),
        MsgFlags::empty(),
    )?;
    if message.address.is_some_and(|address| address.pkttype() == libc::PACKET_OUTGOING) {
        return Ok(None);
    }
    let tag = message.cmsgs()?.find_map(|message| match message {
        ControlMessageOwned::Unknown(message) => vlan_tag(&message.data_bytes),
        _ => None,
    });
    let length = message.bytes;
    let Some(tag) = tag.filter(|_| length >= AFTER_ADDRESSES) else { return Ok(Some(length)) };
    buffer.copy_within(AFTER_ADDRESSES..length, AFTER_ADDRESSES + tag.len());
    buffer[AFTER_ADDRESSES..][..tag.len()].copy_from_slice(&tag);
    Ok(Some(length + tag.len()))
}

/// Reads a `tpacket_auxdata`, which opens with its status and ends with the tag's two halves.
fn vlan_tag(data: &[u8]) -> Option<[u8; 4]> {
    let status = u32::from_ne_bytes(*data.first_chunk()?);
    let [a, b, c, d] = *data.get(16..)?.first_chunk()?;
    let (control, protocol) = (u16::from_ne_bytes([a, b]), u16::from_ne_bytes([c, d]));
    let tag = u32::from(protocol) << 16 | u32::from(control);
    (status & libc::TP_STATUS_VLAN_VALID != 0).then_some(tag.to_be_bytes())
}

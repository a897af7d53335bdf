//! Linux network interfaces as ports, through packet sockets.

use std::io::{self, IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::Arc;

use nix::errno::Errno;
use nix::libc;
use nix::sys::socket::{self, ControlMessageOwned, LinkAddr, MsgFlags, MultiHeaders, sockopt};
use nix::sys::time::TimeVal;
use nix::{setsockopt_impl, sockopt_impl};
use p4weave_p4runtime::Port;

use super::Server;
use crate::Frame;

const MAX_FRAME: usize = 1 << 16;
/// The most frames that one call takes from the kernel.
const BATCH: usize = 32;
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
        let sink = Box::new(move |frames: &mut [Frame]| send(&sender, frames));
        self.0.ports.write().attached.insert(port, sink);
        let (server, mut buffers) = (Arc::downgrade(&self.0), vec![0; BATCH * MAX_FRAME]);
        let thread = std::thread::Builder::new().name(format!("port {port}"));
        let pump = move || {
            let mut headers = MultiHeaders::preallocate(BATCH, Some(vec![0; 64]));
            loop {
                let received = receive(&socket, &mut headers, &mut buffers);
                let Some(server) = server.upgrade().map(Server) else { return };
                match received {
                    Ok(frames) => server.process(frames, |it, frame| it.receive(port, frame)),
                    Err(Errno::EAGAIN | Errno::EINTR | Errno::ENETDOWN) => {}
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

/// The kernel stops at a frame that it refuses, such as one past the MTU. That one is dropped.
fn send(socket: &OwnedFd, frames: &[Frame]) {
    let slices: Vec<_> = frames.iter().map(|frame| [IoSlice::new(&frame.bytes)]).collect();
    let (addresses, mut rest) = (vec![None::<LinkAddr>; frames.len()], &slices[..]);
    while !rest.is_empty() {
        let (mut headers, flags) =
            (MultiHeaders::preallocate(rest.len(), None), MsgFlags::MSG_DONTWAIT);
        let sent = socket::sendmmsg(socket.as_raw_fd(), &mut headers, rest, &addresses, [], flags);
        rest = &rest[sent.map_or(1, Iterator::count).max(1)..];
    }
}

/// Waits for a frame, and takes those behind it too. What this machine sent is left out.
fn receive<'a>(
    socket: &OwnedFd,
    headers: &mut MultiHeaders<LinkAddr>,
    buffers: &'a mut [u8],
) -> nix::Result<Vec<&'a [u8]>> {
    let slices =
        buffers.chunks_mut(MAX_FRAME).map(|it| [IoSliceMut::new(&mut it[..MAX_FRAME - 4])]);
    let (mut slices, flags) = (Vec::from_iter(slices), MsgFlags::MSG_WAITFORONE);
    let messages = socket::recvmmsg(socket.as_raw_fd(), headers, &mut slices, flags, None)?;
    let arrivals = messages.map(|message| {
        let is_own = message.address.is_some_and(|it| it.pkttype() == libc::PACKET_OUTGOING);
        let tag = message.cmsgs().into_iter().flatten().find_map(|message| match message {
            ControlMessageOwned::Unknown(message) => vlan_tag(&message.data_bytes),
            _ => None,
        });
        (!is_own).then_some((message.bytes, tag))
    });
    let arrivals = Vec::from_iter(arrivals).into_iter().zip(buffers.chunks_mut(MAX_FRAME));
    Ok(arrivals.filter_map(|(arrival, buffer)| Some(with_tag(buffer, arrival?))).collect())
}

/// Puts back the VLAN tag that the kernel took off a frame of this length.
fn with_tag(buffer: &mut [u8], (length, tag): (usize, Option<[u8; 4]>)) -> &[u8] {
    let Some(tag) = tag.filter(|_| length >= AFTER_ADDRESSES) else { return &buffer[..length] };
    buffer.copy_within(AFTER_ADDRESSES..length, AFTER_ADDRESSES + tag.len());
    buffer[AFTER_ADDRESSES..][..tag.len()].copy_from_slice(&tag);
    &buffer[..length + tag.len()]
}

/// Reads a `tpacket_auxdata`, which opens with its status and ends with the tag's two halves.
fn vlan_tag(data: &[u8]) -> Option<[u8; 4]> {
    let status = u32::from_ne_bytes(*data.first_chunk()?);
    let [a, b, c, d] = *data.get(16..)?.first_chunk()?;
    let (control, protocol) = (u16::from_ne_bytes([a, b]), u16::from_ne_bytes([c, d]));
    let tag = u32::from(protocol) << 16 | u32::from(control);
    (status & libc::TP_STATUS_VLAN_VALID != 0).then_some(tag.to_be_bytes())
}

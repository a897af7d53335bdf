//! The headers that carry a packet's metadata to and from the controller.

use p4weave_ir::MAX_WIDTH;
use p4weave_p4runtime::v1::{PacketIn, PacketMetadata, PacketOut};
use p4weave_p4runtime::{P4Info, config::Object};

use crate::Executable;
use crate::engine::bits::{self, BitWriter, Words};

/// Each field's id and width.
pub(super) struct ControllerHeader(Vec<(u32, u32)>);

impl ControllerHeader {
    pub fn named(name: &str, p4info: &P4Info) -> Self {
        let header = p4info.controller_packet_metadata.iter().find(|it| it.name() == name);
        let fields = header.into_iter().flat_map(|header| &header.metadata);
        Self(fields.map(|it| (it.id, it.bitwidth.unsigned_abs().min(MAX_WIDTH))).collect())
    }
}

impl Executable {
    /// The frame that a packet-out stands for. Metadata that is left out is zero.
    /// Any that is unknown, or too wide, loses the packet.
    pub fn encapsulate(&self, packet: &PacketOut) -> Option<Vec<u8>> {
        let fields = &self.schema.packet_out.0;
        let known = |given: &PacketMetadata| fields.iter().any(|it| it.0 == given.metadata_id);
        packet.metadata.iter().all(known).then_some(())?;
        let mut frame = Vec::new();
        let mut writer = BitWriter::new(&mut frame);
        for &(id, width) in fields {
            let given = packet.metadata.iter().rfind(|given| given.metadata_id == id);
            writer.push(&bits::from_bytes(given.map_or(&[], |it| &it.value), width)?, width);
        }
        writer.finish();
        frame.extend(&packet.payload);
        Some(frame)
    }

    /// The packet-in that a frame stands for. One that is shorter than the header is lost.
    pub fn decapsulate(&self, mut frame: Vec<u8>) -> Option<PacketIn> {
        let mut offset = 0;
        let metadata = self.schema.packet_in.0.iter().map(|&(metadata_id, width)| {
            let mut value = Words::from_elem(0, bits::word_count(width));
            bits::read(&frame, offset, width, &mut value);
            offset += width as usize;
            PacketMetadata { metadata_id, value: bits::to_bytes(&value) }
        });
        let metadata = metadata.collect();
        let header = offset.div_ceil(8);
        (header <= frame.len()).then(|| PacketIn { payload: frame.split_off(header), metadata })
    }
}

use p4weave_linker::interface::{Command, DropReason, Notice, RegisterInfo};
use p4weave_linker::{Request, link};
use p4weave_model::Port;
use p4weave_p4runtime::content::Bits;

use crate::program::*;
use crate::rig::*;

/// Numbers each packet, from the cell that its TOS names.
fn numbering(name: &str) -> Program {
    let ingress = "bit<32> i = (bit<32>) h.ip.tos; r.read(h.ip.id, i); r.write(i, h.ip.id + 1);";
    program(name, ingress).with("locals", "register<bit<16>>(40) r;")
}

fn number(rig: &mut Rig, cell: u8) -> u8 {
    rig.send(1, &edited(&udp(1), &[(TOS, cell)])).frames[0].1[ID]
}

fn read(rig: &mut Rig, register: &RegisterInfo, start: u32) -> Vec<Bits> {
    let seen = rig.command(&Command::Read { register, start });
    let [Notice::Answer { sequence: 7, cells, .. }] = seen.notices()[..] else {
        panic!("{seen:?}")
    };
    rig.interface().cells(register, start, cells)
}

#[test]
fn registers_are_carried_to_another_pipeline() {
    let mut old = Rig::of(&[numbering("a")], "a");
    let wide = program("b", "r.write(0, 1);").with("locals", "register<bit<100>>(3) r;");
    let mut new = Rig::of(&[wide, numbering("a")], "a");
    for cell in [0, 0, 31, 32, 39, 39, 39] {
        number(&mut old, cell);
    }
    let of_a =
        |rig: &Rig| rig.interface().registers().iter().find(|r| r.state == "a").unwrap().clone();
    let (from, to) = (of_a(&old), of_a(&new));
    for start in [0, 32] {
        let cells = read(&mut old, &from, start);
        new.command(&Command::Write { register: &to, start, cells: &cells });
    }
    assert_eq!([0, 1, 31, 32, 38, 39].map(|cell| number(&mut new, cell)), [2, 0, 1, 1, 0, 3]);
}

#[test]
fn a_command_for_another_pipeline_is_answered_and_not_obeyed() {
    let mut rig = Rig::of(&[numbering("a")], "a");
    let other = link(&request(&[numbering("b")], "b")).unwrap().interface;
    let cells = vec![Bits::from(9); 32];
    let write = Command::Write { register: &other.registers()[0], start: 0, cells: &cells };
    for command in [Command::Hold, write] {
        let seen = rig.packet_out(other.encode(3, &command));
        let [Notice::Answer { sequence: 3, pipeline, .. }] = seen.notices()[..] else {
            panic!("{seen:?}")
        };
        assert_eq!(pipeline, rig.interface().pipeline_id());
    }
    assert_eq!(number(&mut rig, 0), 0);
}

#[test]
fn only_stateful_hops_are_held_and_their_packets_can_be_replayed() {
    let mut rig =
        Rig::of(&[numbering("a"), program("b", "h.ip.ttl = (bit<8>) s.ingress_port;")], "b a");
    rig.steer(2, &hop("b"));
    rig.command(&Command::Hold);
    assert_eq!(rig.send(20, &tag(2).wrap(&udp(1))).frames.len(), 1);

    let seen = rig.send(21, &tag(1).wrap(&udp(1)));
    let [Notice::Held { owed: 1, tag, port, frame, .. }] = seen.notices()[..] else {
        panic!("{seen:?}")
    };
    assert_eq!((seen.frames.len(), port, frame), (0, Port(21), &udp(1)[..]));
    let replayed = rig.command(&Command::Replay { tag, port, frame });
    assert_eq!(replayed.frames, [(0, edited(&udp(1), &[(TTL, 21)]))]);

    let released = rig.command(&Command::Release);
    assert!(matches!(released.notices()[..], [Notice::Answer { owed: 0, .. }]));
    assert_eq!(number(&mut rig, 0), 1);
}

#[test]
fn a_pipeline_can_hold_from_its_first_packet() {
    let mut rig = Rig::of(&[numbering("a")], "a");
    rig.install(rig.interface().hold_from_the_start());
    assert!(matches!(rig.send(1, &udp(1)).notices()[..], [Notice::Held { .. }]));
    rig.command(&Command::Release);
    assert_eq!(number(&mut rig, 0), 0);
}

#[test]
fn versions_with_one_state_key_share_their_registers() {
    let mut request =
        request(&[numbering("v1"), numbering("v2"), numbering("other")], "v1 v2 other v2");
    request.members[1].state = "v1".into();
    assert_eq!(number(&mut Rig::new(&request), 0), 2);
}

#[test]
fn a_packet_to_a_programs_cpu_port_leaves_the_chain_at_once() {
    let punter = program("a", "h.ip.tos = 1; s.egress_spec = 255;").cpu_port(255);
    let programs = [program("b", "h.ip.ttl = 0;"), punter];
    for request in variants(request(&programs, "a b")) {
        let seen = Rig::new(&request).send(20, &tag(1).wrap(&udp(1)));
        let [Notice::PacketIn { member: 2, frame, .. }] = seen.notices()[..] else {
            panic!("{seen:?}")
        };
        assert_eq!((frame, seen.frames.len()), (&edited(&udp(1), &[(TOS, 1)])[..], 0));

        let mut without = Rig::new(&Request { cpu_port: None, ..request });
        assert_eq!(without.send(1, &udp(1)).frames, []);
        assert_eq!(without.drops(DropReason::NoCpuPort), 1);
    }
}

#[test]
fn a_command_at_an_edge_port_is_an_ordinary_frame() {
    let mut rig = Rig::of(&[numbering("a")], "a");
    let seen = rig.send(1, &rig.interface().encode(1, &Command::Hold));
    assert_eq!((seen.notices().len(), seen.frames.len()), (0, 1));
    assert_eq!(rig.send(1, &udp(1)).frames.len(), 1);
}

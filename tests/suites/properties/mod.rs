//! Random programs and packets: a tenant behaves as it does alone, and a chain as its programs in
//! series, under every optimisation. `P4WEAVE_ONLY=seed12.` repeats one case.

mod generator;

use fastrand::Rng;
use p4weave_tests::corpus::run_all;
use p4weave_tests::rig::{Result, Rig, Woven, link_options, show};
use p4weave_tests::switches::{Frame, Kind, Port};
use p4weave_tests::tools::thorough;

use self::generator::{CLONE_PORT, Generated, Licence};

const PACKETS: usize = 30;

/// Cables programs in series. Each sees the original port, and clones leave at once.
fn series(chain: &mut [(&Generated, Rig)], ingress: Port, frame: Frame) -> Result<Vec<Frame>> {
    let Some(((program, rig), rest)) = chain.split_first_mut() else { return Ok(vec![frame]) };
    let mut out = Vec::new();
    for mut next in rig.send(ingress, &frame.bytes)? {
        if !program.forwards {
            next.port = frame.port;
        }
        if next.port.0 == CLONE_PORT {
            out.push(next);
        } else {
            out.extend(series(rest, ingress, next)?);
        }
    }
    out.sort();
    Ok(out)
}

fn case(kind: Kind, seed: u64, chain: &[usize]) -> Result {
    let (mut random, mut programs) = (Rng::with_seed(seed), Vec::<Generated>::new());
    for _ in 0..3 {
        let stateful = !programs.iter().any(|it| it.multiplies);
        let licence = Licence { forwards: random.u8(..3) != 0, stateful };
        programs.push(generator::program(&mut random, licence));
    }
    let tenants = Vec::from_iter(programs.iter().map(|it| &it.tenant));
    let packet = |_| Frame { port: Port(random.u16(1..5)), bytes: generator::packet(&mut random) };
    let packets = Vec::from_iter((0..PACKETS).map(packet));
    let alone = chain.iter().map(|&at| Ok((&programs[at], tenants[at].alone(kind)?)));
    let mut alone = alone.collect::<Result<Vec<_>>>()?;
    let in_series = |it: &Frame| series(&mut alone, it.port, Frame { port: Port(0), ..it.clone() });
    let expected = packets.iter().map(in_series).collect::<Result<Vec<_>>>()?;
    for options in link_options() {
        let mut linked = Woven::link(&tenants, &[chain, &[0, 1, 2]], &options)?.start(kind)?;
        for (packet, expected) in packets.iter().zip(&expected) {
            let found = linked.send(packet.port, &packet.bytes)?;
            if found != *expected {
                let [packet, found, expected] =
                    [std::slice::from_ref(packet), &found, expected].map(show);
                let sources =
                    Vec::from_iter(chain.iter().map(|&at| &*programs[at].source)).concat();
                return Err(format!(
                    "{options:?}: {packet} gave {found}, not {expected}\n{sources}"
                ));
            }
        }
    }
    Ok(())
}

fn check(kind: Kind, chain: &[usize]) {
    let count = match kind {
        Kind::Builtin if thorough() => 1000,
        Kind::Bmv2 if !thorough() => 10,
        _ => 40,
    };
    let (suite, seeds) = (format!("{chain:?} on {kind:?}"), Vec::from_iter(0..count));
    run_all(&suite, &seeds, |seed| format!("seed{seed}."), |&seed| case(kind, seed, chain));
}

on_both_switches! {
    fn a_tenant_behaves_as_it_does_alone(kind) {
        check(kind, &[1]);
    }

    fn a_chain_is_its_programs_in_series(kind) {
        check(kind, &[0, 1, 2]);
    }
}

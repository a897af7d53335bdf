//! An independent client runs two learning switches side by side.

use std::process::Command;

use p4weave_tests::Authority;
use p4weave_tests::switches::Network;

use super::*;

on_both_switches! {
    fn two_tenants_learn_the_same_addresses_each_for_itself(kind) {
        let Some(python) = tools::python() else {
            return tools::skip_outside_ci("gateway", "tests/setup has not installed finsy");
        };
        let (mut lab, authority) = (Lab::prepare(kind), Authority::default());
        let [(certificate, key), (client_certificate, client_key)] = [(); 2].map(|()| authority.issue());
        lab.secret("zenith", json!({"tls.crt": client_certificate, "tls.key": client_key}));
        // A certificate without its key gives no claim to it.
        lab.secret("acme", json!({"token": ACME, "tls.crt": client_certificate, "tls.key": key}));
        let files = [("ca", &*authority.pem()), ("crt", &certificate), ("key", &key), ("token", ACME),
            ("client.crt", &client_certificate), ("client.key", &client_key)];
        files.iter().for_each(|(name, text)| fs::write(lab.path(name), text).unwrap());
        lab.operate(&["--gateway-tls-cert", "crt", "--gateway-tls-key", "key", "--gateway-tls-client-ca", "ca"]);
        let start = |arguments: &str| {
            let mut command = Command::new(&python);
            command.current_dir(lab.path("")).arg(example("controller.py")).arg(&lab.gateway);
            Process::spawn("finsy", command.args(arguments.split(' ')).args(["--ca", "ca"]))
        };
        let mut acme = start("1 2 3 --token-file token");
        let mut zenith = start("4 5 --cert client.crt --key client.key");
        acme.wait_for_log("ready");
        zenith.wait_for_log("ready");

        let network = Network::new([&lab.device], &[]);
        let delivers = |port, bytes: Vec<u8>, ports: &[u16]| {
            network.send(0, Port(port), bytes.clone());
            let mut found = Vec::from_iter(ports.iter().map(|_| network.receive()).map(|it| (it.port.0, it.bytes)));
            found.sort();
            assert_eq!(found, Vec::from_iter(ports.iter().map(|&port| (port, bytes.clone()))));
        };
        delivers(1, frame(10, 1, 2), &[2, 3]);
        delivers(5, frame(20, 1, 2), &[4]);
        acme.wait_for_log("learnt 000000000001 on port 1");
        zenith.wait_for_log("learnt 000000000001 on port 5");
        // What has been learnt needs no controller.
        drop((acme, zenith));
        delivers(3, frame(10, 2, 1), &[1]);
        delivers(4, frame(20, 2, 1), &[5]);
    }
}

//! Every benchmark: `cargo build --release && cargo bench --workspace --bench benchmarks -- [NAME…]`.
//!
//! Each times p4weave and its baseline in turns, several times, and prints their ratio with its
//! spread. Under `cargo test` each runs at a small size, and its figures mean nothing.

mod cluster;
mod compile;
mod measure;
mod packets;
mod ring;
mod rollouts;

pub use measure::{Scale, Series};

type Benchmark = (&'static str, fn(Scale));

const BENCHMARKS: &[Benchmark] = &[
    ("compile", compile::programs),
    ("link", compile::linking),
    ("graphs", compile::table_graphs),
    ("packets", packets::run),
    ("move", rollouts::moving),
    ("entries", rollouts::entries),
    ("standby", rollouts::standby),
    ("large", rollouts::large_fabric),
    ("test", rollouts::test_command),
    ("operator", cluster::kubectl::run),
    ("fleet", cluster::fleet::run),
    ("soak", cluster::soak::run),
];

fn main() {
    let (flags, names): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|arg| arg.starts_with('-'));
    if flags.iter().any(|flag| flag == "--list") {
        return;
    }
    let scale = if flags.iter().any(|flag| flag == "--bench") { Scale::Full } else { Scale::Smoke };
    for (name, run) in BENCHMARKS {
        if names.is_empty() && *name == "soak" && scale.pick(false, true) {
            println!("\n# soak takes an hour, and runs only when it is named");
        } else if names.is_empty() || names.iter().any(|wanted| wanted == name) {
            if names.len() != 1 {
                println!("\n# {name}");
            }
            run(scale);
        }
    }
}

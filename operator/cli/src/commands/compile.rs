//! `p4weave compile`.

use std::fs;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;

/// Compile a P4_16 program for v1model to bmv2.json and p4info.txtpb.
#[derive(clap::Args)]
pub struct Args {
    /// The program's main file.
    file: PathBuf,
    /// The folder to write to, which is made if need be.
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Another folder that `#include` may read from.
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Define a macro.
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    define: Vec<String>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let compiled = match p4weave_frontend::compile_file(&args.file, &args.include, &args.define) {
        Ok(compiled) => compiled,
        Err(diagnostics) => {
            let colour = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
            errln!("{}", diagnostics.render(colour).trim_end());
            return Ok(ExitCode::FAILURE);
        }
    };
    compiled.verify().with_context(|| format!("bmv2 cannot run {}", args.file.display()))?;
    let folder = &args.output;
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    for (name, text) in [
        ("bmv2.json", p4weave_ir::bmv2::write(&compiled.program)),
        ("p4info.txtpb", compiled.p4info.to_text()),
    ] {
        let path = folder.join(name);
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(ExitCode::SUCCESS)
}

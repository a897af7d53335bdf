//! Printing that cannot panic. A command whose reader has gone (`p4weave apply | head`) must still
//! finish its work, so it prints with these macros and never with `println!`.

use std::{
    fmt,
    io::{self, ErrorKind, Write},
    sync::OnceLock,
};

/// Like `print!`.
macro_rules! out {
    ($($arguments:tt)*) => { $crate::output::write(format_args!($($arguments)*)) };
}

/// Like `eprintln!`.
macro_rules! errln {
    ($($arguments:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stderr(), $($arguments)*);
    }};
}

/// Like `println!`.
macro_rules! outln {
    () => { out!("\n") };
    ($($arguments:tt)*) => { out!("{}\n", format_args!($($arguments)*)) };
}

static FAILURE: OnceLock<io::Error> = OnceLock::new();

pub fn write(text: fmt::Arguments<'_>) {
    note(io::stdout().write_fmt(text));
}

/// Fails if output was lost for another reason than that nobody was reading it.
pub fn finish() -> anyhow::Result<()> {
    note(io::stdout().flush());
    match FAILURE.get().filter(|error| error.kind() != ErrorKind::BrokenPipe) {
        Some(error) => anyhow::bail!("cannot write to standard output: {error}"),
        None => Ok(()),
    }
}

fn note(result: io::Result<()>) {
    if let Err(error) = result {
        FAILURE.get_or_init(|| error);
    }
}

/// Whether output is being lost, so that a command that only prints may as well stop.
pub fn is_closed() -> bool {
    FAILURE.get().is_some()
}

/// An error and its causes, without those that the text so far already quotes.
pub fn describe(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    text
}

//! Child processes that end with the test that started them.

use std::io::{Seek, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::NamedTempFile;

use crate::eventually;

/// How many lines of each process's output a failing test shows.
const LOG_TAIL: usize = 40;

/// A background process. Dropping it kills it, and shows its last output if the test is failing.
pub struct Process {
    name: String,
    child: Child,
    log: NamedTempFile,
}

impl Process {
    /// Starts `command`, with both of its outputs going to [`Process::log`].
    pub fn spawn(name: &str, command: &mut Command) -> Self {
        let log = NamedTempFile::new().expect("a log file");
        let output = || log.as_file().try_clone().expect("a second handle on the log");
        let child = command.stdin(Stdio::null()).stdout(output()).stderr(output()).spawn();
        let child = child.unwrap_or_else(|error| panic!("cannot start {name}: {error}"));
        Self { name: name.to_owned(), child, log }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Everything that it has printed.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap_or_default()).into_owned()
    }

    /// Waits for a line that contains `text`, and returns the rest of that line.
    #[track_caller]
    pub fn wait_for_log(&mut self, text: &str) -> String {
        eventually(&format!("{} to print {text:?}", self.name), || {
            let exited = self.exited();
            let log = self.log();
            let rest = log.split_once(text).and_then(|(_, rest)| rest.split_once('\n'));
            assert!(rest.is_some() || exited.is_none(), "{} ended early", self.name);
            rest.map(|(line, _)| line.to_owned())
        })
    }

    /// Its exit status, once it has one.
    pub fn exited(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().expect("the child is ours")
    }

    pub fn signal(&mut self, signal: Signal) {
        // The id of a process that has been waited for may belong to another by now.
        if self.exited().is_none() {
            kill(Pid::from_raw(self.id().cast_signed()), signal).expect("the child is ours");
        }
    }

    /// Asks it to stop, and waits until it has.
    pub fn terminate(&mut self) -> ExitStatus {
        self.signal(Signal::SIGTERM);
        eventually(&format!("{} to stop", self.name), || self.exited())
    }

    pub fn resident_bytes(&self) -> u64 {
        self.memory("VmRSS:").expect("a running process")
    }

    /// The most that has been resident at once, or zero if it has ended.
    pub fn peak_resident_bytes(&self) -> u64 {
        self.memory("VmHWM:").unwrap_or(0)
    }

    fn memory(&self, label: &str) -> Option<u64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.id())).ok()?;
        let kilobytes: u64 = status.split_once(label)?.1.split_whitespace().next()?.parse().ok()?;
        Some(kilobytes * 1024)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            let tail = &lines[lines.len().saturating_sub(LOG_TAIL)..];
            eprintln!("--- {} ---\n{}", self.name, tail.join("\n"));
        }
    }
}

/// Runs `command` to its end on `input`. Gives its output, or all that it printed if it failed.
pub fn run(command: &mut Command, input: &str) -> Result<String, String> {
    let mut stdin = tempfile::tempfile().expect("a file for the input");
    stdin.write_all(input.as_bytes()).and_then(|()| stdin.rewind()).expect("room for the input");
    let output = command.stdin(stdin).output().map_err(|error| format!("{command:?}: {error}"))?;
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    if output.status.success() {
        Ok(stdout)
    } else {
        Err(format!("{command:?}: {stdout}{}", String::from_utf8_lossy(&output.stderr)))
    }
}

/// A loopback port that was free a moment ago. It is below those that the kernel gives out, and this
/// process is not given it again soon: gRPC would let two servers share it unawares.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    loop {
        let turn = std::process::id().wrapping_mul(997).wrapping_add(TAKEN.fetch_add(1, Relaxed));
        let port = 10_000 + (turn % 20_000) as u16;
        if TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok() {
            return port;
        }
    }
}

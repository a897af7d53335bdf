//! Prints a program as P4_16, for people to read and for other compilers to take.
//!
//! Control-plane names and ids are kept in annotations, so the P4Info of the printed program
//! describes the same objects. Nothing that a tenant wrote is printed other than as an identifier
//! made of letters, digits and underscores, or inside a string.

mod control;
mod expr;
mod names;
mod parser;
mod source;
mod stmt;
mod structure;
pub mod tna;
mod v1model;

use std::fmt::Display;

use self::source::Source;
use crate::{Compiled, Op, TableId};

/// The program for v1model. It behaves as the IR does. The little that bmv2's JSON can say and P4
/// cannot is printed as an assertion that fails at compile time.
pub fn print(compiled: &Compiled) -> String {
    on_a_large_stack(|| v1model::print(compiled))
}

/// The graph of a control may nest as deeply as it has nodes.
fn on_a_large_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(512 << 20).spawn_scoped(scope, &work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
}

/// What differs from one architecture to another inside parsers and controls.
trait Architecture {
    /// The statements for an operation that is not part of the language itself.
    fn operation(&mut self, scope: &expr::Scope<'_>, op: &Op) -> Vec<String>;

    /// What each of a table's actions does first, for the table's direct counter and meter.
    fn action_prologue(&self, source: &Source<'_>, table: TableId) -> Vec<String>;

    /// Declares what a table needs beside it, and returns the properties that name those things.
    fn table_resources(
        &mut self,
        source: &Source<'_>,
        table: TableId,
        out: &mut Out,
    ) -> Vec<String>;
}

/// Text, by indented lines.
#[derive(Default)]
struct Out {
    text: String,
    depth: usize,
}

impl Out {
    /// A place for lines that will be put one level inside this one.
    fn inner(&self) -> Self {
        Self { text: String::new(), depth: self.depth + 1 }
    }

    fn line(&mut self, line: impl Display) {
        let indent = 4 * self.depth.min(24);
        self.text += &format!("{:indent$}{line}\n", "");
    }

    fn lines(&mut self, lines: impl IntoIterator<Item = impl Display>) {
        lines.into_iter().for_each(|line| self.line(line));
    }

    /// An empty line, unless one would open a block or follow another.
    fn gap(&mut self) {
        if !self.text.ends_with("\n\n") && !self.text.ends_with("{\n") {
            self.text.push('\n');
        }
    }

    fn block(&mut self, head: impl Display, body: impl FnOnce(&mut Self)) {
        self.line(format_args!("{head} {{"));
        self.close(body);
    }

    /// Goes on from the block that has just been closed: `} else {`.
    fn chain(&mut self, head: impl Display, body: impl FnOnce(&mut Self)) {
        self.text.pop();
        self.text += &format!(" {head} {{\n");
        self.close(body);
    }

    fn close(&mut self, body: impl FnOnce(&mut Self)) {
        self.depth += 1;
        body(self);
        self.depth -= 1;
        if self.text.ends_with("{\n") {
            self.text.pop();
            self.text += "}\n";
        } else {
            self.line("}");
        }
    }
}

fn commas(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

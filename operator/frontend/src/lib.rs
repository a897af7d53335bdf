//! A compiler from P4_16 for v1model to the IR.
//!
//! Text goes through `preprocess` and `parse` to a syntax tree. `elaborate` checks it and inlines it
//! into structured steps, which `lower` turns into the IR's graphs, while `p4info` collects what a
//! controller needs to know.

mod arith;
mod ast;
mod diagnostic;
mod disk;
mod elaborate;
mod lexer;
mod limits;
mod lower;
mod p4info;
mod parse;
mod preprocess;
mod sources;
mod span;
mod symbol;

use std::path::{Path, PathBuf};

use p4weave_ir::Compiled;

pub use crate::diagnostic::Diagnostics;
use crate::diagnostic::{Error, Errors};
use crate::disk::Disk;
use crate::sources::Files;
pub use crate::sources::{Sources, decode};
use crate::span::{SourceMap, Span};
use crate::symbol::Interner;

/// Room for the deepest recursion that [`limits::NESTING`] allows, in an unoptimised build. Only
/// the pages that are touched take memory.
const STACK_BYTES: usize = 128 << 20;

/// Compiles a program that is held in memory. It reads no file.
pub fn compile(sources: &Sources) -> Result<Compiled, Diagnostics> {
    run(|map| compile_files(sources, &sources.defines, map))
}

/// Compiles a program on disk. It may include files under its own folder and `include_dirs`.
/// Each of `defines` is `NAME` or `NAME=VALUE`.
pub fn compile_file(
    main: &Path,
    include_dirs: &[PathBuf],
    defines: &[String],
) -> Result<Compiled, Diagnostics> {
    run(|map| compile_files(&Disk::new(main, include_dirs), defines, map))
}

impl Sources {
    /// Reads a program and exactly the files that it includes, as [`compile_file`] would. They are
    /// named from the deepest folder that holds them all.
    pub fn from_disk(
        main: &Path,
        include_dirs: &[PathBuf],
        defines: &[String],
    ) -> Result<Self, Diagnostics> {
        run(|map| {
            let disk = Disk::new(main, include_dirs);
            preprocess::preprocess(&disk, defines, &mut Interner::default(), map)?;
            Ok(Disk::sources(map, defines))
        })
    }
}

fn compile_files(
    files: &dyn Files,
    defines: &[String],
    map: &mut SourceMap,
) -> Result<Compiled, Errors> {
    let mut names = Interner::default();
    let program = parse::parse(&preprocess::preprocess(files, defines, &mut names, map)?, &names)?;
    elaborate::elaborate(&program, &names, map)
}

/// Runs the compiler on a stack of its own, so that the caller's may be of any size.
fn run<T: Send>(
    work: impl FnOnce(&mut SourceMap) -> Result<T, Errors> + Send,
) -> Result<T, Diagnostics> {
    let mut map = SourceMap::default();
    let failed = |why: String| Errors::from(Error::new(Span::default(), why));
    let result = std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().name("p4-compiler".into());
        let thread = builder.stack_size(STACK_BYTES).spawn_scoped(scope, || work(&mut map));
        let thread = thread.map_err(|error| failed(format!("cannot start compiling: {error}")))?;
        thread.join().map_err(|_| failed("the compiler failed; this is a bug in p4weave".into()))?
    });
    result.map_err(|errors| Diagnostics::new(errors, map))
}

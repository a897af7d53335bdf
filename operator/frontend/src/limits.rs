//! What bounds the compiler's time, memory and stack. `docs/limits.md` lists the same figures.

/// Bytes in one source file.
pub const FILE_BYTES: usize = 4 << 20;
/// Bytes that the preprocessor reads or makes, counting a file each time that it is included.
pub const TOTAL_BYTES: usize = 16 << 20;
pub const INCLUDE_DEPTH: usize = 64;
/// `#include` directives carried out.
pub const INCLUDES: usize = 10_000;
/// Tokens left after preprocessing.
pub const TOKENS: usize = 1_000_000;
/// Tokens that macro expansion may handle, whether or not they reach the output.
pub const MACRO_TOKENS: usize = 4_000_000;
/// Depth of expressions, statements, types, macro arguments and inlined calls.
pub const NESTING: usize = 1_000;
/// Depth of types within types.
pub const TYPE_NESTING: usize = 100;
/// Bits in one variable.
pub const VARIABLE_BITS: u64 = 8 << 20;
/// Bytes in all of a program's registers, counters and meters.
pub const STATE_BYTES: u64 = 1 << 30;
/// Masked values that the ranges of one `select` case may come to.
pub const CASE_MASKS: usize = 4_096;
/// Bits in one field, or in one integer constant.
pub const WIDTH: u32 = 65_536;
/// Bits in one `varbit` field.
pub const VARBIT: u32 = 1 << 20;
/// Elements in a stack or an array.
pub const STACK_SIZE: u32 = 1_024;
/// Fields in one type with its nested types flattened, and in the whole program.
pub const FIELDS: u64 = 100_000;
/// Iterations of one loop outside an action, which is unrolled.
pub const ITERATIONS: usize = 4_096;
/// Iterations of a loop in an action and of those within it, and operations in them, up to which
/// it is unrolled.
pub const UNROLLED: usize = 256;
pub const UNROLLED_OPERATIONS: usize = 32_768;
/// Operations in the program once calls are inlined and loops unrolled.
pub const OPERATIONS: usize = 1_000_000;
/// Depth of `if` statements in one action, once its calls are inlined.
pub const ACTION_NESTING: usize = 100;
/// Errors reported in one run.
pub const ERRORS: usize = 20;

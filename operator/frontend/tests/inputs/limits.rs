//! Each limit is met with a refusal that names it.

use crate::{inline, program};

#[track_caller]
fn assert_refused(declarations: &str, statements: &str, cause: &str) {
    let refusal = inline(program(declarations, statements)).map(drop).unwrap_err().short();
    assert!(refusal.contains(cause) && refusal.contains("the limit is"), "{refusal}");
}

/// Declarations 1 to `count`, each made from its own number and the one before.
fn tower(base: &str, count: usize, level: impl Fn(usize, usize) -> String) -> String {
    (1..=count).fold(format!("{base}\n"), |text, n| text + &level(n, n - 1) + "\n")
}

#[test]
fn a_huge_file_is_refused() {
    assert_refused(&" ".repeat(5 << 20), "", "too large");
}

#[test]
fn macros_that_double_are_refused() {
    let macros = tower("#define M0", 60, |n, m| format!("#define M{n} M{m} M{m}"));
    assert_refused(&macros, "M60", "macro expansion is too large");
}

#[test]
fn calls_that_double_are_refused() {
    let calls = tower("void f0() {}", 60, |n, m| format!("void f{n}() {{ f{m}(); f{m}(); }}"));
    assert_refused(&calls, "f60();", "the program is too large");
}

#[test]
fn types_that_double_are_refused() {
    let types = tower("struct s0 {}", 60, |n, m| format!("struct s{n} {{ s{m} a; s{m} b; }}"));
    assert_refused(&types, "", "too many fields");
}

#[test]
fn constants_that_square_are_refused() {
    let constants = tower("const int c0 = 3;", 60, |n, m| format!("const int c{n} = c{m} * c{m};"));
    assert_refused(&constants, "", "too many bits");
}

#[test]
fn deep_nesting_is_refused() {
    for opening in ["(", "{", "!", "1 + ", "true ? 1 : ", "f(", "(bit<8>)", "x["] {
        assert_refused("", &format!("s.egress_spec = {};", opening.repeat(20_000)), "too deeply");
    }
    for opening in ["{", "if (true) ", "tuple<"] {
        assert_refused("", &opening.repeat(20_000), "too deeply");
    }
}

#[test]
fn a_long_expression_compiles_to_shallow_ones() {
    let sum = format!("s.egress_spec = s.ingress_port{};", " + s.egress_port".repeat(900));
    inline(program("", &sum)).unwrap().verify().unwrap();
}

#[test]
fn huge_sizes_are_refused() {
    assert_refused("typedef bit<70000> wide_t;", "", "too wide");
    assert_refused("header h_t {} typedef h_t[2000] long_t;", "", "too long");
    assert_refused("register<bit<64>>(1 << 30) cells;", "", "too much memory");
    assert_refused("", "@unroll for (bit<32> i in 0 .. 1000000) {}", "cannot be unrolled");
}

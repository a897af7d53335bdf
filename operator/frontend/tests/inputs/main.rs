//! How the compiler takes its input, and how it refuses it. The language itself is tested by the
//! files in `tests/language`.

mod files;
mod limits;
mod messages;

use p4weave_frontend::{Diagnostics, Sources, compile};
use p4weave_ir::Compiled;

/// A whole program, with these declarations, and these statements in its ingress.
fn program(declarations: &str, statements: &str) -> String {
    format!(
        "#include <v1model.p4>
struct none_t {{}}
{declarations}
parser P(packet_in p, out none_t h, inout none_t m, inout standard_metadata_t s) {{
    state start {{ transition accept; }}
}}
control Idle(inout none_t h, inout none_t m) {{ apply {{}} }}
control I(inout none_t h, inout none_t m, inout standard_metadata_t s) {{
    apply {{ {statements} }}
}}
control E(inout none_t h, inout none_t m, inout standard_metadata_t s) {{ apply {{}} }}
control D(packet_out p, in none_t h) {{ apply {{}} }}
V1Switch(P(), Idle(), I(), E(), Idle(), D()) main;
"
    )
}

fn inline(text: impl Into<String>) -> Result<Compiled, Diagnostics> {
    compile(&Sources::inline(text))
}

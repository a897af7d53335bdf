//! Parser errors. The IR fixes the codes of the core errors; p4c numbers all of them in the order
//! of their declarations, which differs if a program declares some before including `core.p4`.

use super::{Json, Result};
use crate::*;

const MAX_ERRORS: usize = 1 << 12;

pub(super) fn renumber(program: &mut Program, root: &Json) -> Result<()> {
    let declared = root.get("errors").items();
    ensure!(declared.len() <= MAX_ERRORS, "there are more than {MAX_ERRORS} parser errors");
    let declared = declared.iter().map(|error| Ok((error.at(1).number()?, error.at(0).text()?)));
    let mut declared = declared.collect::<Result<Vec<_>>>()?;
    declared.sort_unstable();
    let mut moved = Vec::new();
    for (theirs, name) in declared {
        let known = CORE_ERRORS.iter().position(|core| *core == name);
        let ours = known.unwrap_or(program.errors.len()) as u32;
        program.errors.extend(known.is_none().then(|| name.into()));
        moved.extend((ours != theirs).then_some((theirs, ours)));
    }
    if moved.is_empty() {
        return Ok(());
    }
    ensure!(moved.len() < MAX_NESTING / 2, "too many errors are declared before those of core.p4");

    // The parser raises our codes, and the program has its own back before it can look.
    for op in program.parser.states.values_mut().flat_map(|state| &mut state.ops) {
        if let ParserOp::Verify { error, .. } = op {
            *error = translate(error, moved.iter().copied())?;
        }
    }
    let back = moved.iter().map(|&(theirs, ours)| (ours, theirs));
    let code = translate(&Standard::PARSER_ERROR.into(), back)?;
    let body = vec![Stmt::assign(Standard::PARSER_ERROR, code)];
    let ingress = &mut program.ingress;
    ingress.entry = Some(ingress.nodes.push(Node::Run { body, next: ingress.entry }));
    Ok(())
}

fn translate(code: &Expr, mut pairs: impl Iterator<Item = (u32, u32)>) -> Result<Expr> {
    match code {
        Expr::Const(_) => {
            let found = pairs.find(|pair| Expr::from(pair.0) == *code);
            Ok(found.map_or(code.clone(), |pair| pair.1.into()))
        }
        Expr::Field(_) => Ok(pairs.fold(code.clone(), |rest, (from, to)| {
            code.clone().binary(BinaryOp::Eq, from).select(to, rest)
        })),
        _ => Err(Invalid::new("a computed error needs `core.p4` to be included first")),
    }
}

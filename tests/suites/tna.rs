//! Pipelines printed for TNA. `P4C_TNA_INCLUDES` names the folder that holds p4c's `tna.p4`.

use std::fs;
use std::path::Path;

use p4weave_frontend::{Sources, compile};
use p4weave_ir::p4::tna::{self, Untranslatable};
use p4weave_linker::{Member, Request, link};
use p4weave_p4runtime::Port;
use p4weave_tests::corpus::run_all;
use p4weave_tests::p4c::P4c;
use p4weave_tests::rig::Tenant;
use p4weave_tests::{skip, tools};

fn translate(sources: &Sources) -> Result<String, Untranslatable> {
    let tenant = Tenant::new(&compile(sources).unwrap(), <_>::default()).unwrap();
    let members = vec![Member::new("a", tenant.code)];
    let request = Request { members, cpu_port: Some(Port(192)), ..Request::default() };
    tna::print(&link(&request).unwrap().compiled)
}

/// Every whole program under a folder: in a file of its own, or inline in a manifest.
fn programs(folder: &Path, found: &mut Vec<(String, Sources)>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let Ok(text) = fs::read_to_string(&path) else {
            programs(&path, found);
            continue;
        };
        let inline = |part: &str| Some(Sources::inline(part.split_inclusive(" main;").next()?));
        let is_single = text.contains("#include") && text.contains(" main;");
        let sources = match path.extension().and_then(|it| it.to_str()) {
            // The other files are parts of these.
            Some("p4") if text.contains("#include \"") || is_single => {
                vec![Sources::from_disk(&path, &[], &[]).unwrap()]
            }
            Some("yaml") => text.split("inline: |").skip(1).filter_map(inline).collect(),
            _ => Vec::new(),
        };
        found.extend(sources.into_iter().map(|sources| (path.display().to_string(), sources)));
    }
}

#[test]
fn the_examples_type_check() {
    let Some(p4c) = P4c::find("TNA") else { return };
    let Some(includes) = tools::variable("P4C_TNA_INCLUDES") else {
        return skip("TNA", "P4C_TNA_INCLUDES is not set");
    };
    let mut found = Vec::new();
    programs(&tools::repository().join("examples"), &mut found);
    run_all(
        "TNA",
        &found,
        |(name, _)| name.clone(),
        |(_, source)| {
            let text = translate(source).map_err(|refusal| refusal.to_string())?;
            p4c.check(&text, &includes, "__TARGET_TOFINO__=1")
        },
    );
}

#[test]
fn what_tna_lacks_is_refused_by_name() {
    let program = |body: &str| {
        let harness = include_str!("../language/harness.p4");
        let control =
            format!("control T(inout bytes_t h) {{ action a() {{ {body} }} apply {{ a(); }} }}");
        translate(&Sources::inline(format!("{harness} {control}\nBYTES(T)")))
    };
    assert!(program("h.a = h.b * 3;").unwrap().contains("Switch(pipe) main;"));
    for (body, name) in [
        ("clone(CloneType.I2E, 1);", "`clone`"),
        ("truncate(3);", "`truncate`"),
        ("h.a = h.b / 3;", "division"),
        ("for (bit<8> i = 0; i <= h.a; i += 1) { h.b += 1; }", "a loop that is not unrolled"),
    ] {
        let refusal = program(body).unwrap_err().to_string();
        assert!(refusal.contains(name), "{refusal}");
    }
}

//! An exercise's folder: which switch runs which program, with which entries.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use p4weave_api::{CompositionSpec, FabricSpec, NameOr, ProgramRef, Selector, SwitchSpec};
use p4weave_frontend::compile;

use crate::runtime::Runtime;
use crate::state::{self, State};
use crate::topology::{Switch, Topology};
use crate::{Error, Manifest, Options, Spec, commands, name_of, read, read_json, source, sources};

/// The label by which each Composition selects the switches of its program.
const PROGRAM_LABEL: &str = "program";

/// A Fabric whose managed switches each run their program on all traffic, as they do under Mininet.
pub fn folder(root: &Path, options: &Options) -> Result<Vec<Manifest>, Error> {
    let folder = Folder::open(root, options)?;
    let absolute = root.canonicalize().unwrap_or_default();
    let fabric = options.name.clone().unwrap_or_else(|| name_of(absolute.file_name()));
    let (file, topology) = folder.topology()?;
    let mut ports = topology.ports().map_err(|cause| Error::new(&file, cause))?;

    let mut manifests = vec![Manifest::new(&fabric, Spec::Fabric(FabricSpec::default()), options)];
    let mut programs = BTreeMap::<PathBuf, Vec<Loading>>::new();
    for (name, switch) in &topology.switches {
        let runtime = switch.runtime_json.as_ref().map(|path| folder.find(path, &file));
        let runtime = runtime
            .map(|path| read_json(&path).map(|runtime: Runtime| (path, runtime)))
            .transpose()?;
        let built =
            switch.program.as_ref().or(runtime.as_ref().and_then(|(_, it)| it.bmv2_json.as_ref()));
        let program = folder.program(built.map(String::as_str))?;
        let cpu_port = switch.cpu_port.as_ref().map(|port| port.as_str().parse()).transpose();
        let cpu_port = cpu_port
            .map_err(|_| Error::new(&file, format!("the cpu_port of {name} is not a port")))?;

        let ports = ports.remove(name.as_str()).unwrap_or_default();
        let spec = SwitchSpec { fabric: fabric.clone(), cpu_port, ports, ..SwitchSpec::default() };
        let mut manifest = Manifest::new(&name_of(Some(name)), Spec::Switch(spec.into()), options);
        manifest.metadata["labels"][PROGRAM_LABEL] = name_of(program.file_stem()).into();
        manifests.push(manifest);
        let commands = switch.cli_input.as_ref().map(|path| folder.find(path, &file));
        programs.entry(program).or_default().push(Loading {
            switch: name_of(Some(name)),
            cpu_port,
            runtime,
            commands,
        });
    }
    for (path, loadings) in programs {
        let name = name_of(path.file_stem());
        manifests.push(Manifest::new(
            &name,
            Spec::Composition(composition(&fabric, &name).into()),
            options,
        ));
        manifests.push(Manifest::new(
            &name,
            Spec::Program(program(&path, &loadings, options)?.into()),
            options,
        ));
    }
    Ok(manifests)
}

/// What one switch is loaded with.
struct Loading {
    switch: String,
    cpu_port: Option<u16>,
    runtime: Option<(PathBuf, Runtime)>,
    commands: Option<PathBuf>,
}

fn program(path: &Path, loadings: &[Loading], options: &Options) -> Result<State, Error> {
    let sources = sources(path, options)?;
    let p4info = compile(&sources).map_err(|errors| Error::new(path, errors))?.p4info;
    let mut states = Vec::new();
    for Loading { switch, cpu_port, runtime, commands } in loadings {
        let mut state = State { cpu_port: *cpu_port, ..State::default() };
        if let Some((file, runtime)) = runtime {
            runtime.load(&p4info, &mut state).map_err(|fault| Error::new(file, fault))?;
        }
        if let Some(file) = commands {
            let placed = |(line, fault)| Error {
                place: format!("{}:{line}", file.display()),
                ..Error::new(file, fault)
            };
            commands::load(&read(file)?, &p4info, &mut state).map_err(placed)?;
        }
        states.push((switch.clone(), state));
    }
    Ok(State { source: source(sources), ..state::merge(&states) })
}

fn composition(fabric: &str, program: &str) -> CompositionSpec {
    let match_labels = [(PROGRAM_LABEL.to_owned(), program.to_owned())].into();
    CompositionSpec {
        fabric: fabric.to_owned(),
        switch_selector: Some(Selector { match_labels, ..Selector::default() }),
        programs: vec![ProgramRef { name: program.to_owned(), ..ProgramRef::default() }],
        chains: [("all".to_owned(), vec![NameOr::Name(program.to_owned())])].into(),
        default_chain: Some("all".to_owned()),
        ..CompositionSpec::default()
    }
}

struct Folder<'a> {
    root: &'a Path,
    options: &'a Options,
    /// What is directly in it, in order.
    names: Vec<String>,
    makefile: String,
}

impl<'a> Folder<'a> {
    fn open(root: &'a Path, options: &'a Options) -> Result<Self, Error> {
        let entries = fs::read_dir(root).map_err(|error| Error::new(root, error))?;
        let mut names: Vec<_> =
            entries.flatten().filter_map(|it| it.file_name().into_string().ok()).collect();
        names.sort();
        Ok(Self {
            root,
            options,
            names,
            makefile: read(&root.join("Makefile")).unwrap_or_default(),
        })
    }

    fn setting(&self, name: &str) -> Option<&str> {
        let settings = self.makefile.lines().filter_map(|line| line.split_once('='));
        settings
            .filter(|(key, _)| key.trim_end_matches([' ', '?', ':']) == name)
            .map(|(_, value)| value.trim())
            .next_back()
    }

    /// A path that a topology gives: from the folder, or else from beside the topology.
    fn find(&self, path: &str, topology: &Path) -> PathBuf {
        let beside = topology.with_file_name(Path::new(path).file_name().unwrap_or_default());
        if !self.root.join(path).exists() && beside.exists() {
            beside
        } else {
            self.root.join(path)
        }
    }

    fn topology(&self) -> Result<(PathBuf, Topology), Error> {
        let named =
            self.options.topology.clone().or_else(|| Some(self.root.join(self.setting("TOPO")?)));
        let places = [""].into_iter().chain(self.names.iter().map(String::as_str));
        let mut found = places
            .map(|place| self.root.join(place).join("topology.json"))
            .filter(|it| it.is_file());
        let (file, mut topology) = match named.or_else(|| found.next()) {
            Some(file) => (file.clone(), read_json(&file)?),
            None => (self.root.join("topology.json"), Topology::default()),
        };
        self.add_unlisted_files(&mut topology);
        Ok((file, topology))
    }

    /// Gives files such as `s1-runtime.json` to switches that name none. With no topology, those
    /// files say which switches there are.
    fn add_unlisted_files(&self, topology: &mut Topology) {
        if topology.switches.is_empty() {
            let owners = self.names.iter().filter_map(|it| {
                it.strip_suffix("-runtime.json").or(it.strip_suffix("-commands.txt"))
            });
            topology.switches = owners.map(|name| (name.to_owned(), Switch::default())).collect();
        }
        if topology.switches.is_empty() {
            topology.switches.insert("s1".to_owned(), Switch::default());
        }
        let present = |name: String| self.names.contains(&name).then_some(name);
        for (name, switch) in &mut topology.switches {
            if switch.runtime_json.is_none() && switch.cli_input.is_none() {
                switch.runtime_json = present(format!("{name}-runtime.json"));
                switch.cli_input = present(format!("{name}-commands.txt"))
                    .or_else(|| present("commands.txt".to_owned()));
            }
        }
    }

    /// The source of `built`, which is like `build/basic.json`, or else the folder's usual program.
    fn program(&self, built: Option<&str>) -> Result<PathBuf, Error> {
        let stem = built.and_then(|path| Path::new(path).file_stem()?.to_str());
        let named = stem
            .map(|stem| format!("{}.p4", stem.trim_end_matches(".p4")))
            .filter(|it| self.names.contains(it));
        let all: Vec<_> =
            self.names.iter().filter(|name| name.ends_with(".p4")).map(String::as_str).collect();
        let name = match (named.as_deref().or(self.setting("DEFAULT_PROG")), &all[..]) {
            (Some(name), _) | (None, &[name]) => name,
            (None, []) => return Err(Error::new(self.root, "it holds no .p4 file")),
            (None, _) => {
                let cause = format!(
                    "nothing says whether to run {}; give each switch a `program` in topology.json",
                    all.join(" or ")
                );
                return Err(Error::new(self.root, cause));
            }
        };
        let solved = self.root.join("solution").join(name);
        Ok(if self.options.solution && solved.is_file() { solved } else { self.root.join(name) })
    }
}

//! Walks a whole program: its declarations, then the six blocks of `main`, then what is left over.

use std::rc::Rc;

use p4weave_ir as ir;
use p4weave_ir::{Checksum, Compiled, EntityRef, FieldId, Standard};
use p4weave_p4runtime::config::{Documentation, PkgInfo};

use super::arguments::Supplied;
use super::instance::{Instance, Kind};
use super::scope::{Binding, Env};
use super::storage::Home;
use super::types::Type;
use super::value::{Operand, Value};
use super::{Elaborator, Section};
use crate::arith;
use crate::ast::{Decl, DeclKind};
use crate::diagnostic::{Error, Errors, Result};
use crate::lower::{self, Step};
use crate::span::Span;
use crate::symbol::sym;

const SECTIONS: [Section; 6] = [
    Section::Parser,
    Section::Verify,
    Section::Ingress,
    Section::Egress,
    Section::Update,
    Section::Deparser,
];

impl<'a> Elaborator<'a> {
    pub(super) fn program(&mut self, declarations: &'a [Decl]) -> Result<Compiled, Errors> {
        let owner = Rc::from("");
        for decl in declarations {
            self.span = decl.name.span;
            self.declare(decl, &owner);
        }
        let done = self.main(declarations);
        self.report(done);
        // What follows adds to the program, but only for the sake of its errors.
        let unwalked = |decl: &&Decl| match &decl.kind {
            DeclKind::Routine(routine) => {
                routine.body.as_ref().is_some_and(|body| !body.is_empty())
            }
            DeclKind::Block(block) => block.body.is_some(),
            _ => false,
        };
        let unused: Vec<_> = declarations
            .iter()
            .filter(unwalked)
            .filter(|&d| !self.walked.contains(&(d as _)))
            .collect();
        let mut scratch = ir::Program { errors: self.program.errors.clone(), ..Default::default() };
        scratch.add_metadata("locals");
        let program = std::mem::replace(&mut self.program, scratch);
        self.program.profiles = program.profiles.clone();
        let catalog = std::mem::take(&mut self.catalog);
        (self.section, self.table_actions, self.table_writes, self.known) =
            (Section::Nowhere, Default::default(), Default::default(), Default::default());
        for decl in unused {
            if let Some(binding) = self.scopes.own(Env::GLOBAL, decl.name.text).cloned() {
                self.check_unused(&binding);
            }
        }
        self.errors.clone().or(())?;
        Ok(catalog.finish(program, self.locals)?)
    }

    fn main(&mut self, declarations: &'a [Decl]) -> Result<()> {
        let Some(decl) = declarations.iter().find(|decl| decl.name.text == sym::MAIN) else {
            let end = declarations.last().map(|decl| decl.name.span).unwrap_or_default();
            let end = Some(end).filter(|&end| self.map.is_own(end)).unwrap_or_default();
            return Err(Error::new(end, "the program has no `main`")
                .help("end it with `V1Switch(...) main;`"));
        };
        let span = decl.name.span;
        let main = self.lookup(crate::ast::Path { name: decl.name, global: true }, "instance")?;
        let package = match &main {
            Binding::Value(main) => main.instance(),
            _ => None,
        };
        let blocks = match package.map(|package| (package.ty.name, &package.kind)) {
            Some(("V1Switch", Kind::Package(blocks))) if blocks.len() == SECTIONS.len() => blocks,
            other => {
                let what = match other.map(|(name, _)| name) {
                    Some("PSA_Switch") => "this program is for PSA".into(),
                    Some("PNA_NIC") => "this program is for PNA".into(),
                    Some("V1Switch") => "this `V1Switch` does not have six blocks".into(),
                    Some(name) => format!("`main` is a `{name}`"),
                    None => "`main` is not a package".into(),
                };
                return Err(Error::new(
                    span,
                    format!("{what}, and only v1model's `V1Switch` is supported"),
                ));
            }
        };
        self.catalog.info.pkg_info = Some(self.package_info(decl)?);
        let [headers, metadata, standard] =
            self.pipeline_state(&blocks[0], package.map_or(&[], |p| &p.ty.args))?;
        for (section, block) in SECTIONS.into_iter().zip(blocks) {
            let packet = match section {
                Section::Parser => Some(self.packet("packet_in", span)?),
                Section::Deparser => Some(self.packet("packet_out", span)?),
                _ => None,
            };
            let state = [&headers, &metadata, &standard].map(Operand::clone);
            self.section = section;
            self.known.clear();
            let (steps, done) =
                self.capture(|this| this.apply_outermost(block, packet.into_iter().chain(state)));
            let done = done.and_then(|()| self.finish_section(steps, block.span));
            self.report(done);
        }
        Ok(())
    }

    fn packet(&mut self, name: &str, span: Span) -> Result<Operand<'a>> {
        let found = self.names.find(name).and_then(|name| self.scopes.own(Env::GLOBAL, name));
        let missing = || Error::new(span, format!("the program does not declare `{name}`"));
        let Some(Binding::Generic(declared)) = found.cloned() else { return Err(missing()) };
        let Type::Object(ty) = self.specialise(declared, Vec::new(), span)? else {
            return Err(missing());
        };
        Ok(Operand::new(Type::Object(ty.clone()), Value::Instance(Instance::opaque(ty)), span))
    }

    /// Lays out the headers, the user's metadata and the standard metadata, by the parser's types.
    fn pipeline_state(
        &mut self,
        parser: &Operand<'a>,
        given: &[Type<'a>],
    ) -> Result<[Operand<'a>; 3]> {
        let of = parser.instance().and_then(|instance| instance.block());
        let of = of.ok_or_else(|| self.mismatch("a parser", parser))?;
        let [_, params @ ..] = &of.block.signature.params[..] else {
            return Err(self.mismatch("a parser", parser));
        };
        let env = self.scopes.open(of.declared.env);
        let types = self.within(env, |this| {
            this.bind_types(&of.block.signature.type_params, &of.type_args);
            params.iter().map(|param| this.resolve(&param.ty)).collect::<Result<Vec<_>>>()
        })?;
        let [headers, metadata, standard] = &types[..] else {
            return Err(self.mismatch("v1model's parser", parser));
        };
        let pick =
            |index: usize, own| given.get(index).filter(|ty| **ty != Type::Anything).unwrap_or(own);
        let headers =
            self.allocate(pick(0, headers), "", &mut Home::Block("hdr"), params[0].ty.span)?;
        let metadata =
            self.allocate(pick(1, metadata), "", &mut Home::Block("meta"), params[1].ty.span)?;
        self.within(Env::GLOBAL, |this| this.collect_field_lists(&metadata))?;
        let span = params[2].ty.span;
        let fields = standard.members().iter().map(|member| {
            let width = member.ty.layout().map(|(width, _)| width);
            let is_it =
                |&(name, own): &(&str, u32)| name == self.text(member.name) && Some(own) == width;
            Some(Value::Scalar(FieldId::new(Standard::FIELDS.iter().position(is_it)?).into()))
        });
        let fields = fields.collect::<Option<Vec<_>>>().filter(|fields| !fields.is_empty());
        let fields =
            fields.ok_or_else(|| Error::new(span, "expected v1model's `standard_metadata_t`"))?;
        Ok([
            headers,
            metadata,
            Operand { ty: standard.clone(), value: Value::literal(fields), writable: true, span },
        ])
    }

    fn collect_field_lists(&mut self, record: &Operand<'a>) -> Result<()> {
        for (member, declared) in record.members().zip(record.ty.members()) {
            let marks = declared
                .annotations
                .iter()
                .filter(|mark| self.names[mark.name.text] == *"field_list");
            for mark in marks.collect::<Vec<_>>() {
                for index in self.annotation_values(mark)? {
                    self.spend(member.ty.size(), index.span)?;
                    let list =
                        self.field_lists.entry(self.constant(&index, "an index")?).or_default();
                    list.extend(member.leaves().iter().filter_map(Operand::as_field));
                }
            }
            self.collect_field_lists(&member)?;
        }
        Ok(())
    }

    fn apply_outermost(
        &mut self,
        block: &Operand<'a>,
        state: impl Iterator<Item = Operand<'a>>,
    ) -> Result<()> {
        let instance = block.instance().ok_or_else(Error::reported)?;
        let of = instance.block().ok_or_else(|| self.mismatch("a parser or a control", block))?;
        let (params, type_params) = (&of.block.signature.params, &of.block.signature.type_params);
        let mut args: Vec<_> = params
            .iter()
            .zip(state)
            .map(|(param, arg)| Some(Operand { span: param.ty.span, ..arg }))
            .collect();
        args.resize(params.len(), None);
        let supplied =
            Supplied { callee: of.declared.decl.name, type_params, params, args, span: block.span };
        // Whatever the instance is called, the control plane knows it by its type.
        let renamed =
            Instance { name: instance.ty.name.into(), ty: instance.ty.clone(), kind: Kind::Opaque };
        self.apply_block(&renamed, of, supplied)
    }

    fn finish_section(&mut self, steps: Vec<Step>, span: Span) -> Result<()> {
        let locals = self.locals;
        match self.section {
            _ if self.errors.len() > 0 => {}
            Section::Parser => {
                let start = self.add_state("start".into());
                lower::parser::lower(start, steps, &mut self.program, locals);
                self.program.parser.start = Some(start);
                self.program.parser = lower::parser::tidy(std::mem::take(&mut self.program.parser));
            }
            Section::Ingress => {
                self.program.ingress = lower::control::lower(steps, &mut self.program, locals)?
            }
            Section::Egress => {
                self.program.egress = lower::control::lower(steps, &mut self.program, locals)?
            }
            _ => self.fixed_function(steps, &arith::truth(true), span)?,
        }
        Ok(())
    }

    /// The checksum controls and the deparser are lists to bmv2, not code.
    fn fixed_function(&mut self, steps: Vec<Step>, when: &ir::Expr, span: Span) -> Result<()> {
        for step in steps {
            match step {
                Step::Checksum(checksum) => {
                    let condition = arith::all(vec![when.clone(), checksum.condition]);
                    let is_verify = self.section == Section::Verify;
                    let list = if is_verify {
                        &mut self.program.verified
                    } else {
                        &mut self.program.updated
                    };
                    list.push(Checksum { condition, ..checksum });
                }
                Step::If(condition, then, otherwise) => {
                    for (condition, steps) in
                        [(condition.clone(), then), (arith::not(condition), otherwise)]
                    {
                        self.spend(steps.len() as u64 * 8, span)?;
                        self.fixed_function(
                            steps,
                            &arith::all(vec![when.clone(), condition]),
                            span,
                        )?;
                    }
                }
                // Emitting tests validity by itself.
                Step::Emit(header)
                    if when.as_const().is_some() || *when == ir::Expr::Valid(header) =>
                {
                    self.program.emits.push(header)
                }
                _ => {
                    return Err(Error::unsupported(
                        span,
                        "choosing what to do at run time in this block",
                    ));
                }
            }
        }
        Ok(())
    }

    fn package_info(&mut self, main: &'a Decl) -> Result<PkgInfo> {
        let notes = self.notes(&main.annotations)?;
        let (annotations, structured_annotations) = (notes.plain, notes.structured);
        let mut info = PkgInfo {
            arch: "v1model".into(),
            doc: notes.doc,
            annotations,
            structured_annotations,
            ..Default::default()
        };
        let marks = main.annotations.iter().filter(|mark| self.names[mark.name.text] == *"pkginfo");
        for arg in marks.flat_map(|mark| mark.args.iter().flatten()).collect::<Vec<_>>() {
            let value = self.expr(&arg.value)?;
            let slot = match arg.name.map_or("", |name| self.text(name.text)) {
                "name" => &mut info.name,
                "version" => &mut info.version,
                "organization" => &mut info.organization,
                "contact" => &mut info.contact,
                "url" => &mut info.url,
                "brief" => &mut info.doc.get_or_insert_with(Documentation::default).brief,
                _ => continue,
            };
            *slot = self.string(&value)?;
        }
        let platform = self.annotation(&main.annotations, "platform_property");
        for arg in platform.iter().flat_map(|mark| mark.args.iter().flatten()) {
            let value = self.natural(&arg.value, "a platform property")?;
            let all = info.platform_properties.get_or_insert_default();
            let slot = match arg.name.map_or("", |name| self.text(name.text)) {
                "multicast_group_table_size" => &mut all.multicast_group_table_size,
                "multicast_group_table_total_replicas" => {
                    &mut all.multicast_group_table_total_replicas
                }
                "multicast_group_table_max_replicas_per_entry" => {
                    &mut all.multicast_group_table_max_replicas_per_entry
                }
                _ => continue,
            };
            *slot = i32::try_from(value).unwrap_or(i32::MAX);
        }
        Ok(info)
    }
}

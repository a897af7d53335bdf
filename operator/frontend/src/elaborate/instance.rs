//! Makes instances: of controls and parsers, and of v1model's stateful externs.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use p4weave_ir as ir;
use p4weave_p4runtime::config::{self, Preamble, counter_spec, meter_spec};

use super::Elaborator;
use super::block::BlockInstance;
use super::resolve::type_params;
use super::scope::{Binding, Declared};
use super::types::{ObjectType, Type};
use super::value::{Operand, Value};
use crate::ast::{Annotation, Argument, Call, DeclKind, Name, TypeExpr};
use crate::diagnostic::{Error, Result};
use crate::limits;
use crate::span::Span;
use crate::symbol::sym;

pub struct Instance<'a> {
    /// Its name in the control plane.
    pub name: Rc<str>,
    pub ty: Rc<ObjectType<'a>>,
    pub kind: Kind<'a>,
}

pub enum Kind<'a> {
    Block(BlockInstance<'a>),
    Package(Vec<Operand<'a>>),
    Register(ir::RegisterId),
    Counter(ir::CounterId),
    Meter(ir::MeterId),
    /// These two enter the program with the table that names them.
    DirectCounter(config::DirectCounter),
    DirectMeter(config::DirectMeter, ir::MeterUnit, Cell<Option<ir::FieldId>>),
    Profile(ir::ProfileId),
    ValueSet(ir::ValueSetId, Type<'a>),
    /// An extern with no state that the compiler keeps, such as the packet.
    Opaque,
}

impl<'a> Instance<'a> {
    pub fn opaque(ty: Rc<ObjectType<'a>>) -> Rc<Self> {
        Rc::new(Self { name: ty.name.into(), ty, kind: Kind::Opaque })
    }

    pub fn block(&self) -> Option<&BlockInstance<'a>> {
        match &self.kind {
            Kind::Block(block) => Some(block),
            _ => None,
        }
    }
}

impl PartialEq for Instance<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

/// What an instance is to be called, and what was said about it.
pub struct Naming<'a> {
    pub name: String,
    pub annotations: &'a [Annotation],
    pub span: Span,
}

impl<'a> Elaborator<'a> {
    pub(super) fn naming(&mut self, declared: &Declared<'a>) -> Result<Naming<'a>> {
        let (annotations, name) = (&declared.decl.annotations[..], declared.decl.name);
        let text = self.text(name.text);
        let full =
            self.within(declared.env, |this| this.full_name(&declared.owner, text, annotations))?;
        self.spend(full.len() as u64 / 32, name.span)?;
        Ok(Naming { name: full, annotations, span: name.span })
    }

    pub(super) fn declare_instance(
        &mut self,
        declared: &Declared<'a>,
        ty: &'a TypeExpr,
        args: &'a [Argument],
    ) -> Result<Operand<'a>> {
        if declared.owner.is_empty() && !self.env.is_global() {
            let message = "an instance is declared among a block's locals, not among statements";
            return Err(Error::new(declared.decl.name.span, message));
        }
        let (naming, resolved) = (self.naming(declared)?, self.resolve(ty)?);
        self.instantiate(&resolved, args, naming, ty.span)
    }

    /// An instance that has no declaration, and so takes its type's name.
    pub(super) fn construct(
        &mut self,
        ty: Binding<'a>,
        name: Name,
        call: &'a Call,
        span: Span,
    ) -> Result<Operand<'a>> {
        let naming = self.anonymous(name, span)?;
        self.construct_as(ty, name, call, naming)
    }

    pub(super) fn construct_as(
        &mut self,
        ty: Binding<'a>,
        name: Name,
        call: &'a Call,
        naming: Naming<'a>,
    ) -> Result<Operand<'a>> {
        let type_args = self.resolve_all(&call.type_args)?;
        let ty = self.apply_type(ty, type_args, name)?;
        self.instantiate(&ty, &call.args, naming, name.span)
    }

    /// The instance behind `Type.apply(...)`.
    pub(super) fn implicit_instance(
        &mut self,
        block: Declared<'a>,
        span: Span,
    ) -> Result<Operand<'a>> {
        let naming = self.anonymous(block.decl.name, span)?;
        let ty = self.specialise(block, Vec::new(), span)?;
        self.instantiate(&ty, &[], naming, span)
    }

    fn anonymous(&mut self, ty: Name, span: Span) -> Result<Naming<'a>> {
        let owner = self.frames.last().map_or("".into(), |frame| frame.owner.clone());
        let name = self.full_name(&owner, self.text(ty.text), &[])?;
        self.spend(name.len() as u64 / 32, span)?;
        let name = if self.dry { name } else { self.instance_names.unique(name) };
        Ok(Naming { name, annotations: &[], span })
    }

    fn instantiate(
        &mut self,
        ty: &Type<'a>,
        args: &'a [Argument],
        naming: Naming<'a>,
        span: Span,
    ) -> Result<Operand<'a>> {
        let cannot = || Error::new(span, format!("`{ty}` cannot be instantiated"));
        let Type::Object(object) = ty else { return Err(cannot()) };
        let decl = object.declared.decl;
        let params = match &decl.kind {
            DeclKind::Block(block) if block.keyword == sym::PACKAGE => &block.signature.params,
            DeclKind::Block(block) if block.body.is_some() => &block.constructor,
            DeclKind::Extern(_, methods) => {
                let own = methods.iter().filter(|method| method.name.text == decl.name.text);
                match self.overload(&own.collect::<Vec<_>>(), args).map(|found| &found.kind) {
                    Some(DeclKind::Routine(constructor)) => &constructor.signature.params,
                    _ => return Err(cannot()),
                }
            }
            _ => return Err(cannot()),
        };
        let supplied = self.supply(decl, params, args, span)?;
        let (env, args) =
            self.with_supplied(&object.declared, &object.args, supplied, |this, args| {
                for (param, arg) in params.iter().zip(&args) {
                    if !arg.value.is_constant() {
                        return Err(Error::new(
                            arg.span,
                            "a constructor's argument must be a constant",
                        ));
                    }
                    this.define(param.name, Binding::Value(arg.clone()));
                }
                Ok((this.env, args))
            })?;
        let type_args =
            type_params(decl).iter().map(|param| match self.scopes.own(env, param.text) {
                Some(Binding::Type(ty)) => ty.clone(),
                _ => Type::Anything,
            });
        let (type_args, declared): (Vec<_>, _) = (type_args.collect(), object.declared.clone());
        let ty = Rc::new(ObjectType { name: object.name, declared, args: type_args.clone() });
        self.instances += 1;
        let kind = match &decl.kind {
            DeclKind::Block(block) if block.keyword == sym::PACKAGE => Kind::Package(args),
            DeclKind::Block(block) => {
                let declared = Declared { env, ..object.declared.clone() };
                let (id, first) = (self.instances, RefCell::new(None));
                Kind::Block(BlockInstance { block, declared, type_args, id, first })
            }
            _ => self.extern_instance(&ty, &args, &naming)?,
        };
        let instance = Instance { name: naming.name.into(), ty: ty.clone(), kind };
        Ok(Operand::new(Type::Object(ty), Value::Instance(Rc::new(instance)), span))
    }

    fn extern_instance(
        &mut self,
        ty: &ObjectType<'a>,
        args: &[Operand<'a>],
        naming: &Naming<'a>,
    ) -> Result<Kind<'a>> {
        let (name, span) = (naming.name.clone(), naming.span);
        if ty.args.contains(&Type::Anything) {
            self.check_type_arguments(ty.declared.decl, 0, span)?;
        }
        let preamble = Some(self.preamble(naming)?);
        let index = |this: &mut Self, position: usize| this.named_type(ty.args.get(position)?).0;
        Ok(match (ty.name, args, &ty.args[..]) {
            ("register", [size], [cell, ..]) => {
                let refuse = || Error::unsupported(span, format!("a register of `{cell}`"));
                let (width, _) =
                    cell.layout().filter(|(width, _)| *width > 0).ok_or_else(refuse)?;
                let size = self.cells(size, width.div_ceil(8))?;
                let (type_spec, index_type_name) = (Some(self.type_spec(cell)), index(self, 1));
                let info =
                    config::Register { preamble, type_spec, size: size as i32, index_type_name };
                self.catalog.info.registers.push(info);
                Kind::Register(self.program.registers.push(ir::Register { name, width, size }))
            }
            ("counter", [size, unit], _) => {
                let (size, spec) = (self.cells(size, 16)?, self.counter_spec(unit)?);
                let index_type_name = index(self, 0);
                let info = config::Counter { preamble, spec, size: size.into(), index_type_name };
                self.catalog.info.counters.push(info);
                let cells = ir::CounterCells::Indexed(size);
                Kind::Counter(self.program.counters.push(ir::Counter { name, cells }))
            }
            ("meter", [size, unit], _) => {
                let (size, (unit, spec)) = (self.cells(size, 64)?, self.meter_spec(unit)?);
                let index_type_name = index(self, 0);
                let info = config::Meter { preamble, spec, size: size.into(), index_type_name };
                self.catalog.info.meters.push(info);
                let cells = ir::MeterCells::Indexed(size);
                Kind::Meter(self.program.meters.push(ir::Meter { name, unit, cells }))
            }
            ("direct_counter", [unit], _) => {
                let spec = self.counter_spec(unit)?;
                Kind::DirectCounter(config::DirectCounter { preamble, spec, direct_table_id: 0 })
            }
            ("direct_meter", [unit], _) => {
                let (unit, spec) = self.meter_spec(unit)?;
                let info = config::DirectMeter { preamble, spec, direct_table_id: 0 };
                Kind::DirectMeter(info, unit, Cell::new(None))
            }
            ("action_profile", [size], _) => self.profile(naming, preamble, size, None)?,
            ("action_selector", [algorithm, size, _], _) => {
                self.profile(naming, preamble, size, Some(self.algorithm(algorithm)?))?
            }
            ("Checksum16", ..) => Kind::Opaque,
            _ if self.dry => Kind::Opaque,
            _ => return Err(Error::unsupported(span, format!("the extern `{}`", ty.name))),
        })
    }

    /// The length of an array whose cells take this many bytes each.
    fn cells(&mut self, size: &Operand<'a>, bytes: u32) -> Result<u32> {
        let count = self.count(size, "a size")?;
        self.state_bytes += u64::from(count) * u64::from(bytes) * u64::from(!self.dry);
        if self.state_bytes > limits::STATE_BYTES {
            let limit = format!("{} MiB", limits::STATE_BYTES >> 20);
            let what = "the program's registers, counters and meters need too much memory";
            return Err(Error::limit(size.span, what, limit));
        }
        Ok(count)
    }

    fn profile(
        &mut self,
        naming: &Naming<'a>,
        preamble: Option<Preamble>,
        size: &Operand<'a>,
        algorithm: Option<ir::Algorithm>,
    ) -> Result<Kind<'a>> {
        let size = self.count(size, "a size")?;
        let mut info = config::ActionProfile { preamble, size: size.into(), ..Default::default() };
        if algorithm.is_some() {
            self.describe_selector(&mut info, naming.annotations)?;
        }
        self.catalog.info.action_profiles.push(info);
        let selector = algorithm.map(|algorithm| ir::Calculation {
            algorithm,
            inputs: Vec::new(),
            payload: false,
        });
        let profile = ir::Profile { name: naming.name.clone(), size, selector };
        Ok(Kind::Profile(self.program.profiles.push(profile)))
    }

    /// The name of the enum member that an operand is.
    pub(super) fn variant(&self, operand: &Operand<'a>) -> Result<&'a str> {
        let value = self.constant(operand, "this argument")?;
        let Type::Enum(declared) = &operand.ty else {
            return Err(self.mismatch("an enum", operand));
        };
        let member = declared.members.iter().find(|(_, known)| **known == value);
        Ok(member.map_or("", |(&name, _)| self.text(name)))
    }

    fn counter_spec(&self, unit: &Operand<'a>) -> Result<Option<config::CounterSpec>> {
        let unit = match self.variant(unit)? {
            "packets" => counter_spec::Unit::Packets,
            "bytes" => counter_spec::Unit::Bytes,
            _ => counter_spec::Unit::Both,
        };
        Ok(Some(config::CounterSpec { unit: unit.into() }))
    }

    fn meter_spec(&self, unit: &Operand<'a>) -> Result<(ir::MeterUnit, Option<config::MeterSpec>)> {
        let (unit, described) = match self.variant(unit)? {
            "packets" => (ir::MeterUnit::Packets, meter_spec::Unit::Packets),
            _ => (ir::MeterUnit::Bytes, meter_spec::Unit::Bytes),
        };
        Ok((unit, Some(config::MeterSpec { unit: described.into(), ..Default::default() })))
    }
}

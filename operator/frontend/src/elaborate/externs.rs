//! The functions and methods of v1model, as the IR's operations.

use p4weave_ir as ir;
use p4weave_ir::{
    Algorithm, Calculation, Expr, FieldId, FieldListId, HashInput, Op, ParserOp, Standard,
};

use super::instance::{Instance, Kind};
use super::scope::Declared;
use super::types::Type;
use super::value::{Operand, Value};
use super::{Elaborator, Section};
use crate::arith;
use crate::ast::{Call, Decl, DeclKind, Name};
use crate::diagnostic::{Error, Result};
use crate::lower::Step;
use crate::span::Span;
use crate::symbol::sym;

const PIPELINE: &[Section] = &[Section::Ingress, Section::Egress];

impl<'a> Elaborator<'a> {
    pub(super) fn call_method(
        &mut self,
        instance: &Instance<'a>,
        name: Name,
        call: &'a Call,
        span: Span,
    ) -> Result<Operand<'a>> {
        let (ty, text) = (&instance.ty, self.text(name.text));
        let methods = match (&ty.declared.decl.kind, instance.block()) {
            (_, Some(of)) if name.text == sym::APPLY => {
                return self.call_block(instance, of, call, span).map(|()| Operand::void(span));
            }
            (DeclKind::Extern(_, methods), _) => &methods[..],
            _ => &[],
        };
        let named: Vec<_> = methods.iter().filter(|method| method.name.text == name.text).collect();
        let Some(decl @ Decl { kind: DeclKind::Routine(method), .. }) =
            self.overload(&named, &call.args)
        else {
            let known = methods.iter().map(|method| self.text(method.name.text)).chain(["apply"]);
            let message = format!("`{}` has no method `{text}`", ty.name);
            return Err(Error::new(name.span, message).suggest(text, known));
        };
        // A method's signature may name its own extern, which is declared only after it.
        let env = self.scopes.open(super::scope::Env::GLOBAL);
        self.within(env, |this| {
            this.bind_types(super::resolve::type_params(ty.declared.decl), &ty.args)
        });
        let declared = Declared { decl, env, owner: instance.name.clone() };
        self.with_arguments(&declared, &method.signature.params, call, span, |this, args| {
            let returns = method.returns.as_ref().map_or(Ok(Type::Void), |ty| this.resolve(ty))?;
            match (ty.name, text, &args[..]) {
                ("packet_in" | "packet_out", ..) => this.packet_method(text, &args, returns, span),
                ("Checksum16", "get", [data]) => {
                    let sum = this.variable(&returns, "checksum", span)?;
                    let calculation = this.calculation(Algorithm::Csum16, data, false)?;
                    let (base, size) = (0.into(), (1 << 16).into());
                    this.store_with(&sum, |to| Op::Hash { to, base, size, calculation })?;
                    Ok(Operand { writable: false, ..sum })
                }
                _ => this.stateful(instance, text, &args, span).map(|()| Operand::void(span)),
            }
        })
    }

    fn stateful(
        &mut self,
        instance: &Instance<'a>,
        method: &str,
        args: &[Operand<'a>],
        span: Span,
    ) -> Result<()> {
        match (&instance.kind, method, args) {
            (&Kind::Register(register), "read", [result, index]) => {
                let index = self.read(index)?;
                self.store_with(result, |to| Op::RegisterRead { to, register, index })?;
            }
            (&Kind::Register(register), "write", [index, value]) => {
                let (index, mut value) = (self.read(index)?, self.read(value)?);
                if let Some((width, true)) = args[1].ty.layout() {
                    value = arith::wrap(value, width, false);
                }
                self.run(Op::RegisterWrite { register, index, value });
            }
            (&Kind::Counter(counter), "count", [index]) => {
                self.run(Op::Count { counter, index: self.read(index)? })
            }
            (&Kind::Meter(meter), "execute_meter", [index, result]) => {
                let index = self.read(index)?;
                self.store_with(result, |to| Op::Meter { to, meter, index })?;
            }
            // bmv2 counts and meters an entry when it is hit, whatever its action says.
            (Kind::DirectCounter(_), "count", []) => {}
            (Kind::DirectMeter(..), "read", [_]) if self.dry => {}
            (Kind::DirectMeter(_, _, colour), "read", [result]) => {
                let field = match colour.get().or(result.as_field()) {
                    Some(field) => field,
                    None => self.scratch(result)?,
                };
                colour.set(Some(field));
                if result.as_field() != Some(field)
                    && self.program.fields[field].header != self.locals.0
                {
                    return Err(Error::unsupported(span, "reading a direct meter into two fields"));
                }
                self.store(result, &result.with(Value::Scalar(field.into())))?;
            }
            _ => return Err(Error::unsupported(span, format!("`{}.{method}`", instance.ty.name))),
        }
        Ok(())
    }

    /// A fresh field of an operand's type.
    fn scratch(&mut self, like: &Operand<'a>) -> Result<FieldId> {
        let variable = self.variable(&like.ty, "tmp", like.span)?;
        let field = variable.as_field().filter(|_| like.ty.layout().is_some());
        field.ok_or_else(|| self.mismatch("a value of a fixed width", like))
    }

    /// Runs an operation that can write only to a whole field, for any place.
    fn store_with(&mut self, place: &Operand<'a>, op: impl FnOnce(FieldId) -> Op) -> Result<()> {
        let direct = place.as_field().filter(|_| place.ty.layout().is_some());
        let field = direct.map_or_else(|| self.scratch(place), Ok)?;
        self.run(op(field));
        self.store(place, &place.with(Value::Scalar(field.into())))
    }

    pub(super) fn extern_function(
        &mut self,
        decl: &Decl,
        args: Vec<Operand<'a>>,
        span: Span,
    ) -> Result<Operand<'a>> {
        let name = self.text(decl.name.text);
        match (name, &args[..]) {
            ("static_assert", [check, message @ ..]) => {
                let holds = self.constant(check, "the condition")? != 0.into();
                let reason = match message.first().map(|message| &message.value) {
                    Some(Value::Text(text)) => format!(": {text}"),
                    _ => String::new(),
                };
                return match holds {
                    true => Ok(check.clone()),
                    false => Err(Error::new(span, format!("this assertion fails{reason}"))),
                };
            }
            ("verify", [condition, error]) => {
                let (condition, error) = (self.read(condition)?, self.read(error)?);
                self.parse(ParserOp::Verify { condition, error }, "verify", span)?;
            }
            ("assert" | "assume", [check]) => self.run(Op::Assert(self.read(check)?)),
            ("log_msg", [format, data @ ..]) => self.log(format, data.first())?,
            ("mark_to_drop", []) => self.run(Op::MarkToDrop),
            ("mark_to_drop", [standard]) => self.mark_to_drop(standard)?,
            ("truncate", [length]) => self.run(Op::Truncate(self.read(length)?)),
            ("random", [result, low, high]) => {
                let (low, high) = (self.read(low)?, self.read(high)?);
                self.store_with(result, |to| Op::Random { to, low, high })?;
            }
            ("hash", [result, algorithm, base, data, size]) => {
                let calculation = self.calculation(self.algorithm(algorithm)?, data, false)?;
                let (base, size) = (self.read(base)?, self.read(size)?);
                self.store_with(result, |to| Op::Hash { to, base, size, calculation })?;
            }
            ("digest", [_, data]) => {
                self.require(&[Section::Ingress], span, "`digest`", "ingress")?;
                let fields =
                    data.leaves().iter().map(|leaf| self.in_field(leaf)).collect::<Result<_>>()?;
                let digest = ir::Digest { name: self.describe_digest(&data.ty)?, fields };
                let digest = self.program.digests.push(digest);
                self.run(Op::Digest(digest));
            }
            ("clone" | "clone3" | "clone_preserving_field_list", [kind, session, keep @ ..]) => {
                let (section, place) = match self.variant(kind)? {
                    "I2E" => (Section::Ingress, "ingress"),
                    _ => (Section::Egress, "egress"),
                };
                self.require(&[section], span, "this kind of clone", place)?;
                let (session, keep) = (self.read(session)?, self.field_list(keep.first())?);
                self.run(Op::Clone { session, keep });
            }
            ("resubmit" | "resubmit_preserving_field_list", [keep]) => {
                self.require(PIPELINE, span, "resubmitting", "ingress")?;
                self.field_list(Some(keep)).map(|keep| self.run(Op::Resubmit(keep)))?;
            }
            ("recirculate" | "recirculate_preserving_field_list", [keep]) => {
                self.require(PIPELINE, span, "recirculating", "ingress and egress")?;
                self.field_list(Some(keep)).map(|keep| self.run(Op::Recirculate(keep)))?;
            }
            (_, [condition, data, sum, algorithm])
                if let Some((verb, payload)) = name.split_once("_checksum")
                    && matches!((verb, payload), ("verify" | "update", "" | "_with_payload")) =>
            {
                let section = if verb == "verify" { Section::Verify } else { Section::Update };
                self.require(&[section], span, &format!("`{name}`"), "its checksum control")?;
                let calculation =
                    self.calculation(self.algorithm(algorithm)?, data, !payload.is_empty())?;
                let not_field = || Error::unsupported(sum.span, "a checksum that is not one field");
                let (field, condition) =
                    (sum.as_field().ok_or_else(not_field)?, self.read(condition)?);
                self.out.push(Step::Checksum(ir::Checksum { field, condition, calculation }));
            }
            _ => return Err(Error::unsupported(span, format!("the extern function `{name}`"))),
        }
        Ok(Operand::void(span))
    }

    fn log(&mut self, format: &Operand<'a>, data: Option<&Operand<'a>>) -> Result<()> {
        /// A record is shown as its members in brackets.
        fn holes(ty: &Type<'_>) -> String {
            let members: Vec<_> = ty.members().iter().map(|member| holes(&member.ty)).collect();
            if ty.record().is_some() { format!("({})", members.join(",")) } else { "{}".into() }
        }
        let Value::Text(text) = &format.value else {
            return Err(self.mismatch("a string", format));
        };
        let values: Vec<_> = match data {
            Some(data) if data.ty.record().is_some() => data.members().collect(),
            _ => data.into_iter().cloned().collect(),
        };
        let mut pieces = text.split("{}");
        if pieces.clone().count() != values.len() + 1 {
            let given = crate::diagnostic::counted(values.len(), "value");
            return Err(Error::new(
                format.span,
                format!("this needs one `{{}}` for each of {given}"),
            ));
        }
        self.spend(text.len() as u64 / 32, format.span)?;
        let mut format = pieces.next().unwrap_or_default().to_owned();
        values.iter().zip(pieces).for_each(|(value, piece)| format += &(holes(&value.ty) + piece));
        let args = values.iter().flat_map(Operand::leaves).map(|leaf| self.read(&leaf));
        args.collect::<Result<_>>().map(|args| self.run(Op::Log { format, args }))
    }

    fn mark_to_drop(&mut self, standard: &Operand<'a>) -> Result<()> {
        for (member, declared) in standard.members().zip(standard.ty.members()) {
            let value = match self.text(declared.name) {
                _ if member.as_field() == Some(Standard::EGRESS_SPEC) => {
                    self.run(Op::MarkToDrop);
                    break;
                }
                // This is a copy of the standard metadata.
                "egress_spec" => ir::DROP_PORT,
                "mcast_grp" => 0,
                _ => continue,
            };
            self.store(&member, &member.with(Value::Scalar(value.into())))?;
        }
        Ok(())
    }

    /// The fields that an index names by `@field_list`, or that the older functions list.
    fn field_list(&mut self, keep: Option<&Operand<'a>>) -> Result<Option<FieldListId>> {
        let fields: Vec<_> = match keep {
            Some(index) if index.ty == Type::bit(8) && index.as_const().is_some() => {
                let fields = index.as_const().and_then(|index| self.field_lists.get(index));
                fields.cloned().unwrap_or_default()
            }
            Some(data) if data.ty.record().is_none() && data.as_field().is_none() => {
                return self.constant(data, "a field list's index").map(|_| None);
            }
            _ => keep.iter().flat_map(|data| data.leaves()).filter_map(|f| f.as_field()).collect(),
        };
        self.spent += fields.len() + self.program.field_lists.len();
        let list = ir::FieldList { fields };
        let known = self.program.field_lists.iter().find(|(_, known)| **known == list);
        Ok(match known {
            Some((id, _)) => Some(id),
            None if list.fields.is_empty() => None,
            None => Some(self.program.field_lists.push(list)),
        })
    }

    pub(super) fn algorithm(&self, operand: &Operand<'a>) -> Result<Algorithm> {
        Ok(match self.variant(operand)? {
            "crc16" => Algorithm::Crc16,
            "crc16_custom" => Algorithm::Crc16Custom,
            "crc32" => Algorithm::Crc32,
            "crc32_custom" => Algorithm::Crc32Custom,
            "csum16" => Algorithm::Csum16,
            "identity" => Algorithm::Identity,
            "random" => Algorithm::Random,
            "xor16" => Algorithm::Xor16,
            other => return Err(Error::unsupported(operand.span, format!("the hash `{other}`"))),
        })
    }

    fn calculation(
        &mut self,
        algorithm: Algorithm,
        data: &Operand<'a>,
        payload: bool,
    ) -> Result<Calculation> {
        self.spend(data.ty.size(), data.span)?;
        let input = |leaf: &Operand<'a>| match (&leaf.value, leaf.ty.layout()) {
            (Value::Scalar(Expr::Const(value)), Some((width, _))) => {
                Ok(HashInput::Const { value: arith::bits(value, width), width })
            }
            _ if leaf.ty == Type::Int => {
                Err(Error::new(leaf.span, "a number to be hashed needs a width"))
            }
            _ if self.section.only().is_some() && leaf.as_field().is_none() => Err(
                Error::unsupported(leaf.span, "a checksum over anything but fields and constants"),
            ),
            _ => self.in_field(leaf).map(HashInput::Field),
        };
        let leaves = data.leaves();
        let leaves = leaves.iter().filter(|leaf| leaf.ty != Type::bit(0));
        Ok(Calculation { algorithm, inputs: leaves.map(input).collect::<Result<_>>()?, payload })
    }
}

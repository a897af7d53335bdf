//! Describes types for P4Info, and adds those that have names to its `type_info`.

use p4weave_p4runtime::bytestring;
use p4weave_p4runtime::config::p4_bitstring_like_type_spec::TypeSpec as Bitstring;
use p4weave_p4runtime::config::p4_data_type_spec::TypeSpec;
use p4weave_p4runtime::config::p4_new_type_spec::Representation;
use p4weave_p4runtime::config::p4_new_type_translation::{SdnString, SdnType};
use p4weave_p4runtime::config::*;

use super::Elaborator;
use super::types::{Enum, NewType, Record, Shape, Type};
use crate::arith;

fn named(name: &str) -> P4NamedType {
    P4NamedType { name: name.into() }
}

fn bitstring(ty: &Type<'_>) -> P4BitstringLikeTypeSpec {
    let type_spec = Some(match (ty, ty.layout().unwrap_or_default()) {
        (Type::Varbit(width), _) => {
            Bitstring::Varbit(P4VarbitTypeSpec { max_bitwidth: *width as i32 })
        }
        (_, (width, true)) => Bitstring::Int(P4IntTypeSpec { bitwidth: width as i32 }),
        (_, (width, false)) => Bitstring::Bit(P4BitTypeSpec { bitwidth: width as i32 }),
    });
    P4BitstringLikeTypeSpec { type_spec, ..Default::default() }
}

impl<'a> Elaborator<'a> {
    fn type_info(&mut self) -> &mut P4TypeInfo {
        self.catalog.info.type_info.get_or_insert_default()
    }

    /// A new type's name, and the width that a controller sees if it is translated.
    pub(super) fn named_type(&mut self, ty: &Type<'a>) -> (Option<P4NamedType>, Option<i32>) {
        if let Type::Enum(declared) = ty {
            self.enum_spec(declared);
        }
        let Type::New(new) = ty else { return (None, None) };
        let translation = self.translation(new);
        let width = translation.as_ref().map(|translation| match translation.sdn_type {
            Some(SdnType::SdnBitwidth(width)) => width,
            _ => 0,
        });
        if !self.type_info().new_types.contains_key(new.name) {
            let representation = Some(match translation {
                Some(translation) => Representation::TranslatedType(translation),
                None => Representation::OriginalType(self.type_spec(&new.base)),
            });
            let notes = self.notes(&new.decl.annotations);
            let notes = self.report(notes).unwrap_or_default();
            let (annotations, structured_annotations) = (notes.plain, notes.structured);
            let spec = P4NewTypeSpec {
                representation,
                annotations,
                structured_annotations,
                ..Default::default()
            };
            self.type_info().new_types.insert(new.name.into(), spec);
        }
        (Some(named(new.name)), width)
    }

    /// `@p4runtime_translation("uri", 32)`, in which the second part may also be a type.
    fn translation(&self, new: &NewType<'a>) -> Option<P4NewTypeTranslation> {
        let body =
            self.annotation(&new.decl.annotations, "p4runtime_translation")?.body.as_ref()?;
        let uri = self.text(body.first()?.text).trim_matches('"').to_owned();
        let width = body[1..].iter().find_map(|token| self.text(token.text).parse().ok());
        let sdn_type = Some(width.map_or(SdnType::SdnString(SdnString {}), SdnType::SdnBitwidth));
        Some(P4NewTypeTranslation { uri, sdn_type })
    }

    pub(super) fn type_spec(&mut self, ty: &Type<'a>) -> P4DataTypeSpec {
        let type_spec = Some(match ty {
            Type::Bool => TypeSpec::Bool(P4BoolType {}),
            Type::Error => {
                self.type_info().error =
                    Some(P4ErrorTypeSpec { members: self.program.errors.clone() });
                TypeSpec::Error(P4ErrorType {})
            }
            Type::Enum(declared) => self.enum_spec(declared),
            Type::New(_) => TypeSpec::NewType(self.named_type(ty).0.unwrap_or_default()),
            Type::Record(record) => self.record_spec(record),
            _ => TypeSpec::Bitstring(bitstring(ty)),
        });
        P4DataTypeSpec { type_spec }
    }

    fn enum_spec(&mut self, declared: &Enum<'a>) -> TypeSpec {
        let (name, names) = (declared.name.to_owned(), self.names);
        let members = declared.members.iter().map(|(&name, value)| (names[name].to_owned(), value));
        let Some((width, _)) = declared.underlying.as_ref().and_then(Type::layout) else {
            let members =
                members.map(|(name, _)| p4_enum_type_spec::Member { name, ..Default::default() });
            let spec = || P4EnumTypeSpec { members: members.collect(), ..Default::default() };
            self.type_info().enums.entry(name).or_insert_with(spec);
            return TypeSpec::Enum(named(declared.name));
        };
        let members = members.map(|(name, value)| {
            let value = bytestring::padded(&arith::bits(value, width).to_bytes_be(), width)
                .unwrap_or_default();
            p4_serializable_enum_type_spec::Member { name, value, ..Default::default() }
        });
        self.type_info().serializable_enums.entry(name).or_insert_with(|| {
            P4SerializableEnumTypeSpec {
                underlying_type: Some(P4BitTypeSpec { bitwidth: width as i32 }),
                members: members.collect(),
                ..Default::default()
            }
        });
        TypeSpec::SerializableEnum(named(declared.name))
    }

    fn record_spec(&mut self, record: &Record<'a>) -> TypeSpec {
        let specs: Vec<_> =
            record.members.iter().map(|member| self.type_spec(&member.ty)).collect();
        let names = self.names;
        let members =
            record.members.iter().map(|member| (names[member.name].to_owned(), &member.ty));
        let (name, size) = (record.name.to_owned(), specs.len() as i32);
        match (record.shape, specs.first().and_then(|first| first.type_spec.clone())) {
            (Shape::Struct, _) => {
                let member =
                    |((name, _), spec)| p4_struct_type_spec::Member { name, type_spec: Some(spec) };
                let members = members.zip(specs).map(member).collect();
                self.type_info()
                    .structs
                    .insert(name, P4StructTypeSpec { members, ..Default::default() });
                TypeSpec::Struct(named(record.name))
            }
            (Shape::Header, _) => {
                let member = |(name, ty)| p4_header_type_spec::Member {
                    name,
                    type_spec: Some(bitstring(ty)),
                };
                let members = members.map(member).collect();
                self.type_info()
                    .headers
                    .insert(name, P4HeaderTypeSpec { members, ..Default::default() });
                TypeSpec::Header(named(record.name))
            }
            (Shape::Union, _) => {
                let member = |(name, ty): (_, &Type<'a>)| p4_header_union_type_spec::Member {
                    name,
                    header: ty.record().map(|header| named(header.name)),
                };
                let spec = P4HeaderUnionTypeSpec {
                    members: members.map(member).collect(),
                    ..Default::default()
                };
                self.type_info().header_unions.insert(name, spec);
                TypeSpec::HeaderUnion(named(record.name))
            }
            (Shape::Stack, Some(TypeSpec::Header(header))) => {
                TypeSpec::HeaderStack(P4HeaderStackTypeSpec { header: Some(header), size })
            }
            (Shape::Stack, Some(TypeSpec::HeaderUnion(union))) => {
                TypeSpec::HeaderUnionStack(P4HeaderUnionStackTypeSpec {
                    header_union: Some(union),
                    size,
                })
            }
            _ => TypeSpec::Tuple(P4TupleTypeSpec { members: specs }),
        }
    }
}

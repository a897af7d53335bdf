//! Describes tables, actions and the other objects that a controller sees, as p4c does.

use p4weave_ir as ir;
use p4weave_p4runtime::config::{self, Object, action_ref::Scope, match_field};

use super::Elaborator;
use super::instance::Naming;
use super::scope::Declared;
use super::types::{Shape, Type};
use crate::ast::{Annotation, Decl, Direction, Expr, ExprKind, Key};
use crate::diagnostic::{Error, Result};
use crate::p4info::{TableInfo, number_fields};
use crate::symbol::sym;

impl<'a> Elaborator<'a> {
    pub(super) fn describe_table(
        &mut self,
        naming: &Naming<'a>,
        table: &ir::Table,
    ) -> Result<TableInfo> {
        let table = config::Table {
            preamble: Some(self.preamble(naming)?),
            size: table.size.into(),
            idle_timeout_behavior: table.idle_timeout.into(),
            ..Default::default()
        };
        let hidden = self.annotation(naming.annotations, "hidden").is_some();
        Ok(TableInfo { table, hidden, ..Default::default() })
    }

    /// What keys, parameters and the fields of controller headers have in common.
    fn describe_field(
        &mut self,
        name: &str,
        ty: &Type<'a>,
        all: &'a [Annotation],
    ) -> Result<config::MatchField> {
        let (notes, (type_name, translated)) = (self.notes(all)?, self.named_type(ty));
        Ok(config::MatchField {
            id: self.number_annotation(all, "id")?.unwrap_or(0),
            name: self.local_name(name, all)?,
            annotations: notes.plain,
            structured_annotations: notes.structured,
            doc: notes.doc,
            bitwidth: translated.or(ty.layout().map(|(width, _)| width as i32)).unwrap_or(0),
            type_name,
            ..Default::default()
        })
    }

    pub(super) fn describe_key(
        &mut self,
        key: &'a Key,
        ty: &Type<'a>,
        kind: match_field::MatchType,
    ) -> Result<config::MatchField> {
        let name = match self.annotation(&key.annotations, "name") {
            Some(_) => String::new(),
            None => self.key_name(&key.value).ok_or_else(|| {
                Error::new(key.value.span, "this key needs a name")
                    .help("add `@name(\"...\")` after its match kind")
            })?,
        };
        let r#match = Some(match_field::Match::MatchType(kind.into()));
        Ok(config::MatchField { r#match, ..self.describe_field(&name, ty, &key.annotations)? })
    }

    /// A key is named by its own text, with `@name` on the fields that it passes through.
    fn key_name(&mut self, expr: &'a Expr) -> Option<String> {
        Some(match &expr.kind {
            ExprKind::Number(text) => {
                let value = self.expr(expr).ok()?.as_const()?.clone();
                match self.text(*text).rsplit(['w', 's']).next()?.get(..2) {
                    Some("0x" | "0X") => format!("{value:#x}"),
                    Some("0b" | "0B") => format!("{value:#b}"),
                    _ => value.to_string(),
                }
            }
            ExprKind::Path(path) => match self.expr(expr).ok()?.as_const() {
                Some(value) if self.scopes.find(super::scope::Env::GLOBAL, *path).is_some() => {
                    value.to_string()
                }
                _ => self.text(path.name.text).to_owned(),
            },
            ExprKind::Member(base, name) => {
                let ty = self.discard(|this| this.expr(base)).ok()?.ty;
                let member = ty.members().iter().find(|member| member.name == name.text);
                let annotations = member.map_or(&[][..], |member| member.annotations);
                let own = self.local_name(self.text(name.text), annotations).ok()?;
                match own.strip_prefix('.') {
                    Some(absolute) => absolute.to_owned(),
                    None => [&self.key_name(base)?, ".", &own].concat(),
                }
            }
            ExprKind::Index(parts) => {
                format!("{}[{}]", self.key_name(&parts[0])?, self.key_part(&parts[1])?)
            }
            ExprKind::Slice(parts) => {
                let (high, low) = (self.key_part(&parts[1])?, self.key_part(&parts[2])?);
                format!("{}[{high}:{low}]", self.key_name(&parts[0])?)
            }
            ExprKind::Binary(sym::AMP, parts) => {
                format!("{} & {}", self.key_name(&parts[0])?, self.key_part(&parts[1])?)
            }
            ExprKind::Cast(_, inner) => self.key_name(inner)?,
            ExprKind::Call(call) => match &call.callee.kind {
                ExprKind::Member(base, method) if self.text(method.text) == "isValid" => {
                    self.key_name(base)? + ".$valid$"
                }
                _ => return None,
            },
            _ => return None,
        })
    }

    /// A constant expression in a key is named by its value.
    fn key_part(&mut self, expr: &'a Expr) -> Option<String> {
        let value = self.discard(|this| this.expr(expr)).ok()?;
        match (&expr.kind, value.as_const()) {
            (ExprKind::Number(_), _) | (_, None) => self.key_name(expr),
            (_, Some(value)) => Some(value.to_string()),
        }
    }

    pub(super) fn describe_action(
        &mut self,
        action: &Declared<'a>,
        with_params: bool,
    ) -> Result<config::Action> {
        let naming = self.naming(action)?;
        self.within(action.env, |this| {
            let params = action.routine().map_or(&[][..], |routine| &routine.signature.params);
            let mut fields = Vec::new();
            for param in
                params.iter().filter(|param| with_params && param.direction == Direction::None)
            {
                let ty = this.resolve(&param.ty)?;
                fields.push(this.describe_field(
                    this.text(param.name.text),
                    &ty,
                    &param.annotations,
                )?);
            }
            number_fields(&mut fields, naming.span)?;
            let params = fields.into_iter().map(|field| config::action::Param {
                id: field.id,
                name: field.name,
                annotations: field.annotations,
                structured_annotations: field.structured_annotations,
                bitwidth: field.bitwidth,
                doc: field.doc,
                type_name: field.type_name,
                ..Default::default()
            });
            Ok(config::Action { preamble: Some(this.preamble(&naming)?), params: params.collect() })
        })
    }

    /// p4c lists an action that a control calls, though no table may have it.
    pub(super) fn note_direct_call(&mut self, action: &Declared<'a>) -> Result<()> {
        if !self.dry && self.annotation(&action.decl.annotations, "hidden").is_none() {
            let described = self.describe_action(action, false)?;
            self.catalog.called.entry(described.name().to_owned()).or_insert(described);
        }
        Ok(())
    }

    pub(super) fn describe_reference(
        &mut self,
        all: &'a [Annotation],
    ) -> Result<config::ActionRef> {
        let scope = match (self.annotation(all, "tableonly"), self.annotation(all, "defaultonly")) {
            (Some(_), Some(second)) => {
                return Err(Error::new(
                    second.name.span,
                    "an action cannot be both `@tableonly` and `@defaultonly`",
                ));
            }
            (Some(_), None) => Scope::TableOnly,
            (None, Some(_)) => Scope::DefaultOnly,
            (None, None) => Scope::TableAndDefault,
        };
        let notes = self.notes(all)?;
        let (annotations, structured_annotations) = (notes.plain, notes.structured);
        Ok(config::ActionRef {
            annotations,
            structured_annotations,
            scope: scope.into(),
            ..Default::default()
        })
    }

    pub(super) fn describe_selector(
        &mut self,
        info: &mut config::ActionProfile,
        all: &'a [Annotation],
    ) -> Result<()> {
        use config::action_profile::{
            SelectorSizeSemantics as Semantics, SumOfMembers, SumOfWeights,
        };
        info.with_selector = true;
        info.max_group_size = self.number_annotation(all, "max_group_size")?.unwrap_or(0) as i32;
        let max_member_weight =
            self.number_annotation(all, "max_member_weight")?.unwrap_or(0) as i32;
        let semantics =
            self.annotation(all, "selector_size_semantics").and_then(|a| self.annotation_body(a));
        info.selector_size_semantics =
            semantics.map(|semantics| match semantics.trim_matches('"') {
                "sum_of_members" => Semantics::SumOfMembers(SumOfMembers { max_member_weight }),
                _ => Semantics::SumOfWeights(SumOfWeights {}),
            });
        Ok(())
    }

    /// A record's scalars, at any depth, in order.
    fn describe_members(
        &mut self,
        ty: &Type<'a>,
        prefix: &str,
        out: &mut Vec<config::MatchField>,
    ) -> Result<()> {
        use match_field::{Match, MatchType};
        for member in ty.members() {
            let name = [prefix, self.text(member.name)].concat();
            if member.ty.record().is_some() {
                self.describe_members(&member.ty, &(name + "."), out)?;
                continue;
            }
            let kind =
                self.annotation(member.annotations, "match").and_then(|a| self.annotation_body(a));
            let r#match = Some(match kind.as_deref().unwrap_or("exact") {
                "exact" => Match::MatchType(MatchType::Exact.into()),
                "lpm" => Match::MatchType(MatchType::Lpm.into()),
                "ternary" => Match::MatchType(MatchType::Ternary.into()),
                "range" => Match::MatchType(MatchType::Range.into()),
                "optional" => Match::MatchType(MatchType::Optional.into()),
                other => Match::OtherMatchType(other.into()),
            });
            out.push(config::MatchField {
                r#match,
                ..self.describe_field(&name, &member.ty, member.annotations)?
            });
        }
        Ok(())
    }

    pub(super) fn describe_controller_header(
        &mut self,
        decl: &'a Decl,
        ty: &Type<'a>,
    ) -> Result<()> {
        let Some(name) = self.text_annotation(&decl.annotations, "controller_header")? else {
            return Ok(());
        };
        if ty.shape() != Some(Shape::Header) {
            return Err(Error::new(decl.name.span, "`@controller_header` belongs on a header"));
        }
        let own = self.full_name("", self.text(decl.name.text), &decl.annotations)?;
        self.catalog.controller_headers.push(name);
        let (naming, mut fields) = (
            Naming { name: own, annotations: &decl.annotations, span: decl.name.span },
            Vec::new(),
        );
        self.describe_members(ty, "", &mut fields)?;
        number_fields(&mut fields, naming.span)?;
        let metadata =
            fields.into_iter().map(|field| config::controller_packet_metadata::Metadata {
                id: field.id,
                name: field.name,
                bitwidth: field.bitwidth,
                type_name: field.type_name,
                annotations: field.annotations,
                structured_annotations: field.structured_annotations,
                ..Default::default()
            });
        let (preamble, metadata) = (Some(self.preamble(&naming)?), metadata.collect());
        self.catalog
            .info
            .controller_packet_metadata
            .push(config::ControllerPacketMetadata { preamble, metadata });
        Ok(())
    }

    pub(super) fn describe_value_set(
        &mut self,
        naming: &Naming<'a>,
        ty: &Type<'a>,
        size: u32,
    ) -> Result<()> {
        let mut fields = Vec::new();
        self.describe_members(ty, "", &mut fields)?;
        if ty.record().is_none() {
            let r#match = Some(match_field::Match::MatchType(match_field::MatchType::Exact.into()));
            fields.push(config::MatchField { r#match, ..self.describe_field("", ty, &[])? });
        }
        number_fields(&mut fields, naming.span)?;
        let preamble = Some(self.preamble(naming)?);
        self.catalog.info.value_sets.push(config::ValueSet {
            preamble,
            r#match: fields,
            size: size as i32,
        });
        Ok(())
    }

    /// Returns the digest's name: that of its type, or a numbered one.
    pub(super) fn describe_digest(&mut self, ty: &Type<'a>) -> Result<String> {
        let naming = match ty.record().and_then(|record| record.decl) {
            Some(decl) => {
                let name = self.full_name("", self.text(decl.name.text), &decl.annotations)?;
                Naming { name, annotations: &decl.annotations, span: decl.name.span }
            }
            None => {
                let taken =
                    self.catalog.info.digests.iter().filter(|d| d.name().starts_with("digest_"));
                Naming {
                    name: format!("digest_{}", taken.count()),
                    annotations: &[],
                    span: self.span,
                }
            }
        };
        self.spend(self.catalog.info.digests.len() as u64 + ty.size(), self.span)?;
        if self.catalog.info.digests.iter().all(|digest| digest.name() != naming.name) {
            let (preamble, type_spec) = (Some(self.preamble(&naming)?), Some(self.type_spec(ty)));
            self.catalog.info.digests.push(config::Digest { preamble, type_spec });
        }
        Ok(naming.name)
    }
}

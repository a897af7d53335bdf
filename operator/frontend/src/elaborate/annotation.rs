//! Reads annotations: those that the compiler acts on, and those that it passes on in P4Info.

use num_traits::ToPrimitive;
use p4weave_p4runtime::config::{self, structured_annotation::Body};

use super::Elaborator;
use super::instance::Naming;
use super::types::Type;
use super::value::{Operand, Value};
use crate::ast::{Annotation, Argument, Expr};
use crate::diagnostic::{Error, Result};

/// Annotations that have a field of their own in P4Info, or no place there.
const UNDERSTOOD: [&str; 12] = [
    "name",
    "id",
    "brief",
    "description",
    "match",
    "max_group_size",
    "max_member_weight",
    "selector_size_semantics",
    "p4runtime_translation",
    "field_list",
    "pkginfo",
    "platform_property",
];

/// What P4Info says about any object that can be annotated.
#[derive(Default)]
pub struct Notes {
    pub plain: Vec<String>,
    pub structured: Vec<config::StructuredAnnotation>,
    pub doc: Option<config::Documentation>,
}

impl<'a> Elaborator<'a> {
    pub(super) fn annotation(&self, all: &'a [Annotation], name: &str) -> Option<&'a Annotation> {
        all.iter()
            .find(|annotation| !annotation.structured && self.text(annotation.name.text) == name)
    }

    /// The arguments of an annotation, evaluated.
    pub(super) fn annotation_values(
        &mut self,
        annotation: &'a Annotation,
    ) -> Result<Vec<Operand<'a>>> {
        let name = self.text(annotation.name.text);
        let args = annotation.args.as_ref().filter(|args| !args.is_empty());
        let args = args
            .ok_or_else(|| Error::new(annotation.name.span, format!("`@{name}` needs a value")))?;
        args.iter().map(|arg| self.expr(&arg.value)).collect()
    }

    fn single_value(&mut self, all: &'a [Annotation], name: &str) -> Result<Option<Operand<'a>>> {
        let Some(annotation) = self.annotation(all, name) else { return Ok(None) };
        match &self.annotation_values(annotation)?[..] {
            [value] => Ok(Some(value.clone())),
            _ => Err(Error::new(annotation.name.span, format!("`@{name}` takes one value"))),
        }
    }

    pub(super) fn number_annotation(
        &mut self,
        all: &'a [Annotation],
        name: &str,
    ) -> Result<Option<u32>> {
        self.single_value(all, name)?.map(|value| self.count(&value, "this number")).transpose()
    }

    pub(super) fn text_annotation(
        &mut self,
        all: &'a [Annotation],
        name: &str,
    ) -> Result<Option<String>> {
        self.single_value(all, name)?.map(|value| self.string(&value)).transpose()
    }

    pub(super) fn string(&self, operand: &Operand<'a>) -> Result<String> {
        match &operand.value {
            Value::Text(text) => Ok(text.to_string()),
            _ => Err(self.mismatch("a string", operand)),
        }
    }

    /// The name that `@name` gives, or else the declared one.
    pub(super) fn local_name(&mut self, declared: &str, all: &'a [Annotation]) -> Result<String> {
        match self.text_annotation(all, "name")? {
            Some(name) if name.trim_matches('.').is_empty() => {
                let span = self.annotation(all, "name").map(|annotation| annotation.name.span);
                Err(Error::new(span.unwrap_or_default(), "a name cannot be empty"))
            }
            name => Ok(name.unwrap_or_else(|| declared.to_owned())),
        }
    }

    /// An object's name in the control plane: its owner's and then its own, unless its own opens
    /// with a dot.
    pub(super) fn full_name(
        &mut self,
        owner: &str,
        declared: &str,
        all: &'a [Annotation],
    ) -> Result<String> {
        let name = self.local_name(declared, all)?;
        Ok(match name.strip_prefix('.') {
            Some(absolute) => absolute.to_owned(),
            None if owner.is_empty() => name,
            None => [owner, ".", &name].concat(),
        })
    }

    /// Its id is that of `@id`, or 0 until the catalogue gives it one.
    pub(super) fn preamble(&mut self, naming: &Naming<'a>) -> Result<config::Preamble> {
        let notes = self.notes(naming.annotations)?;
        self.catalog.spans.insert(naming.name.clone(), naming.span);
        Ok(config::Preamble {
            id: self.number_annotation(naming.annotations, "id")?.unwrap_or(0),
            name: naming.name.clone(),
            doc: notes.doc,
            annotations: notes.plain,
            structured_annotations: notes.structured,
            ..Default::default()
        })
    }

    pub(super) fn notes(&mut self, all: &'a [Annotation]) -> Result<Notes> {
        let mut notes = Notes::default();
        if all.is_empty() {
            return Ok(notes);
        }
        let [brief, description] =
            ["brief", "description"].map(|name| self.text_annotation(all, name));
        if let (brief, description) = (brief?, description?)
            && (brief.is_some() || description.is_some())
        {
            let (brief, description) = (brief.unwrap_or_default(), description.unwrap_or_default());
            notes.doc = Some(config::Documentation { brief, description });
        }
        for annotation in all {
            let name = self.text(annotation.name.text);
            if annotation.structured {
                let body = self.structured(annotation.args.as_deref().unwrap_or_default())?;
                let name = name.into();
                notes.structured.push(config::StructuredAnnotation {
                    name,
                    body,
                    source_location: None,
                });
            } else if !UNDERSTOOD.contains(&name) {
                let body = self.annotation_body(annotation).map(|body| format!("({body})"));
                self.spend(
                    1 + body.as_ref().map_or(0, String::len) as u64 / 32,
                    annotation.name.span,
                )?;
                notes.plain.push(format!("@{name}{}", body.unwrap_or_default()));
            }
        }
        Ok(notes)
    }

    pub(super) fn annotation_body(&self, annotation: &Annotation) -> Option<String> {
        let words = annotation.body.as_ref()?.iter().map(|token| self.text(token.text));
        Some(words.collect::<Vec<_>>().join(" "))
    }

    fn structured(&mut self, args: &'a [Argument]) -> Result<Option<Body>> {
        self.distinct(args.iter().filter_map(|arg| arg.name))?;
        let values =
            args.iter().map(|arg| self.structured_value(&arg.value)).collect::<Result<Vec<_>>>()?;
        let names: Vec<_> = args.iter().filter_map(|arg| Some(self.text(arg.name?.text))).collect();
        Ok(match args {
            [] => None,
            _ if names.is_empty() => {
                Some(Body::ExpressionList(config::ExpressionList { expressions: values }))
            }
            _ if names.len() == args.len() => {
                let pair = |(key, value): (&str, _)| config::KeyValuePair {
                    key: key.into(),
                    value: Some(value),
                };
                let kv_pairs = names.into_iter().zip(values).map(pair).collect();
                Some(Body::KvPairList(config::KeyValuePairList { kv_pairs }))
            }
            [first, ..] => {
                return Err(Error::new(first.value.span, "either every value has a name, or none"));
            }
        })
    }

    fn structured_value(&mut self, expr: &'a Expr) -> Result<config::Expression> {
        use config::expression::Value as Literal;
        let operand = self.expr(expr)?;
        let number = operand.as_const().and_then(ToPrimitive::to_i64);
        let value = match (&operand.ty, number) {
            (Type::String, _) => Literal::StringValue(self.string(&operand)?),
            (Type::Bool, Some(number)) => Literal::BoolValue(number != 0),
            (Type::Int | Type::Bits { .. }, Some(number)) => Literal::Int64Value(number),
            _ => {
                return Err(
                    self.mismatch("a string, a truth value or a number of 64 bits", &operand)
                );
            }
        };
        Ok(config::Expression { value: Some(value) })
    }
}

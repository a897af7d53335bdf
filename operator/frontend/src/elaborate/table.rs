//! Builds a table when it is first applied. Each table gets its own copy of its actions.

use std::cell::OnceCell;
use std::rc::Rc;

use p4weave_ir as ir;
use p4weave_ir::{BinaryOp, FieldId, KeySource, MatchKind, TableId};
use p4weave_p4runtime::config::match_field::MatchType;

use super::call::Callee;
use super::instance::{Kind, Naming};
use super::scope::{Binding, Declared};
use super::types::Type;
use super::value::{Operand, Value};
use super::{Elaborator, Section};
use crate::ast::{Call, Expr, ExprKind, Key, Name, Path, Property, PropertyValue};
use crate::diagnostic::{Error, Result};
use crate::lower::{Arms, Step};
use crate::p4info::TableInfo;
use crate::span::Span;
use crate::symbol::sym;

const DEFAULT_SIZE: u32 = 1024;

const PROPERTIES: [&str; 11] = [
    "key",
    "actions",
    "entries",
    "default_action",
    "size",
    "implementation",
    "counters",
    "meters",
    "support_timeout",
    "largest_priority_wins",
    "priority_delta",
];

pub struct Table<'a> {
    pub declared: Declared<'a>,
    properties: &'a [Property],
    built: OnceCell<Option<Built>>,
}

/// A table that is in the IR.
struct Built {
    id: TableId,
    /// For each key, the field that it is worked out into before each lookup, if it needs one.
    computed: Vec<Option<FieldId>>,
}

impl<'a> Table<'a> {
    pub fn new(declared: Declared<'a>, properties: &'a [Property]) -> Rc<Self> {
        Rc::new(Self { declared, properties, built: OnceCell::new() })
    }

    pub fn property(&self, this: &Elaborator<'a>, name: &str) -> Option<&'a Property> {
        self.properties.iter().find(|property| this.text(property.name.text) == name)
    }

    pub fn setting(&self, this: &Elaborator<'a>, name: &str) -> Option<&'a Expr> {
        match &self.property(this, name)?.value {
            PropertyValue::Expr(value) => Some(value),
            _ => None,
        }
    }

    fn keys(&self, this: &Elaborator<'a>) -> &'a [Key] {
        match self.property(this, "key").map(|property| &property.value) {
            Some(PropertyValue::Keys(keys)) => keys,
            _ => &[],
        }
    }
}

/// A table while it is being built.
pub struct Draft<'a> {
    pub id: TableId,
    pub table: ir::Table,
    pub info: TableInfo,
    /// The type and the written match kind of each of `table.keys`.
    pub keys: Vec<(Type<'a>, MatchType)>,
    /// The arguments that each action is listed with.
    pub listed: Vec<&'a [crate::ast::Argument]>,
    selectors: Vec<ir::HashInput>,
}

impl<'a> Elaborator<'a> {
    pub(super) fn apply_table(
        &mut self,
        table: &Table<'a>,
        method: Name,
        call: &Call,
        span: Span,
    ) -> Result<Operand<'a>> {
        if method.text != sym::APPLY || !call.args.is_empty() {
            return Err(Error::new(method.span, "a table's only method is `apply()`"));
        } else if self.frames.last().is_none_or(|frame| frame.callee != Callee::Control) {
            return Err(Error::new(
                span,
                "a table can be applied only in a control's `apply` block",
            ));
        }
        self.require(&[Section::Ingress, Section::Egress], span, "a table", "ingress and egress")?;
        let id = self.within(table.declared.env, |this| this.look_up(table))?;
        self.out.push(Step::Apply(id, Arms::None, span));
        for field in self.table_writes.get(&id).cloned().unwrap_or_default() {
            self.note_write(field);
        }
        Ok(Operand::new(Type::Void, Value::Applied(id), span))
    }

    pub(super) fn check_table(&mut self, table: &Table<'a>) {
        if table.built.get().is_none() {
            self.discard(|this| {
                let done = this.within(table.declared.env, |this| this.look_up(table));
                this.report(done);
            });
        }
    }

    /// Works out a table's keys, and builds it if this is the first time.
    fn look_up(&mut self, table: &Table<'a>) -> Result<TableId> {
        // In a loop, a key must not become the constant that it is the first time round.
        let loops = std::mem::take(&mut self.open_loops);
        let keys = self.operands(table.keys(self).iter().map(|key| &key.value));
        // What code that never runs builds is thrown away, and so must not be used later.
        let throwaway = OnceCell::new();
        let slot = if self.dry && table.built.get().is_none() { &throwaway } else { &table.built };
        let built = slot.get_or_init(|| {
            let built = self.build(table, keys.as_deref().unwrap_or_default());
            self.report(built)
        });
        self.open_loops = loops;
        let (keys, built) = (keys?, built.as_ref().ok_or_else(Error::reported)?);
        for (key, field) in keys.iter().zip(&built.computed) {
            field.iter().try_for_each(|&f| self.store(&key.with(Value::Scalar(f.into())), key))?;
        }
        Ok(built.id)
    }

    /// Sets what follows the table that has just been applied.
    pub(super) fn after_table(&mut self, arms: Arms, span: Span) -> Result<()> {
        let Some(Step::Apply(table, slot, _)) = self.out.last_mut() else { return Ok(()) };
        let by_hit = matches!(arms, Arms::Hit(..));
        if !self.dry && *self.asked_for_hit.entry(*table).or_insert(by_hit) != by_hit {
            return Err(Error::unsupported(
                span,
                "asking one table for both `hit` and `action_run`",
            ));
        }
        *slot = arms;
        Ok(())
    }

    fn build(&mut self, source: &Table<'a>, operands: &[Operand<'a>]) -> Result<Built> {
        let naming = self.naming(&source.declared)?;
        self.distinct(source.properties.iter().map(|property| property.name))?;
        for Property { name, .. } in source.properties {
            let text = self.text(name.text);
            if !PROPERTIES.contains(&text) {
                let error = Error::new(name.span, format!("a table has no property `{text}`"));
                // Other targets' properties mean nothing to bmv2, but a slip should not pass.
                self.errors.extend(error.suggestion(text, PROPERTIES));
            }
        }
        let size =
            source.setting(self, "size").map(|size| self.natural(size, "a size")).transpose()?;
        let size = size.filter(|&size| size > 0).unwrap_or(DEFAULT_SIZE);
        let timeout =
            source.setting(self, "support_timeout").map(|value| self.flag(value)).transpose()?;
        let idle_timeout = timeout.unwrap_or(false);
        let table =
            ir::Table { name: naming.name.clone(), size, idle_timeout, ..Default::default() };
        let info = self.describe_table(&naming, &table)?;
        let id = self.program.tables.push(ir::Table::default());
        self.catalog.tables.push(TableInfo::default());
        let mut draft =
            Draft { id, table, info, keys: Vec::new(), listed: Vec::new(), selectors: Vec::new() };
        let (mut computed, errors) = (Vec::new(), self.errors.len());
        for (key, operand) in source.keys(self).iter().zip(operands) {
            let field = self.add_key(&mut draft, key, operand);
            computed.push(self.report(field).flatten());
        }
        let keys_are_sound =
            self.errors.len() == errors && computed.len() == source.keys(self).len();
        if draft.table.keys.iter().filter(|key| key.kind == MatchKind::Lpm).count() > 1 {
            return Err(Error::unsupported(naming.span, "a table with two `lpm` keys"));
        }
        let (known, mark) = (std::mem::take(&mut self.known), self.written.len());
        let done = self.add_actions(&mut draft, source, naming.span);
        self.table_writes.insert(id, self.written[mark..].to_vec());
        self.known = known;
        done?;
        if keys_are_sound {
            self.add_entries(&mut draft, source)?;
            self.add_resources(&mut draft, source, &naming)?;
        }
        self.program.tables[id] = draft.table;
        self.catalog.tables[ir::EntityRef::index(id)] = draft.info;
        Ok(Built { id, computed })
    }

    pub(super) fn flag(&mut self, value: &'a Expr) -> Result<bool> {
        let value = self.typed(value, &Type::Bool)?;
        Ok(self.constant(&value, "this property")? != 0.into())
    }

    /// Returns the field that the key must be worked out into, if it needs one.
    fn add_key(
        &mut self,
        draft: &mut Draft<'a>,
        key: &'a Key,
        operand: &Operand<'a>,
    ) -> Result<Option<FieldId>> {
        let kind = self.text(key.kind.text);
        self.lookup(Path { name: key.kind, global: true }, "match kind")?;
        let Some((width @ 1.., signed)) = operand.ty.layout() else {
            return Err(Error::new(
                operand.span,
                format!("a key cannot have the type `{}`", operand.ty),
            ));
        };
        let (source, mask) = match &operand.value {
            &Value::Scalar(ir::Expr::Field(field)) if self.program.fields[field].width == width => {
                (Some(KeySource::Field(field)), None)
            }
            _ if kind == "selector" => (None, None),
            Value::Scalar(ir::Expr::Valid(header)) if width == 1 => {
                (Some(KeySource::Valid(*header)), None)
            }
            Value::Scalar(ir::Expr::Binary(BinaryOp::BitAnd, field, mask)) => {
                match (&**field, &**mask) {
                    (&ir::Expr::Field(field), ir::Expr::Const(mask))
                        if self.program.fields[field].width == width && !signed =>
                    {
                        (Some(KeySource::Field(field)), mask.to_biguint())
                    }
                    _ => (None, None),
                }
            }
            _ => (None, None),
        };
        let computed = source.is_none().then(|| self.variable(&operand.ty, "key", operand.span));
        let computed = computed.transpose()?.and_then(|variable| variable.as_field());
        let source = source.or(computed.map(KeySource::Field)).ok_or_else(Error::reported)?;
        let (kind, written) = match (kind, source) {
            ("exact", _) => (MatchKind::Exact, MatchType::Exact),
            ("lpm", _) => (MatchKind::Lpm, MatchType::Lpm),
            ("ternary", _) => (MatchKind::Ternary, MatchType::Ternary),
            ("optional", _) => (MatchKind::Ternary, MatchType::Optional),
            ("range", _) => (MatchKind::Range, MatchType::Range),
            ("selector", KeySource::Field(field)) => {
                draft.selectors.push(ir::HashInput::Field(field));
                return Ok(computed);
            }
            _ => return Err(Error::unsupported(key.kind.span, format!("the match kind `{kind}`"))),
        };
        let field = self.describe_key(key, &operand.ty, written)?;
        draft.table.keys.push(ir::Key { name: field.name.clone(), source, kind, mask });
        draft.info.table.match_fields.push(field);
        draft.keys.push((operand.ty.clone(), written));
        Ok(computed)
    }

    /// The instance that a property names, or makes on the spot.
    fn resource(&mut self, source: &Table<'a>, property: &str) -> Result<Option<Operand<'a>>> {
        let Some((property, value)) =
            source.property(self, property).zip(source.setting(self, property))
        else {
            return Ok(None);
        };
        if let ExprKind::Call(call) = &value.kind
            && let ExprKind::Path(path) = call.callee.kind
            && let ty @ (Binding::Generic(_) | Binding::Type(_)) = self.lookup(path, "type")?
        {
            let local = [source.declared.decl.name, property.name].map(|name| self.text(name.text));
            let annotations = &property.annotations[..];
            // p4c takes this `@name` as the whole name.
            let named = self.annotation(annotations, "name").is_some();
            let owner = if named { "" } else { &source.declared.owner };
            let name = self.full_name(owner, &local.join("_"), annotations)?;
            let naming = Naming { name, annotations, span: value.span };
            return self.construct_as(ty, path.name, call, naming).map(Some);
        }
        self.expr(value).map(Some)
    }

    fn add_resources(
        &mut self,
        draft: &mut Draft<'a>,
        source: &Table<'a>,
        naming: &Naming<'a>,
    ) -> Result<()> {
        let table = draft.id;
        for (property, wanted) in [
            ("implementation", "an `action_profile` or an `action_selector`"),
            ("counters", "a `direct_counter`"),
            ("meters", "a `direct_meter`"),
        ] {
            let Some(operand) = self.resource(source, property)? else { continue };
            let instance = operand.instance().ok_or_else(|| self.mismatch(wanted, &operand))?;
            let name = instance.name.to_string();
            match (property, &instance.kind) {
                ("implementation", &Kind::Profile(profile)) => {
                    if let Some(selector) = &mut self.program.profiles[profile].selector {
                        let inputs = std::mem::take(&mut draft.selectors);
                        if !selector.inputs.is_empty() && selector.inputs != inputs {
                            let what =
                                "sharing a selector between tables with different `selector` keys";
                            return Err(Error::unsupported(operand.span, what));
                        }
                        selector.inputs = inputs;
                    }
                    (draft.table.profile, draft.info.profile) = (Some(profile), Some(name));
                    (draft.table.default, draft.table.const_default) = (None, false);
                }
                ("counters", Kind::DirectCounter(info)) => {
                    let cells = ir::CounterCells::Direct(table);
                    self.program.counters.push(ir::Counter { name, cells });
                    draft.info.counter = Some(info.clone());
                }
                ("meters", Kind::DirectMeter(info, unit, colour)) => {
                    let unread = || {
                        self.locals.add(&mut self.program, "colour", 32, ir::FieldKind::Unsigned)
                    };
                    let result = colour.get().unwrap_or_else(unread);
                    colour.set(Some(result));
                    self.table_writes.entry(table).or_default().push(result);
                    let cells = ir::MeterCells::Direct { table, result };
                    self.program.meters.push(ir::Meter { name, unit: *unit, cells });
                    draft.info.meter = Some(info.clone());
                }
                _ => return Err(self.mismatch(wanted, &operand)),
            }
        }
        if draft.table.profile.is_some() && !draft.table.entries.is_empty() {
            return Err(Error::unsupported(
                naming.span,
                "a table with both entries and an `implementation`",
            ));
        }
        Ok(())
    }
}

//! A whole program, and the headers that hold a packet's state.

use cranelift_entity::PrimaryMap;

use crate::*;

/// One v1model program: a tenant's, or a linked pipeline.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub headers: PrimaryMap<HeaderId, Header>,
    pub fields: PrimaryMap<FieldId, Field>,
    pub stacks: PrimaryMap<StackId, Stack>,
    pub unions: PrimaryMap<UnionId, Union>,
    /// Names of parser errors, by code. It opens with [`CORE_ERRORS`].
    pub errors: Vec<String>,
    pub value_sets: PrimaryMap<ValueSetId, ValueSet>,
    pub actions: PrimaryMap<ActionId, Action>,
    pub tables: PrimaryMap<TableId, Table>,
    pub profiles: PrimaryMap<ProfileId, Profile>,
    pub registers: PrimaryMap<RegisterId, Register>,
    pub counters: PrimaryMap<CounterId, Counter>,
    pub meters: PrimaryMap<MeterId, Meter>,
    pub field_lists: PrimaryMap<FieldListId, FieldList>,
    pub digests: PrimaryMap<DigestId, Digest>,

    pub parser: Parser,
    /// Checked after the parser; a mismatch sets `checksum_error`.
    pub verified: Vec<Checksum>,
    pub ingress: Control,
    pub egress: Control,
    /// Recomputed in order, before the deparser.
    pub updated: Vec<Checksum>,
    /// The deparser writes those of these headers that are valid, then the payload.
    pub emits: Vec<HeaderId>,
}

/// A header instance, or a block of metadata.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    /// Unique in the program.
    pub name: String,
    pub type_name: String,
    /// In wire order. A packet header's add up to whole bytes; metadata needs no padding.
    pub fields: Vec<FieldId>,
    /// Metadata is always valid, and zero at the start of each pass.
    pub metadata: bool,
}

/// One field of one instance.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    pub header: HeaderId,
    /// Unique in its header.
    pub name: String,
    /// In bits; for a varbit, the most that it can hold.
    pub width: u32,
    pub kind: FieldKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FieldKind {
    Unsigned,
    Signed,
    /// At most one in a header.
    Varbit,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stack {
    pub name: String,
    pub elements: Elements,
}

/// A stack's elements, all of one type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Elements {
    Headers(Vec<HeaderId>),
    Unions(Vec<UnionId>),
}

/// Headers of which at most one is valid: making one valid makes the others invalid.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Union {
    pub name: String,
    pub type_name: String,
    pub members: Vec<(String, HeaderId)>,
}

impl Default for Program {
    /// The program that has only standard metadata, and does nothing.
    fn default() -> Self {
        let mut program = Self {
            headers: PrimaryMap::new(),
            fields: PrimaryMap::new(),
            stacks: PrimaryMap::new(),
            unions: PrimaryMap::new(),
            errors: CORE_ERRORS.map(String::from).into(),
            value_sets: PrimaryMap::new(),
            actions: PrimaryMap::new(),
            tables: PrimaryMap::new(),
            profiles: PrimaryMap::new(),
            registers: PrimaryMap::new(),
            counters: PrimaryMap::new(),
            meters: PrimaryMap::new(),
            field_lists: PrimaryMap::new(),
            digests: PrimaryMap::new(),
            parser: Parser::default(),
            verified: Vec::new(),
            ingress: Control::default(),
            egress: Control::default(),
            updated: Vec::new(),
            emits: Vec::new(),
        };
        let standard = program.add_metadata("standard_metadata");
        for &(name, width) in Standard::FIELDS {
            program.add_field(standard, name, width, FieldKind::Unsigned);
        }
        program
    }
}

impl Program {
    /// Adds a packet header that has no fields yet.
    pub fn add_header(
        &mut self,
        name: impl Into<String>,
        type_name: impl Into<String>,
    ) -> HeaderId {
        let (name, type_name) = (name.into(), type_name.into());
        self.headers.push(Header { name, type_name, fields: Vec::new(), metadata: false })
    }

    /// Adds a block of metadata that has no fields yet.
    pub fn add_metadata(&mut self, name: impl Into<String>) -> HeaderId {
        let name = name.into();
        let header = self.add_header(name.clone(), name);
        self.headers[header].metadata = true;
        header
    }

    /// Appends a field to a header.
    pub fn add_field(
        &mut self,
        header: HeaderId,
        name: impl Into<String>,
        width: u32,
        kind: FieldKind,
    ) -> FieldId {
        let field = self.fields.push(Field { header, name: name.into(), width, kind });
        self.headers[header].fields.push(field);
        field
    }

    /// Adds a field in a block of metadata of its own, which is called `name` if that is free.
    pub fn add_variable(&mut self, name: &str, width: u32) -> FieldId {
        let mut name = name.to_owned();
        while self.headers.values().any(|header| header.name == name) {
            name = format!("{name}_{}", self.headers.len());
        }
        let header = self.add_metadata(name);
        self.add_field(header, "value", width, FieldKind::Unsigned)
    }

    /// A header's varbit field.
    pub fn varbit(&self, header: HeaderId) -> Option<FieldId> {
        let mut fields = self.headers[header].fields.iter().copied();
        fields.find(|&field| self.fields[field].kind == FieldKind::Varbit)
    }

    /// A stack's first element; for a stack of unions, that element's `member`.
    pub fn element(&self, stack: StackId, member: Option<u32>) -> Option<HeaderId> {
        match (&self.stacks[stack].elements, member) {
            (Elements::Headers(headers), None) => headers.first().copied(),
            (Elements::Unions(unions), Some(member)) => {
                Some(self.unions[*unions.first()?].members.get(member as usize)?.1)
            }
            _ => None,
        }
    }

    /// A field, by position, of [`Program::element`].
    pub fn element_field(&self, stack: StackId, member: Option<u32>, at: u32) -> Option<FieldId> {
        self.headers[self.element(stack, member)?].fields.get(at as usize).copied()
    }

    /// The width of one part of a `select`.
    pub fn select_width(&self, key: SelectKey) -> u32 {
        match key {
            SelectKey::Field(field) => self.fields[field].width,
            SelectKey::Lookahead { width, .. } => width,
            SelectKey::Last { stack, member, field } => {
                self.element_field(stack, member, field).map_or(0, |it| self.fields[it].width)
            }
        }
    }

    /// The width of one part of a table's key.
    pub fn key_width(&self, key: &Key) -> u32 {
        match key.source {
            KeySource::Field(field) => self.fields[field].width,
            KeySource::Valid(_) => 1,
        }
    }

    /// A header's width in bits, with its varbit field at its longest.
    pub fn header_width(&self, header: HeaderId) -> u32 {
        self.headers[header].fields.iter().map(|&field| self.fields[field].width).sum()
    }

    /// `header.field`, for messages.
    pub fn field_name(&self, field: FieldId) -> String {
        let field = &self.fields[field];
        format!("{}.{}", self.headers[field.header].name, field.name)
    }

    /// Every header of a stack; for a stack of unions, every member of every element.
    pub fn stack_headers(&self, stack: StackId) -> Vec<HeaderId> {
        match &self.stacks[stack].elements {
            Elements::Headers(headers) => headers.clone(),
            Elements::Unions(unions) => unions
                .iter()
                .flat_map(|&union| self.unions[union].members.iter().map(|&(_, header)| header))
                .collect(),
        }
    }
}

//! Headers, stacks and unions.

use cranelift_entity::EntitySet;

use super::{Result, Verifier, get, inside, unique, width};
use crate::*;

/// The most bits in all the headers and metadata of a program, or of a pipeline.
const MAX_TOTAL_WIDTH: u64 = 1 << 26;

impl Verifier<'_> {
    pub(super) fn headers(&self) -> Result {
        let program = self.program;
        let total: u64 = program.fields.values().map(|field| u64::from(field.width)).sum();
        ensure!(total <= MAX_TOTAL_WIDTH, "the headers have more than {MAX_TOTAL_WIDTH} bits");
        let standard = program.fields.values().map(|field| (&*field.name, field.width));
        ensure!(
            standard.take(Standard::FIELDS.len()).eq(Standard::FIELDS.iter().copied()),
            "the standard metadata must come first"
        );
        unique("headers", program.headers.values().map(|it| &it.name))?;
        unique("unions", program.unions.values().map(|it| &it.name))?;
        unique("stacks", program.stacks.values().map(|it| &it.name))?;
        for (id, header) in &program.headers {
            inside("header", &header.name, self.header(id, header))?;
        }
        let mut members = EntitySet::new();
        for union in program.unions.values() {
            let headers = union.members.iter().map(|member| member.1);
            inside("union", &union.name, self.claim(headers, &mut members))?;
        }
        let mut elements = EntitySet::new();
        for (id, stack) in &program.stacks {
            inside("stack", &stack.name, self.stack(id, &mut elements))?;
        }
        Ok(())
    }

    fn header(&self, id: HeaderId, header: &Header) -> Result {
        let fields = header.fields.iter().map(|&field| self.field(field));
        let fields = fields.collect::<Result<Vec<_>>>()?;
        unique("fields", fields.iter().map(|field| &field.name))?;
        for Field { header, name, width: bits, kind } in &fields {
            ensure!(*header == id, "`{name}` belongs to another header");
            ensure!(!name.starts_with('$'), "a field may not be called `{name}`");
            ensure!(*kind != FieldKind::Signed || *bits > 1, "`{name}` is too narrow for a sign");
            width(*bits)?;
        }
        let (varbits, fixed): (Vec<&Field>, Vec<_>) =
            fields.iter().partition(|field| field.kind == FieldKind::Varbit);
        ensure!(varbits.len() <= 1, "it has more than one varbit field");
        let bits: u32 = fixed.iter().map(|field| field.width).sum();
        ensure!(header.metadata || bits.is_multiple_of(8), "its {bits} bits are not whole bytes");
        Ok(())
    }

    fn claim(
        &self,
        headers: impl IntoIterator<Item = HeaderId>,
        claimed: &mut EntitySet<HeaderId>,
    ) -> Result {
        for id in headers {
            let Header { name, metadata, .. } = get(&self.program.headers, id)?;
            ensure!(!metadata && claimed.insert(id), "`{name}` is metadata, or is used twice");
        }
        Ok(())
    }

    fn stack(&self, id: StackId, claimed: &mut EntitySet<HeaderId>) -> Result {
        let program = self.program;
        let (size, stride) = match &program.stacks[id].elements {
            Elements::Headers(headers) => (headers.len(), 1),
            Elements::Unions(unions) => {
                let sizes = unions.iter().map(|&it| Ok(get(&program.unions, it)?.members.len()));
                let sizes = sizes.collect::<Result<Vec<_>>>()?;
                ensure!(sizes.windows(2).all(|it| it[0] == it[1]), "its unions differ in type");
                (sizes.len(), sizes.first().copied().unwrap_or(0))
            }
        };
        ensure!(size > 0, "it has no elements");
        let headers = program.stack_headers(id);
        self.claim(headers.iter().copied(), claimed)?;
        headers.iter().zip(&headers[stride..]).try_for_each(|(&a, &b)| self.same_type(a, b))
    }

    /// One type means the same fields, names included.
    pub(super) fn same_type(&self, a: HeaderId, b: HeaderId) -> Result {
        let (a, b) = (get(&self.program.headers, a)?, get(&self.program.headers, b)?);
        let shape = |&field: &FieldId| {
            let Field { name, width, kind, .. } = &self.program.fields[field];
            (name, width, kind)
        };
        let same =
            a.metadata == b.metadata && a.fields.iter().map(shape).eq(b.fields.iter().map(shape));
        ensure!(same, "`{}` and `{}` are not of one type", a.name, b.name);
        Ok(())
    }
}

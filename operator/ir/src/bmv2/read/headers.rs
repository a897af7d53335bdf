//! Headers, stacks and unions.

use super::{Index, Json, Reader, Result, each, width};
use crate::bmv2::PADDING;
use crate::*;

impl<'j> Reader<'j> {
    pub(super) fn headers(&mut self, root: &'j Json<'j>) -> Result<()> {
        let (mut types, mut union_types) = (Index::default(), Index::default());
        each(root, "header_types", |name, json| types.add(name, json))?;
        each(root, "header_union_types", |name, json| union_types.add(name, json))?;
        let (mut headers, mut unions) = (Index::default(), Index::default());
        each(root, "headers", |name, json| {
            let layout = types.get(json.text_of("header_type")?)?;
            let header = self.header(name, layout, json.get("metadata").is_true())?;
            self.headers.add(name, header)?;
            headers.add(json.number_of("id")?, header)
        })?;
        each(root, "header_unions", |name, json| {
            let type_name = json.text_of("union_type")?;
            let names = union_types.get(type_name)?.get("headers").items().iter();
            let members = names.zip(resolve(&headers, json.get("header_ids"))?);
            let members = members.map(|(name, header)| Ok((name.at(0).text()?.into(), header)));
            let members = members.collect::<Result<_>>()?;
            let union = Union { name: name.into(), type_name: type_name.into(), members };
            let union = self.program.unions.push(union);
            self.unions.add(name, union)?;
            unions.add(json.number_of("id")?, union)
        })?;
        each(root, "header_stacks", |name, json| {
            self.stack(name, Elements::Headers(resolve(&headers, json.get("header_ids"))?))
        })?;
        each(root, "header_union_stacks", |name, json| {
            self.stack(name, Elements::Unions(resolve(&unions, json.get("header_union_ids"))?))
        })?;
        // What follows takes the shapes of stacks and unions for granted.
        verify(&self.program)
    }

    fn stack(&mut self, name: &'j str, elements: Elements) -> Result<()> {
        let stack = self.program.stacks.push(Stack { name: name.into(), elements });
        self.stacks.add(name, stack)
    }

    fn header(&mut self, name: &str, layout: &'j Json<'j>, metadata: bool) -> Result<HeaderId> {
        let fields = layout.get("fields").items();
        self.spend(fields.len())?;
        if name == self.program.headers[Standard::HEADER].name {
            return self.standard_metadata(fields).map(|()| Standard::HEADER);
        }
        let header = self.program.add_header(name, layout.text_of("name")?);
        self.program.headers[header].metadata = metadata;
        let fixed: u64 = fields.iter().filter_map(|it| it.at(1).number().ok()).map(u64::from).sum();
        for field in fields {
            let name = field.at(0).text()?;
            ensure!(!field.at(3).is_true(), "the saturating field `{name}` is not supported");
            let (width, kind) = if field.at(1).text() == Ok("*") {
                let most = (u64::from(layout.number_of("max_length")?) * 8).saturating_sub(fixed);
                (width(&Json::Number(most.cast_signed()))?, FieldKind::Varbit)
            } else if field.at(2).is_true() {
                (width(field.at(1))?, FieldKind::Signed)
            } else {
                (width(field.at(1))?, FieldKind::Unsigned)
            };
            if name != PADDING {
                let id = self.program.add_field(header, name, width, kind);
                self.fields.insert((header, name), id);
            }
        }
        Ok(header)
    }

    /// Fields that v1model has since dropped become ordinary metadata.
    fn standard_metadata(&mut self, fields: &'j [Json<'j>]) -> Result<()> {
        for field in fields {
            let name = field.at(0).text()?;
            let id = match Standard::FIELDS.iter().position(|known| known.0 == name) {
                Some(index) => FieldId::new(index),
                None if name == PADDING || name.starts_with("_padding") => continue,
                None => self.program.add_variable(&format!("standard_{name}"), width(field.at(1))?),
            };
            self.fields.insert((Standard::HEADER, name), id);
        }
        Ok(())
    }
}

fn resolve<T: Copy>(index: &Index<u32, T>, ids: &Json) -> Result<Vec<T>> {
    ids.items().iter().map(|id| index.get(id.number()?)).collect()
}

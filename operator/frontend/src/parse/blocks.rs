//! Parses parsers, controls and packages, with their states and tables.

use super::Parser;
use crate::ast::*;
use crate::diagnostic::Result;
use crate::symbol::sym;

impl Parser<'_> {
    pub(super) fn block_declaration(&mut self) -> Result<(Name, DeclKind)> {
        let (keyword, name, signature) = (self.next().text, self.type_name()?, self.signature()?);
        let constructor = if self.is(sym::LPAREN) { self.parameters()? } else { Vec::new() };
        let mut block = Block { keyword, signature, constructor, locals: Vec::new(), body: None };
        if keyword == sym::PACKAGE || self.is(sym::SEMI) {
            self.expect(sym::SEMI)?;
            return Ok((name, DeclKind::Block(block)));
        }
        let (mut states, mut apply, errors) = (Vec::new(), None, self.errors.len());
        self.braced(|this| {
            let annotations = this.annotations()?;
            match this.peek().text {
                _ if apply.is_some() => return Err(this.expected("`}` after the `apply` block")),
                sym::STATE if keyword == sym::PARSER => states.push(this.state()?),
                sym::APPLY if keyword == sym::CONTROL => {
                    this.next();
                    apply = Some(this.block()?);
                }
                _ if !states.is_empty() => return Err(this.expected("`state`")),
                _ => block.locals.push(this.local(annotations, keyword == sym::CONTROL)?),
            }
            Ok(())
        })?;
        if keyword == sym::CONTROL && apply.is_none() && self.errors.len() == errors {
            self.at -= 1;
            return Err(self.expected("an `apply` block"));
        }
        block.body = Some(apply.map_or(Body::States(states), Body::Apply));
        Ok((name, DeclKind::Block(block)))
    }

    fn local(&mut self, annotations: Vec<Annotation>, in_control: bool) -> Result<Decl> {
        let (name, kind) = match self.peek().text {
            sym::ACTION if in_control => self.action()?,
            sym::TABLE if in_control => {
                self.next();
                (self.name()?, DeclKind::Table(self.braced(Self::property)?))
            }
            sym::VALUE_SET if !in_control => self.value_set()?,
            _ if let Some(error) = self.misspelt_keyword() => return Err(error),
            _ => {
                let declaration = self.value_declaration(annotations)?;
                self.expect(sym::SEMI)?;
                return Ok(declaration);
            }
        };
        Ok(Decl { annotations, name, kind })
    }

    fn value_set(&mut self) -> Result<(Name, DeclKind)> {
        self.next();
        self.expect(sym::LT)?;
        let ty = self.ty()?;
        self.expect(sym::GT)?;
        let (size, name) = (self.primary()?, self.name()?);
        self.expect(sym::SEMI)?;
        Ok((name, DeclKind::ValueSet(ty, size)))
    }

    fn state(&mut self) -> Result<State> {
        self.next();
        let name = self.name()?;
        self.expect(sym::LBRACE)?;
        let body = self.items_until(sym::TRANSITION, Self::statement)?;
        let mut state = State { name, body, keys: Vec::new(), cases: Vec::new() };
        let always = |next: Name| vec![(Keyset { patterns: Vec::new(), span: next.span }, next)];
        if !self.eat(sym::TRANSITION) {
            state.cases = always(Name { text: sym::REJECT, ..name });
        } else if self.eat(sym::SELECT) {
            self.expect(sym::LPAREN)?;
            state.keys = self.list(sym::RPAREN, Self::expression)?;
            state.cases = self.braced(|this| {
                let case = (this.keyset()?, this.name()?);
                this.expect(sym::SEMI).map(|()| case)
            })?;
        } else {
            state.cases = always(self.name()?);
            self.expect(sym::SEMI)?;
        }
        self.expect(sym::RBRACE)?;
        Ok(state)
    }

    fn property(&mut self) -> Result<Property> {
        let (annotations, constant) = (self.annotations()?, self.eat(sym::CONST));
        let name = self.name()?;
        self.expect(sym::ASSIGN)?;
        let value = match name.text {
            sym::KEY => PropertyValue::Keys(self.braced(Self::key)?),
            sym::ACTIONS => PropertyValue::Actions(self.braced(|this| {
                let action = (this.annotations()?, this.postfixed()?);
                this.expect(sym::SEMI).map(|()| action)
            })?),
            sym::ENTRIES => PropertyValue::Entries(self.braced(Self::entry)?),
            _ => {
                let value = self.expression().map_err(|error| {
                    error.suggest(&self.names[name.text], ["key", "actions", "entries"])
                })?;
                self.expect(sym::SEMI)?;
                PropertyValue::Expr(value)
            }
        };
        Ok(Property { annotations, constant, name, value })
    }

    fn key(&mut self) -> Result<Key> {
        let value = self.expression()?;
        self.expect(sym::COLON)?;
        let key = Key { value, kind: self.name()?, annotations: self.annotations()? };
        self.expect(sym::SEMI).map(|()| key)
    }

    fn entry(&mut self) -> Result<Entry> {
        self.eat(sym::CONST);
        let mut priority = None;
        if self.is(sym::PRIORITY) && self.ahead(1).text == sym::ASSIGN {
            self.at += 2;
            priority = Some(self.primary()?);
            self.expect(sym::COLON)?;
        }
        let (keyset, action) = (self.keyset()?, self.postfixed()?);
        let entry = Entry { priority, keyset, action, annotations: self.annotations()? };
        self.expect(sym::SEMI).map(|()| entry)
    }
}

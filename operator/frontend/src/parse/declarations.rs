//! Parses declarations of types, values and routines.

use super::Parser;
use crate::ast::*;
use crate::diagnostic::{Error, Result};
use crate::symbol::sym;

impl Parser<'_> {
    pub(super) fn declaration(&mut self) -> Result<Decl> {
        let annotations = self.annotations()?;
        let opens = self.ahead(1).text == sym::LBRACE;
        let (name, kind) = match self.peek().text {
            sym::HEADER => self.record(RecordKind::Header)?,
            sym::STRUCT => self.record(RecordKind::Struct)?,
            sym::HEADER_UNION => self.record(RecordKind::Union)?,
            sym::ENUM => self.enumeration()?,
            sym::ERROR if opens => (self.word(), DeclKind::Errors(self.names_in_braces()?)),
            sym::MATCH_KIND if opens => {
                (self.word(), DeclKind::MatchKinds(self.names_in_braces()?))
            }
            sym::TYPEDEF | sym::TYPE => self.alias()?,
            sym::EXTERN => self.external()?,
            sym::PARSER | sym::CONTROL | sym::PACKAGE => self.block_declaration()?,
            sym::ACTION => self.action()?,
            _ if let Some(error) = self.misspelt_keyword() => return Err(error),
            _ if self.is_function()? => self.function(true)?,
            keyword if keyword == sym::CONST || self.is_type(0) || self.is_name(0) => {
                let declaration = self.value_declaration(annotations)?;
                self.expect(sym::SEMI)?;
                return Ok(declaration);
            }
            _ => return Err(self.expected("a declaration")),
        };
        Ok(Decl { annotations, name, kind })
    }

    /// An unknown word, a name and a bracket are more likely a slip than a use of some type.
    pub(super) fn misspelt_keyword(&self) -> Option<Error> {
        let opens = matches!(self.ahead(2).text, sym::LBRACE | sym::LPAREN);
        if !opens || !self.is_name(0) || self.is_type(0) || !self.is_name(1) {
            return None;
        }
        let keywords =
            ["action", "control", "enum", "header", "parser", "state", "struct", "table"];
        self.expected("a declaration").suggestion(&self.names[self.peek().text], keywords)
    }

    /// `typedef struct S { ... } T;`
    pub(super) fn declaration_with_alias(&mut self) -> Result<[Decl; 2]> {
        self.next();
        let (original, name) = (self.declaration()?, self.type_name()?);
        self.expect(sym::SEMI)?;
        let kind = TypeKind::Named(Path { name: original.name, global: false }, Vec::new());
        let kind = DeclKind::Typedef(TypeExpr { kind, span: original.name.span });
        Ok([original, Decl { annotations: Vec::new(), name, kind }])
    }

    /// A constant, a variable or an instance, without its semicolon.
    pub(super) fn value_declaration(&mut self, annotations: Vec<Annotation>) -> Result<Decl> {
        let constant = self.eat(sym::CONST);
        let ty = self.ty()?;
        if !constant && self.is(sym::LPAREN) {
            let (args, name) = (self.arguments()?, self.name()?);
            if self.is(sym::ASSIGN) {
                return Err(Error::unsupported(name.span, "an extern with abstract methods"));
            }
            return Ok(Decl { annotations, name, kind: DeclKind::Instance(ty, args) });
        }
        let name = self.name()?;
        let ty = self.dimensions(ty)?;
        let kind = match self.initializer()? {
            Some(value) if constant => DeclKind::Const(ty, value),
            None if constant => return Err(self.expected("`=`")),
            value => DeclKind::Variable(ty, value),
        };
        Ok(Decl { annotations, name, kind })
    }

    fn names_in_braces(&mut self) -> Result<Vec<Name>> {
        self.expect(sym::LBRACE)?;
        self.list(sym::RBRACE, Self::name)
    }

    fn record(&mut self, kind: RecordKind) -> Result<(Name, DeclKind)> {
        self.next();
        let (name, type_params) = (self.type_name()?, self.type_parameters()?);
        let fields = self.braced(|this| {
            let (annotations, (ty, name)) = (this.annotations()?, this.typed_name()?);
            this.expect(sym::SEMI)?;
            Ok(Field { annotations, ty, name })
        })?;
        Ok((name, DeclKind::Record(kind, type_params, fields)))
    }

    fn enumeration(&mut self) -> Result<(Name, DeclKind)> {
        self.next();
        let underlying = (self.ahead(1).text != sym::LBRACE).then(|| self.ty()).transpose()?;
        let name = self.type_name()?;
        self.expect(sym::LBRACE)?;
        let members = self.list(sym::RBRACE, |this| Ok((this.name()?, this.initializer()?)))?;
        Ok((name, DeclKind::Enum(underlying, members)))
    }

    fn alias(&mut self) -> Result<(Name, DeclKind)> {
        let keyword = self.next().text;
        let (ty, name) = (self.ty()?, self.type_name()?);
        let ty = self.dimensions(ty)?;
        self.expect(sym::SEMI)?;
        Ok((name, if keyword == sym::TYPE { DeclKind::NewType(ty) } else { DeclKind::Typedef(ty) }))
    }

    fn external(&mut self) -> Result<(Name, DeclKind)> {
        self.next();
        if self.is_function()? {
            return self.function(false);
        }
        let (name, type_params) = (self.type_name()?, self.type_parameters()?);
        if self.eat(sym::SEMI) {
            return Ok((name, DeclKind::Extern(type_params, Vec::new())));
        }
        let methods = self.braced(|this| {
            let annotations = this.annotations()?;
            this.eat(sym::ABSTRACT);
            let is_constructor = this.is(name.text) && this.ahead(1).text == sym::LPAREN;
            let returns = (!is_constructor).then(|| this.ty()).transpose()?;
            let (name, kind) = this.routine(returns, false)?;
            Ok(Decl { annotations, name, kind })
        })?;
        Ok((name, DeclKind::Extern(type_params, methods)))
    }

    fn is_function(&mut self) -> Result<bool> {
        let mut found = false;
        self.attempt::<()>(|this| {
            if this.is_type(0) || this.is_name(0) {
                this.ty()?;
                found = this.is_name(0) && matches!(this.ahead(1).text, sym::LPAREN | sym::LT);
            }
            Ok(None)
        })?;
        Ok(found)
    }

    fn function(&mut self, has_body: bool) -> Result<(Name, DeclKind)> {
        let returns = self.ty()?;
        self.routine(Some(returns), has_body)
    }

    pub(super) fn action(&mut self) -> Result<(Name, DeclKind)> {
        self.next();
        self.routine(None, true)
    }

    fn routine(&mut self, returns: Option<TypeExpr>, has_body: bool) -> Result<(Name, DeclKind)> {
        let (name, signature) = (self.name()?, self.signature()?);
        self.mentions.clear();
        let body = has_body.then(|| self.block()).transpose()?;
        if !has_body {
            self.expect(sym::SEMI)?;
        }
        self.mentions.sort_unstable_by_key(|path| (path.name.text, path.global));
        self.mentions.dedup_by_key(|path| (path.name.text, path.global));
        let mentions = self.mentions.clone();
        Ok((name, DeclKind::Routine(Routine { returns, signature, body, mentions })))
    }
}

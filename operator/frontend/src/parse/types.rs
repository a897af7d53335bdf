//! Parses types, and the annotations and parameters that go with them.

use super::Parser;
use crate::ast::*;
use crate::diagnostic::{Error, Result};
use crate::lexer::Kind;
use crate::limits;
use crate::symbol::sym;

impl Parser<'_> {
    /// Whether the token at this distance is a keyword or a known name that starts a type.
    pub(super) fn is_type(&self, distance: usize) -> bool {
        match self.ahead(distance).text {
            sym::BIT | sym::INT | sym::VARBIT | sym::BOOL | sym::STRING | sym::TUPLE => true,
            sym::VOID | sym::MATCH_KIND | sym::UNDERSCORE | sym::ERROR => true,
            sym::DOT => self.types.contains(&self.ahead(distance + 1).text),
            name => self.types.contains(&name),
        }
    }

    pub(super) fn ty(&mut self) -> Result<TypeExpr> {
        let start = self.peek().span;
        let kind = self.nested(Self::element_type)?;
        let element = TypeExpr { kind, span: start.to(self.previous()) };
        self.dimensions(element)
    }

    /// Wraps a type in a stack for each `[size]` that follows.
    pub(super) fn dimensions(&mut self, mut ty: TypeExpr) -> Result<TypeExpr> {
        for _ in 0..limits::NESTING {
            if !self.eat(sym::LBRACKET) {
                return Ok(ty);
            }
            let size = self.expression()?;
            self.expect(sym::RBRACKET)?;
            let span = ty.span.to(self.previous());
            ty = TypeExpr { kind: TypeKind::Stack(Box::new(ty), Box::new(size)), span };
        }
        Err(self.too_deep())
    }

    fn element_type(&mut self) -> Result<TypeKind> {
        let keyword = self.peek().text;
        Ok(match keyword {
            sym::BIT | sym::INT | sym::VARBIT if self.ahead(1).text == sym::LT => {
                self.at += 2;
                let width = self.width()?;
                self.expect(sym::GT)?;
                TypeKind::Sized(keyword, Some(Box::new(width)))
            }
            sym::BIT => TypeKind::Sized(self.next().text, None),
            sym::BOOL | sym::ERROR | sym::INT | sym::MATCH_KIND | sym::STRING => {
                TypeKind::Keyword(self.next().text)
            }
            sym::VOID | sym::UNDERSCORE => TypeKind::Keyword(self.next().text),
            sym::TUPLE => {
                self.next();
                TypeKind::Tuple(self.type_arguments()?)
            }
            _ if keyword == sym::DOT || self.is_name(0) => {
                let path = self.path()?;
                let args = if self.is(sym::LT) { self.type_arguments()? } else { Vec::new() };
                TypeKind::Named(path, args)
            }
            _ => return Err(self.expected("a type")),
        })
    }

    pub(super) fn type_arguments(&mut self) -> Result<Vec<TypeExpr>> {
        self.expect(sym::LT)?;
        self.list(sym::GT, Self::ty)
    }

    /// The name in a declaration of a type.
    pub(super) fn type_name(&mut self) -> Result<Name> {
        let name = self.name()?;
        self.types.insert(name.text);
        Ok(name)
    }

    pub(super) fn type_parameters(&mut self) -> Result<Vec<Name>> {
        if self.eat(sym::LT) { self.list(sym::GT, Self::type_name) } else { Ok(Vec::new()) }
    }

    pub(super) fn signature(&mut self) -> Result<Signature> {
        Ok(Signature { type_params: self.type_parameters()?, params: self.parameters()? })
    }

    pub(super) fn parameters(&mut self) -> Result<Vec<Param>> {
        self.expect(sym::LPAREN)?;
        self.list(sym::RPAREN, |this| {
            let annotations = this.annotations()?;
            let direction = match this.peek().text {
                sym::IN => Direction::In,
                sym::OUT => Direction::Out,
                sym::INOUT => Direction::InOut,
                _ => Direction::None,
            };
            this.at += usize::from(direction != Direction::None);
            let (ty, name) = this.typed_name()?;
            Ok(Param { annotations, direction, ty, name, default: this.initializer()? })
        })
    }

    /// `type name`, or `type name[size]`.
    pub(super) fn typed_name(&mut self) -> Result<(TypeExpr, Name)> {
        let (ty, name) = (self.ty()?, self.name()?);
        Ok((self.dimensions(ty)?, name))
    }

    pub(super) fn initializer(&mut self) -> Result<Option<Expr>> {
        self.eat(sym::ASSIGN).then(|| self.expression()).transpose()
    }

    pub(super) fn annotations(&mut self) -> Result<Vec<Annotation>> {
        let mut annotations = Vec::new();
        while self.eat(sym::AT) {
            if self.peek().kind != Kind::Word {
                return Err(self.expected("an annotation's name"));
            }
            let name = self.word();
            annotations.push(match name.text {
                sym::PRAGMA => self.pragma(),
                _ => self.annotation(name)?,
            });
        }
        Ok(annotations)
    }

    /// `@pragma name body`, which runs to the end of its line.
    fn pragma(&mut self) -> Annotation {
        let (name, start) = (self.word(), self.at);
        while !self.peek().starts_line {
            self.next();
        }
        let body = (self.at > start).then(|| self.tokens[start..self.at].to_vec());
        Annotation { name, body, args: None, structured: false }
    }

    fn annotation(&mut self, name: Name) -> Result<Annotation> {
        let (open, close) = match self.peek().text {
            sym::LPAREN => (sym::LPAREN, sym::RPAREN),
            sym::LBRACKET => (sym::LBRACKET, sym::RBRACKET),
            _ => return Ok(Annotation { name, body: None, args: None, structured: false }),
        };
        let (opening, start, structured) = (self.next().span, self.at, open == sym::LBRACKET);
        let args = match structured {
            true => Some(self.list(close, Self::argument)?),
            false => self.attempt(|this| this.list(close, Self::argument).map(Some))?,
        };
        let mut depth = i32::from(args.is_none());
        while depth > 0 {
            let token = self.next();
            if token.kind == Kind::End {
                return Err(Error::new(opening, "this annotation is never closed"));
            }
            depth += i32::from(token.text == open) - i32::from(token.text == close);
        }
        let body = Some(self.tokens[start..self.at - 1].to_vec());
        Ok(Annotation { name, body, args, structured })
    }
}

//! Parses statements.

use super::Parser;
use crate::ast::*;
use crate::diagnostic::{Error, Result};
use crate::symbol::{Symbol, sym};

/// The operator in a compound assignment.
fn compound(assignment: Symbol) -> Option<Symbol> {
    Some(match assignment {
        sym::PLUS_ASSIGN => sym::PLUS,
        sym::MINUS_ASSIGN => sym::MINUS,
        sym::STAR_ASSIGN => sym::STAR,
        sym::SLASH_ASSIGN => sym::SLASH,
        sym::PERCENT_ASSIGN => sym::PERCENT,
        sym::SHL_ASSIGN => sym::SHL,
        sym::SHR_ASSIGN => sym::SHR,
        sym::SAT_PLUS_ASSIGN => sym::SAT_PLUS,
        sym::SAT_MINUS_ASSIGN => sym::SAT_MINUS,
        sym::AMP_ASSIGN => sym::AMP,
        sym::PIPE_ASSIGN => sym::PIPE,
        sym::CARET_ASSIGN => sym::CARET,
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Result<Vec<Stmt>> {
        self.annotations()?;
        self.braced(Self::statement)
    }

    pub(super) fn statement(&mut self) -> Result<Stmt> {
        let annotations = self.annotations()?;
        let start = self.peek().span;
        let kind = self.nested(|this| this.statement_kind(annotations))?;
        Ok(Stmt { kind, span: start.to(self.previous()) })
    }

    fn statement_kind(&mut self, annotations: Vec<Annotation>) -> Result<StmtKind> {
        let keyword = self.peek().text;
        let kind = match keyword {
            sym::LBRACE => return self.block().map(StmtKind::Block),
            sym::IF => return self.conditional(),
            sym::SWITCH => return self.switch(),
            sym::FOR => return self.for_loop(&annotations),
            sym::SEMI => StmtKind::Block(Vec::new()),
            sym::RETURN => {
                self.next();
                StmtKind::Return((!self.is(sym::SEMI)).then(|| self.expression()).transpose()?)
            }
            sym::EXIT | sym::BREAK | sym::CONTINUE => match self.next().text {
                sym::EXIT => StmtKind::Exit,
                sym::BREAK => StmtKind::Break,
                _ => StmtKind::Continue,
            },
            sym::TABLE | sym::ACTION => {
                let error = self.expected("a statement");
                return Err(error.help("tables and actions are declared before `apply`"));
            }
            _ => self.simple_statement(annotations)?,
        };
        self.expect(sym::SEMI)?;
        Ok(kind)
    }

    /// A declaration, an assignment or a call, without its semicolon.
    fn simple_statement(&mut self, annotations: Vec<Annotation>) -> Result<StmtKind> {
        if self.is(sym::CONST) || self.is_declaration()? {
            return Ok(StmtKind::Declare(Box::new(self.value_declaration(annotations)?)));
        }
        let target = self.postfixed()?;
        let (assignment, tokens) = self.operator();
        if assignment == sym::ASSIGN || compound(assignment).is_some() {
            self.at += tokens;
            Ok(StmtKind::Assign(target, compound(assignment), self.expression()?))
        } else if matches!(target.kind, ExprKind::Call(_)) {
            Ok(StmtKind::Call(target))
        } else {
            Err(self.expected("`=` or a call"))
        }
    }

    /// Whether a type and then a name follow, with or without a constructor's arguments.
    fn is_declaration(&mut self) -> Result<bool> {
        if self.is_name(0) && matches!(self.ahead(1).text, sym::DOT | sym::ASSIGN) {
            return Ok(false);
        } else if !self.is_name(0) && !self.is(sym::DOT) {
            return Ok(self.is_type(0) && !self.is(sym::UNDERSCORE));
        }
        let (known, mut found) = (self.is_type(0), false);
        self.attempt::<()>(|this| {
            this.ty()?;
            let constructed = known && this.is(sym::LPAREN) && this.arguments().is_ok();
            found = constructed || this.is_name(0);
            Ok(None)
        })?;
        Ok(found)
    }

    /// The expression in brackets after a keyword.
    fn subject(&mut self) -> Result<Expr> {
        self.next();
        self.expect(sym::LPAREN)?;
        let subject = self.expression()?;
        if self.is(sym::ASSIGN) {
            return Err(self.expected("`)`").help("to compare two values, write `==`"));
        }
        self.expect(sym::RPAREN)?;
        Ok(subject)
    }

    fn conditional(&mut self) -> Result<StmtKind> {
        let (condition, then) = (self.subject()?, Box::new(self.statement()?));
        let otherwise = self.eat(sym::ELSE).then(|| self.statement()).transpose()?;
        Ok(StmtKind::If(condition, then, otherwise.map(Box::new)))
    }

    fn switch(&mut self) -> Result<StmtKind> {
        let subject = self.subject()?;
        let cases = self.braced(|this| {
            let mut case = SwitchCase { labels: Vec::new(), body: None };
            while case.body.is_none() && !this.is(sym::RBRACE) {
                case.labels.push(this.expression()?);
                this.expect(sym::COLON)?;
                if this.is(sym::LBRACE) || this.is(sym::AT) {
                    case.body = Some(this.statement()?);
                }
            }
            Ok(case)
        })?;
        Ok(StmtKind::Switch(subject, cases))
    }

    fn for_loop(&mut self, annotations: &[Annotation]) -> Result<StmtKind> {
        let unroll = annotations.iter().any(|it| &self.names[it.name.text] == "unroll");
        self.next();
        self.expect(sym::LPAREN)?;
        let variable = self.attempt(|this| {
            this.annotations()?;
            let ty = (this.ahead(1).text != sym::IN).then(|| this.ty()).transpose()?;
            let name = this.name()?;
            Ok(this.eat(sym::IN).then_some((ty, name)))
        })?;
        if let Some((ty, name)) = variable {
            let values = self.pattern()?;
            self.expect(sym::RPAREN)?;
            return Ok(StmtKind::ForIn {
                unroll,
                ty,
                name,
                values,
                body: Box::new(self.statement()?),
            });
        }
        let init = self.list(sym::SEMI, Self::clause)?;
        let condition = (!self.is(sym::SEMI)).then(|| self.expression()).transpose()?;
        self.expect(sym::SEMI)?;
        let update = self.list(sym::RPAREN, Self::clause)?;
        if let Some(stmt) = update.iter().find(|stmt| matches!(stmt.kind, StmtKind::Declare(_))) {
            return Err(Error::new(stmt.span, "a loop's update cannot be a declaration"));
        }
        Ok(StmtKind::For { unroll, init, condition, update, body: Box::new(self.statement()?) })
    }

    fn clause(&mut self) -> Result<Stmt> {
        let (annotations, start) = (self.annotations()?, self.peek().span);
        let kind = self.simple_statement(annotations)?;
        Ok(Stmt { kind, span: start.to(self.previous()) })
    }
}

//! The syntax tree: a program as it was written, with no name resolved.

use crate::lexer::Token;
use crate::span::Span;
use crate::symbol::Symbol;

#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub text: Symbol,
    pub span: Span,
}

/// A use of a name. With a leading dot it is `global`.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    pub name: Name,
    pub global: bool,
}

pub struct Annotation {
    pub name: Name,
    /// The tokens between the brackets, if there are brackets.
    pub body: Option<Vec<Token>>,
    /// The body as arguments, if it has that form.
    pub args: Option<Vec<Argument>>,
    /// Whether the brackets are square.
    pub structured: bool,
}

pub struct TypeExpr {
    pub kind: TypeKind,
    pub span: Span,
}

pub enum TypeKind {
    /// `bool`, `error`, `int`, `match_kind`, `string`, `void` or `_`.
    Keyword(Symbol),
    /// `bit`, `int` or `varbit`, with its width. `bit` alone has none.
    Sized(Symbol, Option<Box<Expr>>),
    Named(Path, Vec<TypeExpr>),
    Tuple(Vec<TypeExpr>),
    Stack(Box<TypeExpr>, Box<Expr>),
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Whether it holds a call that could change a variable.
    pub effects: bool,
    /// The height of this tree.
    pub height: u16,
}

pub enum ExprKind {
    Number(Symbol),
    Bool(bool),
    String(Symbol),
    Path(Path),
    /// `_`, or `default` in a set of keys.
    Anything,
    /// `...`
    Defaults,
    /// `{#}`
    Invalid,
    Member(Box<Expr>, Name),
    Index(Box<[Expr; 2]>),
    /// `value[high:low]`
    Slice(Box<[Expr; 3]>),
    /// `value[low+:width]`
    Part(Box<[Expr; 3]>),
    Unary(Symbol, Box<Expr>),
    /// Any operator with two operands, `&&&` and `..` included.
    Binary(Symbol, Box<[Expr; 2]>),
    Conditional(Box<[Expr; 3]>),
    Cast(Box<TypeExpr>, Box<Expr>),
    /// `{a, b}` or `{x = a, y = b}`.
    List(Vec<Argument>),
    Call(Box<Call>),
}

pub struct Call {
    pub callee: Expr,
    pub type_args: Vec<TypeExpr>,
    pub args: Vec<Argument>,
}

pub struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
}

pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

pub enum StmtKind {
    Declare(Box<Decl>),
    /// With an operator, a compound assignment such as `+=`.
    Assign(Expr, Option<Symbol>, Expr),
    Call(Expr),
    Block(Vec<Stmt>),
    If(Expr, Box<Stmt>, Option<Box<Stmt>>),
    Switch(Expr, Vec<SwitchCase>),
    /// `unroll` is whether it has that annotation.
    For {
        unroll: bool,
        init: Vec<Stmt>,
        condition: Option<Expr>,
        update: Vec<Stmt>,
        body: Box<Stmt>,
    },
    ForIn {
        unroll: bool,
        ty: Option<TypeExpr>,
        name: Name,
        values: Expr,
        body: Box<Stmt>,
    },
    Return(Option<Expr>),
    Break,
    Continue,
    Exit,
}

/// Labels that fall through to one body.
pub struct SwitchCase {
    pub labels: Vec<Expr>,
    pub body: Option<Stmt>,
}

pub struct Decl {
    pub annotations: Vec<Annotation>,
    pub name: Name,
    pub kind: DeclKind,
}

pub enum DeclKind {
    Const(TypeExpr, Expr),
    Variable(TypeExpr, Option<Expr>),
    Instance(TypeExpr, Vec<Argument>),
    ValueSet(TypeExpr, Expr),
    Typedef(TypeExpr),
    NewType(TypeExpr),
    Record(RecordKind, Vec<Name>, Vec<Field>),
    Enum(Option<TypeExpr>, Vec<(Name, Option<Expr>)>),
    Errors(Vec<Name>),
    MatchKinds(Vec<Name>),
    /// A function, an action, or an extern function.
    Routine(Routine),
    /// An extern type, with its type parameters and methods.
    Extern(Vec<Name>, Vec<Decl>),
    Block(Block),
    Table(Vec<Property>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordKind {
    Struct,
    Header,
    Union,
}

pub struct Field {
    pub annotations: Vec<Annotation>,
    pub ty: TypeExpr,
    pub name: Name,
}

#[derive(Default)]
pub struct Signature {
    pub type_params: Vec<Name>,
    pub params: Vec<Param>,
}

pub struct Param {
    pub annotations: Vec<Annotation>,
    pub direction: Direction,
    pub ty: TypeExpr,
    pub name: Name,
    pub default: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    None,
    In,
    Out,
    InOut,
}

impl Direction {
    pub fn writes(self) -> bool {
        matches!(self, Self::Out | Self::InOut)
    }
}

pub struct Routine {
    /// Actions and constructors have none.
    pub returns: Option<TypeExpr>,
    pub signature: Signature,
    /// Externs have none.
    pub body: Option<Vec<Stmt>>,
    /// Every name that the body uses.
    pub mentions: Vec<Path>,
}

impl Routine {
    pub fn is_action(&self) -> bool {
        self.returns.is_none() && self.body.is_some()
    }
}

/// A parser, control or package; without a body, only its type.
pub struct Block {
    /// The keyword that declares it.
    pub keyword: Symbol,
    pub signature: Signature,
    pub constructor: Vec<Param>,
    pub locals: Vec<Decl>,
    pub body: Option<Body>,
}

pub enum Body {
    States(Vec<State>),
    Apply(Vec<Stmt>),
}

pub struct State {
    pub name: Name,
    pub body: Vec<Stmt>,
    /// What the `select` reads. A plain transition has no keys, and one case.
    pub keys: Vec<Expr>,
    pub cases: Vec<(Keyset, Name)>,
}

/// A pattern for each key, or a single one for them all.
pub struct Keyset {
    pub patterns: Vec<Expr>,
    pub span: Span,
}

pub struct Property {
    pub annotations: Vec<Annotation>,
    pub constant: bool,
    pub name: Name,
    pub value: PropertyValue,
}

pub enum PropertyValue {
    Keys(Vec<Key>),
    Actions(Vec<(Vec<Annotation>, Expr)>),
    Entries(Vec<Entry>),
    Expr(Expr),
}

pub struct Key {
    pub value: Expr,
    pub kind: Name,
    pub annotations: Vec<Annotation>,
}

pub struct Entry {
    pub priority: Option<Expr>,
    pub keyset: Keyset,
    pub action: Expr,
    pub annotations: Vec<Annotation>,
}

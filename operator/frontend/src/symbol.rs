//! Interned text. Every token is a [`Symbol`], and those that the compiler knows are constants.

use std::ops::Index;
use std::rc::Rc;

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);

impl Symbol {
    /// Whether this is a keyword that cannot be used as a name.
    pub fn is_reserved(self) -> bool {
        (sym::ABSTRACT..=sym::VOID).contains(&self)
    }
}

macro_rules! known {
    ($($name:ident $text:literal)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Known { $($name),* }
        const KNOWN: &[&str] = &[$($text),*];
        /// The symbols that every interner starts with.
        pub mod sym {
            $(pub const $name: super::Symbol = super::Symbol(super::Known::$name as u32);)*
        }
    };
}

known! {
    EMPTY ""
    LPAREN "(" RPAREN ")" LBRACE "{" RBRACE "}" LBRACKET "[" RBRACKET "]" LT "<" GT ">"
    SEMI ";" COMMA "," COLON ":" QUESTION "?" DOT "." RANGE ".." ELLIPSIS "..." AT "@"
    HASH "#" PASTE "##" ASSIGN "=" EQ "==" NE "!=" LE "<=" GE ">=" NOT "!" TILDE "~"
    PLUS "+" MINUS "-" STAR "*" SLASH "/" PERCENT "%" CONCAT "++" SHL "<<" SHR ">>"
    SAT_PLUS "|+|" SAT_MINUS "|-|" AMP "&" PIPE "|" CARET "^" AND "&&" OR "||" MASK "&&&"
    PLUS_ASSIGN "+=" MINUS_ASSIGN "-=" STAR_ASSIGN "*=" SLASH_ASSIGN "/=" PERCENT_ASSIGN "%="
    SHL_ASSIGN "<<=" SHR_ASSIGN ">>="
    SAT_PLUS_ASSIGN "|+|=" SAT_MINUS_ASSIGN "|-|=" AMP_ASSIGN "&="
    PIPE_ASSIGN "|=" CARET_ASSIGN "^="

    ABSTRACT "abstract" ACTION "action" BIT "bit" BOOL "bool" BREAK "break" CONST "const"
    CONTINUE "continue" CONTROL "control" DEFAULT "default" ELSE "else" ENUM "enum" ERROR "error"
    EXIT "exit" EXTERN "extern" FALSE "false" FOR "for" HEADER "header"
    HEADER_UNION "header_union" IF "if" IN "in" INOUT "inout" INT "int" MATCH_KIND "match_kind"
    OUT "out" PACKAGE "package" PARSER "parser" RETURN "return" SELECT "select" STRING "string"
    STRUCT "struct" SWITCH "switch" TABLE "table" THIS "this" TRANSITION "transition" TRUE "true"
    TUPLE "tuple" TYPEDEF "typedef" UNDERSCORE "_" VALUE_SET "value_set" VARBIT "varbit"
    VOID "void"

    ACTIONS "actions" APPLY "apply" ENTRIES "entries" KEY "key" PRIORITY "priority"
    STATE "state" TYPE "type" PRAGMA "pragma"

    DEFINED "defined" VA_ARGS "__VA_ARGS__" FILE "__FILE__" LINE "__LINE__" ZERO "0" ONE "1"

    ACCEPT "accept" REJECT "reject" START "start" MAIN "main" NO_ACTION "NoAction"
}

/// Maps text to symbols and back.
pub struct Interner {
    symbols: FxHashMap<Rc<str>, Symbol>,
    texts: Vec<Rc<str>>,
}

impl Default for Interner {
    fn default() -> Self {
        let symbols = FxHashMap::with_capacity_and_hasher(768, Default::default());
        let mut interner = Self { symbols, texts: Vec::with_capacity(768) };
        for text in KNOWN {
            interner.intern(text);
        }
        interner
    }
}

impl Interner {
    pub fn find(&self, text: &str) -> Option<Symbol> {
        self.symbols.get(text).copied()
    }

    pub fn intern(&mut self, text: &str) -> Symbol {
        if let Some(&symbol) = self.symbols.get(text) {
            return symbol;
        }
        let symbol = Symbol(self.texts.len() as u32);
        let text: Rc<str> = text.into();
        self.texts.push(text.clone());
        self.symbols.insert(text, symbol);
        symbol
    }
}

impl Index<Symbol> for Interner {
    type Output = str;

    fn index(&self, symbol: Symbol) -> &str {
        &self.texts[symbol.0 as usize]
    }
}

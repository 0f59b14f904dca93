//! Interned names.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// A name, as its place in [`Atoms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Atom(pub u32);

macro_rules! known_atoms {
    ($($constant:ident $text:literal)*) => {
        #[expect(non_camel_case_types, clippy::upper_case_acronyms, reason = "it numbers the constants of these names")]
        enum Known { $($constant),* }

        impl Atom {
            $(pub const $constant: Atom = Atom(Known::$constant as u32);)*
        }

        const KNOWN: &[&str] = &[$($text),*];
    };
}

known_atoms! {
    NIL "[]" CONS "[|]" BRACES "{}" COMMA "," SEMICOLON ";" ARROW "->" SOFT_ARROW "*->" NOT "\\+"
    CUT "!" NECK ":-" QUERY "?-" GRAMMAR_RULE "-->" COLON ":" TRUE "true" FAIL "fail" FALSE "false"
    CALL "call" ONCE "once" FORALL "forall" FINDALL "findall" UNIFY "=" IS "is"
    LESS "<" GREATER ">" AT_MOST "=<" AT_LEAST ">=" EQUAL "=:=" UNEQUAL "=\\="
    PLUS "+" MINUS "-" TIMES "*" SLASH "/" QUOTIENT "//" MOD "mod" POWER "**" CARET "^"
    ABS "abs" ERROR "error" USER "user" SYSTEM "system" DAMAGED "$damaged_library"
}

/// The table of names. It only grows.
#[derive(Clone, Debug)]
pub struct Atoms {
    names: IndexSet<Box<str>, FxBuildHasher>,
    bytes: usize,
}

impl Default for Atoms {
    fn default() -> Self {
        Self {
            names: KNOWN.iter().map(|&name| name.into()).collect(),
            bytes: 0,
        }
    }
}

impl Atoms {
    pub fn intern(&mut self, name: &str) -> Atom {
        /// The table's own cost for each entry.
        const ENTRY_BYTES: usize = 64;
        let index = self.names.get_index_of(name).unwrap_or_else(|| {
            self.bytes += name.len() + ENTRY_BYTES;
            self.names.insert_full(name.into()).0
        });
        Atom(index as u32)
    }

    pub fn find(&self, name: &str) -> Option<Atom> {
        self.names
            .get_index_of(name)
            .map(|index| Atom(index as u32))
    }

    pub fn name(&self, atom: Atom) -> &str {
        &self.names[atom.0 as usize]
    }

    /// About how much memory the table takes.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

//! The tree that the parser returns.

use std::ops::Range;

use crate::error::Error;
use crate::operation::{Comparison, Connective, Operator};

/// A part of an expression as it was written. No name in it has a meaning yet.
#[derive(Clone, Debug, PartialEq)]
pub struct Syntax {
    /// What it is.
    pub kind: Kind,
    /// Where it stands, as a range of bytes in the text.
    pub span: Range<usize>,
}

/// The forms that an expression takes.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// A finite number, without a sign.
    Number(f64),
    /// A name, `pi` included.
    Name(String),
    /// `-a`.
    Neg(Box<Syntax>),
    /// `a + b` and the like.
    Binary(Operator, Box<Syntax>, Box<Syntax>),
    /// `max(a, b)` or `u(x=1)`.
    Call {
        /// The name before the bracket.
        name: String,
        /// Where that name stands.
        name_span: Range<usize>,
        /// At least one argument.
        arguments: Vec<Argument>,
    },
    /// `x[1]`.
    Index(Box<Syntax>, Box<Syntax>),
    /// `(k*T_x)_x`.
    Derivative {
        /// The bracket, or a call.
        inner: Box<Syntax>,
        /// Such as `_xx`, with the underscore.
        suffix: String,
        /// Where the suffix stands.
        suffix_span: Range<usize>,
    },
    /// `a < b` and the like. `a < b < c` arrives as `a < b and b < c`.
    Compare(Comparison, Box<Syntax>, Box<Syntax>),
    /// `a and b`, or `a or b`.
    Logic(Connective, Box<Syntax>, Box<Syntax>),
}

impl Syntax {
    /// The parts directly below it, in order.
    pub fn children(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(_) | Kind::Name(_) => Vec::new(),
            Kind::Neg(a) | Kind::Derivative { inner: a, .. } => vec![a],
            Kind::Binary(_, a, b) | Kind::Index(a, b) | Kind::Compare(_, a, b) | Kind::Logic(_, a, b) => vec![a, b],
            Kind::Call { arguments, .. } => arguments.iter().map(|argument| &argument.value).collect(),
        }
    }

    /// Whether it is true or false, and not a number.
    pub fn is_condition(&self) -> bool {
        matches!(self.kind, Kind::Compare(..) | Kind::Logic(..))
    }

    /// The error for a condition where a number belongs, or the reverse.
    pub fn misplaced(&self) -> Error {
        let (message, help) = if self.is_condition() {
            ("a condition is not a number", "choose between two values with it, as in `if(x < 1, 1, 0)`")
        } else {
            ("this is a number, and a condition is expected", "compare it with `<`, `<=`, `>` or `>=`, as in `x > 0`")
        };
        Error::new(message, self.span.clone()).with_help(help)
    }

    pub(crate) fn size(&self) -> usize {
        1 + self.children().into_iter().map(Self::size).sum::<usize>()
    }
}

/// An argument of a call.
#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    /// The `x` of `u(x=1)`, and where it stands.
    pub name: Option<(String, Range<usize>)>,
    /// The `1` of `u(x=1)`.
    pub value: Syntax,
}

//! The tree that the parser returns.

use std::ops::Range;

use crate::Operator;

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
}

/// An argument of a call.
#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    /// The `x` of `u(x=1)`, and where it stands.
    pub name: Option<(String, Range<usize>)>,
    /// The `1` of `u(x=1)`.
    pub value: Syntax,
}

//! The formula language of hjso: parsing, checking, exact derivatives and compiled evaluation.
//!
//! It has `+ - * / ^` (and `**`), `pi`, `min`, `max` and each [`Function`]. `-x^2` is `-(x^2)`, and `^` groups to the
//! right. Expressions are compiled once, with exact derivatives. A mistake is an [`Error`] that says where it stands.

// Text is parsed into a `Syntax` tree that remembers where each part stood. That is lowered to an `Expr`, a scalar
// function of numbered inputs. A `Program` evaluates several of them over many points at once.
mod algebra;
mod compile;
mod derivative;
mod elementary;
mod error;
mod graph;
mod lower;
mod operation;
mod parser;
mod program;
mod syntax;
mod token;

pub use error::Error;
pub use operation::Function;
pub use parser::{MAX_HEIGHT, MAX_LENGTH, MAX_NESTING};

// For the sibling crates, the tests and the fuzz targets. Any release may change these.
#[doc(hidden)]
pub use self::{
    error::closest,
    graph::{Expr, Node},
    operation::{Binary, Operator, Unary},
    parser::{parse, parse_equation},
    program::{Program, Workspace},
    syntax::{Argument, Kind, Syntax},
    token::is_name,
};

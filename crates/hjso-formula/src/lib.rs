//! The formula language of hjso: parsing, checking, exact derivatives and compiled evaluation.
//!
//! It has `+ - * / ^` (and `**`), `pi`, `min`, `max`, `atan2` and each [`Function`]. `-x^2` is `-(x^2)`, and `^` groups
//! to the right. `if(condition, a, b)` chooses by comparisons (`< <= > >= == !=`), which `and` and `or` join.
//! Expressions are compiled once, with exact derivatives. A mistake is an [`Error`] that says where it stands.

// Text is parsed into a `Syntax` tree that remembers where each part stood. That is lowered to an `Expr`, a scalar
// function of numbered inputs. A `Program` evaluates several of them over many points at once.
mod algebra;
mod compile;
mod derivative;
mod elementary;
mod error;
mod function;
mod graph;
mod lower;
mod operation;
mod parser;
mod program;
mod special;
mod switch;
mod syntax;
mod token;
mod tree;

pub use error::Error;
pub use function::Function;
pub use parser::{MAX_LENGTH, MAX_NESTING};
pub use tree::MAX_HEIGHT;

// For the sibling crates, the tests and the fuzz targets. Any release may change these.
#[doc(hidden)]
pub use self::{
    compile::distinct_nodes,
    error::closest,
    function::{Callee, Number, Unary, atan2_slopes},
    graph::{Expr, Node},
    lower::function_names,
    operation::{Binary, Comparison, Connective, Operator},
    parser::{parse, parse_condition, parse_equation},
    program::{Program, Workspace},
    special::Family,
    switch::{Switch, hold_switches},
    syntax::{Argument, Kind, Syntax},
    token::is_name,
};

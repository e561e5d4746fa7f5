//! The expression language of model files and problem files, with exact derivatives.
//!
//! Text is [`parse`]d into a [`Syntax`] tree that remembers where each part stood. That is lowered to an [`Expr`], a
//! scalar function of numbered inputs, which Rust callers can also build with operators. A [`Program`] evaluates
//! several of them over many points at once.
//!
//! The language has `+ - * / ^` (and `**`), `pi`, `min`, `max` and each [`Function`]. `-x^2` is `-(x^2)`, and `^`
//! groups to the right.
//!
//! ```
//! use hjso_problems::expr::{Expr, Program};
//!
//! let decay = Expr::parse("exp(-k*t)", &["t", "k"])?;
//! // The value and its derivative by k, which is the same at all points.
//! let program = Program::with_partials(&decay, &[1], |input| input == 1);
//! let inputs: [&[f64]; 2] = [&[0.0, 2.0], &[0.0]];
//! let mut out = [0.0; 4];
//! program.eval(&mut program.workspace(), 2, |input| inputs[input], &mut out);
//! assert_eq!(out, [1.0, 1.0, 0.0, -2.0]);
//! # Ok::<(), hjso_problems::expr::Error>(())
//! ```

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
mod tensor;
mod token;

pub use error::{Error, closest};
pub use graph::Expr;
pub use operation::{Function, Operator};
pub use parser::{MAX_HEIGHT, MAX_LENGTH, MAX_NESTING, parse, parse_equation};
pub use program::{Program, Workspace};
pub use syntax::{Argument, Kind, Syntax};
pub use token::is_name;

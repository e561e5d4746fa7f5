//! Formulas in `t`, `x`, `u` and `z`, where `x` and `z` are vectors.
//!
//! A [`Term`] is compiled to a [`Tape`], which an [`Evaluator`] runs forwards and backwards on a tile of paths. The
//! scalar [`Expr`](hjso_formula::Expr) would need a copy of the formula for each of a thousand components.

mod centre;
mod evaluator;
mod tape;
mod term;
mod text;

pub use evaluator::{Evaluator, Point};
pub use tape::{Node, Tape};
pub use term::Term;
pub use term::{Op, Side, Variable};

//! Formulas in `t`, `x`, `u` and `z`, where `x` and `z` are vectors.
//!
//! A [`Term`] is compiled to a [`Tape`], which an [`Evaluator`] runs forwards and backwards on a tile of paths. The
//! scalar [`Expr`](crate::expr::Expr) would need a copy of the formula for each of a thousand components.

mod evaluator;
mod tape;
mod tensor;
mod term;
mod text;

pub(super) use evaluator::{Evaluator, Point};
pub(super) use tape::{Node, Tape};
pub use term::Term;
pub(super) use term::{Op, Side, Variable};

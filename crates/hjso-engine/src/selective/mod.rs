//! The selective phase: Levenberg–Marquardt on a block, while all else stays bit-identical.

mod compressed;
mod dense;
mod fronts;
mod gram;
mod ladder;
mod multifrontal;
mod phase;
mod reduced;
mod region;
mod sketch;
mod small;
mod solve;
mod sparse;
mod streamed;
mod wide;

pub(crate) use dense::Normal;
pub(crate) use ladder::{Ladder, Rung, Standing};
pub(crate) use phase::SelectivePhase;
pub(crate) use sparse::Sparse;

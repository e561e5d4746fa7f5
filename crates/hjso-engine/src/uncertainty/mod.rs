//! Standard errors that allow for the whole model being fitted.
//!
//! (JᵀJ)⁻¹ of the POIs' own columns treats the rest as known, and is too small. So the rest is eliminated first: each
//! POI's column is replaced by the part of it, J̃, that no other parameter can imitate. A change of the residual then
//! moves the optimum by −J̃⁺ times that change, and noise on the data rows alone gives the covariance J̃⁺ Σ J̃⁺ᵀ.

mod analysis;
pub(crate) mod bias;
mod decompose;
pub(crate) mod diagnose;
mod eliminate;
pub(crate) mod entangled;
mod linear;
mod noise;
mod point;
pub(crate) mod propagation;
pub(crate) mod sandwich;
pub(crate) mod verdict;

pub(crate) use analysis::{Analysis, analyse};
pub(crate) use point::{NO_MULTIPLE, Point};

//! Standard errors that allow for the whole model being fitted.
//!
//! (JᵀJ)⁻¹ of the POIs' own columns treats the rest as known, and is too small. So the rest is eliminated first: each
//! POI's column is replaced by the part of it, J̃, that no other parameter can imitate. A change of the residual then
//! moves the optimum by −J̃⁺ times that change, and noise on the data rows alone gives the covariance J̃⁺ Σ J̃⁺ᵀ.

mod analysis;
mod decompose;
pub(crate) mod diagnose;
mod eliminate;
pub(crate) mod entangled;
mod linear;
mod noise;
pub(crate) mod propagation;

pub(crate) use analysis::{Analysis, Point, analyse};

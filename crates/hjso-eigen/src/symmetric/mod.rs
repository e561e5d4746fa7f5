//! The search in a symmetric pencil.
//!
//! `lanczos` finds eigenpairs near a shift, `shift` moves that towards those still wanted, and `certify` counts whether
//! any was passed over. The search only has to be quick: the result rests on the last count, and on `lehmann`'s bounds.

mod certify;
mod lanczos;
mod lehmann;
mod round;
mod shift;
mod transform;

pub(crate) use round::Symmetric;

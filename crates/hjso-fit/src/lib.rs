//! Fits the parameters of curves, ODEs and PDEs to measurements, with error bars.

// The steps that read these items are still to come.
#![allow(dead_code, unused_imports)]

mod data;
mod diagnostics;
mod error;
mod methods;
mod model;
mod search;

pub use error::{Error, Place};
pub use model::{
    Basis, Censoring, Dataset, Distribution, Events, Field, Interpolation, MAX_COEFFICIENTS, MAX_EQUATIONS, MAX_FIELDS,
    MAX_PARAMETERS, MAX_POINTS, MAX_WEIGHTS, Parameter, System, Variable,
};

/// The least-squares problem that `hjso-problems` offers on Burn modules. Any release may change it.
#[doc(hidden)]
pub mod pinn {
    pub use crate::methods::pinn::builder::PinnBuilder;
    pub use crate::methods::pinn::frozen::Reduced;
    pub use crate::methods::pinn::objective::Pinn;
    pub use crate::methods::pinn::probe::{Probe, Source};
    pub use crate::methods::pinn::rows::{Rows, Slot};
    pub use crate::methods::pinn::space::{Form, Space};
    pub use crate::methods::pinn::tile::Tile;
}

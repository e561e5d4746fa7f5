//! Fits the parameters of curves, ODEs and PDEs to measurements, with error bars.

// The steps that read these items are still to come.
#![allow(dead_code, unused_imports)]

mod data;
mod error;
mod model;

pub use error::{Error, Place};
pub use model::{
    Basis, Censoring, Dataset, Distribution, Events, Field, Interpolation, MAX_COEFFICIENTS, MAX_EQUATIONS, MAX_FIELDS,
    MAX_PARAMETERS, MAX_POINTS, MAX_WEIGHTS, Parameter, System, Variable,
};

//! General problem types for [`hjso`], with the paper's three experiments as short instances of them.
//!
//! | Module | Problem | Parameters of interest |
//! |---|---|---|
//! | [`eigen`] | an eigenpair of a dense or sparse matrix | the eigenvalue |
//! | [`pinn`] | differential equations and curve fits, against data | their coefficients |
//! | [`bsde`] | a parabolic equation in many dimensions | its value at the start |
//!
//! Equations are written with [`expr`].

pub mod bsde;
pub mod eigen;
pub mod expr;
pub mod pinn;

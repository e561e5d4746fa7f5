//! The choices that make a [`Pinn`] of a system.

use hjso_fit::pinn::Space;

use super::error::Error;
use super::objective::Pinn;
use super::system::System;

/// Chooses the spaces, points and weights of a [`Pinn`].
#[derive(Clone, Debug)]
pub struct PinnBuilder<'a>(hjso_fit::pinn::PinnBuilder<'a>);

impl Pinn {
    /// Starts to choose spaces, points and weights for `system`.
    pub fn builder(system: &System) -> PinnBuilder<'_> {
        PinnBuilder(hjso_fit::pinn::PinnBuilder::new(&system.0))
    }
}

impl PinnBuilder<'_> {
    /// The space of every unknown field. By default it is a network with two hidden layers of 20.
    pub fn space(self, space: Space) -> Self {
        Self(self.0.space(space))
    }

    /// The space of one field.
    pub fn space_of(self, field: impl Into<String>, space: Space) -> Self {
        Self(self.0.space_of(field, space))
    }

    /// Feeds the networks the variables themselves. By default each is first mapped to [−1, 1].
    pub fn raw_inputs(self) -> Self {
        Self(self.0.raw_inputs())
    }

    /// The collocation points of the equations: one column for each variable, in order of first appearance.
    ///
    /// By default, and always for conditions, splines get Gauss points, and networks 200, 2,000, 6,000 or 12,000
    /// quasi-random points in one to four variables.
    pub fn points(self, columns: Vec<Vec<f64>>) -> Self {
        Self(self.0.points(columns))
    }

    /// The factor on each row of an equation. It is 1 by default.
    pub fn equation_weight(self, weight: f64) -> Self {
        Self(self.0.equation_weight(weight))
    }

    /// The factor on each row of a condition. It is 1 by default.
    pub fn condition_weight(self, weight: f64) -> Self {
        Self(self.0.condition_weight(weight))
    }

    /// The factor on each measurement's row, which a stated sigma divides as well. It is 1 by default; with any other
    /// value, stated sigmas count as relative, and their common level is estimated.
    pub fn data_weight(self, weight: f64) -> Self {
        Self(self.0.data_weight(weight))
    }

    /// Checks and compiles the system.
    pub fn build(self) -> Result<Pinn, Error> {
        Ok(Pinn(self.0.build()?))
    }
}

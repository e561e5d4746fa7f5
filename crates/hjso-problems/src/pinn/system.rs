//! The description of a system, under the errors of `hjso`.

use hjso_fit::{Dataset, Parameter};

use super::error::Error;

/// Unknown functions, the equations and conditions that they obey, the parameters in those, and measurements.
///
/// The builders never fail: mistakes are reported by [`check`](Self::check), and by whatever takes the system.
///
/// | Written | Means |
/// |---|---|
/// | `u_x`, `u_xt`, `u_xxxx` | derivatives of the field `u` |
/// | `u(t=0)`, `u_x(x=1)` | the same with a variable fixed, for all values of the others |
/// | `total = S + I`, as an equation | a field given outright, which needs no network or basis |
///
/// A [`hjso_fit::System`], which can say more, converts into one.
#[derive(Clone, Debug, Default)]
pub struct System(pub(super) hjso_fit::System);

impl System {
    /// An empty system.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares an unknown function of `variables`.
    pub fn field<S: Into<String>>(self, name: impl Into<String>, variables: impl IntoIterator<Item = S>) -> Self {
        Self(self.0.field(name, variables))
    }

    /// Adds an equation, which holds throughout the domain: `"u_t = nu*u_xx"`.
    pub fn equation(self, text: impl Into<String>) -> Self {
        Self(self.0.equation(text))
    }

    /// Adds a condition, which fixes some variables: `"u(t=0) = sin(pi*x)"`, `"u(x=-1) = u(x=1)"`.
    pub fn condition(self, text: impl Into<String>) -> Self {
        Self(self.0.condition(text))
    }

    /// Sets the range of a variable. By default it is that of the data and the conditions.
    pub fn domain(self, variable: impl Into<String>, low: f64, high: f64) -> Self {
        Self(self.0.domain(variable, low, high))
    }

    /// Names a known number.
    pub fn constant(self, name: impl Into<String>, value: f64) -> Self {
        Self(self.0.constant(name, value))
    }

    /// Declares a parameter of interest. A plain number is its start.
    pub fn parameter(self, name: impl Into<String>, parameter: impl Into<Parameter>) -> Self {
        Self(self.0.parameter(name, parameter))
    }

    /// Adds measurements.
    pub fn data(self, dataset: Dataset) -> Self {
        Self(self.0.data(dataset))
    }

    /// Finds every kind of mistake that shows without the data: in names, equations, conditions and bounds.
    pub fn check(&self) -> Result<(), Error> {
        Ok(self.0.check()?)
    }
}

impl From<hjso_fit::System> for System {
    fn from(system: hjso_fit::System) -> Self {
        Self(system)
    }
}

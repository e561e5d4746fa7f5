//! The solver of `hjso-fit`, under the control and the errors of `hjso`.

use std::str::FromStr;

use hjso::{Control, Report};
use hjso_fit::{Field, Observation, Variable};

use super::error::Error;
use super::system::System;

/// What the unknown fields are made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// Whatever suits the system.
    #[default]
    Auto,
    /// B-splines on a mesh that adapts to the fields.
    Splines,
    /// One multilayer perceptron for each field.
    Network,
}

impl FromStr for Basis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(match text.parse()? {
            hjso_fit::Basis::Splines => Self::Splines,
            hjso_fit::Basis::Network => Self::Network,
            _ => Self::Auto,
        })
    }
}

/// Fits a [`System`] with no tuning. Every setting is optional.
#[derive(Clone, Debug, Default)]
pub struct Solver(hjso_fit::Solver);

impl Solver {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// What the unknown fields are made of. Any choice but the default asks for collocation.
    pub fn basis(self, basis: Basis) -> Self {
        Self(self.0.basis(match basis {
            Basis::Auto => hjso_fit::Basis::Auto,
            Basis::Splines => hjso_fit::Basis::Splines,
            Basis::Network => hjso_fit::Basis::Network,
        }))
    }

    /// The seed of further starts, and of a network's weights and points. Default: 0.
    pub fn seed(self, seed: u64) -> Self {
        Self(self.0.seed(seed))
    }

    /// The number of spline intervals in each variable that collocation refines from.
    pub fn intervals(self, intervals: usize) -> Self {
        Self(self.0.intervals(intervals))
    }

    /// The hidden widths of each network. Default: three layers of 20, and fewer weights for many fields.
    pub fn hidden(self, widths: &[usize]) -> Self {
        Self(self.0.hidden(widths))
    }

    /// The number of collocation points of an equation on networks.
    pub fn points(self, points: usize) -> Self {
        Self(self.0.points(points))
    }

    /// The relative change of a parameter under refinement that counts as settled; so does a change that is small
    /// beside its standard error. Default: 1e-6 in one variable, and 5e-4 otherwise.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self(self.0.tolerance(tolerance))
    }

    /// The most stages, each one run of the optimiser, before the status is `budget`. By default only the work is
    /// limited, to about five minutes.
    pub fn stages(self, stages: usize) -> Self {
        Self(self.0.stages(stages))
    }

    /// Whether the result gets profile intervals too. Default: `false`.
    pub fn profile(self, profile: bool) -> Self {
        Self(self.0.profile(profile))
    }

    /// Fits `system`. An error means that nothing ran; all other trouble is in the report, with the best fit so far.
    ///
    /// With a checkpoint in `control`, a fit that was stopped goes on from its last finished stage.
    pub fn solve(&self, system: &System, control: &mut Control<'_>) -> Result<Solution, Error> {
        let whole = self.0.solve(&system.0, control)?;
        Ok(Solution { report: whole.report.clone(), whole })
    }
}

/// The fitted parameters and fields of a system. [`AsRef`] gives the [`hjso_fit::Solution`], which has more.
#[derive(Clone, Debug)]
pub struct Solution {
    /// The estimates, their errors, and how far they can be trusted.
    pub report: Report,
    whole: hjso_fit::Solution,
}

impl Solution {
    /// The variables, in order of first appearance.
    pub fn variables(&self) -> &[Variable] {
        self.whole.variables()
    }

    /// The fields, in order of declaration.
    pub fn fields(&self) -> &[Field] {
        self.whole.fields()
    }

    /// A fitted field at points given as one column for each of its variables, in their declared order.
    ///
    /// Outside the domain the result is an extrapolation that obeys no equation, unless the field is given outright.
    pub fn evaluate(&self, field: &str, coordinates: &[&[f64]]) -> Result<Vec<f64>, Error> {
        Ok(self.whole.evaluate(field, coordinates)?)
    }

    /// The data beside the fit, by data set and then field.
    pub fn observations(&self) -> &[Observation] {
        self.whole.observations()
    }

    /// What the fields were made of, in one line.
    pub fn method(&self) -> &str {
        self.whole.method()
    }

    /// For each equation, its root-mean-square mismatch at points not trained on, relative to the size of its terms.
    /// It is 0 for one that gives a field outright.
    pub fn equation_errors(&self) -> &[f64] {
        self.whole.equation_errors()
    }
}

impl AsRef<hjso_fit::Solution> for Solution {
    fn as_ref(&self) -> &hjso_fit::Solution {
        &self.whole
    }
}

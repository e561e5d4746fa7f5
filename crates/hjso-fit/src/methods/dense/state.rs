//! A fit on one basis, and how far the error of its equations goes beyond what noise explains.

use super::assessment::Assessment;
use super::response::NoiseEffect;
use super::tensor::Basis;
use crate::diagnostics::summary::squares;

/// Below this [strain](State::strain), the error of the basis pulls at nothing.
pub(super) const QUIET: f64 = 0.1;
/// The standard deviations by which noise may strain the equations more than it does on average.
pub(super) const CHANCE: f64 = 2.0;
/// Two fits that are both quiet estimate the same, and differ by less than these standard errors or this share of a value.
const AGREEMENT: (f64, f64) = (5.0, 0.01);

#[derive(Clone)]
pub(super) struct State {
    pub basis: Basis,
    /// The parameters, and then the coefficients of each field.
    pub values: Vec<f64>,
    pub weight: f64,
    /// Whether the last stage ended before its steps ran out.
    pub is_finished: bool,
    /// Whether a higher weight would no longer make the standard errors smaller.
    pub is_tight: bool,
    /// Whether a finer basis would change nothing that matters.
    pub is_resolved: bool,
    /// The root mean square of the residuals over the spread of the data, and by law, that over the size of its terms.
    pub misfit: f64,
    pub errors: Vec<f64>,
    pub noise: NoiseEffect,
    /// The parameters that the ripples of the noise hold as much as the signal does.
    pub adrift: Vec<usize>,
    /// Those that have moved with the basis or the weight, when neither was pulling at them.
    pub wandering: Vec<usize>,
    /// By parameter, a factor on its standard error. It is empty until the last basis.
    pub slackness: Vec<f64>,
    pub assessment: Option<Assessment>,
}

impl State {
    pub fn new(basis: Basis, values: Vec<f64>) -> Self {
        Self {
            basis,
            values,
            weight: 1.0,
            is_finished: false,
            is_tight: false,
            is_resolved: false,
            misfit: f64::NAN,
            errors: Vec::new(),
            noise: NoiseEffect::default(),
            adrift: Vec::new(),
            wandering: Vec::new(),
            slackness: Vec::new(),
            assessment: None,
        }
    }

    pub fn error(&self) -> f64 {
        squares(&self.errors).sqrt()
    }

    /// The length of the equations' weighted residuals over that of the data's, less what noise explains even so many
    /// `deviations` above its mean. What is left comes from the basis, or from a wrong equation.
    pub fn strain(&self, deviations: f64) -> f64 {
        let whole = self.weight * self.error() / self.misfit;
        let square = whole.powi(2) - self.noise.strain.powi(2) - deviations * self.noise.scatter;
        if square < 0.0 { 0.0 } else { square.sqrt() }
    }

    /// The same as a share of the spread of the data. The larger it is, the more it pulls at the parameters.
    pub fn pull(&self) -> f64 {
        self.strain(0.0) * self.misfit
    }

    /// The standard error of a parameter, if it has one.
    pub fn error_of(&self, parameter: usize) -> Option<f64> {
        self.assessment.as_ref()?.error(parameter)
    }

    /// How far a parameter is from its value in `other`, in the larger of its standard errors. Zero if it lacks one.
    pub fn errors_apart(&self, other: &Self, k: usize) -> f64 {
        let errors = self.error_of(k).zip(other.error_of(k));
        errors.map_or(0.0, |(a, b)| (self.values[k] - other.values[k]).abs() / a.max(b))
    }

    /// Compares the fit with an `earlier` one, and returns whether any parameter is wandering.
    pub fn note_wandering(&mut self, earlier: &Self) -> bool {
        let has_wandered = |&k: &usize| {
            self.errors_apart(earlier, k) > AGREEMENT.0
                && (earlier.values[k] / self.values[k] - 1.0).abs() > AGREEMENT.1
        };
        if self.wandering.is_empty() && self.strain(CHANCE).max(earlier.strain(CHANCE)) < QUIET {
            self.wandering = (0..self.noise.bias.len()).filter(has_wandered).collect();
        }
        !self.wandering.is_empty()
    }

    /// By parameter, its standard error over that in `other`.
    pub fn errors_over(&self, other: &Self, parameters: usize) -> Vec<f64> {
        (0..parameters)
            .map(|k| self.error_of(k).zip(other.error_of(k)).map_or(1.0, |(own, other)| own / other))
            .collect()
    }
}

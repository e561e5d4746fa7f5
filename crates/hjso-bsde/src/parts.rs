//! The parts of an equation, as they were given.

use crate::formula::Term;

/// Collects the parts of an [`Equation`](crate::Equation). The diffusion and the terminal value must be given.
#[derive(Clone, Debug)]
#[must_use]
pub struct EquationBuilder {
    pub(crate) dimension: usize,
    pub(crate) horizon: f64,
    pub(crate) steps: Option<usize>,
    pub(crate) start: OneOrEach<f64>,
    pub(crate) drift: Term,
    pub(crate) diffusion: Option<Term>,
    pub(crate) driver: Term,
    pub(crate) terminal: Option<Term>,
    pub(crate) exercise: Option<Term>,
    pub(crate) correlation: OneOrEach<Vec<f64>>,
}

#[derive(Clone, Debug)]
pub(crate) enum OneOrEach<T> {
    One(f64),
    Each(Vec<T>),
}

impl EquationBuilder {
    pub(crate) fn new(dimension: usize, horizon: f64) -> Self {
        Self {
            dimension,
            horizon,
            steps: None,
            start: OneOrEach::One(0.0),
            drift: 0.0.into(),
            diffusion: None,
            driver: 0.0.into(),
            terminal: None,
            exercise: None,
            correlation: OneOrEach::One(0.0),
        }
    }

    /// Starts every component of X at `value`. Default: 0.
    pub fn start(self, value: f64) -> Self {
        Self { start: OneOrEach::One(value), ..self }
    }

    /// Starts each component of X at its own value.
    pub fn start_each(self, values: impl Into<Vec<f64>>) -> Self {
        Self { start: OneOrEach::Each(values.into()), ..self }
    }

    /// The drift of each component, in `t` and `x`. Default: 0.
    pub fn drift(self, drift: impl Into<Term>) -> Self {
        Self { drift: drift.into(), ..self }
    }

    /// The factor on each component's own dW, in `t` and `x`.
    pub fn diffusion(self, diffusion: impl Into<Term>) -> Self {
        Self { diffusion: Some(diffusion.into()), ..self }
    }

    /// The driver, a scalar in `t`, `x`, `u` and `z`. Default: 0.
    pub fn driver(self, driver: impl Into<Term>) -> Self {
        Self { driver: driver.into(), ..self }
    }

    /// The terminal value, a scalar in `x`. In it, `t` is the horizon.
    pub fn terminal(self, terminal: impl Into<Term>) -> Self {
        Self { terminal: Some(terminal.into()), ..self }
    }

    /// What the holder may take at any time in place of going on, a scalar in `t` and `x`. u never falls below it.
    ///
    /// With time steps, it may be taken at each of them. Default: none.
    pub fn exercise(self, exercise: impl Into<Term>) -> Self {
        Self { exercise: Some(exercise.into()), ..self }
    }

    /// The same correlation between all pairs of components of dW. Default: 0.
    pub fn correlation(self, correlation: f64) -> Self {
        Self { correlation: OneOrEach::One(correlation), ..self }
    }

    /// The correlation matrix of dW, by rows. It may be singular.
    pub fn correlation_matrix(self, rows: Vec<Vec<f64>>) -> Self {
        Self { correlation: OneOrEach::Each(rows), ..self }
    }

    pub(crate) fn starts(&self) -> Vec<f64> {
        match &self.start {
            OneOrEach::One(value) => vec![*value; self.dimension],
            OneOrEach::Each(values) => values.clone(),
        }
    }
}

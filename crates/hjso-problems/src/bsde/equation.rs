//! The equation of `hjso-bsde`, with this crate's error.

use std::ops::Deref;

use hjso_bsde::Term;

use super::error::BsdeError;

/// dX = drift·dt + diffusion·dW, du = −driver·dt + z·dW and u(horizon) = terminal(X), on equal Euler steps or in
/// [continuous time](Self::continuous).
///
/// The unknown is u at time 0 and X = start. With a correlation, dW is the correlated increment in both equations, so
/// z = diffusion·∂u/∂x per component. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Equation(hjso_bsde::Equation);

/// Collects the parts of an [`Equation`]. The diffusion and the terminal value must be given.
#[derive(Clone, Debug)]
#[must_use]
pub struct EquationBuilder(hjso_bsde::EquationBuilder);

impl Equation {
    /// Starts an equation in `dimension` components, from time 0 to `horizon` in `steps` steps.
    pub fn builder(dimension: usize, horizon: f64, steps: usize) -> EquationBuilder {
        EquationBuilder(hjso_bsde::Equation::builder(dimension, horizon, steps))
    }

    /// Starts an equation in continuous time. The solver chooses the steps, and removes their error.
    pub fn continuous(dimension: usize, horizon: f64) -> EquationBuilder {
        EquationBuilder(hjso_bsde::Equation::continuous(dimension, horizon))
    }

    /// The same equation in continuous time.
    #[must_use]
    pub fn without_steps(&self) -> Self {
        Self(self.0.without_steps())
    }

    /// The number of components of `x`.
    pub fn dimension(&self) -> usize {
        self.0.dimension()
    }

    /// The number of time steps. In continuous time it is 32, for the methods that need a number.
    pub fn steps(&self) -> usize {
        self.0.steps()
    }

    /// The time of the terminal value.
    pub fn horizon(&self) -> f64 {
        self.0.horizon()
    }

    /// The same equation on another number of time steps.
    ///
    /// # Errors
    /// If `steps` is 0 or past a limit.
    pub fn with_steps(&self, steps: usize) -> Result<Self, BsdeError> {
        Ok(Self(self.0.with_steps(steps)?))
    }

    /// The plain Monte Carlo mean of the terminal value, over at least `paths` paths. It ignores the driver.
    pub fn terminal_mean(&self, paths: usize, seed: u64) -> f64 {
        self.0.terminal_mean(paths, seed)
    }
}

impl EquationBuilder {
    /// Starts every component of X at `value`. Default: 0.
    pub fn start(self, value: f64) -> Self {
        Self(self.0.start(value))
    }

    /// Starts each component of X at its own value.
    pub fn start_each(self, values: impl Into<Vec<f64>>) -> Self {
        Self(self.0.start_each(values))
    }

    /// The drift of each component, in `t` and `x`. Default: 0.
    pub fn drift(self, drift: impl Into<Term>) -> Self {
        Self(self.0.drift(drift))
    }

    /// The factor on each component's own dW, in `t` and `x`.
    pub fn diffusion(self, diffusion: impl Into<Term>) -> Self {
        Self(self.0.diffusion(diffusion))
    }

    /// The driver, a scalar in `t`, `x`, `u` and `z`. Default: 0.
    pub fn driver(self, driver: impl Into<Term>) -> Self {
        Self(self.0.driver(driver))
    }

    /// The terminal value, a scalar in `x`. In it, `t` is the horizon.
    pub fn terminal(self, terminal: impl Into<Term>) -> Self {
        Self(self.0.terminal(terminal))
    }

    /// What the holder may take at any time in place of going on, a scalar in `t` and `x`. u never falls below it.
    ///
    /// With time steps, it may be taken at each of them. Default: none.
    pub fn exercise(self, exercise: impl Into<Term>) -> Self {
        Self(self.0.exercise(exercise))
    }

    /// The same correlation between all pairs of components of dW. Default: 0.
    pub fn correlation(self, correlation: f64) -> Self {
        Self(self.0.correlation(correlation))
    }

    /// The correlation matrix of dW, by rows. It may be singular.
    pub fn correlation_matrix(self, rows: Vec<Vec<f64>>) -> Self {
        Self(self.0.correlation_matrix(rows))
    }

    /// Checks the parts and compiles the formulas.
    ///
    /// # Errors
    /// The first part that is missing, makes no sense or is past a limit.
    pub fn build(self) -> Result<Equation, BsdeError> {
        Ok(Equation(self.0.build()?))
    }
}

impl Deref for Equation {
    type Target = hjso_bsde::Equation;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl From<hjso_bsde::Equation> for Equation {
    fn from(equation: hjso_bsde::Equation) -> Self {
        Self(equation)
    }
}

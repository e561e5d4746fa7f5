//! The equation, and the checks on it.

use std::sync::Arc;

use crate::correlation::Correlation;
use crate::error::{BsdeError, MAX_DIMENSION, MAX_PATH_SIZE, MAX_STEPS};
use crate::formula::{Tape, Term, Variable};

/// dX = drift·dt + diffusion·dW, du = −driver·dt + z·dW and u(horizon) = terminal(X), on equal Euler steps.
///
/// The unknown is u at time 0 and X = start. With a correlation, dW is the correlated increment in both equations, so
/// z = diffusion·∂u/∂x per component. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Equation {
    pub(crate) horizon: f64,
    pub(crate) steps: usize,
    /// Whether each dW is drawn as the sum of two, so that a seed gives the same motion as on twice the steps.
    pub(crate) is_paired: bool,
    pub(crate) start: Arc<[f32]>,
    pub(crate) drift: Arc<Tape>,
    pub(crate) diffusion: Arc<Tape>,
    #[doc(hidden)]
    pub driver: Arc<Tape>,
    pub(crate) terminal: Arc<Tape>,
    pub(crate) correlation: Arc<Correlation>,
}

/// Collects the parts of an [`Equation`]. The diffusion and the terminal value must be given.
#[derive(Clone, Debug)]
#[must_use]
pub struct EquationBuilder {
    dimension: usize,
    horizon: f64,
    steps: usize,
    start: OneOrEach<f64>,
    drift: Term,
    diffusion: Option<Term>,
    driver: Term,
    terminal: Option<Term>,
    correlation: OneOrEach<Vec<f64>>,
}

#[derive(Clone, Debug)]
enum OneOrEach<T> {
    One(f64),
    Each(Vec<T>),
}

impl Equation {
    /// Starts an equation in `dimension` components, from time 0 to `horizon` in `steps` steps.
    pub fn builder(dimension: usize, horizon: f64, steps: usize) -> EquationBuilder {
        EquationBuilder {
            dimension,
            horizon,
            steps,
            start: OneOrEach::One(0.0),
            drift: 0.0.into(),
            diffusion: None,
            driver: 0.0.into(),
            terminal: None,
            correlation: OneOrEach::One(0.0),
        }
    }

    /// The number of components of `x`.
    pub fn dimension(&self) -> usize {
        self.start.len()
    }

    /// The number of time steps.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The time of the terminal value.
    pub fn horizon(&self) -> f64 {
        self.horizon
    }

    /// The same equation on another number of time steps.
    ///
    /// # Errors
    /// If `steps` is 0 or past a limit.
    pub fn with_steps(&self, steps: usize) -> Result<Self, BsdeError> {
        check_grid(self.dimension(), self.horizon, steps)?;
        Ok(Self { steps, ..self.clone() })
    }

    /// This equation and that on twice the steps, both driven by the same Brownian motion.
    pub(crate) fn coarse_and_fine(&self) -> [Self; 2] {
        [Self { is_paired: true, ..self.clone() }, Self { steps: 2 * self.steps, ..self.clone() }]
    }

    #[doc(hidden)]
    pub fn dt(&self) -> f64 {
        self.horizon / self.steps as f64
    }

    #[doc(hidden)]
    pub fn time(&self, step: usize) -> f32 {
        (self.dt() * step as f64) as f32
    }

    /// Whether renumbering the components changes nothing, so that all have the same z at time 0.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.start.iter().all(|&x| x == self.start[0])
            && self.correlation.is_uniform()
            && [&self.drift, &self.diffusion, &self.driver, &self.terminal].iter().all(|tape| tape.is_symmetric())
    }
}

impl EquationBuilder {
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

    /// The same correlation between all pairs of components of dW. Default: 0.
    pub fn correlation(self, correlation: f64) -> Self {
        Self { correlation: OneOrEach::One(correlation), ..self }
    }

    /// The correlation matrix of dW, by rows. It may be singular.
    pub fn correlation_matrix(self, rows: Vec<Vec<f64>>) -> Self {
        Self { correlation: OneOrEach::Each(rows), ..self }
    }

    /// Checks the parts and compiles the formulas.
    ///
    /// # Errors
    /// The first part that is missing, makes no sense or is past a limit.
    pub fn build(self) -> Result<Equation, BsdeError> {
        let d = self.dimension;
        check_grid(d, self.horizon, self.steps)?;
        let start = match self.start {
            OneOrEach::One(value) => vec![value; d],
            OneOrEach::Each(values) => values,
        };
        BsdeError::require(start.len() == d, "start", || {
            format!("has {} numbers, but the dimension is {d}", start.len())
        })?;
        let compile = |part: &'static str, term: Option<Term>| {
            let term = term.ok_or_else(|| BsdeError::Invalid { part, why: "is missing".into() })?;
            let tape = Tape::new(&term, d, part)?;
            for (variable, name) in [(Variable::U, "u"), (Variable::Z, "z")] {
                BsdeError::require(part == "driver" || !tape.uses(variable), part, || {
                    format!("uses `{name}`, which only the driver may")
                })?;
            }
            BsdeError::require(matches!(part, "drift" | "diffusion") || tape.result().rows.len() == 1, part, || {
                "is a vector, and must be one number: reduce it by `sum`, `mean`, `min`, `max` or an index".into()
            })?;
            Ok::<_, BsdeError>(Arc::new(tape))
        };
        Ok(Equation {
            horizon: self.horizon,
            steps: self.steps,
            is_paired: false,
            start: start.into_iter().map(|x| BsdeError::single("start", x)).collect::<Result<_, _>>()?,
            drift: compile("drift", Some(self.drift))?,
            diffusion: compile("diffusion", self.diffusion)?,
            driver: compile("driver", Some(self.driver))?,
            terminal: compile("terminal", self.terminal)?,
            correlation: Arc::new(match self.correlation {
                OneOrEach::One(value) => Correlation::uniform(value, d)?,
                OneOrEach::Each(rows) => Correlation::dense(&rows, d)?,
            }),
        })
    }
}

fn check_grid(dimension: usize, horizon: f64, steps: usize) -> Result<(), BsdeError> {
    for (part, count, limit) in [("dimension", dimension, MAX_DIMENSION), ("steps", steps, MAX_STEPS)] {
        BsdeError::require(count > 0, part, || "must be at least 1".into())?;
        BsdeError::limit(part, "it", count, limit)?;
    }
    BsdeError::limit("steps", "the dimension times the steps", dimension * steps, MAX_PATH_SIZE)?;
    BsdeError::require(horizon > 0.0, "horizon", || format!("must be positive, not {horizon}"))?;
    BsdeError::single("horizon", horizon).and(BsdeError::single("horizon", horizon / steps as f64)).map(drop)
}

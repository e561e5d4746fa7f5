//! The equation, and the checks on it.

use std::sync::Arc;

use crate::correlation::Correlation;
use crate::error::{BsdeError, MAX_DIMENSION, MAX_PATH_SIZE, MAX_STEPS};
use crate::formula::{Tape, Term, Variable};
use crate::parts::{EquationBuilder, OneOrEach};
use crate::shifts::Shift;

/// The steps of an equation in continuous time, where a number is needed.
const NOMINAL_STEPS: usize = 32;

/// dX = drift·dt + diffusion·dW, du = −driver·dt + z·dW and u(horizon) = terminal(X), on equal Euler steps or in
/// [continuous time](Self::continuous).
///
/// The unknown is u at time 0 and X = start. With a correlation, dW is the correlated increment in both equations, so
/// z = diffusion·∂u/∂x per component. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Equation {
    pub(crate) horizon: f64,
    /// Each step of the scheme is drawn and hedged in `split` substeps, over which its coefficients are held.
    pub(crate) substeps: usize,
    pub(crate) split: usize,
    pub(crate) is_continuous: bool,
    /// Whether each dW is drawn as the sum of two, so that a seed gives the same motion as on twice the steps.
    pub(crate) is_paired: bool,
    pub(crate) start: Arc<[f32]>,
    pub(crate) drift: Arc<Tape>,
    pub(crate) diffusion: Arc<Tape>,
    #[doc(hidden)]
    pub driver: Arc<Tape>,
    pub(crate) terminal: Arc<Tape>,
    pub(crate) exercise: Option<Arc<Tape>>,
    pub(crate) correlation: Arc<Correlation>,
    /// Empty, unless the solver has found a rare payoff.
    pub(crate) shifts: Arc<[Shift]>,
    /// The parts as they were given, in f64.
    pub(crate) stated: Arc<EquationBuilder>,
}

impl Equation {
    /// Starts an equation in `dimension` components, from time 0 to `horizon` in `steps` steps.
    pub fn builder(dimension: usize, horizon: f64, steps: usize) -> EquationBuilder {
        EquationBuilder { steps: Some(steps), ..Self::continuous(dimension, horizon) }
    }

    /// Starts an equation in continuous time. The solver chooses the steps, and removes their error.
    pub fn continuous(dimension: usize, horizon: f64) -> EquationBuilder {
        EquationBuilder::new(dimension, horizon)
    }

    /// The number of components of `x`.
    pub fn dimension(&self) -> usize {
        self.start.len()
    }

    /// The number of time steps. In continuous time it is 32, for the methods that need a number.
    pub fn steps(&self) -> usize {
        self.substeps / self.split
    }

    /// Whether it is stated without time steps.
    pub fn is_continuous(&self) -> bool {
        self.is_continuous
    }

    /// Whether it has an [exercise value](EquationBuilder::exercise).
    pub fn has_exercise(&self) -> bool {
        self.exercise.is_some()
    }

    /// The same equation in continuous time.
    #[must_use]
    pub fn without_steps(&self) -> Self {
        Self { is_continuous: true, ..self.on_steps(NOMINAL_STEPS) }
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
        Ok(Self { is_continuous: false, ..self.on_steps(steps) })
    }

    /// This equation and that on twice the steps, both driven by the same Brownian motion.
    pub(crate) fn coarse_and_fine(&self) -> [Self; 2] {
        match self.split {
            1 => [Self { is_paired: true, ..self.clone() }, self.on_steps(2 * self.substeps)],
            split => [self.clone(), Self { split: split / 2, ..self.clone() }],
        }
    }

    pub(crate) fn on_steps(&self, steps: usize) -> Self {
        Self { substeps: steps, split: 1, ..self.clone() }
    }

    /// The same steps, each in `split` substeps, which is a power of two.
    pub(crate) fn split_into(&self, split: usize) -> Self {
        Self { substeps: self.steps() * split, split, ..self.clone() }
    }

    /// The length of a step of the scheme.
    pub(crate) fn step(&self) -> f64 {
        self.dt() * self.split as f64
    }

    /// The length of a substep.
    #[doc(hidden)]
    pub fn dt(&self) -> f64 {
        self.horizon / self.substeps as f64
    }

    #[doc(hidden)]
    pub fn time(&self, step: usize) -> f32 {
        (self.dt() * step as f64) as f32
    }

    /// Whether renumbering the components changes nothing, so that all have the same z at time 0.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.start.iter().all(|&x| x == self.start[0])
            && self.correlation.is_uniform()
            && self.tapes().all(|tape| tape.is_symmetric())
    }

    /// Whether a path needs to know u on its way.
    pub(crate) fn needs_value(&self) -> bool {
        self.has_exercise() || self.driver.is_curved_in(Variable::U)
    }

    /// Whether an error in what is learned can move the estimate of u0, and does not merely widen its spread.
    pub(crate) fn is_biased(&self) -> bool {
        self.has_exercise() || !self.driver.is_linear()
    }

    pub(crate) fn tapes(&self) -> impl Iterator<Item = &Arc<Tape>> {
        [&self.drift, &self.diffusion, &self.driver, &self.terminal].into_iter().chain(&self.exercise)
    }

    /// The formulas as they were given, with their names, in the order of the [tapes](Self::tapes).
    pub(crate) fn terms(&self) -> impl Iterator<Item = (&'static str, &Term)> {
        let EquationBuilder { drift, diffusion, driver, terminal, exercise, .. } = &*self.stated;
        let terms = [Some(drift), diffusion.as_ref(), Some(driver), terminal.as_ref(), exercise.as_ref()];
        ["drift", "diffusion", "driver", "terminal", "exercise"].into_iter().zip(terms.into_iter().flatten())
    }

    /// The same equation with the `chosen` components of x counted from their start, and that origin.
    pub(crate) fn centred(&self, chosen: &[bool]) -> Result<(Self, Vec<f64>), BsdeError> {
        let (stated, start) = (&*self.stated, self.stated.starts());
        let origin: Vec<f64> = start.iter().zip(chosen).map(|(&x, &is)| if is { x } else { 0.0 }).collect();
        let centre = |term: &Term| term.centred(&origin);
        let centred = EquationBuilder {
            start: OneOrEach::Each(start.iter().zip(&origin).map(|(x, origin)| x - origin).collect()),
            drift: centre(&stated.drift),
            diffusion: stated.diffusion.as_ref().map(centre),
            driver: centre(&stated.driver),
            terminal: stated.terminal.as_ref().map(centre),
            exercise: stated.exercise.as_ref().map(centre),
            correlation: OneOrEach::One(0.0),
            ..*stated
        };
        let Self { start, drift, diffusion, driver, terminal, exercise, .. } = centred.build()?;
        Ok((Self { start, drift, diffusion, driver, terminal, exercise, ..self.clone() }, origin))
    }
}

impl EquationBuilder {
    /// Checks the parts and compiles the formulas.
    ///
    /// # Errors
    /// The first part that is missing, makes no sense or is past a limit.
    pub fn build(self) -> Result<Equation, BsdeError> {
        let (d, steps) = (self.dimension, self.steps.unwrap_or(NOMINAL_STEPS));
        check_grid(d, self.horizon, steps)?;
        let start = self.starts();
        BsdeError::require(start.len() == d, "start", || {
            format!("has {} numbers, but the dimension is {d}", start.len())
        })?;
        let compile = |part: &'static str, term: Option<&Term>| {
            let term = term.ok_or_else(|| BsdeError::Invalid { part, why: "is missing".into() })?;
            let tape = Tape::new(term, d, part)?;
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
            substeps: steps,
            split: 1,
            is_continuous: self.steps.is_none(),
            is_paired: false,
            start: start.into_iter().map(|x| BsdeError::single("start", x)).collect::<Result<_, _>>()?,
            drift: compile("drift", Some(&self.drift))?,
            diffusion: compile("diffusion", self.diffusion.as_ref())?,
            driver: compile("driver", Some(&self.driver))?,
            terminal: compile("terminal", self.terminal.as_ref())?,
            exercise: self.exercise.as_ref().map(|term| compile("exercise", Some(term))).transpose()?,
            shifts: Arc::default(),
            correlation: Arc::new(match &self.correlation {
                OneOrEach::One(value) => Correlation::uniform(*value, d)?,
                OneOrEach::Each(rows) => Correlation::dense(rows, d)?,
            }),
            stated: Arc::new(Self { correlation: OneOrEach::One(0.0), ..self }),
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

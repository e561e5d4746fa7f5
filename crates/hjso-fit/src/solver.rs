//! The solver, which takes a system through all the steps.

use std::sync::Arc;

use hjso_engine::Control;

use crate::data::Statement;
use crate::diagnostics::{Symmetry, missing_conditions};
use crate::error::{Error, Place};
use crate::file::Model;
use crate::methods::pinn::builder;
use crate::methods::pinn::space::{Space, Unknown};
use crate::model::{Basis, MAX_POINTS, Preferences, System};
use crate::search::{self, search};
use crate::verdict::{self, Solution};

/// The most starts that can be asked for.
pub const MAX_STARTS: usize = 100_000;

/// Fits a [`System`] with no tuning. Every setting is optional.
#[derive(Clone, Debug, Default)]
pub struct Solver {
    seed: u64,
    preferences: Preferences,
}

impl Solver {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The defaults, but for what the `[solver]` table of a model file says.
    pub fn of(model: &Model) -> Self {
        Self { seed: 0, preferences: model.preferences().clone() }
    }

    /// The seed of further starts, and of a network's weights and points. Default: 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// What the unknown fields are made of. Any choice but the default asks for collocation.
    pub fn basis(mut self, basis: Basis) -> Self {
        self.preferences.basis = basis;
        self
    }

    /// The number of spline intervals in each variable that collocation refines from.
    pub fn intervals(mut self, intervals: usize) -> Self {
        self.preferences.intervals = Some(intervals);
        self
    }

    /// The hidden widths of each network. Default: three layers of 20, and fewer weights for many fields.
    pub fn hidden(mut self, widths: &[usize]) -> Self {
        self.preferences.hidden = Some(widths.to_vec());
        self
    }

    /// The number of collocation points of an equation on networks.
    pub fn points(mut self, points: usize) -> Self {
        self.preferences.points = Some(points);
        self
    }

    /// The relative change of a parameter under refinement that counts as settled; so does a change that is small
    /// beside its standard error. Default: 1e-6 in one variable, and 5e-4 otherwise.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.preferences.tolerance = Some(tolerance);
        self
    }

    /// The most stages, each one run of the optimiser, before the status is `budget`. By default only the work is
    /// limited, to about five minutes.
    pub fn stages(mut self, stages: usize) -> Self {
        self.preferences.stages = Some(stages);
        self
    }

    /// Whether the result gets profile intervals too. Default: `false`.
    pub fn profile(mut self, profile: bool) -> Self {
        self.preferences.profile = profile;
        self
    }

    /// Searches from this many starts in all, drawn from the whole of the bounds. By default there are as many as the
    /// residuals call for, drawn around the given one.
    pub fn starts(mut self, starts: usize) -> Self {
        self.preferences.starts = Some(starts);
        self
    }

    /// Fits `system`. An error means that nothing ran; all other trouble is in the report, with the best fit so far.
    ///
    /// With a checkpoint in `control`, a fit that was stopped goes on from its last finished stage.
    pub fn solve(&self, system: &System, control: &mut Control<'_>) -> Result<Solution, Error> {
        self.run(Statement::new(system)?, control)
    }

    /// Solves `system` with its parameters at their starts. It needs no measurements, and ignores any that it has.
    pub fn simulate(&self, system: &System, control: &mut Control<'_>) -> Result<Solution, Error> {
        self.run(Statement::to_simulate(system)?, control)
    }

    /// Fits `system` from one start alone: its own if `start` is 0, and otherwise that one of the seed's random starts.
    #[doc(hidden)]
    pub fn solve_from(&self, system: &System, start: u64, control: &mut Control<'_>) -> Result<Solution, Error> {
        let mut statement = Statement::new(system)?;
        if start > 0 {
            let values = search::wide(&statement, None, self.seed, start as usize);
            statement.parameters.iter_mut().zip(values).for_each(|((_, parameter), value)| parameter.start = value);
        }
        self.clone().starts(1).run(statement, control)
    }

    /// One draw of a parametric bootstrap: fits measurements that `solution` could have given, from its values.
    #[doc(hidden)]
    pub fn redraw(&self, solution: &Solution, draw: u64, control: &mut Control<'_>) -> Result<Solution, Error> {
        let statement = solution.redrawn(&mut search::generator(self.seed, draw as usize))?;
        self.clone().starts(1).profile(false).run(statement, control)
    }

    fn run(&self, mut statement: Statement, control: &mut Control<'_>) -> Result<Solution, Error> {
        self.check(&statement)?;
        let symmetry = Symmetry::hold(&mut statement);
        let statement = Arc::new(statement);
        let mut outcome = search(&statement, &self.preferences, self.seed, control)?;
        let report = &mut outcome.finding.report;
        missing_conditions(&statement).into_iter().for_each(|missing| report.doubt(missing));
        symmetry.filter(|_| outcome.is_finished).inspect(|symmetry| symmetry.flag(report));
        Ok(verdict::conclude(statement, outcome))
    }

    fn check(&self, statement: &Statement) -> Result<(), Error> {
        let Preferences { intervals, ref hidden, points, tolerance, stages, starts, .. } = self.preferences;
        for (key, count) in [("intervals", intervals), ("points", points), ("stages", stages), ("starts", starts)] {
            if count == Some(0) {
                return Err(Error::at(Place::Solver(key), "must be at least 1"));
            }
        }
        if let Some(tolerance) = tolerance.filter(|tolerance| !(*tolerance > 0.0 && *tolerance < 1.0)) {
            return Err(Error::at(Place::Solver("tolerance"), format!("must lie between 0 and 1, not {tolerance}")));
        }
        Error::within(Place::Solver("points"), points.unwrap_or(0), MAX_POINTS, "collocation points")?;
        Error::within(Place::Solver("starts"), starts.unwrap_or(0), MAX_STARTS, "starts")?;
        let splines = intervals.map(|intervals| Space::splines(&[intervals]));
        for space in hidden.as_deref().map(Space::network).into_iter().chain(splines) {
            let unknown = |&field: &usize| Ok(Unknown::new(statement, field, space.form(statement, field, false)?));
            builder::check_size(&statement.unknown.iter().map(unknown).collect::<Result<Vec<_>, Error>>()?)?;
        }
        Ok(())
    }
}

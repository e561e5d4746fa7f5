//! Runs one method on one experiment, through the library's public API.

use burn::tensor::FloatDType;
use hjso::{Backend, Hjso, Layout};
use hjso_problems::bsde::{Equation, Solver, StepNetworks, StepProblem};
use hjso_problems::eigen::{Eigenpair, lehmer};
use hjso_problems::pinn::bratu::Bratu;
use indicatif::ProgressBar;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::Result;
use crate::experiment::Experiment;
use crate::trial::Trial;
use crate::watch::Watch;

/// The paper's start for u0.
const U0_START: f64 = 100.0;
/// Runs shorter than this many seconds are repeated, since one interrupt or cold cache would decide their time.
const SHORT: f64 = 0.03;
const REPEATS: usize = 5;

/// Where the arithmetic is done.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Engine {
    pub(crate) backend: Backend,
    /// Burn's tensor operations and autodiff in place of the fused CPU kernels.
    pub(crate) plain: bool,
}

/// A problem with a method. Each of the `stages` starts from the model that the one before it left.
#[derive(Clone)]
pub(crate) enum Job {
    /// With `perturbed`, the seed scales each entry of the starting vector by a factor between 0.5 and 1.5.
    Eigen { stages: Vec<Hjso>, perturbed: bool },
    /// `noise` is relative to the root mean square of u, and drawn from the seed.
    Bratu { stages: Vec<Hjso>, problem: Bratu, noise: f64 },
    /// With `from_mean`, u0 starts at a Monte Carlo mean of the terminal value.
    Bsde { stages: Vec<Hjso>, from_mean: bool },
    /// The default solver in continuous time, stopped after `cycles` if given.
    BsdeDefaults { cycles: Option<usize> },
}

impl Job {
    /// The experiment as the paper states it.
    pub(crate) fn new(experiment: Experiment, stages: Vec<Hjso>) -> Self {
        match experiment {
            Experiment::Eigen => Self::Eigen { stages, perturbed: false },
            Experiment::Bratu => Self::Bratu { stages, problem: Bratu::paper(), noise: 0.0 },
            Experiment::Bsde => Self::Bsde { stages, from_mean: false },
        }
    }

    fn experiment(&self) -> Experiment {
        match self {
            Self::Eigen { .. } => Experiment::Eigen,
            Self::Bratu { .. } => Experiment::Bratu,
            Self::Bsde { .. } | Self::BsdeDefaults { .. } => Experiment::Bsde,
        }
    }

    /// Runs the job, showing its cycle on `bar`. Of a short job's repeats, the one of median time is returned.
    pub(crate) fn run(&self, seed: u64, engine: Engine, bar: &ProgressBar) -> Result<Trial> {
        let mut trials = vec![self.run_once(seed, engine, bar)?];
        while trials[0].report.seconds < SHORT && trials.len() < REPEATS {
            trials.push(self.run_once(seed, engine, &ProgressBar::hidden())?);
        }
        trials.sort_by(|a, b| a.report.seconds.total_cmp(&b.report.seconds));
        Ok(trials.swap_remove(trials.len() / 2))
    }

    fn run_once(&self, seed: u64, engine: Engine, bar: &ProgressBar) -> Result<Trial> {
        let experiment = self.experiment();
        let double = engine.backend.is_cpu() && experiment != Experiment::Bsde;
        let dtype = if double { FloatDType::F64 } else { FloatDType::F32 };
        let device = engine.backend.device(dtype)?;
        let mut watch = Watch::new(bar);
        let (report, solution) = match self {
            Self::Eigen { stages, perturbed } => {
                let mut model = lehmer::start(&device, dtype);
                if *perturbed {
                    model = perturb(model, seed);
                }
                let (model, report) = match engine.plain {
                    true => watch.fit(stages, seed, model.clone(), hjso::autodiff(&model, lehmer::problem())),
                    false => watch.fit(stages, seed, model, lehmer::problem()),
                }?;
                let mut vector = Layout::values(&model);
                vector.pop();
                (report, vector)
            }
            Self::Bratu { stages, problem, noise } => {
                let problem = problem.clone().noise(*noise, seed);
                let model = problem.model(seed, dtype, &device)?;
                let (model, report) = match engine.plain {
                    true => {
                        watch.fit(stages, seed, model.clone(), hjso::autodiff(&model, problem.problem(dtype, &device)?))
                    }
                    false => watch.fit(stages, seed, model, problem.objective()?),
                }?;
                (report, problem.predict(&model, &bratu_grid())?)
            }
            Self::Bsde { stages, from_mean } => {
                let equation = Equation::default_risk();
                let start = if *from_mean { equation.terminal_mean(1024, seed) } else { U0_START };
                let model = StepNetworks::new(&equation, start, seed, &device)?;
                let problem = StepProblem::new(&equation, seed);
                let (_, report) = match engine.plain {
                    true => watch.fit(stages, seed, model.clone(), hjso::autodiff(&model, problem.tensors())),
                    false => watch.fit(stages, seed, model, problem),
                }?;
                (report, Vec::new())
            }
            Self::BsdeDefaults { cycles } => {
                watch.most_cycles = *cycles;
                let solver = Solver::new().seed(seed).start(U0_START);
                let equation = Equation::default_risk().without_steps();
                let report = watch.timed(|control| match engine.plain {
                    true => Ok(solver.solve_on(&equation, &device, control)?.report),
                    false => Ok(solver.solve(&equation, control)?.report),
                })?;
                (report, Vec::new())
            }
        };
        Ok(Trial::new(experiment, report, watch.trace, solution))
    }
}

/// The points at which a Bratu run's solution is kept.
pub(crate) fn bratu_grid() -> Vec<f64> {
    (0..=200).map(|index| f64::from(index) / 200.0).collect()
}

fn perturb(model: Eigenpair, seed: u64) -> Eigenpair {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut values = Layout::values(&model);
    let length = values.len() - 1;
    let vector = &mut values[..length];
    vector.iter_mut().for_each(|entry| *entry *= generator.random_range(0.5..1.5));
    let norm = vector.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    vector.iter_mut().for_each(|entry| *entry /= norm);
    Layout::load(model, &values)
}

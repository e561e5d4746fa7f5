//! Compiles a set of queries once for all experiments, and answers them for one.

use std::sync::{Arc, OnceLock};

use hjso_engine::Stopper;
use rayon::prelude::*;

use super::compiled::{Part, partition};
use super::solving::{Sink, Task, Times, solve, survey};
use super::symbolic::{Dynamics, Problem};
use crate::data::{Points, Signal};
use crate::methods::forward::{Prediction, Predictor, Request, Unfit};
use crate::methods::meter::{Halt, Meter, SECOND};
use crate::methods::roots::Root;
use crate::methods::stepping::WIDTH;
use crate::model::{Formula, Input, Interpolation};

/// The tolerance of the solve that only finds the sizes of the states.
const ROUGH: Request = Request { tolerance: 1e-4, derivatives: false };
/// The work that those solves may take. Nothing can stop them, and the sizes so far serve as well.
const MOST_SURVEYING: f64 = 0.1 * SECOND;
/// Tolerances outside this range are lost in rounding, or too rough for the estimates of the error.
const TOLERANCES: (f64, f64) = (1e-12, 1e-3);

/// The work that other threads could take, from which on it pays to wake them: about 0.3 ms.
const WORTH_THREADS: f64 = 3e5;

/// What all plans for one model share.
#[derive(Clone, Debug)]
pub(super) struct Setting {
    pub problem: Arc<Problem>,
    /// The inputs of the first experiment at the start, and which of them need derivatives.
    pub starts: Vec<f64>,
    pub free: Vec<bool>,
    pub guides: Vec<Option<Root>>,
    pub depth: f64,
}

impl Setting {
    /// The time at which an experiment's conditions hold.
    pub fn origin(problem: &Problem, experiment: usize, inputs: &[f64]) -> f64 {
        let own = &problem.statement.experiments[experiment];
        problem.origin.as_ref().map_or(own.variables[0].low, |origin| {
            origin.expr.as_constant().unwrap_or_else(|| {
                origin.value(|input| match input {
                    Input::Parameter(k) => inputs[k],
                    Input::Constant(k) => own.constants[k],
                    _ => f64::NAN,
                })
            })
        })
    }

    pub fn task<'a>(&'a self, part: &'a Part, experiment: usize, inputs: &'a [f64], meter: &'a Meter) -> Task<'a> {
        let experiment = &self.problem.statement.experiments[experiment];
        let (signals, depth, guides) = (&experiment.signals[..], self.depth, &self.guides[..]);
        Task { part, experiment, signals, inputs, request: ROUGH, depth, guides, meter }
    }

    /// The parts that answer `formulas` on the way that `dynamics` goes.
    pub fn compile(&self, mut dynamics: Dynamics, formulas: &[Formula]) -> Result<Vec<Part>, Unfit> {
        let queries = formulas.iter().map(|formula| dynamics.lower(formula)).collect::<Result<Vec<_>, _>>()?;
        Ok(partition(&mut dynamics, &queries, &self.free))
    }

    /// Lets each part know the sizes of its states.
    pub fn measure(&self, parts: &[Part]) {
        let (statement, meter) = (&self.problem.statement, Meter::new(Stopper::default(), MOST_SURVEYING));
        let mut end = Points::empty(1);
        end.columns[0] = vec![statement.experiments[0].variables[0].high];
        let times = Times::new(&Arc::new(end), 0.0);
        for part in parts.iter().filter(|part| part.states() > 0) {
            let mut values = vec![0.0; part.outputs.len()];
            let mut sinks: Vec<_> =
                values.chunks_mut(1).map(|values| Sink { times: &times, values, jacobian: &mut [] }).collect();
            part.survey.get_or_init(|| survey(&self.task(part, 0, &self.starts, &meter), &mut sinks));
        }
    }
}

/// The code for some formulas.
#[derive(Debug)]
pub(super) struct Code {
    pub formulas: Vec<Formula>,
    pub forwards: Vec<Part>,
    /// For points before the conditions.
    pub backwards: OnceLock<Vec<Part>>,
}

pub(super) struct Plan {
    pub setting: Arc<Setting>,
    pub code: Arc<Code>,
    pub experiment: usize,
    /// For each query, with the number of its points.
    pub times: Vec<(Times, usize)>,
    /// Whether nothing was asked, and the queries only serve to find the breaks.
    pub is_hollow: bool,
    /// The experiment's signals for the way backwards.
    pub mirrored: OnceLock<Vec<Arc<Signal>>>,
}

impl Plan {
    fn answer(
        &self,
        inputs: &[f64],
        request: Request,
        meter: &Meter,
        out: &mut Prediction,
        mut stops: Option<&mut Vec<f64>>,
    ) -> Result<(), Halt> {
        let (setting, points) = (&*self.setting, self.times.iter().map(|times| times.1).sum::<usize>());
        let width = if request.derivatives { inputs.len() } else { 0 };
        out.values.clear();
        out.values.resize(points, f64::NAN);
        out.jacobian.clear();
        out.jacobian.resize(points * width, 0.0);
        let request = Request { tolerance: request.tolerance.clamp(TOLERANCES.0, TOLERANCES.1), ..request };
        let origin = Setting::origin(&setting.problem, self.experiment, inputs);
        let has_earlier = self.times.iter().any(|(times, _)| times.before(origin) > 0);
        let backwards = if has_earlier { self.backwards() } else { &[] };
        for parts in [&self.code.forwards[..], backwards] {
            let (mut values, mut jacobian) = (&mut out.values[..], &mut out.jacobian[..]);
            let mut slices = Vec::with_capacity(self.times.len());
            for &(_, count) in &self.times {
                slices.push((values.split_off_mut(..count), jacobian.split_off_mut(..count * width)));
            }
            let mut jobs = Vec::with_capacity(parts.len());
            for part in parts.iter().filter(|part| part.direction > 0.0 || part.states() > 0) {
                let sink = |&(query, _): &(usize, _)| {
                    let (values, jacobian) = std::mem::take(&mut slices[query]);
                    Sink {
                        times: &self.times[query].0,
                        values: values.unwrap_or_default(),
                        jacobian: jacobian.unwrap_or_default(),
                    }
                };
                let mut task = Task { request, ..setting.task(part, self.experiment, inputs, meter) };
                if part.direction < 0.0 {
                    task.signals =
                        self.mirrored.get_or_init(|| task.signals.iter().map(|signal| mirror(signal)).collect());
                }
                jobs.push((task, part.outputs.iter().map(sink).collect()));
            }
            run(jobs, stops.as_deref_mut())?;
        }
        Ok(meter.spend((points * (1 + width / 2)) as f64)?)
    }

    fn backwards(&self) -> &[Part] {
        self.code.backwards.get_or_init(|| {
            let dynamics = Dynamics::new(&self.setting.problem, -1.0);
            dynamics.and_then(|dynamics| self.setting.compile(dynamics, &self.code.formulas)).unwrap_or_default()
        })
    }
}

impl Predictor for Plan {
    fn predict(&self, inputs: &[f64], request: Request, meter: &Meter, out: &mut Prediction) -> Result<(), Halt> {
        if self.is_hollow {
            *out = Prediction::default();
            return Ok(());
        }
        self.answer(inputs, request, meter, out, None)
    }

    fn breaks(&self, inputs: &[f64], _: usize) -> Vec<f64> {
        let (mut stops, request) = (Vec::new(), Request { tolerance: 1e-9, derivatives: false });
        // The stops up to a breakdown are as good as any.
        let _ = self.answer(inputs, request, &Meter::unlimited(), &mut Prediction::default(), Some(&mut stops));
        stops.sort_by(f64::total_cmp);
        stops.dedup();
        stops
    }
}

/// Solves independent parts. Whether they share threads depends on the model alone, so the work that is booked does too.
fn run(mut jobs: Vec<(Task<'_>, Vec<Sink<'_>>)>, mut stops: Option<&mut Vec<f64>>) -> Result<(), Halt> {
    let work = |task: &Task<'_>| {
        let tiles = if task.request.derivatives { task.part.prelude.lanes.len().div_ceil(WIDTH) } else { 0 };
        task.part.survey.get().map_or(0.0, |survey| survey.work) * (1 + 2 * tiles) as f64
    };
    let (all, most) =
        jobs.iter().map(|job| work(&job.0)).fold((0.0, 0.0), |(all, most), own| (all + own, own.max(most)));
    if stops.is_none() && all - most > WORTH_THREADS {
        let outcomes: Vec<_> = jobs.par_iter_mut().map(|(task, sinks)| solve(task, sinks, None)).collect();
        return outcomes.into_iter().collect();
    }
    jobs.iter_mut().try_for_each(|(task, sinks)| solve(task, sinks, stops.as_deref_mut()))
}

/// The signal as a function of the negative of time.
fn mirror(signal: &Signal) -> Arc<Signal> {
    let (mut times, mut values): (Vec<f64>, Vec<f64>) =
        signal.times.iter().zip(&signal.values).rev().map(|(t, v)| (-t, *v)).unzip();
    if signal.interpolation == Interpolation::Hold {
        // A row's value holds up to its time, and not from it on.
        times.iter_mut().for_each(|time| *time = time.next_up());
        times.insert(0, f64::MIN);
        values.push(signal.values[0]);
    }
    Arc::new(Signal { times, values, interpolation: signal.interpolation })
}

//! A cost as the optimiser sees it. No solve is made twice, and none with derivatives that will probably not be used.

use hjso_engine::{Expansion, Jacobian, Linearisation, Objective, Traits};

use super::arrow::Arrow;
use super::cost::{Cost, Totals};
use super::problem::Point;
use crate::methods::forward::Request;
use crate::methods::meter::{Halt, Meter};

/// A value that has shrunk still counts as this share of the largest that it has been, so that it can change its sign.
const MEMORY: f64 = 0.1;
/// The levels of a robust loss jump with the median, and could keep a run from ending. They are frozen after this many steps.
const MOST_ROBUST_UPDATES: usize = 15;
/// The work of an entry of a row, and of one in a triangular factor for each column.
const ROW_WORK: f64 = 8.0;
/// That of visiting an experiment at all.
const OVERHEAD: f64 = 1500.0;

/// When to stop, in units of the negative log-likelihood. A gain of ½x² is a step of x standard errors.
#[derive(Clone, Copy, Debug)]
pub(super) struct Patience {
    pub negligible: f64,
    pub creeping: f64,
}

pub(super) struct Descent<'a> {
    cost: Cost<'a>,
    meter: &'a Meter,
    patience: Patience,
    /// By place, or empty.
    held: &'a [bool],
    keeps_levels: bool,
    /// The last point with derivatives, and the last that was tried.
    pub point: Point,
    pub trial: Option<Point>,
    local: Option<Local<'a>>,
    /// The points that the optimiser may ask the loss of.
    losses: Vec<(Vec<f64>, f64)>,
    /// By place: the largest that it has been.
    peaks: Vec<f64>,
    /// By block: further damping of its own values, where the model has failed them. So one odd subject holds up no other.
    cautions: Vec<f64>,
    damping: f64,
    linearised: usize,
    /// What has ended the run from within.
    pub halt: Option<Halt>,
}

/// The model at `Descent::point`.
struct Local<'a> {
    arrow: Arrow<'a>,
    /// By experiment.
    costs: Vec<f64>,
    sizes: Vec<f64>,
    /// By place: the damping that keeps errors of the Jacobian from driving a step along a direction which changes nothing.
    floors: Vec<f64>,
    noise: f64,
}

impl<'a> Descent<'a> {
    pub fn new(
        cost: Cost<'a>,
        point: Point,
        patience: Patience,
        held: &'a [bool],
        keeps_levels: bool,
        meter: &'a Meter,
    ) -> Self {
        let unknowns = &cost.problem.unknowns;
        // One that starts at zero has no size of its own, and one that is undeclared has the size that it is given.
        let peak = |(place, &size): (usize, &f64)| match size {
            0.0 => f64::INFINITY,
            _ if place >= unknowns.parameters => size / MEMORY,
            _ => size,
        };
        let peaks = unknowns.sizes.iter().enumerate().map(peak).collect();
        let cautions = vec![0.0; unknowns.places.len()];
        let (trial, local, losses, halt) = (None, None, Vec::new(), None);
        let (damping, linearised) = (0.0, 0);
        Self {
            cost,
            meter,
            patience,
            held,
            keeps_levels,
            point,
            trial,
            local,
            losses,
            peaks,
            cautions,
            damping,
            linearised,
            halt,
        }
    }

    fn solve(&mut self, values: &[f64], derivatives: bool) -> Option<Point> {
        let known: Vec<&Point> = self.trial.iter().chain([&self.point]).collect();
        let request = Request { tolerance: self.point.tolerance, derivatives };
        let solved = self.cost.problem.solve(values, request, &known, self.meter);
        solved.map_err(|halt| self.halt = Some(halt)).ok()
    }

    /// Steps are measured by a value's own size, or by the change that would alter the fit entirely if that is less. All
    /// logarithms count alike, which keeps the weak ones of a sloppy model from outrunning the strong.
    fn size(&mut self, place: usize, natural: f64) -> f64 {
        let (value, peak) = (self.point.values[place].abs(), &mut self.peaks[place]);
        if self.cost.problem.unknowns.all[place].1.is_log() {
            return value;
        } else if peak.is_infinite() {
            *peak = natural / MEMORY;
        }
        *peak = peak.max(value);
        let own = value.max(MEMORY * *peak);
        Some(own.min(natural)).filter(|size| size.is_normal()).unwrap_or(1.0)
    }

    fn step_on(&self, arrow: &Arrow<'_>, local: &Local<'_>, damping: f64, pinned: &[Option<f64>]) -> Vec<f64> {
        let mut all = vec![damping; local.sizes.len()];
        for (block, caution) in self.cautions.iter().enumerate() {
            arrow.unknowns.own_places(block).iter().for_each(|&place| all[place] += caution);
        }
        let mut pinned = pinned.to_vec();
        for (place, (damping, pin)) in all.iter_mut().zip(&mut pinned).enumerate() {
            *damping = *damping / local.sizes[place].powi(2) + local.floors[place];
            if self.held.get(place) == Some(&true) || local.floors[place] == 0.0 {
                *pin = Some(0.0);
            }
        }
        let width = arrow.unknowns.width() as f64;
        self.meter.book(arrow.blocks.len() as f64 * (width + ROW_WORK).powi(3));
        arrow.step(&all, &pinned)
    }

    /// Damps each block whose own step has gone much worse than predicted, and takes back those that did harm.
    fn discipline(&mut self, costs: &[f64], values: &mut [f64], step: &mut [f64]) -> bool {
        let Some(local) = &self.local else { return false };
        let (unknowns, mut has_changed) = (local.arrow.unknowns, false);
        let noise = local.noise / (costs.len() as f64).sqrt();
        for (block, triangle) in local.arrow.blocks.iter().enumerate() {
            let (places, whole) = (unknowns.own_places(block), unknowns.gather(block, step));
            let length: f64 = places.iter().map(|&place| (step[place] / local.sizes[place]).powi(2)).sum();
            if length == 0.0 {
                continue;
            }
            let (mut own, mut shared) = (whole.clone(), whole.clone());
            own[unknowns.own..].fill(0.0);
            shared[..unknowns.own].fill(0.0);
            let (predicted, gain) = (triangle.gain(&whole), local.costs[block] - costs[block]);
            let promise = (predicted - triangle.gain(&shared)).max(0.0);
            let shortfall = if gain.is_nan() { f64::INFINITY } else { predicted - gain - noise };
            let caution = &mut self.cautions[block];
            if shortfall > 0.75 * promise {
                *caution = (3.0 * (*caution + self.damping)).max(2.0 * triangle.effect(&own) / length);
            } else if shortfall < 0.25 * promise {
                *caution *= 0.1;
            }
            if shortfall > promise {
                places.iter().for_each(|&place| (values[place], step[place]) = (self.point.values[place], 0.0));
                has_changed = true;
            }
        }
        has_changed
    }

    fn try_out(&mut self, values: &[f64], derivatives: bool) -> Option<(Totals, Vec<f64>)> {
        let trial = self.solve(values, derivatives)?;
        let (totals, costs) = self.cost.totals(&trial);
        self.meter.book(ROW_WORK * totals.rows as f64 + OVERHEAD * costs.len() as f64);
        self.trial = Some(trial);
        Some((totals, costs))
    }
}

impl Linearisation for Descent<'_> {
    fn linearise(&mut self, values: &[f64]) -> Option<Expansion> {
        let point =
            self.solve(values, true).filter(|point| point.solves.iter().all(|solve| solve.failure.is_none()))?;
        (self.point, self.trial) = (point, None);
        let is_robust = self.cost.likelihood.groups.iter().any(|group| group.is_robust);
        if !self.keeps_levels && self.linearised > 0 && !(is_robust && self.linearised > MOST_ROBUST_UPDATES) {
            self.cost.levels = self.cost.likelihood.levels(&self.cost.samples(&self.point));
        }
        self.linearised += 1;
        let (arrow, (totals, costs)) = (self.cost.arrow(&self.point), self.cost.totals(&self.point));
        let each = (arrow.unknowns.width() as f64 + ROW_WORK).powi(2) + self.cost.likelihood.effort();
        self.meter.book(totals.rows as f64 * each + OVERHEAD * costs.len() as f64);
        self.losses = vec![(values.to_vec(), totals.loss)];
        if !(arrow.is_finite() && totals.sums.cost.is_finite()) || totals.sums.squares == 0.0 {
            return None;
        }
        let (norms, length, tolerance) = (arrow.norms(), totals.sums.squares.sqrt(), self.point.tolerance);
        let sizes: Vec<f64> = (0..values.len()).map(|place| self.size(place, totals.strength / norms[place])).collect();
        let error = (100.0 * f64::EPSILON).max(1e-3 * tolerance) * length;
        let floors = (0..values.len()).map(|k| error * norms[k] / sizes[k].max(values[k].abs())).collect();
        let mut gradient = arrow.gradient();
        gradient.iter_mut().zip(self.held).filter(|(_, held)| **held).for_each(|(slope, _)| *slope = 0.0);

        // The error of the model's values is smooth, so it meets about one measurement's worth of the residual.
        let signal = self.cost.sensitive_signal(&self.point, &totals, || norms.clone());
        let (blur, variance) = (tolerance * signal.sqrt(), totals.variance());
        let rounding = f64::EPSILON * totals.sums.squares;
        // Terms that cancel, as in a line with a far origin, leave rounding that is far above that of the result.
        let terms = values.iter().zip(&norms).map(|(value, norm)| value * norm).fold(0.0, f64::hypot);
        let noise = 0.1 * blur * (variance.sqrt() + blur) + f64::EPSILON * terms * variance.sqrt() + rounding;
        let moving = |block: &usize| arrow.unknowns.own_places(*block).iter().any(|&k| self.held.get(k) != Some(&true));
        let expansion = Expansion {
            gradient,
            sizes: sizes.clone(),
            radius: ((0..arrow.blocks.len()).filter(moving).count().max(1) as f64).sqrt(),
            negligible: (self.patience.negligible * variance).max(0.01 * blur * blur).max(rounding),
            noise,
            creeping: (self.patience.creeping * variance).max(noise),
        };
        self.local = Some(Local { arrow, costs, sizes, floors, noise });
        Some(expansion)
    }

    fn step(&mut self, damping: f64, pinned: &[Option<f64>]) -> Vec<f64> {
        self.damping = damping;
        self.local.as_ref().map_or_else(Vec::new, |local| self.step_on(&local.arrow, local, damping, pinned))
    }

    fn bent(&mut self, damping: f64, pinned: &[Option<f64>], step: &[f64]) -> Vec<f64> {
        let (Some(local), Some(trial)) = (&self.local, &self.trial) else { return step.to_vec() };
        let rows = self.cost.problem.statement.measurements() as f64;
        self.meter.book(rows * (local.arrow.unknowns.width() as f64 + ROW_WORK).powi(2));
        self.step_on(&self.cost.bent_arrow(&self.point, trial, step), local, damping, pinned)
    }

    fn predicted(&self, step: &[f64]) -> f64 {
        self.local.as_ref().map_or(0.0, |local| local.arrow.gain(step))
    }

    fn gain(&mut self, values: &mut [f64], step: &mut [f64], is_likely: bool) -> (f64, f64) {
        let mut tried = if self.halt.is_some() { None } else { self.try_out(values, is_likely) };
        if let Some((_, costs)) = tried.as_ref().filter(|_| self.cost.problem.unknowns.own > 0)
            && self.discipline(costs, values, step)
        {
            tried = self.try_out(values, is_likely);
        }
        let (Some((totals, costs)), Some(local)) = (tried, &self.local) else { return (f64::NAN, f64::NAN) };
        self.losses.push((values.to_vec(), totals.loss));
        (local.costs.iter().zip(costs).map(|(before, after)| before - after).sum(), totals.loss)
    }
}

/// The optimiser only shows the loss of this objective, so one residual stands for all.
impl Objective for Descent<'_> {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        out.push((2.0 * self.loss(values)).sqrt());
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        if !self.losses.iter().any(|(at, _)| at == values) {
            // A resumed run starts elsewhere than it was asked to.
            let Some(point) = self.solve(values, true) else { return f64::NAN };
            let loss = self.cost.totals(&point).0.loss;
            self.losses.push((values.to_vec(), loss));
            self.trial = Some(point);
        }
        self.losses.iter().rfind(|(at, _)| at == values).map_or(f64::NAN, |known| known.1)
    }

    fn jacobian(&mut self, _values: &[f64], rows: &mut Jacobian<'_>) {
        rows.push_dense(&vec![1.0; rows.columns().len()]);
    }

    fn traits(&self) -> Traits {
        if self.cost.problem.unknowns.own > 0 { Traits::new().sparse() } else { Traits::new().exact_jacobian() }
    }

    fn linearisation(&mut self) -> Option<&mut dyn Linearisation> {
        Some(self)
    }
}

//! Radau IIA collocation, for stiff systems.
//!
//! The error is estimated from the defect in the middle of the step. The usual estimate, from the defect at its start,
//! lets a stiff state be wrong everywhere but at the nodes, which is where measurements do not lie.

use super::control::{Control, Worst};
use super::equations::{Attempt, Equations, Step};
use super::factors::{Entry, Factors};
use super::layout::Layout;
use super::radau::{Matrix, PROBE, RADAU, STAGES, apply, value_weights, weigh};
use super::sensitivity::{Sensitivities, Shared};

/// The power of the step's length to which the estimated error is proportional.
pub(super) const ORDER: f64 = STAGES as f64 + 1.0;
const MOST_ITERATIONS: usize = 12;
/// What the iteration leaves adds up over the steps, unlike the error within a step. So it gets a small share.
const ITERATION_SHARE: f64 = 0.01;
/// Relative changes that are rounding.
const ROUNDING: f64 = 2e-14;
/// An iteration that contracts this fast needs no fresh Jacobian.
const BRISK: f64 = 0.1;
/// The last polynomial starts the iteration if its relative error at the new step's end is expected to be below this.
const USEFUL_GUESS: f64 = 0.3;

pub(super) struct Implicit {
    factors: Factors,
    /// The Jacobian that was factorised, and the length of step for which.
    pub jacobian: Vec<f64>,
    factorised: f64,
    fresh: Vec<f64>,
    /// Each state's increments at the stages, in this attempt and in the last step.
    increments: Vec<[f64; STAGES]>,
    previous: Vec<[f64; STAGES]>,
    /// The length and the relative error of the last step, unless the solution has jumped since.
    pub last: Option<(f64, f64)>,
    /// The states and the rates at each stage.
    points: [Vec<f64>; STAGES],
    rates: [Vec<f64>; STAGES],
    right: Vec<Entry>,
    sensitivities: Option<Sensitivities>,
    /// The factor by which the last iteration shrank its changes.
    pub contraction: f64,
    pub work: f64,
}

impl Implicit {
    pub fn new(layout: &Layout, lanes: usize) -> Self {
        let (n, entries) = (layout.states(), layout.pattern.entries());
        Self {
            factors: Factors::new(layout),
            jacobian: vec![0.0; entries],
            factorised: 0.0,
            fresh: vec![0.0; entries],
            increments: vec![[0.0; STAGES]; n],
            previous: vec![[0.0; STAGES]; n],
            last: None,
            points: std::array::from_fn(|_| vec![0.0; n]),
            rates: std::array::from_fn(|_| vec![0.0; n]),
            right: vec![Entry::default(); n],
            sensitivities: (lanes > 0).then(|| Sensitivities::new(layout, lanes)),
            contraction: 1.0,
            work: 0.0,
        }
    }

    /// Whether a factorisation costs more than all the solves of a step, so that it pays to keep the step's length.
    pub fn is_costly(&self, layout: &Layout) -> bool {
        layout.products > layout.fill() * (6 + 4 * self.sensitivities.as_ref().map_or(0, Sensitivities::tiles))
    }

    /// Tries a step, and leaves the block at its end in `end`.
    #[inline(always)]
    pub fn attempt(
        &mut self,
        equations: &mut dyn Equations,
        layout: &Layout,
        step: Step<'_>,
        control: &mut Control,
        end: &mut [f64],
    ) -> Attempt {
        let (n, guess) = (layout.states(), self.extrapolation(step.length));
        for (increments, previous) in self.increments.iter_mut().zip(&self.previous) {
            *increments = if let Some(guess) = &guess { apply(guess, previous) } else { [0.0; STAGES] };
        }
        self.prepare(equations, layout, step, guess.is_some());
        if let Some(failure) = self.iterate(equations, layout, step, control) {
            (self.contraction, self.last) = (1.0, None);
            return failure;
        }
        for (state, increments) in self.increments.iter().enumerate() {
            end[state] = step.block[state] + increments[STAGES - 1];
            self.points[0][state] = step.block[state] + weigh(&RADAU.probe_value, increments);
        }
        let time = step.time + PROBE * step.length;
        match &mut self.sensitivities {
            Some(sensitivities) => sensitivities.probe(equations, time, &self.points[0], &mut self.rates[0]),
            None => equations.rates(time, &self.points[0], &mut self.rates[0]),
        }
        let Worst { mut error, state } = self.defect(layout, step.length, control);
        if error <= 1.0 && self.sensitivities.is_some() {
            self.place(step.block);
        }
        if let Some(sensitivities) = self.sensitivities.as_mut().filter(|_| error <= 1.0) {
            sensitivities.linearise(equations, step, &self.points, &mut self.rates[0]);
            let shared = Shared { layout, factors: &self.factors, jacobian: &self.jacobian, guess: guess.as_ref() };
            let outcome = sensitivities.solve(&shared, step, control, &mut end[n..]);
            self.work += std::mem::take(&mut sensitivities.work);
            let Some(own) = outcome else {
                self.contraction = 1.0;
                return Attempt::Diverged(state);
            };
            error = error.max(own);
        }
        if error <= 1.0 {
            std::mem::swap(&mut self.increments, &mut self.previous);
            self.sensitivities.iter_mut().for_each(Sensitivities::accept);
            self.last = Some((step.length, error * control.relative));
        }
        Attempt::Error(error, state)
    }

    /// What turns the last step's increments into a guess of this one's, if that is better than none.
    fn extrapolation(&self, length: f64) -> Option<Matrix> {
        let (last, error) = self.last?;
        let remainder = |at: f64| RADAU.nodes.iter().fold(at, |product, node| product * (at - node)).abs();
        (error * remainder(1.0 + length / last) < USEFUL_GUESS * remainder(PROBE)).then(|| {
            RADAU.nodes.map(|node| {
                let mut weights = value_weights(&RADAU.nodes, 1.0 + node * length / last);
                weights[STAGES - 1] -= 1.0;
                weights
            })
        })
    }

    /// Factorises with the Jacobian in the middle of the step, which is the nearest to those of all stages.
    #[inline(always)]
    fn prepare(&mut self, equations: &mut dyn Equations, layout: &Layout, step: Step<'_>, is_guessed: bool) {
        let is_same_length = (step.length - self.factorised).abs() <= 1e-12 * step.length;
        if is_same_length && self.contraction < BRISK && self.is_costly(layout) {
            return;
        }
        for (state, increments) in self.increments.iter().enumerate() {
            self.points[0][state] = step.block[state] + weigh(&RADAU.probe_value, increments);
        }
        let time = step.time + if is_guessed { PROBE * step.length } else { 0.0 };
        equations.linearise(time, &self.points[0], &mut self.rates[0], &mut self.fresh, &mut []);
        if !is_same_length || self.fresh != self.jacobian {
            std::mem::swap(&mut self.fresh, &mut self.jacobian);
            self.factors.factorise(layout, &self.jacobian, step.length);
            self.factorised = step.length;
            self.work += 3.0 * (layout.products + 2 * layout.fill()) as f64;
        }
    }

    #[inline(always)]
    fn place(&mut self, start: &[f64]) {
        for (state, increments) in self.increments.iter().enumerate() {
            for (points, increment) in self.points.iter_mut().zip(increments) {
                points[state] = start[state] + increment;
            }
        }
    }

    /// The simplified Newton iteration for the stages. Returns why it failed, if it did.
    #[inline(always)]
    fn iterate(
        &mut self,
        equations: &mut dyn Equations,
        layout: &Layout,
        step: Step<'_>,
        control: &mut Control,
    ) -> Option<Attempt> {
        let (radau, goal) = (&*RADAU, (ITERATION_SHARE * control.relative).max(ROUNDING));
        let (mut before, frequency) = (Worst::default(), 1.0 / step.length);
        for iteration in 0..MOST_ITERATIONS {
            self.work += (5 * layout.fill() + 50 * layout.states()) as f64;
            self.place(step.block);
            for ((node, points), rates) in radau.nodes.iter().zip(&self.points).zip(&mut self.rates) {
                equations.rates(step.time + node * step.length, points, rates);
                if let Some(state) = rates.iter().position(|rate| !rate.is_finite()) {
                    return Some(Attempt::Undefined(state));
                }
            }
            for state in 0..layout.states() {
                let mut defects = apply(&radau.slopes, &self.increments[state]);
                for (defect, rates) in defects.iter_mut().zip(&self.rates) {
                    *defect = rates[state] - *defect * frequency;
                }
                self.right[state] = Entry::from_parts(apply(&radau.to_eigen, &defects));
            }
            self.factors.solve(layout, &mut self.right);
            let mut worst = Worst::default();
            for (state, (increments, right)) in self.increments.iter_mut().zip(&self.right).enumerate() {
                let mut sum = 0.0;
                for (increment, change) in increments.iter_mut().zip(apply(&radau.from_eigen, &right.parts())) {
                    *increment += change;
                    sum += change.abs();
                }
                worst.note(
                    state,
                    sum / STAGES as f64 * control.weigh(state, step.block[state] + increments[STAGES - 1]),
                );
            }
            // The first change is mostly the linear part, which is solved at once, and so flatters the contraction.
            self.contraction = if iteration == 0 { 0.0 } else { worst.error / before.error };
            let assumed = if iteration < 2 { self.contraction.max(0.1) } else { self.contraction };
            if worst.error <= goal || (iteration > 0 && worst.error * assumed <= goal * (1.0 - assumed)) {
                return None;
            }
            // States that start at zero come to life one iteration after the other, so the first ratios say little.
            let left = (MOST_ITERATIONS - 1 - iteration) as i32;
            before = worst;
            if worst.error == f64::INFINITY || (iteration > 2 && worst.error * assumed.powi(left + 1) > goal) {
                break;
            }
        }
        Some(Attempt::Diverged(before.state))
    }

    /// The error that the defect causes: its integral for a slow state, and its ratio to the rate of decay for a fast one.
    #[inline(always)]
    fn defect(&mut self, layout: &Layout, length: f64, control: &Control) -> Worst {
        for state in 0..layout.states() {
            let mut parts = [0.0; STAGES];
            parts[0] = self.rates[0][state] - weigh(&RADAU.probe_slope, &self.increments[state]) / length;
            self.right[state] = Entry::from_parts(parts);
        }
        self.factors.solve(layout, &mut self.right);
        let mut worst = Worst::default();
        for (state, (right, weight)) in self.right.iter().zip(&control.weights).enumerate() {
            let [re, im, ..] = right.parts();
            worst.note(state, (re.abs() + im.abs()) * weight / control.relative);
        }
        worst
    }

    /// The coefficients of the last step's polynomial.
    #[inline(always)]
    pub fn powers(&self, start: &[f64], powers: &mut Vec<f64>) {
        let width = start.len();
        powers.resize((STAGES + 1) * width, 0.0);
        powers[..width].copy_from_slice(start);
        for (state, increments) in self.previous.iter().enumerate() {
            for (power, coefficient) in apply(&RADAU.powers, increments).into_iter().enumerate() {
                powers[(power + 1) * width + state] = coefficient;
            }
        }
        if let Some(sensitivities) = &self.sensitivities {
            sensitivities.powers(self.previous.len(), &mut powers[width..]);
        }
    }
}

//! One step in time of F(t, u, u', u'') = 0, with the derivatives of its result by the parameters.
//!
//! The unknowns are the changes of u at the stages; its rates follow from them. In the eigenvectors of the tableau, the
//! stages fall apart into two complex systems J₀ + μ·J₁ + μ²·J₂ on the pattern of the space. So an equation of second
//! order, or with a capacity that depends on the field, costs no more than any other.

use faer::c64;

use super::assembly::{Assembly, Matrices, State};
use super::newton::{factor_work, norms, relative};
use super::radau::{NODES, POLES, STAGES, TABLEAU, weights};
use super::system::LEVELS;
use crate::methods::basis::Factor;

const MOST_ITERATIONS: usize = 10;
/// Iterations end at this share of the step's tolerance, so that they add no noise to a sum of squares.
const ITERATION_SHARE: f64 = 0.01;
/// The relative error of the derivatives that a fit does not notice.
const LANE_TOLERANCE: f64 = 1e-5;
/// Near here the collocation polynomial misses the equation most.
const PROBE: f64 = 0.25;
/// The entries of the factors that are kept for other lengths of step.
const MOST_KEPT: f64 = 4e6;
/// The multiplications of a factorisation that takes a millisecond or so.
const WORTH_A_THREAD: f64 = 2e6;

/// Sets the slots that depend on time.
pub(super) type Clock<'a> = &'a dyn Fn(f64, &mut [f64]);

/// What a linear system assembles once.
struct Constant {
    variations: Matrices,
    /// The residual and its derivatives with no fields, as far as they do not depend on time.
    loads: Vec<f64>,
}

/// A block is a vector of coefficients, followed by its derivative in each lane.
pub(super) struct Stages<'a> {
    pub assembly: Assembly<'a>,
    /// By field, whether it is of second order in time.
    is_second: Vec<bool>,
    /// The blocks of the fields and of their rates. The second is empty if no field needs it.
    pub fields: Vec<f64>,
    pub rates: Vec<f64>,
    /// The blocks of their changes at the stages.
    pub changes: [Vec<f64>; STAGES],
    constant: Option<Constant>,
    jacobians: Matrices,
    /// By length of step, the last used first.
    factors: Vec<(f64, [Factor<c64>; 2])>,
    /// Whether the last iteration was so slow that the next step should have a Jacobian of its own.
    is_stale: bool,
}

fn combine(base: &[f64], weights: [f64; STAGES], parts: [&[f64]; STAGES]) -> Vec<f64> {
    let ([a, b, c, d], [w, x, y, z]) = (parts, weights);
    let mut sum: Vec<f64> =
        a.iter().zip(b).zip(c).zip(d).map(|(((a, b), c), d)| w * a + x * b + y * c + z * d).collect();
    sum.iter_mut().zip(base).for_each(|(sum, base)| *sum += base);
    sum
}

fn view(levels: &[Vec<f64>; LEVELS]) -> State<'_> {
    levels.each_ref().map(Vec::as_slice)
}

impl<'a> Stages<'a> {
    pub fn new(mut assembly: Assembly<'a>, time_orders: &[u8], lanes: usize) -> Self {
        let (size, zero) = (assembly.space.size(), [&[][..]; LEVELS]);
        let block = vec![0.0; size * (1 + lanes)];
        let (mut jacobians, mut constant) = (Vec::new(), None);
        if assembly.system.is_linear {
            let mut loads = block.clone();
            assembly.add_residual(zero, Some(false), &mut loads[..size]);
            let variations = if lanes > 0 { assembly.variations(lanes) } else { Vec::new() };
            if lanes > 0 {
                assembly.add_forcing(zero, Some(false), &mut loads[size..]);
            }
            (jacobians, constant) = (assembly.jacobians(zero), Some(Constant { variations, loads }));
        }
        Self {
            is_second: time_orders.iter().map(|&order| order == 2).collect(),
            rates: if time_orders.contains(&2) { block.clone() } else { Vec::new() },
            changes: std::array::from_fn(|_| block.clone()),
            fields: block,
            factors: Vec::new(),
            is_stale: false,
            assembly,
            constant,
            jacobians,
        }
    }

    /// The range of a block that holds the lanes, or else the coefficients themselves.
    fn part(&self, is_lanes: bool) -> std::ops::Range<usize> {
        let size = self.assembly.space.size();
        if is_lanes { size..self.fields.len() } else { 0..size }
    }

    /// The three levels at each stage.
    fn levels(&self, step: f64, is_lanes: bool) -> [[Vec<f64>; LEVELS]; STAGES] {
        let part = self.part(is_lanes);
        let changes = self.changes.each_ref().map(|block| &block[part.clone()]);
        let slopes = TABLEAU.slopes.map(|row| row.map(|slope| slope / step));
        let rates = slopes.map(|row| combine(&[], row, changes));
        std::array::from_fn(|stage| {
            let values = self.fields[part.clone()].iter().zip(changes[stage]).map(|(a, b)| a + b).collect();
            let mut second = Vec::new();
            if !self.rates.is_empty() {
                let sum: f64 = slopes[stage].iter().sum();
                second = combine(&[], slopes[stage], rates.each_ref().map(Vec::as_slice));
                second.iter_mut().zip(&self.rates[part.clone()]).for_each(|(value, start)| *value -= sum * start);
            }
            [values, rates[stage].clone(), second]
        })
    }

    /// Adds `matrices` times `levels` to `out`, vector by vector.
    fn apply(&self, matrices: &[Vec<f64>], levels: State<'_>, out: &mut [f64]) -> f64 {
        let (space, mut work) = (self.assembly.space, 0.0);
        for (entries, level) in matrices.iter().zip(levels).filter(|(entries, _)| !entries.is_empty()) {
            for (x, out) in level.chunks_exact(space.size()).zip(out.chunks_exact_mut(space.size())) {
                space.pattern.add_product(entries, x, 1.0, out);
                work += 0.6 * entries.len() as f64;
            }
        }
        work
    }

    /// Holds back the changes of faint functions as the factors do, so that an iteration with those comes to rest.
    fn add_firming(&self, levels: &[[Vec<f64>; LEVELS]; STAGES], is_lanes: bool, residuals: &mut [Vec<f64>; STAGES]) {
        let space = self.assembly.space;
        for ((residual, [_, rates, second]), changes) in residuals.iter_mut().zip(levels).zip(&self.changes) {
            let all = self.jacobians.iter().zip([&changes[self.part(is_lanes)], rates, second]);
            for (entries, level) in all.filter(|(entries, _)| !entries.is_empty()) {
                for (x, out) in level.chunks_exact(space.size()).zip(residual.chunks_exact_mut(space.size())) {
                    space.pattern.add_firming(entries, x, out);
                }
            }
        }
    }

    /// Makes the factors for this length of step the first. `false` if a matrix is singular.
    fn factor(&mut self, step: f64) -> bool {
        if let Some(known) = self.factors.iter().position(|known| (known.0 / step - 1.0).abs() < 1e-9) {
            self.factors[..=known].rotate_right(1);
            return true;
        }
        let space = self.assembly.space;
        self.factors.truncate(((MOST_KEPT / space.pattern.filled()) as usize).min(30));
        let jacobians = &self.jacobians;
        let one = |pole: c64| {
            let mut entries = vec![c64::from(0.0); space.pattern.columns.len()];
            for (power, matrix) in (0..).zip(jacobians) {
                let factor = (pole / step).powi(power);
                entries.iter_mut().zip(matrix).for_each(|(sum, entry)| *sum += factor * entry);
            }
            Factor::new(&space.pattern, &entries)
        };
        self.assembly.work += 6.0 * factor_work(space);
        let both = match space.pattern.factor_cost() > WORTH_A_THREAD {
            true => rayon::join(|| one(POLES[0]), || one(POLES[1])).into(),
            false => POLES.map(one),
        };
        let [Some(first), Some(second)] = both else { return false };
        self.factors.insert(0, (step, [first, second]));
        true
    }

    /// Corrects the changes for these residuals at the stages, and returns the correction of the last stage but one.
    fn correct(&mut self, residuals: &[Vec<f64>; STAGES], is_lanes: bool) -> Vec<f64> {
        let (part, [a, b, c, d]) = (self.part(is_lanes), residuals);
        let solved = [0, 1].map(|pole| {
            let [w, x, y, z] = TABLEAU.left[pole];
            let mut side: Vec<c64> =
                a.iter().zip(b).zip(c).zip(d).map(|(((a, b), c), d)| w * a + x * b + y * c + z * d).collect();
            self.factors[0].1[pole].solve(&mut side);
            side
        });
        let correction = |stage: usize| {
            let [x, y] = [0, 1].map(|pole| TABLEAU.right[pole][stage] * 2.0);
            solved[0].iter().zip(&solved[1]).map(move |(a, b)| (x * a).re + (y * b).re)
        };
        for (stage, changes) in self.changes.iter_mut().enumerate() {
            changes[part.clone()].iter_mut().zip(correction(stage)).for_each(|(change, less)| *change -= less);
        }
        let space = self.assembly.space;
        self.assembly.work +=
            space.pattern.filled() * (2 + part.len() / space.size()) as f64 + 60.0 * part.len() as f64;
        correction(STAGES - 2).collect()
    }

    /// Solves a linear system's stages at once, given what each stage's residual has besides the fields' own part.
    fn solve_linear(&mut self, step: f64, mut residuals: [Vec<f64>; STAGES], is_lanes: bool) {
        let part = self.part(is_lanes);
        let [mut stiff, mut inert] = [0; 2].map(|_| vec![0.0; part.len()]);
        self.assembly.work += self.apply(&self.jacobians, [&self.fields[part.clone()], &[], &[]], &mut stiff)
            + self.apply(&self.jacobians, [&[], &[], self.rates.get(part.clone()).unwrap_or(&[])], &mut inert);
        for (stage, residual) in residuals.iter_mut().enumerate() {
            let slope = TABLEAU.slopes[stage].iter().sum::<f64>() / step;
            residual
                .iter_mut()
                .zip(stiff.iter().zip(&inert))
                .for_each(|(sum, (stiff, inert))| *sum += stiff - slope * inert);
            self.changes[stage][part.clone()].fill(0.0);
        }
        self.correct(&residuals, is_lanes);
    }

    fn residual(&mut self, time: f64, state: State<'_>, clock: Clock<'_>) -> Vec<f64> {
        let mut out = vec![0.0; self.assembly.space.size()];
        clock(time, &mut self.assembly.values);
        match &self.constant {
            Some(constant) => {
                out.copy_from_slice(&constant.loads[self.part(false)]);
                self.assembly.work += self.apply(&self.jacobians, state, &mut out);
                self.assembly.add_residual([&[]; LEVELS], Some(true), &mut out);
            }
            None => self.assembly.add_residual(state, None, &mut out),
        }
        out
    }

    /// Finds the changes of the fields, from the guess that they hold. `allowed` is each field's tolerance.
    pub fn solve(&mut self, time: f64, step: f64, allowed: &dyn Fn(&Self) -> Vec<f64>, clock: Clock<'_>) -> bool {
        if self.constant.is_some() {
            let loads = NODES.map(|node| self.residual(time + node * step, [&[]; LEVELS], clock));
            return self.factor(step) && {
                self.solve_linear(step, loads, false);
                true
            };
        }
        if self.factors.first().is_none_or(|known| (known.0 / step - 1.0).abs() > 1e-9) {
            clock(time + NODES[1] * step, &mut self.assembly.values);
            self.jacobians = self.assembly.jacobians(view(&self.levels(step, false)[1]));
            self.factors.clear();
            if !self.factor(step) {
                return false;
            }
        }
        let mut last = f64::INFINITY;
        for iteration in 0..MOST_ITERATIONS {
            let levels = self.levels(step, false);
            let mut residuals = std::array::from_fn(|k| self.residual(time + NODES[k] * step, view(&levels[k]), clock));
            self.add_firming(&levels, false, &mut residuals);
            let correction = self.correct(&residuals, false);
            let size = relative(self.assembly.space, &correction, &allowed(self));
            let rate = if iteration == 0 { 0.5 } else { size / last };
            if size < ITERATION_SHARE || (rate < 1.0 && size * rate / (1.0 - rate) < ITERATION_SHARE) {
                self.is_stale = iteration > 2;
                return true;
            } else if !(0.0..0.9).contains(&rate) || size.is_infinite() {
                break;
            }
            last = size;
        }
        self.factors.clear();
        false
    }

    /// By unknown, about how far the collocation polynomial strays from the solution within the step.
    pub fn error(&mut self, time: f64, step: f64, clock: Clock<'_>) -> Vec<f64> {
        let (part, fields) = (self.part(false), self.is_second.len());
        let changes = self.changes.each_ref().map(|block| &block[part.clone()]);
        let [at, slope] = [weights(PROBE, 0), weights(PROBE, 1).map(|weight| weight / step)];
        let mut levels = [combine(&self.fields, at, changes), combine(&[], slope, changes), Vec::new()];
        let mut drift = vec![0.0; part.len()];
        if !self.rates.is_empty() {
            let gain = |row: [f64; STAGES]| {
                let rates = combine(&[], row.map(|slope| slope / step), changes);
                rates.iter().zip(&self.rates).map(|(rate, start)| rate - start).collect::<Vec<f64>>()
            };
            let gains = TABLEAU.slopes.map(gain);
            let gains = gains.each_ref().map(Vec::as_slice);
            for (k, rate) in combine(&self.rates, at, gains).into_iter().enumerate() {
                if self.is_second[k % fields] && !self.assembly.is_held[k] {
                    drift[k] = (std::mem::replace(&mut levels[1][k], rate) - rate) * step / POLES[0].re;
                }
            }
            levels[2] = combine(&[], slope, gains);
        }
        let mut defect: Vec<c64> =
            self.residual(time + PROBE * step, view(&levels), clock).into_iter().map(c64::from).collect();
        self.factors[0].1[0].solve(&mut defect);
        self.assembly.work += self.assembly.space.pattern.filled();
        defect.iter().zip(drift).map(|(error, drift)| (error.norm_sqr() + drift * drift).sqrt()).collect()
    }

    /// Finds the changes in the lanes, once those of the fields have been accepted.
    pub fn solve_lanes(&mut self, time: f64, step: f64, clock: Clock<'_>) {
        let (part, size) = (self.part(true), self.assembly.space.size());
        if part.is_empty() {
            return;
        }
        let (levels, mut jacobians) = (self.levels(step, false), Vec::new());
        let forcings: [Vec<f64>; STAGES] = std::array::from_fn(|stage| {
            let (mut out, state) = (vec![0.0; part.len()], view(&levels[stage]));
            clock(time + NODES[stage] * step, &mut self.assembly.values);
            if let Some(constant) = &self.constant {
                out.copy_from_slice(&constant.loads[part.clone()]);
                let lanes = constant.variations.chunks_exact(LEVELS).zip(out.chunks_exact_mut(size));
                self.assembly.work += lanes.map(|(matrices, out)| self.apply(matrices, state, out)).sum::<f64>();
                self.assembly.add_forcing([&[]; LEVELS], Some(true), &mut out);
            } else {
                self.assembly.add_forcing(state, None, &mut out);
                jacobians.push(self.assembly.jacobians(state));
            }
            out
        });
        if self.constant.is_some() {
            return self.solve_linear(step, forcings, true);
        }
        for _ in 0..2 * MOST_ITERATIONS {
            let mut residuals = forcings.clone();
            let levels = self.levels(step, true);
            for ((residual, levels), matrices) in residuals.iter_mut().zip(&levels).zip(&jacobians) {
                self.assembly.work += self.apply(matrices, view(levels), residual);
            }
            self.add_firming(&levels, true, &mut residuals);
            let correction = self.correct(&residuals, true);
            let space = self.assembly.space;
            let is_settled = |(lane, correction): (usize, &[f64])| {
                let [before, change] = [&self.fields, &self.changes[STAGES - 1]]
                    .map(|block| norms(space, &block[(lane + 1) * size..][..size]));
                relative(space, correction, &before.iter().zip(change).map(|(a, b)| a + b).collect::<Vec<_>>())
                    < LANE_TOLERANCE
            };
            if correction.chunks_exact(size).enumerate().all(is_settled) {
                break;
            }
        }
    }

    /// Moves to the end of the step.
    pub fn advance(&mut self, step: f64) {
        if !self.rates.is_empty() {
            let slopes = TABLEAU.slopes[STAGES - 1].map(|slope| slope / step);
            self.rates = combine(&[], slopes, self.changes.each_ref().map(Vec::as_slice));
        }
        self.fields.iter_mut().zip(&self.changes[STAGES - 1]).for_each(|(value, change)| *value += change);
        if std::mem::take(&mut self.is_stale) {
            self.factors.clear();
        }
    }

    /// Replaces the changes by a guess for a step that begins at the share `from` of the last one, and is `ratio` times as long.
    pub fn extrapolate(&mut self, from: f64, ratio: f64) {
        if self.constant.is_none() {
            let (start, changes) = (weights(from, 0), self.changes.each_ref().map(Vec::as_slice));
            let guess = |node: f64| {
                let end = weights(from + ratio * node, 0);
                combine(&[], std::array::from_fn(|k| end[k] - start[k]), changes)
            };
            self.changes = NODES.map(guess);
        }
    }

    /// Guesses that nothing changes.
    pub fn forget(&mut self) {
        self.changes.iter_mut().for_each(|changes| changes.fill(0.0));
    }
}

//! Dormand and Prince's pair of orders 5 and 4, on the whole block.

use super::control::{Control, Worst};
use super::equations::{Attempt, Equations, Step};
use super::layout::Pattern;
use super::tile::{Tile, WIDTH};

/// The power of the step's length to which the estimated error is proportional.
pub(super) const ORDER: f64 = 5.0;
const STAGES: usize = 7;
const NODES: [f64; STAGES] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
const ERROR: [f64; STAGES] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
/// The coefficient of the fourth power in the interpolant, which is otherwise Hermite's.
const QUARTIC: [f64; STAGES] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

pub(super) struct Explicit {
    states: usize,
    tiles: usize,
    /// A block of rates for each stage. The last of one step is the first of the next.
    slopes: [Vec<f64>; STAGES],
    jacobian: Vec<f64>,
    pub first: First,
}

/// Where the rates at the start of the next step are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum First {
    Unknown,
    InPlace,
    AtTheEnd,
}

impl Explicit {
    pub fn new(pattern: &Pattern, lanes: usize) -> Self {
        let (states, block) = (pattern.rows(), vec![0.0; pattern.rows() * (1 + lanes)]);
        let jacobian = vec![0.0; pattern.entries()];
        let slopes = std::array::from_fn(|_| block.clone());
        Self { states, tiles: lanes / WIDTH, slopes, jacobian, first: First::Unknown }
    }

    /// Tries a step, and leaves the block at its end in `end`.
    #[inline(always)]
    pub fn attempt(
        &mut self,
        equations: &mut dyn Equations,
        pattern: &Pattern,
        step: Step<'_>,
        control: &mut Control,
        end: &mut [f64],
    ) -> Attempt {
        match std::mem::replace(&mut self.first, First::InPlace) {
            First::Unknown => self.evaluate(equations, pattern, 0, step.time, step.block),
            First::AtTheEnd => self.slopes.swap(0, STAGES - 1),
            First::InPlace => {}
        }
        macro_rules! stage {
            ($stage:literal, $weights:expr) => {
                self.advance(step, $weights, end);
                self.evaluate(equations, pattern, $stage, step.time + NODES[$stage] * step.length, end);
            };
        }
        stage!(1, [0.2]);
        stage!(2, [3.0 / 40.0, 9.0 / 40.0]);
        stage!(3, [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0]);
        stage!(4, [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0]);
        stage!(5, [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0]);
        stage!(6, [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0]);
        self.judge(step, control, end)
    }

    #[inline(always)]
    fn advance<const N: usize>(&self, step: Step<'_>, mut weights: [f64; N], out: &mut [f64]) {
        weights.iter_mut().for_each(|weight| *weight *= step.length);
        let n = self.states;
        for state in 0..n {
            let mut sum = 0.0;
            for (weight, slopes) in weights.iter().zip(&self.slopes) {
                sum += weight * slopes[state];
            }
            out[state] = step.block[state] + sum;
        }
        let (count, start, out) = (n * self.tiles, &step.block[n..], &mut out[n..]);
        let mut slopes = [&[][..]; N];
        for (rows, block) in slopes.iter_mut().zip(&self.slopes) {
            *rows = &block[n..].as_chunks::<WIDTH>().0[..count];
        }
        for index in 0..count {
            let mut sum = Tile::load(start, index);
            for (weight, slopes) in weights.iter().zip(slopes) {
                sum += Tile(slopes[index]) * *weight;
            }
            sum.store(out, index);
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, equations: &mut dyn Equations, pattern: &Pattern, stage: usize, time: f64, block: &[f64]) {
        let ((states, rows), tiles) = (block.split_at(self.states), self.tiles);
        let (rates, forcing) = self.slopes[stage].split_at_mut(self.states);
        if tiles == 0 {
            return equations.rates(time, states, rates);
        }
        equations.linearise(time, states, rates, &mut self.jacobian, forcing);
        for state in 0..self.states {
            for tile in 0..tiles {
                let mut sum = Tile::load(forcing, state * tiles + tile);
                for (column, &entry) in pattern.row(state, &self.jacobian) {
                    sum += Tile::load(rows, column * tiles + tile) * entry;
                }
                sum.store(forcing, state * tiles + tile);
            }
        }
    }

    #[inline(always)]
    fn judge(&self, step: Step<'_>, control: &mut Control, end: &[f64]) -> Attempt {
        let (n, mut worst) = (self.states, Worst::default());
        for (state, &value) in end[..n].iter().enumerate() {
            let weight = control.weigh(state, value);
            let mut error = 0.0 * value;
            for (weight, slopes) in ERROR.iter().zip(&self.slopes) {
                error += weight * slopes[state];
            }
            worst.note(state, error * weight);
        }
        if worst.error == f64::INFINITY {
            // The first stage that went wrong knows best: later ones have only inherited it.
            let undefined = self.slopes.iter().find_map(|slopes| slopes[..n].iter().position(|x| !x.is_finite()));
            return Attempt::Undefined(undefined.unwrap_or(worst.state));
        }
        let mut most = worst.error / control.relative;
        for tile in 0..self.tiles {
            let (mut errors, mut sizes) = (Tile::ZERO, control.lane_floors[tile]);
            for (state, &weight) in control.weights.iter().enumerate() {
                let (index, mut error) = (state * self.tiles + tile, Tile::ZERO);
                for (&weight, slopes) in ERROR.iter().zip(&self.slopes) {
                    error += Tile::load(&slopes[n..], index) * weight;
                }
                errors = errors.max_abs(error * weight);
                sizes = sizes.max_abs(Tile::load(&end[n..], index) * weight);
                sizes = sizes.max_abs(Tile::load(&step.block[n..], index) * weight);
            }
            most = most.max(errors.largest_ratio(control.allowed(tile, sizes)));
        }
        Attempt::Error(most * step.length, worst.state)
    }

    /// The Jacobian at the end of the last step, which is `states` at `time`.
    pub fn jacobian(&mut self, equations: &mut dyn Equations, time: f64, states: &[f64]) -> &[f64] {
        if self.tiles == 0 {
            // The second stage has no part in the polynomial, and is free to be overwritten.
            equations.linearise(time, states, &mut self.slopes[1], &mut self.jacobian, &mut []);
        }
        &self.jacobian
    }

    /// The coefficients of the last step's polynomial.
    #[inline(always)]
    pub fn powers(&self, start: &[f64], end: &[f64], length: f64, powers: &mut Vec<f64>) {
        let width = start.len();
        powers.resize(5 * width, 0.0);
        let (zeroth, rest) = powers.split_at_mut(width);
        let (first, rest) = rest.split_at_mut(width);
        let (second, rest) = rest.split_at_mut(width);
        let (third, fourth) = rest.split_at_mut(width);
        let (fourth, end) = (&mut fourth[..width], &end[..width]);
        let slopes = self.slopes.each_ref().map(|slopes| &slopes[..width]);
        zeroth.copy_from_slice(start);
        for k in 0..width {
            let mut quartic = 0.0;
            for (weight, slopes) in QUARTIC.iter().zip(slopes) {
                quartic += weight * slopes[k];
            }
            let (rise, left, right) = (end[k] - start[k], length * slopes[0][k], length * slopes[6][k]);
            fourth[k] = length * quartic;
            first[k] = left;
            second[k] = 3.0 * rise - 2.0 * left - right + fourth[k];
            third[k] = left + right - 2.0 * rise - 2.0 * fourth[k];
        }
    }
}

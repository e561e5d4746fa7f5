//! What an error is measured against. Each state is compared with its own sizes alone, so that no unit matters.

use super::tile::{Tile, WIDTH};

/// A state that has fallen below this fraction of its peak is followed to an absolute error.
const DEPTH: f64 = 1e-3;
/// That error is at most this fraction of the peak at any tolerance, since what is left may grow again.
const REMNANT: f64 = 1e-10;
/// A state's size is remembered for a few steps, so that passing through zero does not shorten them.
const MEMORY: f64 = 0.5;
/// Stands in for a size of zero. Its square and its inverse are still numbers.
const LEAST_SIZE: f64 = 1e-150;
/// Derivatives steer a fit but do not define its optimum, so they may be this much less accurate than the states. They
/// then seldom set the step, and a solve gives nearly the same values with and without them.
const SLACK: f64 = 30.0;
/// That holds while a relative change of a parameter changes no state by more than this many times as much. Beyond, the
/// error stays as it is in absolute terms, down to this multiple of the states' tolerance: in a sudden jump the derivatives
/// surge by many powers of ten, and what was a small error then is large once they have fallen back.
const ORDINARY_EFFECT: f64 = 3.0;
const SURGE: f64 = 0.03;
/// The loosest and the tightest tolerance of the derivatives.
const ROUGHEST: f64 = 1e-2;
const FINEST: f64 = 1e-12;
/// A parameter whose doubling would move no state by this fraction has derivatives that may be mere rounding.
const LEAST_EFFECT: f64 = 1e-3;

/// The error that one step may make.
#[derive(Clone, Debug)]
pub(crate) struct Accuracy {
    pub relative: f64,
    /// For each state, a size below which it does not matter.
    pub floors: Vec<f64>,
    /// The fraction of its peak down to which a state needs its relative accuracy, if that is unusually far.
    pub depth: f64,
}

pub(super) struct Control {
    pub relative: f64,
    depth: f64,
    floors: Vec<f64>,
    pub peaks: Vec<f64>,
    /// Each state's size at the start of the step.
    pub sizes: Vec<f64>,
    /// One over each state's size during the step.
    pub weights: Vec<f64>,
    /// For each lane, the least weighted size that its derivatives are taken to have.
    pub lane_floors: Vec<Tile>,
}

impl Control {
    pub fn new(Accuracy { relative, mut floors, depth }: Accuracy, lanes: usize) -> Self {
        floors.iter_mut().for_each(|floor| *floor = floor.max(LEAST_SIZE));
        let zeros = vec![0.0; floors.len()];
        let lane_floors = vec![Tile([LEAST_EFFECT; WIDTH]); lanes / WIDTH];
        let depth = depth.min(DEPTH).min(REMNANT / relative);
        Self { relative, depth, floors, peaks: zeros.clone(), sizes: zeros.clone(), weights: zeros, lane_floors }
    }

    pub fn set_parameter_size(&mut self, lane: usize, size: f64) {
        self.lane_floors[lane / WIDTH].0[lane % WIDTH] = LEAST_EFFECT / size;
    }

    /// The weighted error that each lane of a tile may have, given the weighted sizes of its derivatives.
    #[inline(always)]
    pub fn allowed(&self, tile: usize, sizes: Tile) -> Tile {
        let (loose, tight) = ((SLACK * self.relative).min(ROUGHEST), (SURGE * self.relative).max(FINEST));
        let mut allowed = sizes;
        for (size, floor) in allowed.0.iter_mut().zip(self.lane_floors[tile].0) {
            let ordinary = floor * (ORDINARY_EFFECT / LEAST_EFFECT);
            *size = larger(loose * if *size < ordinary { *size } else { ordinary }, tight * *size);
        }
        allowed
    }

    /// Takes note of the states from which the next step starts.
    #[inline(always)]
    pub fn arrive(&mut self, states: &[f64]) {
        for (((size, peak), floor), state) in self.sizes.iter_mut().zip(&mut self.peaks).zip(&self.floors).zip(states) {
            *peak = larger(*peak, state.abs());
            *size = larger(larger(MEMORY * *size, state.abs()), larger(self.depth * *peak, *floor));
        }
    }

    /// Sets the weight of `state` for a step that ends at `end`, and returns it.
    #[inline(always)]
    pub fn weigh(&mut self, state: usize, end: f64) -> f64 {
        self.weights[state] = 1.0 / larger(self.sizes[state], end.abs());
        self.weights[state]
    }
}

/// One instruction, which `f64::max` is not.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// The largest of some errors, and its state. A NaN counts as infinite.
#[derive(Clone, Copy, Default)]
pub(super) struct Worst {
    pub error: f64,
    pub state: usize,
}

impl Worst {
    #[inline(always)]
    pub fn note(&mut self, state: usize, error: f64) {
        let error = if error.is_nan() { f64::INFINITY } else { error.abs() };
        if error > self.error {
            *self = Self { error, state };
        }
    }
}

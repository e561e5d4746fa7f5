//! The sensitivities within an implicit step, solved with the factors that the states have used.
//!
//! Their equations are linear, with a Jacobian `Jᵢ` for each stage. What `Jᵢ` has beyond the factorised `J` goes to the
//! right side, and is iterated on. A system that is linear in its states needs no iteration.

use super::control::Control;
use super::equations::{Equations, Step};
use super::factors::Factors;
use super::layout::Layout;
use super::radau::{Matrix, RADAU, STAGES, apply, weigh};
use super::tile::{Tile, WIDTH, row_by_row};

const MOST_ITERATIONS: usize = 16;
/// The share of the tolerance that the iteration may leave.
const ITERATION_SHARE: f64 = 0.02;

/// A tile for each stage.
type Stages = [Tile; STAGES];

/// What the states' iteration hands on.
pub(super) struct Shared<'a> {
    pub layout: &'a Layout,
    pub factors: &'a Factors,
    /// The one that was factorised.
    pub jacobian: &'a [f64],
    /// Turns the last step's increments into a guess.
    pub guess: Option<&'a Matrix>,
}

pub(super) struct Sensitivities {
    tiles: usize,
    /// At each stage, and then at the probe.
    jacobians: [Vec<f64>; STAGES + 1],
    forcings: [Vec<f64>; STAGES + 1],
    /// The entries in which some stage differs from the factorised Jacobian: column and differences, and each row's end.
    differences: Vec<(usize, [f64; STAGES])>,
    ends: Vec<usize>,
    /// For each tile and then each state, in this attempt and in the last step.
    increments: Vec<Stages>,
    previous: Vec<Stages>,
    constant: Vec<Stages>,
    right: Vec<Stages>,
    probed: Vec<Tile>,
    defects: Vec<[Tile; 2]>,
    pub work: f64,
}

impl Sensitivities {
    pub fn new(layout: &Layout, lanes: usize) -> Self {
        let (n, tiles, stages) = (layout.states(), lanes / WIDTH, |count| vec![[Tile::ZERO; STAGES]; count]);
        Self {
            tiles,
            jacobians: std::array::from_fn(|_| vec![0.0; layout.pattern.entries()]),
            forcings: std::array::from_fn(|_| vec![0.0; n * lanes]),
            differences: Vec::new(),
            ends: vec![0; n + 1],
            increments: stages(n * tiles),
            previous: stages(n * tiles),
            constant: stages(n),
            right: stages(n),
            probed: vec![Tile::ZERO; n],
            defects: vec![[Tile::ZERO; 2]; n],
            work: 0.0,
        }
    }

    pub fn tiles(&self) -> usize {
        self.tiles
    }

    pub fn probe(&mut self, equations: &mut dyn Equations, time: f64, states: &[f64], rates: &mut [f64]) {
        equations.linearise(time, states, rates, &mut self.jacobians[STAGES], &mut self.forcings[STAGES]);
    }

    pub fn linearise(&mut self, equations: &mut dyn Equations, step: Step<'_>, points: &[Vec<f64>], rates: &mut [f64]) {
        for (k, (node, points)) in RADAU.nodes.iter().zip(points).enumerate() {
            let time = step.time + node * step.length;
            equations.linearise(time, points, rates, &mut self.jacobians[k], &mut self.forcings[k]);
        }
    }

    pub fn accept(&mut self) {
        std::mem::swap(&mut self.increments, &mut self.previous);
    }

    /// Writes the rows at the step's end, and returns their error in units of the tolerance, if the iteration converges.
    #[inline(always)]
    pub fn solve(&mut self, shared: &Shared<'_>, step: Step<'_>, control: &Control, end: &mut [f64]) -> Option<f64> {
        let (layout, n) = (shared.layout, shared.layout.states());
        self.differences.clear();
        for state in 0..n {
            for (column, entry) in layout.pattern.columns(state).zip(layout.pattern.range(state)) {
                let apart: [f64; STAGES] = std::array::from_fn(|k| self.jacobians[k][entry] - shared.jacobian[entry]);
                if apart != [0.0; STAGES] {
                    self.differences.push((column, apart));
                }
            }
            self.ends[state + 1] = self.differences.len();
        }
        let (start, mut error) = (&step.block[n..], 0.0_f64);
        for tile in 0..self.tiles {
            let allowed = self.iterate(shared, tile, start, control)?;
            error = error.max(self.defect(shared, tile, step, control).largest_ratio(allowed));
            for (state, increments) in self.increments[tile * n..][..n].iter().enumerate() {
                let index = state * self.tiles + tile;
                (Tile::load(start, index) + increments[STAGES - 1]).store(end, index);
            }
        }
        Some(error)
    }

    /// Finds the increments of one tile, and returns the weighted error that each lane may have.
    #[inline(always)]
    fn iterate(&mut self, shared: &Shared<'_>, tile: usize, start: &[f64], control: &Control) -> Option<Tile> {
        let (layout, n, tiles, radau) = (shared.layout, shared.layout.states(), self.tiles, &*RADAU);
        let increments = &mut self.increments[tile * n..][..n];
        let mut least = control.lane_floors[tile];
        for (state, constant) in self.constant.iter_mut().enumerate() {
            let mut sums = [Tile::ZERO; STAGES];
            for (sum, forcing) in sums.iter_mut().zip(&self.forcings) {
                *sum = Tile::load(forcing, state * tiles + tile);
            }
            for (column, entry) in layout.pattern.columns(state).zip(layout.pattern.range(state)) {
                let row = Tile::load(start, column * tiles + tile);
                for (sum, jacobian) in sums.iter_mut().zip(&self.jacobians) {
                    *sum += row * jacobian[entry];
                }
            }
            *constant = sums;
            least = least.max_abs(Tile::load(start, state * tiles + tile) * control.weights[state]);
            increments[state] = match shared.guess {
                Some(guess) if !self.differences.is_empty() => apply(guess, &self.previous[tile * n + state]),
                _ => [Tile::ZERO; STAGES],
            };
        }
        self.work += (6 * layout.pattern.entries() + 30 * n) as f64;
        let mut before = f64::INFINITY;
        for iteration in 0..MOST_ITERATIONS {
            self.work += (5 * layout.fill() + 3 * self.differences.len() + 30 * n) as f64;
            for state in 0..n {
                let mut sums = self.constant[state];
                for (column, apart) in &self.differences[self.ends[state]..self.ends[state + 1]] {
                    let other = &increments[*column];
                    for k in 0..STAGES {
                        sums[k] += other[k] * apart[k];
                    }
                }
                self.right[state] = apply(&radau.to_eigen, &sums);
            }
            shared.factors.solve_tiles(layout, &mut self.right);
            let (mut changes, mut sizes) = (Tile::ZERO, least);
            for ((increments, right), &weight) in increments.iter_mut().zip(&self.right).zip(&control.weights) {
                let next = apply(&radau.from_eigen, right);
                for k in [STAGES / 2 - 1, STAGES - 1] {
                    changes = changes.max_abs((next[k] - increments[k]) * weight);
                    sizes = sizes.max_abs(next[k] * weight);
                }
                *increments = next;
            }
            let allowed = control.allowed(tile, sizes);
            let change = changes.largest_ratio(allowed);
            let contraction = if iteration == 0 { 0.5 } else { (change / before).clamp(0.02, 0.5) };
            if self.differences.is_empty() || change * contraction <= ITERATION_SHARE * (1.0 - contraction) {
                return Some(allowed);
            } else if iteration > 2 && change > before {
                break;
            }
            before = change;
        }
        None
    }

    /// The weighted error of each lane of a tile, estimated as that of the states is.
    #[inline(always)]
    fn defect(&mut self, shared: &Shared<'_>, tile: usize, step: Step<'_>, control: &Control) -> Tile {
        let (layout, n, tiles, radau) = (shared.layout, shared.layout.states(), self.tiles, &*RADAU);
        let increments = &self.increments[tile * n..][..n];
        for (state, probed) in self.probed.iter_mut().enumerate() {
            row_by_row();
            *probed =
                Tile::load(&step.block[n..], state * tiles + tile) + weigh(&radau.probe_value, &increments[state]);
        }
        let slope = radau.probe_slope.map(|weight| -weight / step.length);
        for (state, defect) in self.defects.iter_mut().enumerate() {
            let mut sum = Tile::load(&self.forcings[STAGES], state * tiles + tile);
            for (column, &entry) in layout.pattern.row(state, &self.jacobians[STAGES]) {
                sum += self.probed[column] * entry;
            }
            sum += weigh(&slope, &increments[state]);
            *defect = [sum, Tile::ZERO];
        }
        shared.factors.solve_tiles(layout, &mut self.defects);
        self.work += (2 * layout.fill() + layout.pattern.entries() + 10 * n) as f64;
        let mut errors = Tile::ZERO;
        for ([re, im], &weight) in self.defects.iter().zip(&control.weights) {
            errors = errors.max_abs(*re * weight).max_abs(*im * weight);
        }
        errors
    }

    /// Writes the rows of the blocks for the powers from the first on.
    #[inline(always)]
    pub fn powers(&self, n: usize, blocks: &mut [f64]) {
        let width = blocks.len() / STAGES;
        for tile in 0..self.tiles {
            for state in 0..n {
                for (power, coefficient) in apply(&RADAU.powers, &self.previous[tile * n + state]).iter().enumerate() {
                    coefficient.store(&mut blocks[power * width + n..], state * self.tiles + tile);
                }
            }
        }
    }
}

//! Euler steps of X, on a tile of paths.

use crate::Equation;
use crate::formula::{Evaluator, Point};
use crate::lanes::{LANES, Lanes, vectorised};
use crate::random::{Normals, Purpose, Stream};

impl Equation {
    /// The plain Monte Carlo mean of the terminal value, over at least `paths` paths. It ignores the driver.
    pub fn terminal_mean(&self, paths: usize, seed: u64) -> f64 {
        let (mut walker, tiles) = (Paths::new(self), paths.div_ceil(LANES).max(1));
        let of_tile = |tile| {
            walker.restart(Stream::new(seed, Purpose::Pilot).child(tile as u64));
            for step in 0..self.substeps {
                walker.draw(step);
                walker.advance();
            }
            walker.terminal().0.into_iter().map(f64::from).sum::<f64>()
        };
        (0..tiles).map(of_tile).sum::<f64>() / (tiles * LANES) as f64
    }
}

/// The forward equation. For each step, call [`draw`](Self::draw) and then [`advance`](Self::advance).
#[derive(Clone)]
pub struct Paths {
    equation: Equation,
    normals: Normals,
    pub x: Vec<Lanes>,
    /// The dW of the step under way.
    pub increments: Vec<Lanes>,
    scratch: Vec<Lanes>,
    pub drift: Evaluator,
    pub diffusion: Evaluator,
    pub terminal: Evaluator,
}

impl Paths {
    pub fn new(equation: &Equation) -> Self {
        let d = equation.dimension();
        Self {
            equation: equation.clone(),
            normals: Normals::default(),
            x: Lanes::zeros(d),
            increments: Lanes::zeros(d),
            scratch: Lanes::zeros(d),
            drift: Evaluator::new(&equation.drift),
            diffusion: Evaluator::new(&equation.diffusion),
            terminal: Evaluator::new(&equation.terminal),
        }
    }

    pub fn restart(&mut self, stream: Stream) {
        self.normals = Normals::new(stream);
        self.x.iter_mut().zip(self.equation.start.iter()).for_each(|(x, &start)| *x = Lanes::splat(start));
    }

    /// Draws the increments of `step`, and evaluates the drift and diffusion if a step of the scheme begins there.
    pub fn draw(&mut self, step: usize) {
        if self.equation.is_paired {
            for half in [&mut self.increments, &mut self.scratch] {
                self.normals.fill((0.5 * self.equation.dt()).sqrt() as f32, half);
            }
            let first: &mut [f32] = bytemuck::cast_slice_mut(&mut self.increments);
            first.iter_mut().zip(bytemuck::cast_slice::<_, f32>(&self.scratch)).for_each(|(sum, half)| *sum += half);
        } else {
            self.normals.fill(self.equation.dt().sqrt() as f32, &mut self.increments);
        }
        self.equation.correlation.couple(&mut self.increments, &mut self.scratch);
        if step.is_multiple_of(self.equation.split) {
            let point = Point { t: self.equation.time(step), x: &self.x, ..Point::default() };
            self.drift.evaluate(&point);
            self.diffusion.evaluate(&point);
        }
    }

    pub fn advance(&mut self) {
        let (drift, diffusion, dt) = (self.drift.result(), self.diffusion.result(), self.equation.dt() as f32);
        vectorised!(|simd| {
            for (i, (x, increment)) in self.x.iter_mut().zip(&self.increments).enumerate() {
                let change = diffusion.at(i).on(simd).mul_add(increment.on(simd), drift.at(i).on(simd) * dt);
                *x = (change + *x).lanes;
            }
        });
    }

    /// The terminal value at the present X.
    pub fn terminal(&mut self) -> Lanes {
        self.terminal.evaluate(&Point { t: self.equation.horizon as f32, x: &self.x, ..Point::default() }).at(0)
    }
}

/// The sum over the components of `a` times `b`.
pub(crate) fn inner(a: &[Lanes], b: &[Lanes]) -> Lanes {
    vectorised!(|simd| {
        let mut sum = Lanes::ZERO.on(simd);
        for (a, b) in a.iter().zip(b) {
            sum = a.on(simd).mul_add(b.on(simd), sum);
        }
        sum.lanes
    })
}

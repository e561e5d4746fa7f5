//! All networks on one batch of paths. Threads share out the tiles for the recursions, and the steps for the networks.

use std::sync::Mutex;

use rayon::prelude::*;

use super::layers::{Activations, Gradient, Network};
use super::model::{MOMENTUM, PerUnit, Shape};
use super::recursion::{Outcome, Recursion};
use crate::bsde::Equation;
use hjso_bsde::formula::Variable;
use hjso_bsde::lanes::{LANES, Lanes, vectorised};
use hjso_bsde::paths::Paths;
use hjso_bsde::random::Stream;

/// A batch of paths, with all the memory that passes over it need.
pub(super) struct Pass {
    equation: Equation,
    shape: Shape,
    pub tiles: Vec<Tile>,
    steps: Vec<Step>,
    /// Empty until the first training step.
    activations: Vec<Activations>,
    /// One for each thread that has been at work, so that it stays in that thread's cache.
    scratch: Mutex<Vec<Scratch>>,
}

pub(super) struct Tile {
    paths: Paths,
    recursion: Recursion,
    /// X before each step, component by component.
    pub x: Vec<Lanes>,
    /// The dW of each step. A backward pass turns them into the next u's derivative by z.
    pub increments: Vec<Lanes>,
    /// For each step, the next u's derivative by this one, and then the loss's derivative by the next u.
    adjoints: Vec<Lanes>,
    pub outcome: Outcome,
}

/// What the recursion needs of one step's z.
pub(super) struct Step {
    /// z·dW for each tile.
    gains: Vec<Lanes>,
    /// z itself, tile by tile, only if the driver uses it.
    z: Vec<Lanes>,
}

struct Scratch {
    layers: [Vec<Lanes>; 2],
    /// For forward passes that keep nothing.
    activations: Activations,
}

impl Pass {
    pub fn new(equation: &Equation, paths: usize) -> Self {
        let (d, steps, tiles) = (equation.dimension(), equation.steps(), paths / LANES);
        let tile = |_| Tile {
            paths: Paths::new(equation),
            recursion: Recursion::new(equation),
            x: Lanes::zeros(steps * d),
            increments: Lanes::zeros(steps * d),
            adjoints: Lanes::zeros(steps),
            outcome: Outcome::default(),
        };
        let kept = if equation.driver.uses(Variable::Z) { d * tiles } else { 0 };
        Self {
            equation: equation.clone(),
            shape: Shape::of(equation),
            tiles: (0..tiles).map(tile).collect(),
            steps: (0..steps).map(|_| Step { gains: Lanes::zeros(tiles), z: Lanes::zeros(kept) }).collect(),
            activations: Vec::new(),
            scratch: Mutex::default(),
        }
    }

    pub fn paths(&self) -> usize {
        self.tiles.len() * LANES
    }

    /// Draws new paths.
    pub fn draw(&mut self, stream: Stream) {
        let d = self.equation.dimension();
        self.tiles.par_iter_mut().enumerate().for_each(|(index, tile)| {
            tile.paths.restart(stream.child(index as u64));
            for (step, (x, increments)) in tile.x.chunks_mut(d).zip(tile.increments.chunks_mut(d)).enumerate() {
                tile.paths.draw(step);
                x.copy_from_slice(&tile.paths.x);
                increments.copy_from_slice(&tile.paths.increments);
                tile.paths.advance();
            }
            tile.outcome.terminal = tile.paths.terminal();
        });
    }

    /// Evaluates z at every step. With `training`, batch norm uses the batch's own moments.
    pub fn forward(&mut self, values: &[f32], training: bool) {
        let (shape, tiles, pool) = (self.shape, &self.tiles[..], &self.scratch);
        let (d, count) = (shape.widths[0], tiles.len());
        let (first, later) = self.steps.split_first_mut().expect("an equation has a step");
        with_scratch(pool, shape, count, |Scratch { layers: [z, _], .. }| {
            z.chunks_mut(count).zip(&values[shape.z0()]).for_each(|(unit, &z0)| unit.fill(Lanes::splat(z0)));
            first.record(0, z, tiles, d);
        });
        let run = |index: usize, step: &mut Step, kept: Option<&mut Activations>| {
            with_scratch(pool, shape, count, |Scratch { layers: [z, _], activations }| {
                let activations = kept.unwrap_or(activations);
                let input = activations.input();
                for (k, tile) in tiles.iter().enumerate() {
                    let rows = &tile.x[(index + 1) * d..][..d];
                    input[k..].iter_mut().step_by(count).zip(rows).for_each(|(input, x)| *input = *x);
                }
                Network { shape, values, index, tiles: count }.forward(activations, training, z);
                step.record(index + 1, z, tiles, d);
            });
        };
        if training {
            self.activations.resize_with(shape.networks, || Activations::new(shape, count));
            let work = later.par_iter_mut().zip(&mut self.activations).enumerate();
            work.for_each(|(index, (step, activations))| run(index, step, Some(activations)));
        } else {
            later.par_iter_mut().enumerate().for_each(|(index, step)| run(index, step, None));
        }
    }

    /// Runs u from `u0` with the z of the last forward pass, and leaves each tile's outcome.
    pub fn recurse(&mut self, u0: f64) {
        // Too little work to wake a thread for.
        for (index, tile) in self.tiles.iter_mut().enumerate() {
            tile.recurse(&self.equation, &self.steps, index, u0, false);
        }
    }

    /// The mean squared mismatch of the last recursion.
    pub fn loss(&self) -> f64 {
        self.tiles.iter().flat_map(|tile| tile.outcome.mismatch).map(|r| r * r).sum::<f64>() / self.paths() as f64
    }

    /// After a forward pass in training, overwrites `out` with the loss's gradient. It uses up the paths.
    pub fn backward(&mut self, values: &[f32], out: &mut [f32]) {
        let (shape, share) = (self.shape, 2.0 / self.paths() as f64);
        let (d, count) = (shape.widths[0], self.tiles.len());
        out[..shape.z0().end].fill(0.0);
        for (index, tile) in self.tiles.iter_mut().enumerate() {
            tile.recurse(&self.equation, &self.steps, index, values[0].into(), true);
            let mut adjoint = Lanes(tile.outcome.mismatch.map(|r| (share * r) as f32));
            for slot in tile.adjoints.iter_mut().rev() {
                let growth = std::mem::replace(slot, adjoint);
                adjoint.0.iter_mut().zip(growth.0).for_each(|(adjoint, growth)| *adjoint *= growth);
            }
            out[0] += adjoint.0.iter().sum::<f32>();
            vectorised!(|simd| {
                for (out, direction) in out[shape.z0()].iter_mut().zip(&tile.increments) {
                    *out += (direction.on(simd) * tile.adjoints[0]).total();
                }
            });
        }
        out[shape.averages()].fill(0.0);
        let (tiles, pool) = (&self.tiles[..], &self.scratch);
        let work = split(shape, out).into_par_iter().zip(&self.activations).enumerate();
        work.for_each(|(index, (mut gradient, activations))| {
            with_scratch(pool, shape, count, |Scratch { layers: [cotangents, spare], .. }| {
                vectorised!(|simd| {
                    for (k, tile) in tiles.iter().enumerate() {
                        let adjoint = tile.adjoints[index + 1].on(simd);
                        for (i, &direction) in tile.increments[(index + 1) * d..][..d].iter().enumerate() {
                            cotangents[i * count + k] = (adjoint * direction).lanes;
                        }
                    }
                });
                Network { shape, values, index, tiles: count }.backward(activations, cotangents, spare, &mut gradient);
            });
        });
    }

    /// Moves the running averages, laid out as in the module, towards the moments of the last training batch.
    pub fn update_averages(&self, averages: &mut [f32]) {
        let (shape, offset) = (self.shape, self.shape.averages().start);
        for (network, activations) in self.activations.iter().enumerate() {
            for (layer, (k, field)) in (0..4).flat_map(|l| [(l, (0, PerUnit::Mean)), (l, (1, PerUnit::Variance))]) {
                let place = shape.per_unit(field, layer, network);
                let pairs = averages[place.start - offset..place.end - offset].iter_mut();
                for (average, moments) in pairs.zip(&activations.moments[shape.units(layer)..]) {
                    *average += MOMENTUM * (moments[k] - *average);
                }
            }
        }
    }
}

impl Step {
    fn record(&mut self, step: usize, z: &[Lanes], tiles: &[Tile], d: usize) {
        let count = tiles.len();
        vectorised!(|simd| {
            for (k, (tile, gain)) in tiles.iter().zip(&mut self.gains).enumerate() {
                let mut sum = Lanes::ZERO.on(simd);
                for (i, increment) in tile.increments[step * d..][..d].iter().enumerate() {
                    sum = increment.on(simd).mul_add(z[i * count + k].on(simd), sum);
                }
                *gain = sum.lanes;
            }
        });
        for (row, kept) in self.z.iter_mut().enumerate() {
            *kept = z[row % d * count + row / d];
        }
    }
}

impl Tile {
    fn recurse(&mut self, equation: &Equation, steps: &[Step], index: usize, u0: f64, for_gradient: bool) {
        let (d, dt) = (equation.dimension(), equation.dt() as f32);
        self.recursion.restart(u0);
        for (n, step) in steps.iter().enumerate() {
            let z = step.z.get(index * d..(index + 1) * d).unwrap_or_default();
            self.recursion.drive(equation.time(n), &self.x[n * d..][..d], z);
            if let Some(slopes) = self.recursion.slopes().filter(|_| for_gradient) {
                vectorised!(|simd| {
                    for (increment, slope) in self.increments[n * d..].iter_mut().zip(slopes) {
                        *increment = (slope.on(simd) * -dt + *increment).lanes;
                    }
                });
            }
            self.adjoints[n] = self.recursion.growth();
            self.recursion.advance(step.gains[index]);
        }
        self.outcome = self.recursion.outcome(self.outcome.terminal);
    }
}

fn with_scratch(pool: &Mutex<Vec<Scratch>>, shape: Shape, tiles: usize, work: impl FnOnce(&mut Scratch)) {
    let taken = pool.lock().expect("no thread panics with the lock").pop();
    let mut scratch = taken.unwrap_or_else(|| Scratch {
        layers: [(); 2].map(|()| Lanes::zeros(shape.widths[1] * tiles)),
        activations: Activations::new(shape, tiles),
    });
    work(&mut scratch);
    pool.lock().expect("no thread panics with the lock").push(scratch);
}

/// Each network's part of the flat gradient.
fn split(shape: Shape, out: &mut [f32]) -> Vec<Gradient<'_>> {
    let mut rest = &mut out[shape.z0().end..];
    let mut field = |len: usize| rest.split_off_mut(..len * shape.networks).expect("the layout fits").chunks_mut(len);
    let mut weights = [0, 1, 2].map(|layer| field(shape.weights(layer, 0).len()));
    let (mut scales, mut shifts) = (shape.widths.map(&mut field), shape.widths.map(&mut field));
    fn next<'a, const N: usize>(fields: &mut [std::slice::ChunksMut<'a, f32>; N]) -> [&'a mut [f32]; N] {
        fields.each_mut().map(|field| field.next().expect("each field has a chunk for each network"))
    }
    let network = |_| Gradient { weights: next(&mut weights), scales: next(&mut scales), shifts: next(&mut shifts) };
    (0..shape.networks).map(network).collect()
}

//! The inverse problem of Burgers' equation with a network too wide for JᵀJ: sketched LM against Adam and then L-BFGS.

use std::cell::Cell;
use std::f64::consts::PI;
use std::ops::ControlFlow;

use hjso_engine::{
    Adam, Batch, Block, Control, Data, Jacobian, Joint, Layout, Objective, Poi, Progress, Settings, Traits,
};
use hjso_kernel::{Activation, Architecture, Derivatives, Kernel};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::Result;

/// a and ν in u_t + a·u·u_x = ν·u_xx.
const TRUTH: [f64; 2] = [1.0, 0.01 / PI];
const WITHIN: f64 = 0.005;
/// 51,611 weights.
const WIDTHS: [usize; 6] = [2, 130, 130, 130, 130, 1];
const POINTS: usize = 2000;
const ADAM_STEPS: usize = 300;
/// The points whose rows of the Jacobian are in memory at once.
const TILE: usize = 16;

/// The solution from u = −sin πx, by the Cole–Hopf transform and the trapezoidal rule.
fn exact(x: f64, t: f64) -> f64 {
    let nu = TRUTH[1];
    let (mut above, mut below) = (0.0, 0.0);
    for z in (-1200..=1200).map(|k| f64::from(k) / 100.0) {
        let at = PI * (x - z * (4.0 * nu * t).sqrt());
        let weight = (-at.cos() / (2.0 * PI * nu) - z * z).exp();
        (above, below) = (above - at.sin() * weight, below + weight);
    }
    above / below
}

/// The values are a, ν and the weights. Each point has a data row, and after all of those, an equation row.
struct Inverse {
    kernel: Kernel<f64>,
    /// Those of u_x, u_t and u_xx.
    channels: [usize; 3],
    points: Vec<f64>,
    measured: Vec<f64>,
}

/// One point's two residuals, the equation's derivatives by the POIs, and those by u, u_x, u_t and u_xx.
struct Local {
    residuals: [f64; 2],
    by_interest: [f64; 2],
    by_channel: [f64; 4],
}

impl Inverse {
    /// On points drawn from the grid of Raissi, Perdikaris and Karniadakis (2019).
    fn new(architecture: &Architecture) -> Result<Self> {
        let orders = [[1, 0, 0, 0], [0, 1, 0, 0], [2, 0, 0, 0]];
        let derivatives = Derivatives::new(orders)?;
        let drawn = rand::seq::index::sample(&mut Xoshiro256PlusPlus::seed_from_u64(0), 256 * 100, POINTS);
        let places: Vec<[f64; 2]> =
            drawn.iter().map(|k| [(k % 256) as f64 / 127.5 - 1.0, (k / 256) as f64 / 100.0]).collect();
        Ok(Self {
            kernel: Kernel::new(architecture, &derivatives),
            channels: orders.map(|order| derivatives.channel(order).unwrap_or(0)),
            measured: places.iter().map(|&[x, t]| exact(x, t)).collect(),
            points: places.into_flattened(),
        })
    }

    fn forward(&mut self, values: &[f64], first: usize, count: usize) -> Vec<Local> {
        let mut out = vec![0.0; 4 * count];
        self.kernel.forward(&values[2..], &self.points[2 * first..2 * (first + count)], &mut out);
        let local = |k: usize| {
            let (u, [u_x, u_t, u_xx], a, nu) =
                (out[k], self.channels.map(|channel| out[channel * count + k]), values[0], values[1]);
            let mut by_channel = [a * u_x, 0.0, 0.0, 0.0];
            self.channels.into_iter().zip([a * u, 1.0, -nu]).for_each(|(channel, slope)| by_channel[channel] = slope);
            Local {
                residuals: [u - self.measured[first + k], u_t + a * u * u_x - nu * u_xx],
                by_interest: [u * u_x, -u_xx],
                by_channel,
            }
        };
        (0..count).map(local).collect()
    }
}

/// Those of the kernel's outputs, where each point's two residuals have these `weights`.
fn cotangents(locals: &[Local], weights: impl Fn(&Local) -> [f64; 2]) -> Vec<f64> {
    let entry = |channel: usize, local: &Local| {
        weights(local)[0] * f64::from(channel == 0) + weights(local)[1] * local.by_channel[channel]
    };
    (0..4)
        .flat_map(|channel| locals.iter().map(move |local| (channel, local)))
        .map(|(channel, local)| entry(channel, local))
        .collect()
}

/// The first point and the number of points of each tile.
fn tiles(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..POINTS).step_by(size).map(move |first| (first, size.min(POINTS - first)))
}

impl Objective for Inverse {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        let locals: Vec<Local> =
            tiles(self.kernel.tile()).flat_map(|(first, count)| self.forward(values, first, count)).collect();
        out.extend((0..2).flat_map(|kind| locals.iter().map(move |local| local.residuals[kind])));
    }

    fn gradient(&mut self, values: &[f64], _: Batch, out: &mut [f64]) -> f64 {
        let mut loss = 0.0;
        out.fill(0.0);
        for (first, count) in tiles(self.kernel.tile()) {
            let locals = self.forward(values, first, count);
            self.kernel.backward(&values[2..], &cotangents(&locals, |local| local.residuals), &mut out[2..]);
            for Local { residuals: [miss, unmet], by_interest, .. } in locals {
                (0..2).for_each(|k| out[k] += unmet * by_interest[k]);
                loss += 0.5 * (miss * miss + unmet * unmet);
            }
        }
        loss
    }

    fn jacobian(&mut self, values: &[f64], rows: &mut Jacobian<'_>) {
        let (width, columns) = (values.len(), rows.columns().to_vec());
        let mut block = vec![0.0; TILE * width];
        for weights in [[1.0, 0.0], [0.0, 1.0]] {
            for (first, count) in tiles(TILE) {
                let locals = self.forward(values, first, count);
                block.fill(0.0);
                self.kernel.jacobian(&values[2..], &cotangents(&locals, |_| weights), &mut block[2..], width);
                for (row, local) in block.chunks_exact_mut(width).zip(&locals) {
                    row[..2].copy_from_slice(&local.by_interest.map(|slope| weights[1] * slope));
                    if columns.len() < width {
                        columns.iter().enumerate().for_each(|(place, &column)| row[place] = row[column]);
                    }
                    rows.push_dense(&row[..columns.len()]);
                }
            }
        }
    }

    fn traits(&self) -> Traits {
        Traits::new().exact_jacobian()
    }

    fn data(&self) -> Option<Vec<Data>> {
        Some(vec![Data::rows(0..POINTS)])
    }
}

/// The seconds from which both POIs stay within 0.5% for a tenth as long again; or `None` if that takes over `limit`.
/// Both runners start with the same steps of Adam. `clock` tells the seconds so far.
pub fn race(is_sketched: bool, limit: f64, clock: &dyn Fn(&Progress<'_>) -> f64) -> Result<Option<f64>> {
    let architecture = Architecture::new(&WIDTHS, Activation::Tanh)?;
    let layout = Layout::new().with("a", &[1]).with("nu", &[1]).with("weights", &[architecture.parameters()]);
    let (mut problem, mut values) = (Inverse::new(&architecture)?, [vec![0.0, 0.01], architecture.glorot(0)].concat());
    let settings = Settings::new(["a", "nu"])
        .poi("a", Poi::new().scale(1.0))
        .poi("nu", Poi::new().log())
        .settle(false)
        .uncertainty(false);
    let adam = settings.clone().selective(false).joint(Joint::adam(Adam::new(1e-3))).joint_steps(ADAM_STEPS).cycles(1);
    let second = if is_sketched { settings.joint_steps(0).block(Block::All) } else { settings.selective(false) };
    let since = Cell::new(None);
    let mut control = Control::new().observe(|progress| {
        let (now, is_within) = (
            clock(progress),
            progress.interest.iter().zip(TRUTH).all(|(found, truth)| (found / truth - 1.0).abs() <= WITHIN),
        );
        since.set(since.get().or(Some(now)).filter(|_| is_within));
        let is_over = since.get().map_or(now > limit, |since| now >= 1.1 * since);
        if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    for stage in [adam, second.cycles(10_000)] {
        values = stage.start(layout.clone(), values, &mut problem)?.fit_with(&mut control)?.model;
    }
    Ok(since.get())
}

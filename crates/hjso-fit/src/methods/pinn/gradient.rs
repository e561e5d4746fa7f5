//! The loss and its gradient, in one forward and one backward pass over each tile.

use std::ops::Range;

use rayon::prelude::*;

use super::probe::Source;
use super::rows::{Rows, Slot};
use super::tile::Tile;

/// The multiplications that make a lane worth handing to another thread: about 100 µs with the backward pass.
const LANE_WORK: usize = 600_000;
const MAX_LANES: usize = 16;

/// A fixed share of the tiles. The shares do not depend on the number of threads and are added up in order, so neither
/// do the bits of the result.
#[derive(Clone)]
pub struct Lane {
    /// Each is a site and some of its points.
    tiles: Vec<(usize, Range<usize>)>,
    pub tile: Tile,
    loss: f64,
    gradient: Vec<f64>,
}

pub(crate) fn lanes(rows: &Rows) -> Vec<Lane> {
    let tile = Tile::new(rows);
    let cost = |site: usize| {
        let site = &rows.sites[site];
        site.probes.iter().map(|probe| probe.cost(&rows.unknowns[probe.unknown])).sum::<usize>()
            + 64 * site.blocks.len()
    };
    let work: usize = (0..rows.sites.len()).map(|site| cost(site) * rows.sites[site].points.len).sum();
    // An even number shares out well on few cores.
    let count = ((work / LANE_WORK).min(MAX_LANES) & !1).max(1);
    let mut lanes = vec![Lane { tiles: Vec::new(), tile: tile.clone(), loss: 0.0, gradient: Vec::new() }; count];
    let mut done = 0;
    for site in 0..rows.sites.len() {
        for span in tile.spans(rows, site) {
            let lane = done * count / work;
            done += cost(site) * span.len();
            lanes[lane].tiles.push((site, span));
        }
    }
    lanes
}

/// ½‖r‖², with its gradient if there is a place for it.
pub(crate) fn loss(rows: &Rows, lanes: &mut [Lane], values: &[f64], gradient: Option<&mut [f64]>) -> f64 {
    let backward = gradient.is_some();
    match lanes {
        [only] => only.run(rows, values, backward),
        _ => lanes.par_iter_mut().for_each(|lane| lane.run(rows, values, backward)),
    }
    if let Some(gradient) = gradient {
        gradient.copy_from_slice(&lanes[0].gradient);
        for lane in &lanes[1..] {
            gradient.iter_mut().zip(&lane.gradient).for_each(|(sum, part)| *sum += part);
        }
    }
    lanes.iter().map(|lane| lane.loss).sum()
}

impl Lane {
    fn run(&mut self, rows: &Rows, values: &[f64], backward: bool) {
        let Self { tiles, tile, loss, gradient } = self;
        *loss = 0.0;
        if backward {
            gradient.clear();
            gradient.resize(values.len(), 0.0);
        }
        for (site, span) in tiles.iter() {
            let count = span.len();
            tile.forward(rows, values, *site, span, None);
            tile.cotangents.clear();
            tile.cotangents.resize(if backward { tile.channels.len() } else { 0 }, 0.0);
            for block in rows.sites[*site].blocks.iter().map(|&block| &rows.blocks[block]) {
                tile.run(block, if backward { &block.partials } else { &block.value }, values, span);
                let residuals = &mut tile.outputs[..count];
                block.term.weigh(span.start, residuals);
                *loss += 0.5 * dot(residuals, residuals);
                if !backward {
                    continue;
                }
                block.term.weigh_slopes(span.start, residuals);
                let pulls = &tile.outputs[..count];
                for (slot, slopes) in block.slopes(&tile.outputs, count) {
                    match slot {
                        Slot::Parameter(index) => gradient[index] += dot(pulls, slopes),
                        Slot::Channel(channel) => {
                            let sums = &mut tile.cotangents[channel * count..][..count];
                            sums.iter_mut()
                                .zip(pulls)
                                .zip(slopes)
                                .for_each(|((sum, pull), slope)| *sum += pull * slope);
                        }
                        Slot::Variable(_) => {}
                    }
                }
            }
            if backward {
                pull_back(rows, tile, values, *site, span, gradient);
            }
        }
    }
}

/// Carries the tile's cotangents back to the weights and coefficients.
fn pull_back(rows: &Rows, tile: &mut Tile, values: &[f64], site: usize, span: &Range<usize>, gradient: &mut [f64]) {
    let count = span.len();
    for (probe, kernel) in rows.sites[site].probes.iter().zip(&mut tile.kernels[site]) {
        let range = rows.unknowns[probe.unknown].range.clone();
        let cotangents = &tile.cotangents[probe.channels.start * count..probe.channels.end * count];
        if let Some(kernel) = kernel {
            kernel.backward(&values[range.clone()], cotangents, &mut gradient[range]);
        } else if let Source::Splines(stencils) = &probe.source {
            for (&order, cotangents) in probe.orders.iter().zip(cotangents.chunks_exact(count)) {
                for (point, &cotangent) in span.clone().zip(cotangents) {
                    stencils.add_gradient(point, order, cotangent, &mut gradient[range.clone()]);
                }
            }
        }
    }
}

/// Four running sums, since one would make each addition wait for the last.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        (0..4).for_each(|k| sums[k] += a[k] * b[k]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

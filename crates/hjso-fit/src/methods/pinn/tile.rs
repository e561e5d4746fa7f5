//! Evaluates fields and formulas on a tile: as many points of one site as stay in cache.

use std::ops::Range;

use hjso_kernel::Kernel;

use super::probe::Source;
use super::rows::{Block, Rows, Slot};
use hjso_formula::{Program, Workspace};

/// The points of a tile where there is no network to set its size.
const TILE: usize = 256;

/// All that one thread needs to evaluate [`Rows`]. Nothing is allocated once each site has been seen.
#[derive(Clone)]
pub struct Tile {
    /// By site, then probe.
    pub kernels: Vec<Vec<Option<Kernel>>>,
    /// The forms' derivatives: by channel, then point.
    pub channels: Vec<f64>,
    /// The derivatives by those of whatever is being differentiated.
    pub cotangents: Vec<f64>,
    /// What the last program gave: by output, then point.
    pub outputs: Vec<f64>,
    workspace: Workspace,
}

impl Tile {
    pub fn new(rows: &Rows) -> Self {
        let kernels = (rows.sites.iter())
            .map(|site| site.probes.iter().map(|probe| probe.kernel(&rows.unknowns[probe.unknown])).collect())
            .collect();
        Self {
            kernels,
            channels: Vec::new(),
            cotangents: Vec::new(),
            outputs: Vec::new(),
            workspace: Workspace::default(),
        }
    }

    /// The tiles of a site.
    pub fn spans(&self, rows: &Rows, site: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let size = self.kernels[site].iter().flatten().map(Kernel::tile).min().unwrap_or(TILE);
        let len = rows.sites[site].points.len;
        (0..len).step_by(size).map(move |start| start..len.min(start + size))
    }

    /// Fills `channels`: all of them, or those that `only` reads.
    pub fn forward(&mut self, rows: &Rows, values: &[f64], site: usize, span: &Range<usize>, only: Option<&Block>) {
        let count = span.len();
        self.channels.resize(rows.sites[site].channels() * count, 0.0);
        for (probe, kernel) in rows.sites[site].probes.iter().zip(&mut self.kernels[site]) {
            if only.is_some_and(|block| !block.reads(&probe.channels)) {
                continue;
            }
            let unknown = &rows.unknowns[probe.unknown];
            let weights = &values[unknown.range.clone()];
            let out = &mut self.channels[probe.channels.start * count..probe.channels.end * count];
            match (&probe.source, kernel) {
                (Source::Network { inputs, .. }, Some(kernel)) => {
                    let width = unknown.variables.len();
                    kernel.forward(weights, &inputs[span.start * width..span.end * width], out);
                }
                (Source::Splines(stencils), _) => {
                    for (&order, out) in probe.orders.iter().zip(out.chunks_exact_mut(count)) {
                        span.clone().zip(out).for_each(|(point, out)| *out = stencils.value(weights, point, order));
                    }
                }
                (Source::Network { .. }, None) => unreachable!("every probe of a network has a kernel"),
            }
        }
    }

    /// Fills `outputs` with what `program` gives on the current `channels`.
    pub fn run(&mut self, block: &Block, program: &Program, values: &[f64], span: &Range<usize>) {
        let (count, channels) = (span.len(), &self.channels);
        self.outputs.resize(program.outputs() * count, 0.0);
        let input = |index: usize| match block.slots[index] {
            Slot::Parameter(k) => &values[k..=k],
            Slot::Variable(variable) => &block.term.points.columns[variable][span.clone()],
            Slot::Channel(channel) => &channels[channel * count..][..count],
        };
        program.eval(&mut self.workspace, count, input, &mut self.outputs);
    }

    /// Writes every row to `out`.
    pub fn residuals(&mut self, rows: &Rows, values: &[f64], out: &mut Vec<f64>) {
        out.resize(rows.len(), 0.0);
        for (index, site) in rows.sites.iter().enumerate() {
            for span in self.spans(rows, index) {
                self.forward(rows, values, index, &span, None);
                for block in site.blocks.iter().map(|&block| &rows.blocks[block]) {
                    self.run(block, &block.value, values, &span);
                    block.term.weigh(span.start, &mut self.outputs);
                    out[block.rows.start + span.start..][..span.len()].copy_from_slice(&self.outputs);
                }
            }
        }
    }
}

impl Block {
    pub fn reads(&self, channels: &Range<usize>) -> bool {
        self.slots.iter().any(|slot| matches!(slot, Slot::Channel(channel) if channels.contains(channel)))
    }

    /// Each varied input's slot, with its part of the `outputs` of `partials` on `count` points.
    pub fn slopes<'a>(&'a self, outputs: &'a [f64], count: usize) -> impl Iterator<Item = (Slot, &'a [f64])> {
        self.varied.iter().map(|&input| self.slots[input]).zip(outputs[count..].chunks_exact(count))
    }
}

impl Rows {
    /// All rows, for a single use.
    pub fn evaluate(&self, values: &[f64]) -> Vec<f64> {
        let mut out = Vec::new();
        Tile::new(self).residuals(self, values, &mut out);
        out
    }
}

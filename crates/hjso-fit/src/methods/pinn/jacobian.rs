//! The exact Jacobian: dense tiles where there is a network, and sparse rows for splines.

use std::ops::Range;

use hjso_engine::Jacobian;

use super::probe::Source;
use super::rows::{Block, Rows, Slot};
use super::space::Form;
use super::tile::Tile;

pub(crate) fn push(rows: &Rows, tile: &mut Tile, values: &[f64], out: &mut Jacobian<'_>) {
    let mut dense = rows.has_network().then(|| Dense::new(rows, out.columns()));
    let (mut indices, mut entries) = (Vec::new(), Vec::new());
    for block in &rows.blocks {
        for span in tile.spans(rows, block.site) {
            let count = span.len();
            tile.forward(rows, values, block.site, &span, Some(block));
            tile.run(block, &block.partials, values, &span);
            for slopes in tile.outputs[count..].chunks_exact_mut(count) {
                block.term.weigh_slopes(span.start, slopes);
            }
            match &mut dense {
                Some(dense) => out.push_dense(dense.fill(rows, block, tile, values, &span)),
                None => {
                    for point in span.clone() {
                        sparse_row(rows, block, tile, &span, point, &mut indices, &mut entries);
                        out.push_sparse(&indices, &entries);
                    }
                }
            }
        }
    }
}

/// The entries of each row of the Jacobian, by place among the flat values. The fields must be splines.
pub(crate) fn sparse_rows(rows: &Rows, values: &[f64]) -> Vec<Vec<(usize, f64)>> {
    let (mut tile, mut all, mut indices, mut entries) = (Tile::new(rows), Vec::new(), Vec::new(), Vec::new());
    for block in &rows.blocks {
        for span in tile.spans(rows, block.site) {
            tile.forward(rows, values, block.site, &span, Some(block));
            tile.run(block, &block.partials, values, &span);
            for point in span.clone() {
                sparse_row(rows, block, &tile, &span, point, &mut indices, &mut entries);
                all.push(indices.iter().copied().zip(entries.iter().copied()).collect());
            }
        }
    }
    all
}

/// The derivatives of one row by the POIs and the spline coefficients.
fn sparse_row(
    rows: &Rows,
    block: &Block,
    tile: &Tile,
    span: &Range<usize>,
    point: usize,
    indices: &mut Vec<usize>,
    entries: &mut Vec<f64>,
) {
    let slopes = || block.slopes(&tile.outputs, span.len()).map(|(slot, slopes)| (slot, slopes[point - span.start]));
    indices.clear();
    entries.clear();
    for (slot, slope) in slopes() {
        if let Slot::Parameter(index) = slot {
            indices.push(index);
            entries.push(slope);
        }
    }
    for probe in rows.sites[block.site].probes.iter().filter(|probe| block.reads(&probe.channels)) {
        let Source::Splines(stencils) = &probe.source else { continue };
        let (start, first) = (entries.len(), rows.unknowns[probe.unknown].range.start + stencils.firsts[point]);
        indices.extend(stencils.offsets.iter().map(|offset| first + offset));
        entries.resize(indices.len(), 0.0);
        for (slot, slope) in slopes() {
            if let Slot::Channel(channel) = slot
                && probe.channels.contains(&channel)
            {
                stencils.add_slopes(point, probe.orders[channel - probe.channels.start], slope, &mut entries[start..]);
            }
        }
    }
}

/// How much of an unknown's weights the caller wants.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Nothing,
    /// Needs no backward pass.
    OutputLayer,
    Whole,
}

/// Rows that hold the POIs and the wanted part of each unknown, side by side.
struct Dense {
    /// For each unknown, its part and where that starts in a row.
    parts: Vec<(Part, usize)>,
    width: usize,
    /// Where each wanted column lies in a row.
    picks: Vec<usize>,
    rows: Vec<f64>,
    indices: Vec<usize>,
    entries: Vec<f64>,
}

impl Dense {
    fn new(rows: &Rows, columns: &[usize]) -> Self {
        let mut picks: Vec<usize> = columns.iter().copied().take_while(|&column| column < rows.interest).collect();
        let (mut parts, mut width) = (vec![(Part::Nothing, 0); rows.unknowns.len()], rows.interest);
        let mut unknowns: Vec<_> = rows.unknowns.iter().zip(&mut parts).collect();
        unknowns.sort_by_key(|(unknown, _)| unknown.range.start);
        for (unknown, part) in unknowns {
            let Range { start, end } = unknown.range;
            let wanted = &columns[columns.partition_point(|&c| c < start)..columns.partition_point(|&c| c < end)];
            let Some(&least) = wanted.first() else { continue };
            let (kind, first) = match &unknown.form {
                Form::Network { architecture, .. } if least >= start + architecture.output_layer().start => {
                    (Part::OutputLayer, start + architecture.output_layer().start)
                }
                _ => (Part::Whole, start),
            };
            *part = (kind, width);
            picks.extend(wanted.iter().map(|column| width + column - first));
            width += end - first;
        }
        Self { parts, width, picks, rows: Vec::new(), indices: Vec::new(), entries: Vec::new() }
    }

    /// The wanted columns of the rows of one tile, whose weighted partials are in `tile.outputs`.
    fn fill(&mut self, rows: &Rows, block: &Block, tile: &mut Tile, values: &[f64], span: &Range<usize>) -> &[f64] {
        let (count, width) = (span.len(), self.width);
        self.rows.clear();
        self.rows.resize(count * width, 0.0);
        tile.cotangents.clear();
        tile.cotangents.resize(tile.channels.len(), 0.0);
        for (slot, slopes) in block.slopes(&tile.outputs, count) {
            if let Slot::Channel(channel) = slot {
                tile.cotangents[channel * count..][..count].copy_from_slice(slopes);
            }
        }
        for (probe, kernel) in rows.sites[block.site].probes.iter().zip(&mut tile.kernels[block.site]) {
            let Some(kernel) = kernel.as_mut().filter(|_| block.reads(&probe.channels)) else { continue };
            let weights = &values[rows.unknowns[probe.unknown].range.clone()];
            let cotangents = &tile.cotangents[probe.channels.start * count..probe.channels.end * count];
            match self.parts[probe.unknown] {
                (Part::Nothing, _) => {}
                (Part::OutputLayer, start) => kernel.output_jacobian(cotangents, &mut self.rows[start..], width),
                (Part::Whole, start) => kernel.jacobian(weights, cotangents, &mut self.rows[start..], width),
            }
        }
        for (point, row) in span.clone().zip(self.rows.chunks_exact_mut(width)) {
            sparse_row(rows, block, tile, span, point, &mut self.indices, &mut self.entries);
            for (&index, entry) in self.indices.iter().zip(&self.entries) {
                match rows.unknowns.iter().zip(&self.parts).find(|(unknown, _)| unknown.range.contains(&index)) {
                    None => row[index] += entry,
                    Some((_, (Part::Nothing, _))) => {}
                    Some((unknown, (_, start))) => row[start + index - unknown.range.start] += entry,
                }
            }
        }
        if self.picks.len() < width {
            // Each entry moves towards the front, so none is overwritten before it is read.
            let sources = (0..count).flat_map(|row| self.picks.iter().map(move |pick| row * width + pick));
            sources.enumerate().for_each(|(to, from)| self.rows[to] = self.rows[from]);
        }
        &self.rows[..count * self.picks.len()]
    }
}

//! Streams the rows of a Jacobian from a problem to whatever consumes them, so that none need be stored.

use crate::{Stop, Stopper, vector};

/// The rows between two looks at the stopper, each of which reads the clock.
const UNCHECKED: usize = 64;

/// The flat indices of a block, with the inverse map.
#[derive(Clone, Debug)]
pub(crate) struct Columns {
    pub indices: Vec<usize>,
    positions: Vec<u32>,
}

const ABSENT: u32 = u32::MAX;

impl Columns {
    /// `indices` ascend, and lie below `len`.
    pub fn new(indices: Vec<usize>, len: usize) -> Self {
        let mut positions = vec![ABSENT; indices.last().map_or(0, |last| len.min(last + 1))];
        indices.iter().enumerate().for_each(|(position, &index)| positions[index] = position as u32);
        Self { indices, positions }
    }

    pub fn len(&self) -> usize {
        self.indices.len()
    }

    pub fn position(&self, index: usize) -> Option<usize> {
        self.positions.get(index).filter(|&&position| position != ABSENT).map(|&position| position as usize)
    }
}

/// Consumes Jacobian rows, which arrive once each and in order.
pub(crate) trait Sink {
    /// Row number `row`, with one entry for each column.
    fn dense(&mut self, row: usize, entries: &[f64]);

    /// Row number `row` as `(column, entry)`, with ascending and distinct columns.
    fn sparse(&mut self, row: usize, entries: &[(usize, f64)]);
}

/// Takes the rows of a Jacobian from [`Objective::jacobian`](crate::Objective::jacobian).
///
/// Push them a tile at a time: they are consumed as they arrive, so memory need not grow with their number.
pub struct Jacobian<'a> {
    columns: &'a Columns,
    rows: usize,
    /// A factor for each row, or none.
    factors: &'a [f64],
    sink: &'a mut dyn Sink,
    pushed: usize,
    scaled: Vec<f64>,
    pairs: Vec<(usize, f64)>,
    stopper: Option<&'a Stopper>,
    stop: Option<Stop>,
}

impl<'a> Jacobian<'a> {
    pub(crate) fn new(columns: &'a Columns, rows: usize, factors: &'a [f64], sink: &'a mut dyn Sink) -> Self {
        Self {
            columns,
            rows,
            factors,
            sink,
            pushed: 0,
            scaled: Vec::new(),
            pairs: Vec::new(),
            stopper: None,
            stop: None,
        }
    }

    pub(crate) fn stopped_by(self, stopper: &'a Stopper) -> Self {
        Self { stopper: Some(stopper), ..self }
    }

    /// Whether the run is to stop. The remaining rows are then not needed, and may be left out.
    pub fn is_stopped(&self) -> bool {
        self.stopper.is_some_and(|stopper| stopper.stop().is_some())
    }

    /// The places in the flat values to differentiate by, ascending. There is at least one.
    pub fn columns(&self) -> &[usize] {
        &self.columns.indices
    }

    /// Pushes whole rows, one after another, each with one entry for each of [`columns`](Self::columns).
    pub fn push_dense(&mut self, rows: &[f64]) {
        for entries in rows.chunks_exact(self.columns.len()) {
            let Some((row, factor)) = self.next_row() else { continue };
            if factor == 1.0 {
                self.sink.dense(row, entries);
            } else {
                self.scaled.clear();
                self.scaled.extend(entries.iter().map(|entry| weigh(factor, *entry)));
                self.sink.dense(row, &self.scaled);
            }
        }
    }

    /// Pushes one row: `entries[k]` is the derivative by the flat value `indices[k]`.
    ///
    /// Indices that are not among the [`columns`](Self::columns) are dropped, and repeated ones add up.
    pub fn push_sparse(&mut self, indices: &[usize], entries: &[f64]) {
        let Some((row, factor)) = self.next_row() else { return };
        self.pairs.clear();
        let wanted = |(&index, &entry): (&usize, &f64)| Some((self.columns.position(index)?, weigh(factor, entry)));
        self.pairs.extend(indices.iter().zip(entries).filter_map(wanted));
        if !self.pairs.is_sorted_by(|a, b| a.0 < b.0) {
            self.pairs.sort_by_key(|pair| pair.0);
            self.pairs.dedup_by(|later, kept| {
                let repeated = later.0 == kept.0;
                if repeated {
                    kept.1 += later.1;
                }
                repeated
            });
        }
        self.sink.sparse(row, &self.pairs);
    }

    /// Checks that every row has arrived.
    pub(crate) fn end(&self) -> Result<(), Stop> {
        match self.stop {
            None if self.pushed == self.rows => Ok(()),
            stop => {
                let stop = stop.or_else(|| self.stopper.and_then(Stopper::stop));
                Err(stop.unwrap_or(Stop::ResidualLength { expected: self.rows, found: self.pushed }))
            }
        }
    }

    /// Counts a row. Surplus rows reach no sink, and end the run when the count is checked.
    fn next_row(&mut self) -> Option<(usize, f64)> {
        let row = self.pushed;
        self.pushed += 1;
        if self.pushed.is_multiple_of(UNCHECKED) && self.stop.is_none() {
            self.stop = self.stopper.and_then(Stopper::stop);
        }
        (row < self.rows && self.stop.is_none()).then(|| (row, self.factors.get(row).copied().unwrap_or(1.0)))
    }
}

/// `factor * value`, where a factor of zero drops a row even if it is not finite.
pub(crate) fn weigh(factor: f64, value: f64) -> f64 {
    if factor == 0.0 { 0.0 } else { factor * value }
}

/// Accumulates Jᵀ`weights`.
pub(crate) struct Pullback<'a> {
    weights: &'a [f64],
    out: &'a mut [f64],
}

impl<'a> Pullback<'a> {
    pub fn new(weights: &'a [f64], out: &'a mut [f64]) -> Self {
        out.fill(0.0);
        Self { weights, out }
    }
}

impl Sink for Pullback<'_> {
    fn dense(&mut self, row: usize, entries: &[f64]) {
        vector::add_scaled(self.out, self.weights[row], entries);
    }

    fn sparse(&mut self, row: usize, entries: &[(usize, f64)]) {
        entries.iter().for_each(|&(column, entry)| self.out[column] += self.weights[row] * entry);
    }
}

/// Keeps the whole Jacobian, row-major.
pub(crate) struct Stored {
    pub width: usize,
    pub entries: Vec<f64>,
}

impl Stored {
    pub fn new(rows: usize, width: usize) -> Self {
        Self { width, entries: vec![0.0; rows * width] }
    }

    pub fn replay(&self, sink: &mut dyn Sink) {
        self.entries.chunks_exact(self.width).enumerate().for_each(|(row, entries)| sink.dense(row, entries));
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.entries.iter().skip(column).step_by(self.width).copied()
    }

    pub fn column_norm(&self, column: usize) -> f64 {
        // Scaled first: a POI's unit can make the squares overflow or vanish.
        let most = self.column(column).fold(0.0, |most: f64, entry| most.max(entry.abs()));
        if most == 0.0 { 0.0 } else { most * self.column(column).map(|e| (e / most).powi(2)).sum::<f64>().sqrt() }
    }
}

impl Sink for Stored {
    fn dense(&mut self, row: usize, entries: &[f64]) {
        self.entries[row * self.width..][..self.width].copy_from_slice(entries);
    }

    fn sparse(&mut self, row: usize, entries: &[(usize, f64)]) {
        entries.iter().for_each(|&(column, entry)| self.entries[row * self.width + column] = entry);
    }
}

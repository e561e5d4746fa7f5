//! Levenberg–Marquardt on more values than JᵀJ has room for.
//!
//! A network's Jacobian has far fewer directions that count than it has columns, and random sums of the columns span
//! them all. So each step is sought in a subspace: every value is thrown into one of some buckets with a random sign, and
//! moves with its bucket (a count sketch; Cartis, Fowkes and Shao, 2022). Each POI has a bucket to itself. Rows are folded
//! into the buckets as they arrive, so memory does not grow with the width. The next step draws other buckets.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use super::dense::Normal;
use super::wide::{Factor, Linearised};
use crate::evaluator::Evaluator;
use crate::jacobian::{Columns, Sink};
use crate::limits::MOST_STORED;
use crate::{Batch, Stop};

/// With an exact Jacobian. Their normal equations then cost about what the rows of 50,000 values do.
pub(super) const BUCKETS: usize = 1024;
/// Without one, each bucket costs an evaluation.
const BUCKETS_BY_DIFFERENCES: usize = 384;

pub(super) struct Sketch {
    normal: Normal,
    rng: Xoshiro256PlusPlus,
    /// The columns that are POIs. Theirs are the last buckets.
    pois: Vec<usize>,
    /// For each column, its bucket and its sign.
    members: Vec<(u32, f32)>,
    /// The number of columns in each bucket.
    counts: Vec<f64>,
    folded: Vec<f64>,
    damping: Vec<f64>,
}

impl Sketch {
    pub fn new(evaluator: &Evaluator<'_>, columns: &Columns, batch: Batch) -> Self {
        let pois: Vec<usize> = evaluator.space.free().filter_map(|(_, poi)| columns.position(poi.index)).collect();
        let affordable = (4 * MOST_STORED / evaluator.rows).clamp(16, BUCKETS_BY_DIFFERENCES);
        let shared = if evaluator.traits.is_exact() { BUCKETS } else { affordable };
        // More POIs than buckets are sketched like any other values.
        let pois = if pois.len() > BUCKETS { Vec::new() } else { pois };
        let (shared, others) = (shared.min(columns.len() - pois.len()), columns.len() - pois.len());
        let mut counts = vec![1.0; shared + pois.len()];
        (0..shared).for_each(|bucket| counts[bucket] = (others - bucket).div_ceil(shared) as f64);
        Self {
            normal: Normal::new(counts.len(), evaluator.stopper.clone()),
            rng: Xoshiro256PlusPlus::seed_from_u64(batch.seed()),
            pois,
            members: vec![(0, 1.0); columns.len()],
            folded: vec![0.0; counts.len()],
            damping: Vec::new(),
            counts,
        }
    }

    /// The Jacobian of the buckets, by one-sided differences along each.
    fn differences(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        values: &[f64],
        columns: &Columns,
        slopes: &[f64],
    ) -> Result<(), Stop> {
        let (width, shared) = (self.counts.len(), self.counts.len() - self.pois.len());
        let own = Columns::new(self.pois.iter().map(|&column| columns.indices[column]).collect(), values.len());
        let own = evaluator.stored_jacobian(values, &own, &[])?;
        let typical =
            (columns.indices.iter().map(|&index| values[index].powi(2)).sum::<f64>() / columns.len() as f64).sqrt();
        let step = evaluator.rounding.unwrap_or_default().epsilon(evaluator.space.epsilon()).sqrt() * typical.max(1e-3);
        let mut buckets = vec![Vec::new(); width];
        self.members
            .iter()
            .zip(&columns.indices)
            .for_each(|(&(bucket, sign), &index)| buckets[bucket as usize].push((index, sign)));
        let (mut centre, mut reached, mut moved, mut rows) =
            (Vec::new(), Vec::new(), values.to_vec(), vec![0.0; evaluator.rows * width]);
        evaluator.counted_rows(values, &mut centre)?;
        for (bucket, members) in buckets[..shared].iter().enumerate() {
            members.iter().for_each(|&(index, sign)| moved[index] += step * f64::from(sign));
            evaluator.counted_rows(&moved, &mut reached)?;
            members.iter().for_each(|&(index, _)| moved[index] = values[index]);
            for (row, (reached, centre)) in rows.chunks_exact_mut(width).zip(reached.iter().zip(&centre)) {
                row[bucket] = (reached - centre) / step;
            }
        }
        for (k, row) in rows.chunks_exact_mut(width).enumerate() {
            row[shared..].copy_from_slice(&own.entries[k * own.width..][..own.width]);
            row.iter_mut().for_each(|entry| *entry *= slopes.get(k).unwrap_or(&1.0));
            self.normal.dense(k, row);
        }
        Ok(())
    }
}

impl Sink for Sketch {
    fn dense(&mut self, row: usize, entries: &[f64]) {
        self.folded.fill(0.0);
        self.members
            .iter()
            .zip(entries)
            .for_each(|(&(bucket, sign), entry)| self.folded[bucket as usize] += f64::from(sign) * entry);
        self.normal.dense(row, &self.folded);
    }

    fn sparse(&mut self, row: usize, entries: &[(usize, f64)]) {
        self.folded.fill(0.0);
        for &(column, entry) in entries {
            let (bucket, sign) = self.members[column];
            self.folded[bucket as usize] += f64::from(sign) * entry;
        }
        self.normal.dense(row, &self.folded);
    }
}

impl Linearised for Sketch {
    const DAMPING: [f64; 2] = Normal::DAMPING;

    fn begin(&mut self, residuals: &[f64]) {
        let shared = self.counts.len() - self.pois.len();
        let mut buckets: Vec<u32> = (0..self.members.len() - self.pois.len()).map(|k| (k % shared) as u32).collect();
        buckets.shuffle(&mut self.rng);
        for (column, member) in self.members.iter_mut().enumerate() {
            *member = match self.pois.binary_search(&column) {
                Ok(k) => ((shared + k) as u32, 1.0),
                Err(before) => (buckets[column - before], if self.rng.random() { 1.0 } else { -1.0 }),
            };
        }
        self.normal.begin(residuals);
    }

    fn fill(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        values: &[f64],
        columns: &Columns,
        slopes: &[f64],
    ) -> Result<(), Stop> {
        if evaluator.traits.is_exact() {
            evaluator.jacobian(values, columns, slopes, self)
        } else {
            self.differences(evaluator, values, columns, slopes)
        }
    }

    /// Each column gets its share of its bucket's. That gradient is the true one as far as any step can tell.
    fn end(&mut self) -> (Vec<f64>, Vec<f64>) {
        let (gradient, diagonal) = self.normal.end();
        let share = |&(bucket, sign): &(u32, f32)| {
            let bucket = bucket as usize;
            (f64::from(sign) * gradient[bucket] / self.counts[bucket], diagonal[bucket] / self.counts[bucket])
        };
        self.members.iter().map(share).unzip()
    }

    fn weigh_rest(diagonal: &mut [&mut f64]) {
        Normal::weigh_rest(diagonal);
    }

    fn factor<'s>(&'s mut self, damping: &'s [f64]) -> Option<Box<dyn Factor + 's>> {
        self.damping = vec![0.0; self.counts.len()];
        self.members.iter().zip(damping).for_each(|(member, damping)| self.damping[member.0 as usize] += damping);
        Some(Box::new(Unfolded {
            factor: self.normal.factor(&self.damping)?,
            members: &self.members,
            counts: &self.counts,
        }))
    }
}

/// Turns steps of the buckets into steps of the values.
struct Unfolded<'s> {
    factor: Box<dyn Factor + 's>,
    members: &'s [(u32, f32)],
    counts: &'s [f64],
}

impl Unfolded<'_> {
    fn unfold(&self, step: &[f64]) -> Vec<f64> {
        self.members.iter().map(|&(bucket, sign)| f64::from(sign) * step[bucket as usize]).collect()
    }
}

impl Factor for Unfolded<'_> {
    fn step(&mut self) -> Vec<f64> {
        let step = self.factor.step();
        self.unfold(&step)
    }

    fn bent(&mut self, step: &[f64], reached: &[f64]) -> Option<Vec<f64>> {
        let mut folded = vec![0.0; self.counts.len()];
        self.members
            .iter()
            .zip(step)
            .for_each(|(&(bucket, sign), step)| folded[bucket as usize] = f64::from(sign) * step);
        let bent = self.factor.bent(&folded, reached)?;
        Some(self.unfold(&bent))
    }
}

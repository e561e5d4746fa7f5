//! Pairs of twins, one on each side of a POI's estimate, and what their differences show.

use super::base::{Engine, Mark};
use super::twins::Lesson;
use crate::uncertainty::sandwich::{Sandwich, Variant};
use crate::{Batch, Data, Refits, Stop, vector};

/// The second difference over a span may be this share of the first. A span that bends more is shortened.
const MOST_BEND: f64 = 0.1;
/// The times that it may be, each by this factor.
const MOST_SHORTENINGS: usize = 6;
const SHORTER: f64 = 0.4;

impl<'a> Engine<'a> {
    /// Twins with the POI at `index` above and below its value, by up to `span`. `norm` is that of its column.
    pub(super) fn pair(&mut self, index: usize, mut span: f64, norm: f64) -> Result<[Mark<'a>; 2], Stop> {
        let (axis, value) = (self.evaluator.space.axis(index), self.state.values[index]);
        span = span.min(value - axis.min).min(axis.max - value).min(if axis.log { 0.5 * value } else { span });
        let at = |values: &[f64], span: f64| {
            [span, -span].map(|span| {
                let mut values = values.to_vec();
                values[index] = axis.admit(value + span);
                values
            })
        };
        for _ in 0..MOST_SHORTENINGS {
            let (ends, mut first, mut second) = (at(&self.state.values, span), 0.0, 0.0);
            self.evaluator.each_chunk(&self.state.values, &mut |evaluator, centre| {
                let (mut above, mut below) = (Vec::new(), Vec::new());
                evaluator.counted_rows(&ends[0], &mut above)?;
                evaluator.counted_rows(&ends[1], &mut below)?;
                let working = evaluator.weighting.transform(centre.clone());
                for (row, ((above, below), centre)) in above.iter().zip(below).zip(centre).enumerate() {
                    first += (working.slope(row) * (above - below)).powi(2);
                    second += (working.slope(row) * (above + below - 2.0 * centre)).powi(2);
                }
                Ok(())
            })?;
            let straight = 2.0 * span * norm;
            if second.sqrt() <= MOST_BEND * straight && (first.sqrt() - straight).abs() <= 0.5 * MOST_BEND * straight {
                break;
            }
            span *= SHORTER;
        }
        Ok(at(&self.state.values, span).map(|values| self.twin(values)))
    }

    pub(super) fn sandwich(
        &mut self,
        count: usize,
        indices: &[usize],
        steps: &[f64],
        twins: &[[Mark<'a>; 2]],
    ) -> Result<Sandwich, Stop> {
        let weights = self.mark_weights();
        let twins: Vec<_> = twins.iter().map(|pair| pair.each_ref().map(Mark::variant)).collect();
        Sandwich::sum(
            &mut self.evaluator,
            Variant { values: &self.state.values, weights: &weights },
            count,
            indices,
            steps,
            &twins,
        )
    }

    /// The share of noise on the data that training leaves in the residual. The mean of `pair` is a twin without that noise.
    pub(super) fn noise_kept(
        &mut self,
        pair: &[Mark<'a>; 2],
        lesson: Lesson,
        refits: &mut Refits,
    ) -> Result<f64, Stop> {
        let own = self.mark();
        let [above, below] = [
            pair[0].variant().rows(&mut self.evaluator, own.variant())?,
            pair[1].variant().rows(&mut self.evaluator, own.variant())?,
        ];
        let data: Vec<usize> = self.evaluator.weighting.groups.iter().flat_map(Data::counted).collect();
        let size = vector::norm(&data.iter().map(|&row| above[row] - below[row]).collect::<Vec<_>>())
            .max(vector::norm(&above))
            / (data.len() as f64).sqrt();
        let mut offset = vec![0.0; above.len()];
        data.iter().for_each(|&row| offset[row] = if Batch::new(0, row as u64).seed() & 1 == 0 { size } else { -size });
        // Factors of 1 make the loss come from the residual, and so take in the offset.
        let factors = self.evaluator.weighting.factors.clone();
        self.evaluator.weighting.factors.resize(offset.len(), 1.0);
        self.evaluator.offset = offset;
        let mut twin = self.twin(self.state.values.clone());
        let lesson = Lesson { steps: 2 * lesson.steps, iterations: 2 * lesson.iterations, is_last: true };
        let outcome = self
            .train(&mut twin, lesson)
            .and_then(|steps| Ok((steps, twin.variant().rows(&mut self.evaluator, own.variant())?)));
        (self.evaluator.weighting.factors, self.evaluator.offset) = (factors, Vec::new());
        let (steps, rows) = outcome?;
        refits.steps += steps;
        let left: f64 = data.iter().map(|&row| (rows[row] - 0.5 * (above[row] + below[row])).powi(2)).sum();
        Ok(left / (size * size * data.len() as f64))
    }

    pub(super) fn train_all(&mut self, twins: &mut [[Mark<'a>; 2]], lesson: Lesson) -> Result<u64, Stop> {
        twins.iter_mut().flatten().map(|twin| self.train(twin, lesson)).sum()
    }
}

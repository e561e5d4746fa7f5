//! Hands a block to the solver that suits it.

use super::dense::Normal;
use super::ladder::Rung;
use super::phase::SelectivePhase;
use super::sketch::Sketch;
use super::sparse::Sparse;
use super::{reduced, region, small, streamed, wide};
use crate::space::Axis;
use crate::{BlockKind, Solver, Stop};

impl SelectivePhase<'_, '_, '_> {
    /// `damping` carries μ from one phase of a wide block to the next; zero stands for none yet. `differences` does the
    /// same for the steps of a streamed block.
    pub fn run(
        &mut self,
        rung: &Rung,
        use_frozen: bool,
        damping: &mut f64,
        differences: &mut Vec<f64>,
    ) -> Result<(), Stop> {
        let axes: Vec<Axis> = rung.columns.indices.iter().map(|&index| self.evaluator.space.axis(index)).collect();
        let stopper = self.evaluator.stopper.clone();
        match rung.solver {
            _ if axes.is_empty() => Ok(()),
            _ if self.evaluator.objective.linearisation().is_some() => region::minimise(self, &rung.columns),
            Solver::Qr => self.small(rung, &axes, use_frozen, differences),
            _ if rung.streamed.is_some() => self.streamed(rung, differences),
            Solver::Sketch => {
                let mut sketch = Sketch::new(self.evaluator, &rung.columns, self.batch);
                wide::minimise(self, &rung.columns, &axes, &mut sketch, damping)
            }
            Solver::Cholesky => {
                wide::minimise(self, &rung.columns, &axes, &mut Normal::new(axes.len(), stopper), damping)
            }
            Solver::SparseQr => {
                wide::minimise(self, &rung.columns, &axes, &mut Sparse::new(axes.len(), stopper), damping)
            }
        }
    }

    fn streamed(&mut self, rung: &Rung, differences: &mut Vec<f64>) -> Result<(), Stop> {
        self.most_steps = self.most_steps.min(rung.streamed.unwrap_or(0));
        self.solver = Solver::Cholesky;
        streamed::minimise(self, &rung.columns.indices, differences)
    }

    fn small(&mut self, rung: &Rung, axes: &[Axis], use_frozen: bool, differences: &mut Vec<f64>) -> Result<(), Stop> {
        let indices = &rung.columns.indices;
        let mut point: Vec<f64> = indices.iter().map(|&index| self.values[index]).collect();
        let limits = small::Limits { steps: self.most_steps, tolerance: self.tolerance };
        // The frozen form knows nothing of weights, so under them it is not the loss.
        let frozen = if use_frozen && rung.kind == BlockKind::Interest && self.evaluator.weighting.is_plain() {
            reduced::on_frozen(self.evaluator, self.values, &mut point, axes, limits, &mut self.steps)
        } else {
            None
        };
        if frozen.is_none() && rung.streamed.is_some() {
            return self.streamed(rung, differences);
        }
        let outcome = frozen.unwrap_or_else(|| reduced::on_full(self, &rung.columns, &mut point, axes, limits));
        for ((&index, value), axis) in indices.iter().zip(point).zip(axes) {
            self.values[index] = axis.admit(value);
        }
        outcome
    }
}

//! The blocks that a run may use, from narrow to wide, and the choice among them.

use serde::{Deserialize, Serialize};

use super::sketch;
use crate::evaluator::Evaluator;
use crate::jacobian::Columns;
use crate::limits::{MOST_AUTOMATIC, MOST_CHEAP, MOST_STORED, MOST_STREAMED};
use crate::{Block, BlockKind, BlockReport, Error, Layout, Settings, Solver};

/// Beyond this, the unblocked QR of `levenberg-marquardt` is slower than blocked Cholesky.
const MOST_SMALL: usize = 64;
/// JᵀJ and its factor take 1 GiB at this width.
const MOST_DENSE: usize = 8192;
/// A cycle that leaves more than this share of the loss is slow, and lets another block have its turn.
const SLOW: f64 = 0.25;

#[derive(Clone, Debug)]
pub(crate) struct Rung {
    pub kind: BlockKind,
    pub columns: Columns,
    pub solver: Solver,
    /// The most steps of a block that is solved in passes over the rows, unless it has a frozen form.
    pub streamed: Option<usize>,
}

impl Rung {
    pub fn new(kind: BlockKind, indices: Vec<usize>, evaluator: &Evaluator<'_>) -> Self {
        let (width, pois) = (indices.len(), evaluator.space.free().count());
        let kind = if width == pois { BlockKind::Interest } else { kind };
        // The POIs alone stay on QR however many rows there are: their Jacobian is no larger than a few residuals.
        let small = width <= MOST_SMALL && (width == pois || width * evaluator.rows <= MOST_STORED / 8);
        // The crate for small blocks takes the sum of the squares for the loss.
        let small = small && !evaluator.weighting.has_predictions();
        let solver = match (evaluator.traits.is_sparse, small) {
            (true, _) if width > pois => Solver::SparseQr,
            (_, true) => Solver::Qr,
            (true, false) => Solver::SparseQr,
            (false, false) if width > MOST_DENSE => Solver::Sketch,
            (false, false) => Solver::Cholesky,
        };
        Self { kind, columns: Columns::new(indices, evaluator.space.len), solver, streamed: None }
    }

    pub fn report(&self, solver: Solver) -> BlockReport {
        BlockReport { kind: self.kind, columns: self.columns.len(), solver }
    }

    /// The linear algebra of one iteration, in evaluations of the gradient.
    pub fn iteration_work(&self, evaluator: &Evaluator<'_>) -> f64 {
        let (width, rows) = (self.columns.len() as f64, evaluator.rows as f64);
        // A gradient takes some 20 operations for each row and value; unblocked QR runs at a tenth of its speed.
        let gradient = 20.0 * rows * evaluator.space.len as f64;
        match self.solver {
            Solver::Qr => 1.0 + 20.0 * rows * width * width / gradient,
            Solver::Cholesky => 3.0 + (rows + width / 3.0) * width * width / gradient,
            Solver::SparseQr => 20.0,
            Solver::Sketch => 3.0 + rows * (sketch::BUCKETS as f64).powi(2) / gradient,
        }
    }
}

/// Whether a block of this width is cheap enough to use unasked.
fn is_workable(width: usize, evaluator: &Evaluator<'_>) -> bool {
    match (evaluator.traits.is_sparse, evaluator.traits.is_exact()) {
        (true, _) => true,
        (_, true) => width <= MOST_AUTOMATIC[0],
        (_, false) if evaluator.space.size > MOST_CHEAP => width <= MOST_STREAMED && evaluator.space.held == 0,
        (_, false) => width <= MOST_AUTOMATIC[1] && width * evaluator.rows <= 4 * MOST_STORED,
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Ladder {
    pub rungs: Vec<Rung>,
}

/// Where a run stands on its ladder.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Standing {
    pub rung: usize,
    /// For each rung, the logarithm of the loss that its last cycle shed, for each unit of work; `None` if untried.
    rates: Vec<Option<f64>>,
    /// For each rung, μ.
    pub damping: Vec<f64>,
}

impl Ladder {
    pub fn new(settings: &Settings, layout: &Layout, evaluator: &Evaluator<'_>) -> Result<Self, Error> {
        let (space, block) = (&evaluator.space, &settings.block);
        let rung = |kind, others: Vec<usize>| Rung::new(kind, space.block(others.into_iter()), evaluator);
        let all = || rung(BlockKind::All, space.rest_indices().collect());
        let mut rungs = vec![match block {
            Block::Auto | Block::Interest => rung(BlockKind::Interest, Vec::new()),
            Block::All => all(),
            Block::With(group) => {
                if !layout.slots.iter().any(|slot| slot.trained && slot.is_in(group)) {
                    return Err(Error::EmptyGroup { role: "the selective block", available: layout.trained_paths() });
                }
                rung(BlockKind::Group, layout.indices(group))
            }
        }];
        let width = rungs[0].columns.len();
        let (most, is_chunked) = (MOST_AUTOMATIC[1], evaluator.traits.is_chunked);
        Error::require(!is_chunked || width <= most, "block", || {
            format!("holds {width} values, and on batches a block may hold {most}")
        })?;
        // Where a pass over the rows is dear, one step suffices between joint phases, which move the optimum anyway.
        let is_brief = settings.joint_steps != Some(0) && settings.selective_steps.is_none() && !space.is_alone();
        let is_dear = evaluator.is_vast() && !evaluator.traits.is_exact() && rungs[0].kind == BlockKind::Interest;
        rungs[0].streamed = if is_brief && is_dear { Some(1) } else { is_chunked.then_some(usize::MAX) };
        // A wide block would overfit the one sample that the residual of a stochastic problem is taken on.
        if matches!(block, Block::Auto) && !evaluator.traits.is_stochastic {
            let whole = width + space.rest_len() + space.held;
            if !evaluator.traits.is_sparse {
                let last = || {
                    layout
                        .last_layer(&settings.interests.paths)
                        .into_iter()
                        .flat_map(|slot| slot.range.clone())
                        .collect()
                };
                let output = evaluator.objective.output_layer().unwrap_or_else(last);
                let output = rung(BlockKind::OutputLayer, output);
                if (width + 1..whole).contains(&output.columns.len()) && is_workable(output.columns.len(), evaluator) {
                    rungs.push(output);
                }
            }
            if whole > width && is_workable(whole, evaluator) {
                rungs.push(all());
            } else if whole > width && evaluator.traits.is_exact() {
                rungs.push(Rung { solver: Solver::Sketch, ..all() });
            }
        }
        Ok(Self { rungs })
    }

    /// Starts on the narrowest block that is more than the POIs. Those alone are for when no wider block gains anything.
    pub fn start(&self, damping: Option<f64>) -> Standing {
        let count = self.rungs.len();
        let rates = (0..count).map(|rung| (rung == 0).then_some(0.0)).collect();
        Standing { rung: 1.min(count - 1), rates, damping: vec![damping.unwrap_or(0.0); count] }
    }
}

impl Standing {
    pub fn fits(&self, ladder: &Ladder) -> bool {
        self.rung < ladder.rungs.len() && [self.rates.len(), self.damping.len()] == [ladder.rungs.len(); 2]
    }

    /// Chooses the next block after a cycle that left this `share` of the loss, for this much `work`.
    ///
    /// Progress slows as a run goes on, so an old rate soon looks better than the present one, and is tried again.
    pub fn choose(&mut self, share: f64, work: f64, helped: bool) {
        let rate = -share.clamp(1e-30, 1.0).ln() / work.max(1.0);
        self.rates[self.rung] = Some(if helped && rate.is_finite() { rate } else { 0.0 });
        if share > SLOW || !helped {
            let promise = |rung: &usize| self.rates[*rung].unwrap_or(f64::INFINITY);
            // Of equals, the next in turn, so that every block is tried before the run is called stalled.
            let in_turn = (0..self.rates.len()).map(|k| (self.rung + self.rates.len() - k) % self.rates.len());
            self.rung = in_turn.max_by(|a, b| promise(a).total_cmp(&promise(b))).unwrap_or(0);
        }
    }

    pub fn widen(&mut self) {
        self.rung = self.rates.len() - 1;
    }
}

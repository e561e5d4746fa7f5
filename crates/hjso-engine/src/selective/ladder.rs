//! The blocks that a run may use, from narrow to wide, and the choice among them.

use serde::{Deserialize, Serialize};

use crate::evaluator::{Evaluator, MOST_STORED};
use crate::jacobian::Columns;
use crate::{Block, BlockKind, BlockReport, Error, Layout, Solver};

/// Beyond this, the unblocked QR of `levenberg-marquardt` is slower than blocked Cholesky.
const MOST_SMALL: usize = 64;
/// JᵀJ and its factor take 1 GiB at this width.
const MOST_DENSE: usize = 8192;
/// The widest blocks that are chosen unasked: with an exact Jacobian, and at two evaluations a column without one.
const MOST_AUTOMATIC: [usize; 2] = [3000, 1000];
/// A cycle that leaves more than this share of the loss is slow, and lets another block have its turn.
const SLOW: f64 = 0.25;

#[derive(Clone, Debug)]
pub(crate) struct Rung {
    pub kind: BlockKind,
    pub columns: Columns,
    pub solver: Solver,
}

impl Rung {
    fn new(kind: BlockKind, indices: Vec<usize>, evaluator: &Evaluator<'_>) -> Self {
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
            (false, false) => Solver::Cholesky,
        };
        Self { kind, columns: Columns::new(indices, evaluator.space.len), solver }
    }

    pub fn report(&self) -> BlockReport {
        BlockReport { kind: self.kind, columns: self.columns.len(), solver: self.solver }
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
        }
    }
}

/// Whether a block of this width is cheap enough to use unasked.
fn is_workable(width: usize, evaluator: &Evaluator<'_>) -> bool {
    match (evaluator.traits.is_sparse, evaluator.traits.is_exact()) {
        (true, _) => true,
        (_, true) => width <= MOST_AUTOMATIC[0],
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
    pub fn new(block: &Block, layout: &Layout, evaluator: &Evaluator<'_>) -> Result<Self, Error> {
        let space = &evaluator.space;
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
        Error::require(rungs[0].solver != Solver::Cholesky || width <= MOST_DENSE, "block", || {
            format!("holds {width} values, and a dense block may hold {MOST_DENSE}")
        })?;
        // A wide block would overfit the one sample that the residual of a stochastic problem is taken on.
        if matches!(block, Block::Auto) && !evaluator.traits.is_stochastic {
            let whole = width + space.rest_len();
            if !evaluator.traits.is_sparse {
                let output = evaluator.objective.output_layer().unwrap_or_else(|| last_layer(layout, evaluator));
                let output = rung(BlockKind::OutputLayer, output);
                if (width + 1..whole).contains(&output.columns.len()) && is_workable(output.columns.len(), evaluator) {
                    rungs.push(output);
                }
            }
            if whole > width && is_workable(whole, evaluator) {
                rungs.push(all());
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

/// The trained values of the last module, in field order, that holds more than POIs.
fn last_layer(layout: &Layout, evaluator: &Evaluator<'_>) -> Vec<usize> {
    let parent = |path: &str| path.rsplit_once('.').map_or(path, |(parent, _)| parent).to_owned();
    let rest = || layout.slots.iter().filter(|slot| evaluator.space.rest.contains(&slot.range));
    let last = rest().next_back().map(|slot| parent(slot.path()));
    rest().filter(|slot| Some(parent(slot.path())) == last).flat_map(|slot| slot.range.clone()).collect()
}

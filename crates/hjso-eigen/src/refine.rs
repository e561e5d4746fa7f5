//! Levenberg–Marquardt on Av − λv with the eigenvector in the block, which doubles the right digits at each step.

use hjso_engine::{Block, Poi, Report, Settings, Stop};

use crate::residual::Residual;
use crate::search::{NAME, Search};
use crate::state::Pair;
use crate::vector;

/// The most rows for this. Beyond, more steering is cheaper, since one factorisation serves all of its steps.
const SIZE: usize = 300;

/// Whether the eigenvalue moves too.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lambda {
    Held,
    Free,
}

/// A pair with a smaller residual, if the block is affordable and finds one. It may be any eigenpair nearby.
pub(crate) fn refine(
    search: &mut Search,
    report: &mut Report,
    pair: &Pair,
    lambda: Lambda,
) -> Result<Option<Pair>, Stop> {
    if search.matrix.size() > SIZE {
        return Ok(None);
    }
    search.stage("refining")?;
    let mut hjso = Settings::paper([NAME]).joint_steps(0).block(Block::All).selective_tolerance(f64::EPSILON);
    if lambda == Lambda::Held {
        hjso = hjso.poi(NAME, Poi::new().fixed()).selective_steps(30);
    }
    let mut residual = Residual::new(search.matrix.clone());
    let (vector, _) = search.cycle(&hjso, (&pair.vector, pair.lambda), &mut residual, report)?;
    let refined = vector::unit(vector).map(|vector| match lambda {
        Lambda::Held => Pair::held(&search.matrix, vector, pair.lambda),
        Lambda::Free => Pair::new(&search.matrix, vector),
    });
    Ok(refined.filter(|refined| refined.residual < pair.residual))
}

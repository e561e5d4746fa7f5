//! The equations and conditions at their points, and how well they are met.

use super::problem::Problem;
use super::scheme::Nodes;
use super::state::State;
use crate::diagnostics::summary::squares;
use crate::methods::pinn::rows::{Block, Rows, Term};

/// Each relation at its points, weighted so that the sum of its squared rows is its mean square.
pub(super) fn terms(problem: &Problem, state: &State, nodes: Nodes) -> Vec<Term> {
    let statement = &problem.statement;
    let points = |index: usize| problem.scheme.points(statement, state, index, nodes);
    statement.relations.iter().enumerate().map(|(k, relation)| Term::averaged(&relation.formula, points(k))).collect()
}

/// The relations relative to their sizes.
pub(super) fn scaled(problem: &Problem, state: &State, nodes: Nodes) -> Rows {
    let scaled = terms(problem, state, nodes).into_iter().zip(&state.scales);
    state.rows(scaled.map(|(term, scale)| Term { weight: scale.size.recip(), ..term }).collect())
}

/// The relative error of each relation.
pub(super) fn errors(problem: &Problem, state: &State, nodes: Nodes) -> Vec<f64> {
    let rows = scaled(problem, state, nodes);
    let residuals = rows.evaluate(&state.values);
    rows.blocks.iter().map(|block| squares(&residuals[block.rows.clone()]).sqrt()).collect()
}

/// That of all together.
pub(super) fn error(problem: &Problem, state: &State, nodes: Nodes) -> f64 {
    squares(&errors(problem, state, nodes)).sqrt()
}

/// The errors at points not trained on, without the `spared` share of the domain where each is worst. Conditions that
/// clash at a corner leave an error there which no mesh removes, and which matters little.
pub(super) fn bulk_errors(problem: &Problem, state: &State, spared: f64) -> Vec<f64> {
    let rows = scaled(problem, state, Nodes::Checking);
    let residuals = rows.evaluate(&state.values);
    let error = |block: &Block| {
        let shares = (0..).map(|point| block.term.factor(point).powi(2));
        let mut parts: Vec<(f64, f64)> =
            residuals[block.rows.clone()].iter().map(|row| row * row).zip(shares).collect();
        parts.sort_by(|a, b| (b.0 / b.1).total_cmp(&(a.0 / a.1)));
        let mut dropped = 0.0;
        let is_dropped = |&(square, share): &(f64, f64)| {
            dropped += share;
            dropped < spared && square.is_finite()
        };
        parts.into_iter().skip_while(is_dropped).map(|part| part.0).sum::<f64>().sqrt()
    };
    rows.blocks.iter().map(error).collect()
}

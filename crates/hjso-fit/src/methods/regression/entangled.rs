//! Says which values can stand in for each other, and what the data determine of them.

use hjso_engine::{NullSpace, Svd, list};
use nalgebra::DMatrix;

use super::cost::Cost;
use super::covariance::Covariance;
use super::problem::Point;
use crate::methods::forward::Request;
use crate::methods::meter::Meter;

/// More values than this are only listed, since no formula of them could be read.
const MOST_EXPLAINED: usize = 100;
/// Where many experiments have the same fault, this many are explained.
const MOST_BLOCKS: usize = 5;

/// Warnings for the `entangled` places, which ascend.
pub(super) fn explain(
    cost: &Cost<'_>,
    point: &Point,
    covariance: &Covariance,
    entangled: &[usize],
    meter: &Meter,
) -> Vec<String> {
    let (unknowns, lost) = (&cost.problem.unknowns, &covariance.lost);
    let names =
        |places: &[usize]| list(&places.iter().map(|&place| unknowns.all[place].0.as_str()).collect::<Vec<_>>());
    let own = |block: usize| (0..lost.own[block].ncols()).map(move |k| lost.one(unknowns, Some(block), k));
    let blocks: Vec<usize> = (0..lost.own.len()).filter(|&block| lost.own[block].ncols() > 0).collect();
    let shared = (0..lost.shared.ncols()).map(|k| lost.one(unknowns, None, k));
    let directions: Vec<Vec<f64>> =
        shared.chain(blocks.iter().take(MOST_BLOCKS).flat_map(|&block| own(block))).collect();
    let (members, rest): (Vec<usize>, Vec<usize>) =
        entangled.iter().partition(|&&place| directions.iter().any(|direction| direction[place] != 0.0));
    let mut warnings = Vec::new();
    match projector(&directions, &members, &covariance.norms) {
        _ if members.is_empty() => {}
        None => warnings.push(format!("the data cannot tell {} apart", names(&members))),
        Some(projector) => {
            let norms: Vec<f64> = members.iter().map(|&place| covariance.norms[place]).collect();
            let null = NullSpace {
                names: members.iter().map(|&place| unknowns.all[place].0.as_str()).collect(),
                values: members.iter().map(|&place| point.values[place]).collect(),
                norms: &norms,
                projector: &projector,
            };
            warnings = null.explain(&(0..members.len()).collect::<Vec<_>>(), &mut |changes| {
                let mut moved = point.values.clone();
                changes.into_iter().for_each(|(k, value)| moved[members[k]] = unknowns.admit(members[k], value));
                let request = Request { tolerance: point.tolerance, derivatives: false };
                cost.problem
                    .solve(&moved, request, &[point], meter)
                    .map_or(f64::NAN, |there| cost.distance(point, &there))
            });
        }
    }
    if !rest.is_empty() {
        warnings.push(format!("nor do the data of their experiments determine {}", names(&rest)));
    }
    warnings
}

/// On the span of `directions`, for the `members` alone, each in units of 1 / its norm.
fn projector(directions: &[Vec<f64>], members: &[usize], norms: &[f64]) -> Option<DMatrix<f64>> {
    if members.len() > MOST_EXPLAINED {
        return None;
    }
    let entry = |row: usize, k: usize| directions[k][members[row]] * norms[members[row]];
    let basis = Svd::of(&DMatrix::from_fn(members.len(), directions.len(), entry))?.u;
    Some(&basis * basis.transpose())
}

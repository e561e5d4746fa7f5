//! Columns of the Jacobian to the last digit, for POIs that enter the residual linearly.

use crate::evaluator::Evaluator;
use crate::jacobian::weigh;
use crate::{Stop, vector};

/// The columns of `pois`, each row times its entry of `factors`. `None` unless the residual is linear in all of them together.
pub(super) fn columns(
    evaluator: &mut Evaluator<'_>,
    values: &[f64],
    factors: &[f64],
    pois: &[usize],
) -> Result<Option<Vec<Vec<f64>>>, Stop> {
    let (mut centre, mut together, mut columns) = (Vec::new(), values.to_vec(), Vec::new());
    evaluator.counted_rows(values, &mut centre)?;
    let (mut predicted, mut changes) = (centre.clone(), Vec::new());
    for &k in pois {
        let (poi, mut moved, mut change) = (evaluator.space.interest[k].clone(), values.to_vec(), Vec::new());
        // A step as long as the value itself leaves rounding no share in the difference.
        let value = values[poi.index];
        moved[poi.index] = poi.axis.admit(2.0 * value);
        together[poi.index] = poi.axis.admit(0.7 * value);
        let step = moved[poi.index] - value;
        evaluator.counted_rows(&moved, &mut change)?;
        vector::add_scaled(&mut change, -1.0, &centre);
        vector::add_scaled(&mut predicted, (together[poi.index] - value) / step, &change);
        changes.push(vector::norm(&change));
        columns.push(
            change
                .iter()
                .enumerate()
                .map(|(row, change)| weigh(*factors.get(row).unwrap_or(&1.0), change / step))
                .collect(),
        );
    }
    let mut found = Vec::new();
    evaluator.counted_rows(&together, &mut found)?;
    vector::add_scaled(&mut found, -1.0, &predicted);
    // Against the least change: a POI that is small beside the others has their rounding in its column.
    let least = changes.iter().copied().fold(f64::INFINITY, f64::min);
    let rounding =
        vector::norm(&found).max(evaluator.space.epsilon() * (vector::largest(&changes) + vector::norm(&centre)));
    Ok((vector::all_finite(&found) && rounding <= 20.0 * evaluator.space.epsilon() * least).then_some(columns))
}

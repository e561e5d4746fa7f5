//! The noise in each group of data rows, and what it does to the POIs.

use nalgebra::{DMatrix, DMatrixView};

use crate::evaluator::Evaluator;
use crate::{Batch, Data};

/// What the fit shows about one group of data rows. All is in units of the weighted residual.
pub(super) struct Noise {
    pub group: Data,
    pub rows: usize,
    /// The sum of the squared residuals, each cut back as its robust loss does.
    pub squares: f64,
    /// What that sum is expected to be under noise of variance one.
    pub freedom: f64,
    /// The variance to propagate, and whether it was estimated.
    variance: f64,
    estimated: bool,
    /// UᵀU over the group's rows.
    gram: DMatrix<f64>,
}

/// Up to this many data rows are probed one by one, which is exact. More are probed by random signs, whose error is a
/// small part of the degrees of freedom by then.
const MOST_EXACT: usize = 64;
const RANDOM_PROBES: usize = 32;

/// Vectors z on the data rows with Σ z·zᵀ = I, or so on average. None are needed where all parameters are POIs.
pub(super) fn probes(evaluator: &Evaluator<'_>) -> DMatrix<f64> {
    let data: Vec<usize> = evaluator.weighting.groups.iter().flat_map(Data::counted).collect();
    if evaluator.space.rest.is_empty() {
        return DMatrix::zeros(evaluator.rows, 0);
    }
    let exact = data.len() <= MOST_EXACT;
    // With very many rows, the few degrees of freedom that the model takes hardly count.
    let count = if exact { data.len() } else { (RANDOM_PROBES * 1000 / data.len()).clamp(2, RANDOM_PROBES) };
    let mut probes = DMatrix::zeros(evaluator.rows, count);
    for (place, &row) in data.iter().enumerate() {
        if exact {
            probes[(row, place)] = 1.0;
            continue;
        }
        let signs = Batch::new(0, place as u64).seed();
        (0..count).for_each(|probe| {
            probes[(row, probe)] = if signs >> probe & 1 == 0 { 1.0 } else { -1.0 } / (count as f64).sqrt()
        });
    }
    probes
}

/// `basis` spans J̃, and `probes` have had the rest projected out. Each of `residuals` becomes its pull, ρ′.
pub(super) fn estimate(
    evaluator: &Evaluator<'_>,
    residuals: &mut [f64],
    basis: &DMatrix<f64>,
    probes: DMatrixView<'_, f64>,
) -> Vec<Noise> {
    let groups = evaluator.weighting.groups.iter().map(|group| (group, group.counted().collect::<Vec<_>>()));
    let groups: Vec<_> = groups.map(|(group, rows)| (group, basis.select_rows(&rows), rows)).collect();
    let grams: Vec<DMatrix<f64>> = groups.iter().map(|(_, part, _)| part.tr_mul(part)).collect();
    let all = grams.iter().fold(DMatrix::zeros(basis.ncols(), basis.ncols()), |sum, gram| sum + gram);
    // What is left of unit noise on the data after the fit.
    let left = probes - basis * basis.tr_mul(&probes);
    let mut noise = |group: &Data, rows: &[usize], gram: DMatrix<f64>| {
        let freedom = if evaluator.space.rest.is_empty() {
            rows.len() as f64 - 2.0 * gram.trace() + gram.dot(&all)
        } else {
            rows.iter().map(|&row| left.row(row).norm_squared()).sum()
        };
        let (mut squares, mut bend, likelihood) = (0.0, 0.0, group.likelihood());
        let is_of_residuals = likelihood.is_of_residuals();
        for &row in rows {
            // The working residual of a prediction is a pull already, and has variance one.
            let [_, pull, curvature] = if is_of_residuals {
                likelihood.at(row - group.rows.start, residuals[row])
            } else {
                [0.0, residuals[row], 1.0]
            };
            residuals[row] = pull;
            squares += pull * pull;
            bend += curvature / rows.len() as f64;
        }
        // Huber's asymptotic variance of a robust estimate, E[ρ′²] / E[ρ″]², which is the usual one for plain squares.
        let shown = if bend > 0.0 { squares / freedom / (bend * bend) } else { f64::NAN };
        let estimated =
            (group.sigma.is_none() && is_of_residuals) || (group.robust.is_some() && shown > 1.0 && freedom >= 1.0);
        let variance = if estimated { shown } else { 1.0 };
        Noise { group: group.clone(), rows: rows.len(), squares, freedom, variance, estimated, gram }
    };
    groups.iter().zip(grams).map(|((group, _, rows), gram)| noise(group, rows, gram)).collect()
}

/// Why the noise gives no standard errors, if so.
pub(super) fn obstacle(noise: &[Noise]) -> Option<String> {
    let mut groups = noise.iter().filter(|noise| noise.rows > 0).peekable();
    if groups.peek().is_none() {
        return Some("there are no measurements, and so no noise".into());
    }
    let unknown = groups.find(|noise| noise.estimated && !(noise.freedom >= 0.5 && noise.variance.is_finite()))?;
    Some(if unknown.freedom >= 0.5 {
        format!("the robust loss takes most of {} for outliers; raise its threshold", unknown.name())
    } else {
        format!(
            "the model can pass through every point of {}, so the noise cannot be estimated; state its sigma",
            unknown.name()
        )
    })
}

/// The covariance, and each variance's degrees of freedom by Welch and Satterthwaite. `inverse` is V·S⁻¹.
pub(super) fn propagate(noise: &[Noise], inverse: &DMatrix<f64>) -> (DMatrix<f64>, Vec<f64>) {
    let count = inverse.nrows();
    let (mut covariance, mut spread) = (DMatrix::zeros(count, count), vec![0.0; count]);
    for noise in noise.iter().filter(|noise| noise.rows > 0) {
        let part = inverse * &noise.gram * inverse.transpose() * noise.variance;
        if noise.estimated {
            (0..count).for_each(|k| spread[k] += part[(k, k)].powi(2) / noise.freedom);
        }
        covariance += part;
    }
    let freedom =
        (0..count).map(|k| if spread[k] > 0.0 { covariance[(k, k)].powi(2) / spread[k] } else { f64::INFINITY });
    let freedom = freedom.collect();
    (covariance, freedom)
}

impl Noise {
    pub fn name(&self) -> String {
        self.group.name.as_ref().map_or("the data".into(), |name| format!("the data of {name}"))
    }

    /// In the units of the data.
    pub fn level(&self) -> f64 {
        (self.squares / self.freedom).sqrt() * self.group.sigma.unwrap_or(1.0)
    }
}

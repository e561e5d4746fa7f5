//! The errors at an optimum: the noise corrected for what the fit has used up, and the covariance that follows from it.

use hjso_engine::quantile;
use nalgebra::DMatrix;

use super::arrow::Arrow;
use super::cost::{Cost, Source};
use super::covariance::{Covariance, Loadings};
use super::hessian;
use super::problem::{Point, by_experiment};
use super::triangle::{Reducer, Triangle, add_scaled, dot, merge};
use crate::methods::forward::Request;
use crate::methods::likelihood::{Group, Level, Sample, Sums};
use crate::methods::meter::{Halt, Meter};

/// With columns of length one, a singular value below the first is rounding. One above the second is information, if the
/// Jacobian is exact. Between them a trial decides, which tells a poor choice of origin from a true lack of information.
const SINGULAR: [f64; 2] = [3e-14, 1e-9];
/// Fewer degrees of freedom than this leave no estimate of the noise.
const LEAST_FREEDOM: f64 = 0.5;
/// The correction of a noise level goes no lower, for a group that is fitted exactly.
const LEAST_FACTOR: f64 = 1e-3;

/// The rows of one source in one experiment.
struct Part {
    experiment: usize,
    source: Source,
    triangle: Triangle,
}

/// What the fit shows of one group's noise.
#[derive(Clone, Debug)]
pub(super) struct Noise {
    /// Of the squared residuals over their noise level, each cut back as a robust loss does.
    pub squares: f64,
    /// The measurements, less what the fit has used up of them.
    pub freedom: f64,
    /// The factor that corrects the level of the fit. NaN if there is none.
    factor: f64,
    /// The degrees of freedom of the variance that it passes on, which are infinite if that is known.
    pub certainty: f64,
    /// By what factor that variance is too small on average, where the errors are those of maximum likelihood.
    pub bias: f64,
    /// The sum of l·lᵀ over the loadings l of its rows, on the shared directions.
    gram: DMatrix<f64>,
    /// Each a block, ascending, and the loadings of one of its rows there.
    rows: Vec<(usize, Loadings)>,
}

#[derive(Clone, Debug)]
pub(super) struct Assessment {
    pub covariance: Covariance,
    /// By group.
    pub noise: Vec<Noise>,
    /// The levels that the covariance rests on.
    pub levels: Vec<Level>,
    /// By place: the length of its column, and how far a Gauss–Newton step would move it.
    pub norms: Vec<f64>,
    pub remaining: Vec<f64>,
    /// How many values the data have had to determine: those that matter, less what constraints settle.
    pub unknowns: usize,
    /// Why there are no standard errors.
    pub obstacle: Option<String>,
}

impl Assessment {
    /// The standard errors on each side of a 95% interval: Student's t, with the degrees of freedom of Welch and
    /// Satterthwaite.
    pub fn reach(&self, loadings: &Loadings) -> f64 {
        let (variance, mut spread, mut bias) = (loadings.variance(), 0.0, 1.0);
        for noise in self.noise.iter().filter(|noise| noise.certainty.is_finite() && variance > 0.0) {
            let shared = &loadings.shared;
            let mut part: f64 = noise
                .gram
                .as_slice()
                .chunks(shared.len().max(1))
                .zip(shared)
                .map(|(row, x)| x * dot(row, shared))
                .sum();
            for (block, own) in &loadings.own {
                let rows = &noise.rows[noise.rows.partition_point(|row| row.0 < *block)..];
                for (_, row) in rows.iter().take_while(|row| row.0 == *block) {
                    let own = dot(&row.own[0].1, own);
                    part += own * (own + 2.0 * dot(&row.shared, shared));
                }
            }
            let share = (part / variance).clamp(0.0, 1.0);
            spread += share * share / noise.certainty;
            bias += share * (noise.bias - 1.0);
        }
        quantile(spread.recip()) * bias.sqrt()
    }
}

/// `None` if the Jacobian has no decomposition.
pub(super) fn assess(cost: &Cost<'_>, point: &Point, meter: &Meter) -> Result<Option<Assessment>, Halt> {
    let (unknowns, groups) = (&cost.problem.unknowns, &cost.likelihood.groups);
    let mut plain = Cost { is_robust: false, ..cost.clone() };
    let mut parts = parts(&plain, point);
    let is_held =
        |(place, &value): (usize, &f64)| !unknowns.all[place].1.is_free() || unknowns.is_on_bound(place, value);
    let held: Vec<bool> = point.values.iter().enumerate().map(is_held).collect();
    let mut arrow = arrow(&plain, &parts);
    let Some((first, least)) = decompose(&plain, point, &arrow, &held, meter)? else { return Ok(None) };
    let gradients = cost.gradients(point);
    let slope = first.sound.loadings(gradients.iter().map(Vec::as_slice).enumerate());
    let remaining = first.sound.combine(unknowns, &slope).into_iter().map(|change| -change).collect();

    let (mut used, mut settled) = (vec![0.0; groups.len()], 0.0);
    for part in &parts {
        let leverage = || loadings(&first, part).map(|row| row.variance()).sum::<f64>();
        match part.source {
            Source::Measurement(group) => used[group] += leverage(),
            Source::Constraint => settled += leverage(),
            Source::Sigma(_) | Source::Prior => {}
        }
    }
    let samples = cost.samples(point);
    let noise = |k: usize| noise(&groups[k], &samples[groups[k].series.clone()], cost.levels[k], used[k]);
    let mut noise: Vec<Noise> = (0..groups.len()).map(noise).collect();
    let obstacle = obstacle(cost, &noise);
    let mut covariance = first;
    if obstacle.is_none() {
        plain.levels.iter_mut().zip(&noise).for_each(|(level, noise)| level.scale *= noise.factor);
        for part in &mut parts {
            if let Source::Measurement(group) = part.source {
                part.triangle = part.triangle.scaled(noise[group].factor.recip());
            }
        }
        arrow = self::arrow(&plain, &parts);
        let Some(second) = Covariance::new(unknowns, &arrow, &held, least) else { return Ok(None) };
        covariance = second;
        if groups.iter().any(|group| !group.is_least_squares()) && groups.iter().all(|group| !group.is_robust) {
            hessian::correct(&mut covariance, &plain, point, meter)?;
        }
        note_shares(&covariance, &parts, &mut noise);
    }
    let norms = arrow.norms();
    let on_bound = (0..held.len()).filter(|&k| held[k] && norms[k] > 0.0 && unknowns.all[k].1.is_free()).count();
    let unknowns = (covariance.rank() + on_bound).saturating_sub(settled.round() as usize);
    Ok(Some(Assessment { covariance, noise, levels: plain.levels, norms, remaining, unknowns, obstacle }))
}

fn parts(cost: &Cost<'_>, point: &Point) -> Vec<Part> {
    let width = cost.problem.unknowns.width();
    let one = |experiment: usize| {
        let (mut open, rows) = (Vec::<(Source, Reducer)>::new(), point.solves[experiment].prediction.values.len());
        cost.rows(point, experiment, true, &mut |source, residual, row| {
            let known = open.iter().rposition(|part| part.0 == source).unwrap_or_else(|| {
                open.push((source, Reducer::new(Triangle::new(width), rows)));
                open.len() - 1
            });
            open[known].1.push(row, residual);
        });
        open.into_iter()
            .map(|(source, reducer)| Part { experiment, source, triangle: reducer.finish() })
            .collect::<Vec<_>>()
    };
    by_experiment(point.solves.len(), one).into_iter().flatten().collect()
}

fn arrow<'a>(cost: &Cost<'a>, parts: &[Part]) -> Arrow<'a> {
    let unknowns = &cost.problem.unknowns;
    let one = |experiment: usize| {
        let own = &parts[parts.partition_point(|part| part.experiment < experiment)..];
        merge(
            unknowns.width(),
            own.iter().take_while(|part| part.experiment == experiment).map(|part| part.triangle.clone()),
        )
    };
    Arrow::new(unknowns, (0..cost.problem.statement.experiments.len()).map(one).collect())
}

/// The covariance, and the least singular value that it trusts.
fn decompose(
    cost: &Cost<'_>,
    point: &Point,
    arrow: &Arrow<'_>,
    held: &[bool],
    meter: &Meter,
) -> Result<Option<(Covariance, f64)>, Halt> {
    let (problem, unknowns) = (cost.problem, &cost.problem.unknowns);
    let strict = SINGULAR[1].max(0.1 * point.tolerance);
    let Some(lenient) = Covariance::new(unknowns, arrow, held, SINGULAR[0]) else { return Ok(None) };
    let (least, block) = lenient.weakest;
    if least > strict {
        return Ok(Some((lenient, SINGULAR[0].max(LEAST_FACTOR * strict))));
    }
    // A step along the weakest direction, long enough to stand out from rounding, must change the fit as much as is claimed.
    let count = block.map_or(&lenient.sound.shared, |block| &lenient.sound.own[block]).ncols();
    let (direction, length) =
        (lenient.sound.one(unknowns, block, count - 1), (0.01 * cost.totals(point).0.strength).max(1.0));
    let moved: Vec<f64> = (0..direction.len()).map(|k| point.values[k] + length * direction[k]).collect();
    if (0..moved.len()).all(|k| unknowns.admit(k, moved[k]) == moved[k]) && problem.is_exact() {
        let there =
            problem.solve(&moved, Request { tolerance: point.tolerance, derivatives: false }, &[point], meter)?;
        if (0.5..2.0).contains(&(cost.distance(point, &there) / length)) {
            return Ok(Some((lenient, SINGULAR[0])));
        }
    }
    Ok(Covariance::new(unknowns, arrow, held, strict).map(|covariance| (covariance, strict)))
}

fn loadings<'p>(covariance: &'p Covariance, part: &'p Part) -> impl Iterator<Item = Loadings> + 'p {
    let block = covariance.unknowns.block_of(part.experiment);
    part.triangle.rows().map(move |row| covariance.sound.loadings([(block, &row[..part.triangle.width])]))
}

/// `used` is the leverage of the group's measurements.
fn noise(group: &Group, samples: &[Sample<'_>], level: Level, used: f64) -> Noise {
    let mut sums = Sums::default();
    samples.iter().for_each(|sample| sums += sample.sums(level));
    // A limit of detection counts as the share of a measurement that its curvature is.
    let count = if group.is_censored && !group.is_robust { sums.bends } else { group.count as f64 };
    let freedom = (count - used).max(0.0);
    let (gram, rows) = (DMatrix::zeros(0, 0), Vec::new());
    let mut noise =
        Noise { squares: sums.squares, freedom, factor: 1.0, certainty: f64::INFINITY, bias: 1.0, gram, rows };
    // Huber's asymptotic variance of a robust estimate, E[ρ′²] / E[ρ″]², which is the usual one for plain squares.
    let shown = if sums.bends > 0.0 { (sums.squares / freedom).sqrt() * count / sums.bends } else { f64::NAN };
    let exceeds_stated = group.is_robust && shown > 1.0 && freedom >= 1.0;
    if (group.is_estimated && (group.is_least_squares() || group.is_robust)) || exceeds_stated {
        (noise.factor, noise.certainty) = (if shown < LEAST_FACTOR { LEAST_FACTOR } else { shown }, freedom);
    } else if group.is_estimated || group.has_formula {
        (noise.certainty, noise.bias) = (freedom, count / freedom);
    }
    if level.memory > 0.0 {
        // A slow change is seen through this many independent measurements. Each value that is fitted shortens the memory
        // that the residuals show, and the variance of a slow change goes with the square of the memory.
        let independent: f64 = samples.iter().map(|sample| sample.independent(level.memory)).sum();
        noise.certainty = (noise.certainty.recip() + 2.0 / independent).recip().max(2.0_f64.min(freedom));
        noise.bias *= (1.0 + used / independent).powi(2).min(count / 2.0).max(1.0);
    }
    noise
}

fn obstacle(cost: &Cost<'_>, noise: &[Noise]) -> Option<String> {
    if noise.is_empty() {
        return Some("there are no measurements, and so no noise".into());
    }
    let is_unknown =
        |noise: &Noise| noise.certainty.is_finite() && !(noise.freedom >= LEAST_FREEDOM && noise.factor.is_finite());
    let group = noise.iter().position(is_unknown)?;
    let name = cost.likelihood.name(group);
    Some(if noise[group].freedom >= LEAST_FREEDOM {
        format!("the robust loss takes most of {name} for outliers; raise its threshold")
    } else {
        format!("the model can pass through every point of {name}, so the noise cannot be estimated; state its sigma")
    })
}

/// Notes what [`Assessment::reach`] needs to tell how much of a variance comes from each group.
fn note_shares(covariance: &Covariance, parts: &[Part], noise: &mut [Noise]) {
    let rank = covariance.sound.shared.ncols();
    for part in parts {
        let (Source::Measurement(group) | Source::Sigma(group)) = part.source else { continue };
        let Some(noise) = noise.get_mut(group).filter(|noise| noise.certainty.is_finite()) else { continue };
        noise.gram.resize_mut(rank, rank, 0.0);
        for row in loadings(covariance, part) {
            for (column, &weight) in noise.gram.as_mut_slice().chunks_mut(rank.max(1)).zip(&row.shared) {
                add_scaled(column, weight, &row.shared);
            }
            noise.rows.extend(row.own.first().map(|own| own.0).map(|block| (block, row)));
        }
    }
}

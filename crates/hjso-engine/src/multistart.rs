//! Several starts from one call.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rayon::prelude::*;

use crate::engine::Engine;
use crate::{Batch, Error, Fit, Flag, Report, Run, Status};

/// One of the places where several starts ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum<M> {
    /// The best fit that ended here. Its status tells whether the place is an optimum at all.
    pub fit: Fit<M>,
    /// The starts that did.
    pub starts: Vec<usize>,
}

/// Fits `starts` runs in parallel, and returns the distinct optima, the lowest loss first.
///
/// `start` makes run number 0, 1, and so on; give each its own weights if you like. Run 0 keeps its POIs. Those of the
/// others are spread as a Latin hypercube: between the bounds where there are two, and else over a factor of 10 to each
/// side of the start, with either sign where the bounds allow. Two ends are the same if each POI agrees to 0.1%, or to a
/// fifth of its standard error.
pub fn multistart<'a>(
    starts: usize,
    start: impl Fn(usize) -> Result<Run<'a>, Error> + Sync,
) -> Result<Vec<Optimum<Vec<f64>>>, Error> {
    multistart_of(starts, |index, scatter| {
        let mut run = start(index)?;
        scatter(&mut run);
        Ok(run.fit())
    })
}

/// The same for runs of any kind. `fit` starts one, hands it to the function that moves its POIs, and fits it.
pub fn multistart_of<M: Send, E: From<Error> + Send>(
    starts: usize,
    fit: impl Fn(usize, &dyn Fn(&mut Run<'_>)) -> Result<Fit<M>, E> + Sync,
) -> Result<Vec<Optimum<M>>, E> {
    Error::require(starts > 0, "starts", || "must be at least 1".into())?;
    let fit = |index: usize| {
        let moved = |run: &mut Run<'_>| {
            if index > 0 {
                scatter(&mut run.engine, index - 1, starts - 1);
            }
        };
        Ok((index, fit(index, &moved)?))
    };
    let mut fits = (0..starts).into_par_iter().map(fit).collect::<Result<Vec<_>, E>>()?;
    let rank = |fit: &Fit<M>| if fit.loss.is_nan() { f64::INFINITY } else { fit.loss };
    fits.sort_by(|a, b| rank(&a.1).total_cmp(&rank(&b.1)));
    let mut optima: Vec<Optimum<M>> = Vec::new();
    for (index, fit) in fits {
        match optima.iter_mut().find(|optimum| agree(&optimum.fit, &fit)) {
            Some(optimum) => optimum.starts.push(index),
            None => optima.push(Optimum { fit, starts: vec![index] }),
        }
    }
    optima.iter_mut().for_each(|optimum| optimum.starts.sort_unstable());
    Ok(optima)
}

/// Moves the free POIs to point `index` of a Latin hypercube of `count`.
fn scatter(engine: &mut Engine<'_>, index: usize, count: usize) {
    let mut interest = engine.interest();
    let free: Vec<usize> = engine.evaluator.space.free().map(|(k, _)| k).collect();
    let reaches = engine.reaches(&free).unwrap_or_else(|_| vec![0.0; free.len()]);
    for (k, reach) in free.into_iter().zip(reaches) {
        // Every run draws the same strata for a POI, and takes its own.
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(Batch::new(engine.settings.seed, k as u64).seed());
        let mut shares: Vec<f64> =
            (0..count).map(|stratum| (stratum as f64 + rng.random::<f64>()) / count as f64).collect();
        shares.shuffle(&mut rng);
        let (poi, share, start) = (&engine.evaluator.space.interest[k], shares[index], interest[k]);
        let (min, max) = (poi.axis.min, poi.axis.max);
        let around = |size: f64, share: f64| size * 10_f64.powf(2.0 * share - 1.0);
        let size = [poi.scale.unwrap_or(0.0), start.abs(), reach].into_iter().find(|size| *size > 0.0).unwrap_or(1.0);
        interest[k] = match (poi.axis.log, min.is_finite(), max.is_finite()) {
            (true, _, true) if min > 1e-37 => min * (max / min).powf(share),
            (true, ..) => around(start, share),
            (_, true, true) => min + share * (max - min),
            (_, true, false) => min + around(if start > min { start - min } else { size }, share),
            (_, false, true) => max - around(if start < max { max - start } else { size }, share),
            // The sign of a start is a hint, so only a quarter try the other.
            _ if start == 0.0 => around(size, (2.0 * share).fract()).copysign(share - 0.5),
            _ if share < 0.25 => around(size, 4.0 * share).copysign(-start),
            _ => around(size, (share - 0.25) / 0.75).copysign(start),
        };
    }
    engine.restart(&interest);
}

fn agree(a: &Report, b: &Report) -> bool {
    let same_loss = (a.loss - b.loss).abs() <= 1e-6 * a.loss.abs() + f64::EPSILON * a.history[0].loss.abs();
    let same = |(a, b): (&crate::Estimate, &crate::Estimate)| {
        // Along a valley of equal loss there is one optimum, wherever on it a run ends.
        let arbitrary = a.flags.iter().chain(&b.flags).any(|flag| *flag != Flag::AtBound) && same_loss;
        let error = a.std_error.zip(b.std_error).map_or(0.0, |(a, b)| a.min(b));
        arbitrary || (a.value - b.value).abs() <= (1e-3 * a.value.abs()).max(0.2 * error)
    };
    (a.status == Status::Failed) == (b.status == Status::Failed)
        && a.parameters.values().zip(b.parameters.values()).all(same)
}

//! The frequencies that stand out in measurements, evenly spaced or not.

use std::f64::consts::{PI, TAU};

use faer::c64;

use super::summary::mean_and_deviation;

/// Uneven times hold frequencies beyond the limit of their mean spacing. They are searched this many times as far.
const BEYOND_NYQUIST: f64 = 4.0;
/// The transform is this many times as long as the data, so that several of its frequencies lie on each peak.
const PADDING: usize = 4;
/// The longest transform: 64 MiB, and about a second.
const MOST_BINS: usize = 1 << 22;
/// Times that miss a lattice by less than this share of its step lie on it but for the digits they were written with.
const ON_LATTICE: f64 = 0.02;
/// A peak with less than this share of the strongest one's power is a side lobe or noise.
const FAINT: f64 = 0.05;

/// How some ascending times are spaced.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sampling {
    span: f64,
    /// The step of the lattice on which all lie, if there is one. Frequencies then have aliases, 2π/step apart.
    pub step: Option<f64>,
    distinct: usize,
}

impl Sampling {
    /// `None` with too few different times to show a frequency.
    pub fn of(times: &[f64]) -> Option<Self> {
        let gaps = || times.windows(2).map(|pair| pair[1] - pair[0]).filter(|gap| *gap > 0.0);
        let (span, distinct) = (times.last()? - times[0], gaps().count() + 1);
        let least = gaps().reduce(f64::min).filter(|_| distinct >= 4)?;
        let step = span / gaps().map(|gap| (gap / least).round()).sum::<f64>();
        let is_on = |time: &f64| {
            let place = (time - times[0]) / step;
            (place - place.round()).abs() < ON_LATTICE
        };
        // A lattice with far more gaps than points is only the rounding of the times.
        let is_even = span / step <= BEYOND_NYQUIST * distinct as f64 && times.iter().all(is_on);
        Some(Self { span, step: is_even.then_some(step), distinct })
    }
}

/// The angular frequencies of at most `count` peaks of the periodogram, strongest first. Each is its lowest alias.
pub(crate) fn strongest_frequencies(times: &[f64], values: &[f64], count: usize) -> Vec<f64> {
    let Some(sampling) = Sampling::of(times) else { return Vec::new() };
    let highest =
        sampling.step.map_or(BEYOND_NYQUIST * PI * sampling.distinct as f64 / sampling.span, |step| PI / step);
    // Moving a time to the nearest bin shifts the phase of the highest frequency by at most an eighth of a turn.
    let width = sampling.step.unwrap_or(0.5 * PI / highest).max(sampling.span * PADDING as f64 / MOST_BINS as f64);
    let len = (PADDING * (sampling.span / width) as usize).next_power_of_two();
    let mut bins = vec![c64::ZERO; len];
    for (time, value) in times.iter().zip(detrended(times, values)) {
        bins[((time - times[0]) / width).round() as usize].re += value;
    }
    transform(&mut bins);
    let resolution = TAU / (len as f64 * width);
    let power: Vec<f64> = bins[..=(len / 2).min((highest / resolution) as usize)].iter().map(c64::norm_sqr).collect();
    let peak = |(k, near): (usize, &[f64])| {
        let vertex = 0.5 * (near[0] - near[2]) / (near[0] - 2.0 * near[1] + near[2]);
        (near[1] > near[0] && near[1] >= near[2]).then(|| (near[1], (k as f64 + 1.0 + vertex) * resolution))
    };
    let mut peaks: Vec<(f64, f64)> = power.windows(3).enumerate().filter_map(peak).collect();
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    peaks.iter().take(count).filter(|peak| peak.0 >= FAINT * peaks[0].0).map(|peak| peak.1).collect()
}

/// Less their straight line, which would otherwise be the strongest peak.
fn detrended(times: &[f64], values: &[f64]) -> impl Iterator<Item = f64> {
    let ((middle, width), (mean, _)) = (mean_and_deviation(times), mean_and_deviation(values));
    let centred = move || times.iter().zip(values).map(move |(time, value)| ((time - middle) / width, value - mean));
    let slope = centred().map(|(time, value)| time * value).sum::<f64>() / times.len() as f64;
    centred().map(move |(time, value)| value - slope * time)
}

/// The discrete Fourier transform, of a length that is a power of two. A crate for it would double these few lines'
/// speed, which no fit would notice, and add a tenth to the command's build.
fn transform(bins: &mut [c64]) {
    let len = bins.len();
    for k in 0..len {
        let reversed = k.reverse_bits() >> (usize::BITS - len.ilog2());
        if k < reversed {
            bins.swap(k, reversed);
        }
    }
    let turns: Vec<c64> = (0..len / 2).map(|k| c64::cis(-TAU * k as f64 / len as f64)).collect();
    for half in (0..len.ilog2()).map(|power| 1 << power) {
        for (low, high) in bins.chunks_exact_mut(2 * half).map(|block| block.split_at_mut(half)) {
            for ((low, high), turn) in low.iter_mut().zip(high).zip(turns.iter().step_by(len / half / 2)) {
                (*low, *high) = (*low + *high * turn, *low - *high * turn);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostics::summary::golden;

    #[test]
    fn even_times_give_the_lowest_alias_and_uneven_ones_the_frequency_itself() {
        let frequency = TAU + 1.3;
        let found = |times: Vec<f64>| {
            let values: Vec<f64> = times.iter().map(|t| 5.0 + 0.2 * t + (frequency * t + 0.4).sin()).collect();
            strongest_frequencies(&times, &values, 1)[0]
        };
        // A tenth of the width of a peak, 2π/200.
        assert!((found((0..200).filter(|k| k % 7 != 3).map(f64::from).collect()) - 1.3).abs() < 3e-3);
        assert!((found((0..200).map(|k| k as f64 + golden(k * k)).collect()) - frequency).abs() < 3e-3);
    }
}

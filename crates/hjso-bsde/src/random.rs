//! Normal numbers in bulk, from seeds that are counted and not carried over.

use std::f32::consts::PI;

use hjso_engine::Batch;
use pulp::Simd;

use crate::elementary::SINE;
use crate::lanes::{LANES, Lanes, Wide, vectorised};

/// Names a random stream. Each tile of paths has its own, so that no result depends on which thread draws it.
#[derive(Clone, Copy, Debug)]
pub struct Stream(pub u64);

/// The uses of a run's seed. They keep paths that are trained on apart from those that judge the result.
#[derive(Clone, Copy)]
pub enum Purpose {
    Weights = 1,
    Fixed,
    Pilot,
    Training,
    Validation,
    Estimation,
    Loss,
    TimeStep,
    Survey,
    Search,
    Value,
    Bias,
}

impl Stream {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        // Counted down from the top, since the core counts a run's steps up from zero under the same seed.
        Self(seed).child(u64::MAX - purpose as u64)
    }

    pub fn child(self, index: u64) -> Self {
        Self(Batch::new(self.0, index).seed())
    }

    /// Number `index` of a sequence that is uniform on [0, 1).
    pub fn uniform(self, index: usize) -> f64 {
        (self.child(index as u64).0 >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// One xoshiro128++ generator (Blackman and Vigna, 2019) in each lane, with the Box–Muller transform.
///
/// `rand_distr`'s ziggurat branches for each number, and would cost as much as the networks do.
#[derive(Clone, Default)]
pub struct Normals {
    state: [Lanes; 4],
}

impl Normals {
    pub fn new(stream: Stream) -> Self {
        let word = |k, lane| f32::from_bits(stream.child((k * LANES + lane) as u64).0 as u32);
        Self { state: std::array::from_fn(|k| Lanes(std::array::from_fn(|lane| word(k, lane)))) }
    }

    /// Fills `out` with independent normal numbers of mean zero.
    pub fn fill(&mut self, deviation: f32, out: &mut [Lanes]) {
        vectorised!(|simd| self.fill_with(simd, deviation, out));
    }

    #[inline(always)]
    fn fill_with<S: Simd>(&mut self, simd: S, deviation: f32, out: &mut [Lanes]) {
        let [a, b, c, d] = self.state;
        let mut state = [a.on(simd), b.on(simd), c.on(simd), d.on(simd)];
        for pair in out.chunks_mut(2) {
            let (first, second) = (next(&mut state), next(&mut state));
            // The middles of 2²³ equal cells: never 0 or 1, and out to 5.77 standard deviations.
            let radius = ((fraction(first) + 0.5f32.powi(24)).ln_positive() * -2.0).sqrt() * deviation;
            // Half a turn keeps the series short; a spare bit mirrors it.
            let angle = (fraction(second) - 0.5) * PI;
            let square = angle * angle;
            let sin = angle * square.polynomial(SINE);
            let cos = square.polynomial(COSINE).xor(second.shift_left(31));
            pair[0] = (radius * sin).lanes;
            if let Some(other) = pair.get_mut(1) {
                *other = (radius * cos).lanes;
            }
        }
        self.state = [state[0].lanes, state[1].lanes, state[2].lanes, state[3].lanes];
    }
}

const COSINE: [f32; 7] = [1.0 / 479_001_600.0, -1.0 / 3_628_800.0, 1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0];

#[inline(always)]
fn rotate<S: Simd>(bits: Wide<S>, by: u32) -> Wide<S> {
    bits.shift_left(by).xor(bits.shift_right(32 - by))
}

#[inline(always)]
fn next<S: Simd>(state: &mut [Wide<S>; 4]) -> Wide<S> {
    let [a, b, c, d] = *state;
    let (e, f) = (c.xor(a), d.xor(b));
    *state = [a.xor(f), b.xor(e), e.xor(b.shift_left(9)), rotate(f, 11)];
    rotate(a.add_bits(d), 7).add_bits(a)
}

/// The highest 23 bits, as a number in [0, 1).
#[inline(always)]
fn fraction<S: Simd>(bits: Wide<S>) -> Wide<S> {
    bits.shift_right(9).xor(bits.splat(1.0)) - 1.0
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;

    #[test]
    fn numbers_are_normal_and_independent() {
        let mut rows = Lanes::zeros(1 << 14);
        Normals::new(Stream(7)).fill(1.0, &mut rows);
        let mut all: Vec<f64> = bytemuck::cast_slice::<_, f32>(&rows).iter().map(|&x| x.into()).collect();
        let n = all.len() as f64;
        // Between lanes, within a pair, and between pairs. Each bound is four standard errors.
        for lag in [1, LANES, 2 * LANES] {
            let mean = |f: fn(f64) -> f64| all.iter().zip(&all[lag..]).map(|(a, b)| f(*a) * f(*b)).sum::<f64>() / n;
            assert!(mean(|x| x).abs() < 4.0 / n.sqrt() && mean(|x| x * x - 1.0).abs() < 8.0 / n.sqrt(), "lag {lag}");
        }
        assert!((all.iter().map(|x| x.powi(4)).sum::<f64>() / n - 3.0).abs() < 4.0 * (96.0 / n).sqrt());
        all.sort_by(f64::total_cmp);
        let gap = all.iter().enumerate().map(|(k, &x)| (Normal::standard().cdf(x) - k as f64 / n).abs());
        // Kolmogorov's test at the level 0.001.
        assert!(gap.fold(0.0, f64::max) < 1.95 / n.sqrt());
    }
}

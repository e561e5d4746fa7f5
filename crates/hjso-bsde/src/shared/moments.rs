//! The mean and deviation of numbers that come by the tile.

use crate::lanes::{LANES, Lanes};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Moments {
    pub fn of(tiles: impl IntoIterator<Item = Lanes>) -> Self {
        let mut moments = Self::default();
        tiles.into_iter().for_each(|lanes| moments.add(&lanes));
        moments
    }

    pub fn add(&mut self, lanes: &Lanes) {
        let (mut sums, mut squares) = ([0.0; 4], [0.0; 4]);
        for four in lanes.0.as_chunks::<4>().0 {
            for (k, value) in four.map(f64::from).into_iter().enumerate() {
                sums[k] += value;
                squares[k] += value * value;
            }
        }
        self.merge(Self { count: LANES as f64, sum: sums.iter().sum(), squares: squares.iter().sum() });
    }

    pub fn merge(&mut self, other: Self) {
        *self =
            Self { count: self.count + other.count, sum: self.sum + other.sum, squares: self.squares + other.squares };
    }

    pub fn pooled(all: &[Self]) -> Self {
        let mut pooled = Self::default();
        all.iter().for_each(|&moments| pooled.merge(moments));
        pooled
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count
    }

    /// The root of the mean square.
    pub fn size(&self) -> f64 {
        (self.squares / self.count).sqrt()
    }

    /// The standard deviation; zero if it is no more than the rounding of f32.
    pub fn deviation(&self) -> f64 {
        let deviation = (self.squares / self.count - self.mean().powi(2)).sqrt();
        if deviation > 2.0 * f64::from(f32::EPSILON) * self.size() { deviation } else { 0.0 }
    }
}

/// One over `value`, or zero where there is nothing to scale by.
pub(super) fn inverse(value: f64) -> f32 {
    Some(value.recip() as f32).filter(|inverse| inverse.is_finite()).unwrap_or(0.0)
}

/// `a` times `first` plus `b` times `second`.
pub(super) fn combine(a: f32, first: Lanes, b: f32, second: Lanes) -> Lanes {
    Lanes(std::array::from_fn(|lane| a * first.0[lane] + b * second.0[lane]))
}

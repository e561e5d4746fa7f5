//! Small problems with known answers.

use hjso_engine::{Data, Error, Fit, Jacobian, Layout, Objective, Run, Settings, Traits};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

pub const RATE: f64 = 0.7;

/// POIs at the path `p`, and any other values at `rest`.
#[derive(Clone)]
pub struct Split(Layout, Vec<f64>);

pub fn split(p: &[f64], rest: &[f64]) -> Split {
    Split(Layout::new().with("p", &[p.len()]).with("rest", &[rest.len()]), [p, rest].concat())
}

pub fn plain(start: &[f64]) -> Split {
    split(start, &[])
}

pub fn p() -> [&'static str; 1] {
    ["p"]
}

pub trait StartOn {
    fn start_on<'a>(&self, model: Split, objective: impl Objective + 'a) -> Result<Run<'a>, Error>;
}

impl StartOn for Settings {
    fn start_on<'a>(&self, model: Split, objective: impl Objective + 'a) -> Result<Run<'a>, Error> {
        self.start(model.0, model.1, objective)
    }
}

pub fn normals(seed: u64, count: usize) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..count).map(|_| rng.sample(rand_distr::StandardNormal)).collect()
}

pub fn grid(count: usize, from: f64, to: f64) -> Vec<f64> {
    (0..count).map(|k| from + (to - from) * k as f64 / (count - 1) as f64).collect()
}

pub fn relative(found: f64, expected: f64) -> f64 {
    (found / expected - 1.0).abs()
}

/// Residuals from a function of the flat values, with no derivatives.
pub struct Flat<F>(pub F);

impl<F: FnMut(&[f64]) -> Vec<f64>> Objective for Flat<F> {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        out.extend(self.0(values));
    }
}

/// Fits `curve(parameters, x)` to `y`.
pub fn fit_curve(
    settings: &Settings,
    start: &[f64],
    x: &[f64],
    y: &[f64],
    curve: impl Fn(&[f64], f64) -> f64,
) -> Fit<Vec<f64>> {
    let residuals = |p: &[f64]| x.iter().zip(y).map(|(x, y)| curve(p, *x) - y).collect();
    settings.start_on(plain(start), Flat(residuals)).unwrap().fit()
}

pub fn values<M>(fit: &Fit<M>) -> Vec<f64> {
    fit.parameters.values().map(|estimate| estimate.value).collect()
}

/// u′ = −p·u by the trapezoidal rule on a grid of values in [0, 2], with every `stride`-th measured.
#[derive(Clone)]
pub struct Chain {
    pub data: Vec<f64>,
    pub stride: usize,
    pub weight: f64,
    pub traits: Traits,
}

impl Chain {
    pub fn new(points: usize, stride: usize, noise: f64, seed: u64, traits: Traits) -> Self {
        let exact = grid(points, 0.0, 2.0).into_iter().map(|t| 2.0 * (-RATE * t).exp());
        let data = exact.zip(normals(seed, points)).map(|(u, n)| u + noise * n).collect();
        Self { data, stride, weight: 300.0, traits }
    }

    pub fn model(&self) -> Split {
        split(&[0.3], &vec![1.0; self.links() + 1])
    }

    pub fn links(&self) -> usize {
        (self.data.len() - 1) * self.stride
    }

    /// The value at measurement `k` where the equations hold exactly.
    pub fn exact(&self, rate: f64, start: f64, k: f64) -> f64 {
        let half = rate / self.links() as f64;
        start * ((1.0 - half) / (1.0 + half)).powf(k * self.stride as f64)
    }
}

impl Objective for Chain {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        let (rate, u, h) = (values[0], &values[1..], 2.0 / self.links() as f64);
        out.extend(self.data.iter().enumerate().map(|(k, y)| u[k * self.stride] - y));
        out.extend(u.windows(2).map(|u| self.weight * ((u[1] - u[0]) / h + 0.5 * rate * (u[0] + u[1]))));
    }

    fn jacobian(&mut self, values: &[f64], rows: &mut Jacobian<'_>) {
        let (rate, u, h) = (values[0], &values[1..], 2.0 / self.links() as f64);
        (0..self.data.len()).for_each(|k| rows.push_sparse(&[1 + k * self.stride], &[1.0]));
        for (k, u) in u.windows(2).enumerate() {
            let entries = [0.5 * rate + 1.0 / h, 0.5 * (u[0] + u[1]), 0.5 * rate, -1.0 / h].map(|e| self.weight * e);
            // Out of order, and with one index twice.
            rows.push_sparse(&[k + 2, 0, k + 1, k + 1], &entries);
        }
    }

    fn traits(&self) -> Traits {
        self.traits
    }

    fn data(&self) -> Option<Vec<Data>> {
        Some(vec![Data::rows(0..self.data.len())])
    }
}

/// One for each way to a Jacobian and its factorisation.
pub fn all_traits() -> [Traits; 3] {
    [Traits::new(), Traits::new().exact_jacobian(), Traits::new().sparse()]
}

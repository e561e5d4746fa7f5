//! The inverse Bratu problem of Shahab, Indahsari, Mukhlash and Susanto.
//!
//! Find λ1 and λ2 in u″ + λ1·exp(λ2·u) = 0 on (0, 1), with u(0) = u(1) = 0, from values of u.

use burn::module::ParamGroup;
use burn::tensor::{Device, FloatDType};
use hjso::{Layout, Problem};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::{Dataset, Error, MAX_POINTS, Model, Pinn, Place, Space, System};

/// The smaller root of cosh ϑ = 2ϑ, which belongs to λ1 = 2 and λ2 = 1.
const THETA: f64 = 0.589_387_763_469_351;

/// The inverse Bratu problem, as the paper states it or with other data, points or widths.
///
/// A tanh network times x(1 − x) stands for u, and both POIs start at 0. The loss is the mean square of the equation,
/// plus the data weight squared times the mean square of the misfit.
///
/// ```
/// use hjso::burn::tensor::FloatDType::F64;
/// use hjso::{Backend, Hjso};
/// use hjso_problems::pinn::bratu::Bratu;
///
/// let bratu = Bratu::paper();
/// let model = bratu.model(0, F64, &Backend::default().device(F64)?)?;
/// let fit = Hjso::new(Bratu::interest()).names(Bratu::NAMES).start_objective(model, bratu.objective()?)?.fit();
/// assert!((fit.parameters["lambda1"].value - 2.0).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bratu {
    data: Measurements,
    /// The relative level, and its seed.
    noise: (f64, u64),
    collocation_points: usize,
    hidden: Vec<usize>,
    data_weight: f64,
}

#[derive(Clone, Debug)]
enum Measurements {
    Exact(usize),
    Given(Vec<f64>, Vec<f64>),
}

impl Bratu {
    /// The true values of the POIs. No solver sees them.
    pub const REFERENCE: [f64; 2] = [2.0, 1.0];
    /// The names of the POIs.
    pub const NAMES: [&str; 2] = ["lambda1", "lambda2"];

    /// The paper's: exact data and collocation at x = 0.01, …, 0.99, a 1-20-20-1 network, and a data weight of 100.
    pub fn paper() -> Self {
        let data = Measurements::Exact(99);
        Self { data, noise: (0.0, 0), collocation_points: 99, hidden: vec![20, 20], data_weight: 100.0 }
    }

    /// The exact solution for [`REFERENCE`](Self::REFERENCE).
    pub fn solution(x: f64) -> f64 {
        2.0 * (THETA.cosh() / (THETA * (1.0 - 2.0 * x)).cosh()).ln()
    }

    /// The group of the POIs.
    pub fn interest() -> ParamGroup {
        Model::interest_group()
    }

    /// Takes the data from the exact solution at `count` evenly spaced inner points.
    pub fn data_points(self, count: usize) -> Self {
        Self { data: Measurements::Exact(count), ..self }
    }

    /// Takes these measurements of `u` at `x`.
    pub fn data(self, x: impl Into<Vec<f64>>, u: impl Into<Vec<f64>>) -> Self {
        Self { data: Measurements::Given(x.into(), u.into()), ..self }
    }

    /// Adds Gaussian noise to the data, with a standard deviation of `level` times their root mean square.
    pub fn noise(self, level: f64, seed: u64) -> Self {
        Self { noise: (level, seed), ..self }
    }

    /// Imposes the equation at `count` evenly spaced inner points.
    pub fn collocation_points(self, count: usize) -> Self {
        Self { collocation_points: count, ..self }
    }

    /// The network's hidden widths.
    pub fn hidden(self, widths: &[usize]) -> Self {
        Self { hidden: widths.to_vec(), ..self }
    }

    /// The weight of the data. Its square multiplies their mean square.
    pub fn data_weight(self, data_weight: f64) -> Self {
        Self { data_weight, ..self }
    }

    /// The problem on the fused CPU kernels. Its frozen form is the equation alone.
    pub fn objective(&self) -> Result<Pinn, Error> {
        let collocation = inner_points(self.collocation_points, "collocation_points")?;
        let (x, u) = self.measurements()?;
        // The loss is ½‖r‖², so this factor on each of n rows gives their mean square.
        let mean = |rows: usize| (2.0 / rows as f64).sqrt();
        let weights = (mean(collocation.len()), self.data_weight * mean(x.len()));
        let system = System::new()
            .field("u", ["x"])
            .field("network", ["x"])
            .equation("u = x*(1 - x)*network")
            .equation("u_xx + lambda1*exp(lambda2*u) = 0")
            .parameter(Self::NAMES[0], 0.0)
            .parameter(Self::NAMES[1], 0.0)
            .domain("x", 0.0, 1.0)
            .data(Dataset::new().column("x", x).column("u", u));
        let builder = Pinn::builder(&system).space(Space::network(&self.hidden)).raw_inputs();
        builder.points(vec![collocation]).equation_weight(weights.0).data_weight(weights.1).build()
    }

    /// The same problem on plain tensor operations, for any backend.
    pub fn problem(&self, dtype: FloatDType, device: &Device) -> Result<impl Problem<Model> + use<>, Error> {
        Ok(self.objective()?.tensors(dtype, device))
    }

    /// The model at the start, with Glorot weights drawn from `seed`.
    pub fn model(&self, seed: u64, dtype: FloatDType, device: &Device) -> Result<Model, Error> {
        Ok(self.objective()?.model(seed, dtype, device))
    }

    /// The `u` that `model` stands for, at each `x`.
    pub fn predict(&self, model: &Model, x: &[f64]) -> Result<Vec<f64>, Error> {
        self.objective()?.evaluate(&Layout::values(model), "u", &[x])
    }

    /// The data as `(x, u)`, noise included.
    pub fn measurements(&self) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let (x, mut u): (_, Vec<f64>) = match &self.data {
            Measurements::Given(x, u) => (x.clone(), u.clone()),
            Measurements::Exact(count) => {
                let x = inner_points(*count, "data_points")?;
                (x.clone(), x.into_iter().map(Self::solution).collect())
            }
        };
        let (level, seed) = self.noise;
        if !(level.is_finite() && level >= 0.0) {
            return Err(hjso_fit::Error::at(
                Place::Solver("noise"),
                format!("must be a number from 0 up, not {level}"),
            )
            .into());
        }
        if level > 0.0 {
            let sigma = level * (u.iter().map(|u| u * u).sum::<f64>() / u.len() as f64).sqrt();
            // Complemented, so that noise and weights drawn from one seed are not made of the same random bits.
            let mut generator = Xoshiro256PlusPlus::seed_from_u64(!seed);
            u.iter_mut().for_each(|u| *u += sigma * generator.sample::<f64, _>(StandardNormal));
        }
        Ok((x, u))
    }
}

fn inner_points(count: usize, setting: &'static str) -> Result<Vec<f64>, Error> {
    if count == 0 {
        return Err(hjso_fit::Error::at(Place::Solver(setting), "must be at least 1").into());
    }
    hjso_fit::Error::within(Place::Solver(setting), count, MAX_POINTS, "points")?;
    Ok((1..=count).map(|index| index as f64 / (count + 1) as f64).collect())
}

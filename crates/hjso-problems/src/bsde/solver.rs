//! The solver of `hjso-bsde`, with this crate's error and control.

use burn::tensor::Device;
use hjso::Control;
use hjso_bsde::Solution;

use super::equation::Equation;
use super::error::BsdeError;
use super::shared::OnDevice;

/// Finds u0 with its standard error, and z at time 0, as [`hjso_bsde::Solver`] does. It needs no tuning and no guess.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Solver(hjso_bsde::Solver);

impl Solver {
    /// The default settings, called `hjso+` in results.
    pub fn new() -> Self {
        Self::default()
    }

    /// The seed of all paths and of the network's initial weights. Default: 0.
    pub fn seed(self, seed: u64) -> Self {
        Self(self.0.seed(seed))
    }

    /// A guess of u0. By default it is the mean terminal value, taken back to time 0 by the driver.
    pub fn start(self, u0: f64) -> Self {
        Self(self.0.start(u0))
    }

    /// The standard error to reach, relative to u0, or to a tenth of the terminal value's deviation if that is larger.
    ///
    /// By default the solver aims for 3e-4, or 2e-4 in continuous time. Once its usual work is spent it aims for 2e-3,
    /// and in the end it accepts 1e-2.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self(self.0.tolerance(tolerance))
    }

    /// The most paths that u0 is the mean of. By default it follows from the equation's size, or is [`MAX_PATHS`](super::MAX_PATHS) with a
    /// [tolerance](Self::tolerance).
    pub fn max_paths(self, paths: usize) -> Self {
        Self(self.0.max_paths(paths))
    }

    /// Checks the settings, as [`solve`](Self::solve) does first.
    ///
    /// # Errors
    /// The first setting that makes no sense or is past a limit.
    pub fn check(&self) -> Result<(), BsdeError> {
        Ok(self.0.check()?)
    }

    /// Solves `equation` under `control`, resuming from and saving to its checkpoint.
    ///
    /// A run that is stopped gives the best result so far. One that is resumed ends bit for bit as if never stopped.
    ///
    /// # Errors
    /// A setting that makes no sense, a formula that is not finite on ordinary paths, or a refused checkpoint.
    pub fn solve(&self, equation: &Equation, control: &mut Control<'_>) -> Result<Solution, BsdeError> {
        Ok(self.0.solve(equation, control)?)
    }

    /// The same, with the network trained as a [`SharedNetwork`](super::SharedNetwork) on `device`.
    ///
    /// Paths are drawn, and u0 is estimated, on the CPU.
    ///
    /// # Errors
    /// Those of [`solve`](Self::solve).
    pub fn solve_on(
        &self,
        equation: &Equation,
        device: &Device,
        control: &mut Control<'_>,
    ) -> Result<Solution, BsdeError> {
        Ok(self.0.solve_with(equation, Some(&OnDevice(device.clone())), control)?)
    }
}

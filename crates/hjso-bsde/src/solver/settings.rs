//! What a caller may set.

use crate::error::{BsdeError, MAX_PATHS};

/// With fewer, a standard error would say little.
const FEWEST_PATHS: usize = 1024;

/// Finds u0 with its standard error, and z at time 0. It needs no tuning and no starting guess.
///
/// Joint phases of Adam train one network for all times and components, in rounds of doubling length, until the loss on
/// fresh paths stops falling. Selective phases refine u0 on fresh paths, and at the end go on until its standard error
/// is within the [tolerance](Self::tolerance). That error covers the network's bias, and in continuous time what is left
/// of the time step's error. Work is counted and not timed, so a seed always gives the same result.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Solver {
    pub(super) seed: u64,
    pub(super) start: Option<f64>,
    pub(super) tolerance: Option<f64>,
    pub(super) max_paths: Option<usize>,
}

impl Solver {
    /// The default settings, called `hjso+` in results.
    pub fn new() -> Self {
        Self::default()
    }

    /// The seed of all paths and of the network's initial weights. Default: 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// A guess of u0. By default it is the mean terminal value, taken back to time 0 by the driver.
    pub fn start(self, u0: f64) -> Self {
        Self { start: Some(u0), ..self }
    }

    /// The standard error to reach, relative to u0, or to a tenth of the terminal value's deviation if that is larger.
    ///
    /// By default the solver aims for 3e-4, or 2e-4 in continuous time. Once its usual work is spent it aims for 2e-3,
    /// and in the end it accepts 1e-2.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The most paths that u0 is the mean of. By default it follows from the equation's size, or is [`MAX_PATHS`] with a
    /// [tolerance](Self::tolerance).
    pub fn max_paths(self, paths: usize) -> Self {
        Self { max_paths: Some(paths), ..self }
    }

    /// Checks the settings, as [`solve`](Self::solve) does first.
    ///
    /// # Errors
    /// The first setting that makes no sense or is past a limit.
    pub fn check(&self) -> Result<(), BsdeError> {
        self.start.map_or(Ok(0.0), |start| BsdeError::single("guess", start))?;
        let tolerance = self.tolerance.unwrap_or(0.5);
        BsdeError::require((1e-6..1.0).contains(&tolerance), "tolerance", || {
            format!("must be at least 1e-6 and below 1, not {tolerance}")
        })?;
        let paths = self.max_paths.unwrap_or(MAX_PATHS);
        BsdeError::require(paths >= FEWEST_PATHS, "max_paths", || {
            format!("must be at least {}, not {paths}", FEWEST_PATHS)
        })?;
        BsdeError::limit("max_paths", "it", paths, MAX_PATHS)
    }
}

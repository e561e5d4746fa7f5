//! Fits the parameters of curves, ODEs and PDEs to measurements, with error bars.
//!
//! A [`System`] states the equations and holds the measurements; a [`ModelFile`] reads one from a file. The [`Solver`]
//! fits it with no tuning.
//!
//! ```
//! use hjso_fit::{Control, Dataset, Parameter, Solver, Status, System};
//!
//! let system = System::new()
//!     .field("y", ["t"])
//!     .equation("y_t = -k*y")
//!     .condition("y(t=0) = 1")
//!     .parameter("k", Parameter::new(1.0).min(0.0))
//!     .data(Dataset::new().column("t", [1.0, 2.0, 3.0, 4.0]).column("y", [0.61, 0.36, 0.23, 0.13]));
//! let solution = Solver::new().solve(&system, &mut Control::new())?;
//! assert_eq!(solution.report.status, Status::Converged);
//! let [low, high] = solution.report.parameters["k"].interval.unwrap();
//! assert!(low < 0.5 && 0.5 < high);
//! # Ok::<(), hjso_fit::Error>(())
//! ```

mod data;
mod diagnostics;
mod error;
mod file;
mod methods;
mod model;
mod search;
mod solver;
mod verdict;

pub use error::{Error, Place};
pub use file::{MAX_DATA_FILES, MAX_MODEL_BYTES, Model, ModelFile, WantedPoints};
pub use hjso_engine::{Checkpoint, Control, Estimate, Flag, Report, Robust, Status};
pub use hjso_input::Diagnostic;
pub use hjso_input::data::{Frame, Origin};
pub use model::{
    Basis, Censoring, Dataset, Distribution, Events, Field, Interpolation, MAX_COEFFICIENTS, MAX_EQUATIONS, MAX_FIELDS,
    MAX_PARAMETERS, MAX_POINTS, MAX_WEIGHTS, Parameter, System, Variable,
};

/// A system once it is checked, for the command's pages and for tests. Any release may change it.
#[doc(hidden)]
pub mod checked {
    pub use crate::data::{Event, Experiment, Feature, Noise, Series, Signal, Statement};
    pub use crate::model::{Calendar, Edge, Formula, Input, Section, TimeUnit};
}
pub use solver::{MAX_STARTS, Solver};
pub use verdict::{Band, FieldStatistics, Law, Observation, Optimum, Solution, Statistics};

/// The least-squares problem that `hjso-problems` offers on Burn modules. Any release may change it.
#[doc(hidden)]
pub mod pinn {
    pub use crate::methods::pinn::builder::PinnBuilder;
    pub use crate::methods::pinn::frozen::Reduced;
    pub use crate::methods::pinn::objective::Pinn;
    pub use crate::methods::pinn::probe::{Probe, Source};
    pub use crate::methods::pinn::rows::{Rows, Slot};
    pub use crate::methods::pinn::space::{Form, Space};
    pub use crate::methods::pinn::tile::Tile;
}

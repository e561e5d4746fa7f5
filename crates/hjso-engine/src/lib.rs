//! The optimiser behind `hjso`, on plain numbers: joint and selective phases, bounds, error bars and checkpoints.
//!
//! It knows no tensors and no equations. For a Burn module, use the crate `hjso`, which is built on this one.
//!
//! ```
//! use hjso_engine::{Layout, Objective, Poi, Settings, Status};
//!
//! struct Decay;
//!
//! impl Objective for Decay {
//!     fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
//!         let measured = [2.02, 1.19, 0.75, 0.44, 0.27].into_iter().enumerate();
//!         out.extend(measured.map(|(t, y)| values[1] * (-values[0] * t as f64).exp() - y));
//!     }
//! }
//!
//! let layout = Layout::new().with("rate", &[1]).with("amplitude", &[1]);
//! let fit = Settings::new(["rate"]).poi("rate", Poi::new().min(0.0)).start(layout, vec![0.0, 1.0], Decay)?.fit();
//! assert_eq!(fit.status, Status::Converged);
//! let [low, high] = fit.parameters["rate"].interval.unwrap();
//! assert!(low < 0.5 && 0.5 < high);
//! # Ok::<(), hjso_engine::Error>(())
//! ```

mod batch;
mod block;
mod checkpoint;
mod control;
mod data;
mod derivatives;
mod differences;
mod engine;
mod error;
mod evaluator;
pub mod file;
mod jacobian;
mod joint;
mod layout;
mod likelihood;
mod limits;
mod linearisation;
mod multistart;
mod objective;
mod outside;
mod placement;
mod poi;
mod report;
mod rounding;
mod run;
mod selective;
mod settings;
mod space;
mod stop;
mod stopper;
mod stream;
mod summary;
mod svd;
mod uncertainty;
mod vector;
mod watch;
mod weighting;

pub use batch::Batch;
pub use block::Block;
pub use checkpoint::Checkpoint;
pub use control::{Control, Progress};
pub use data::Data;
pub use engine::Snapshot;
pub use error::{Error, Refusal};
pub use jacobian::Jacobian;
pub use joint::{Adam, Joint};
#[doc(hidden)]
pub use joint::{JointMethod, JointPhase, JointState, Supplied, Update};
pub use layout::{Layout, Precision};
#[doc(hidden)]
pub use layout::{Place, Slot};
pub use likelihood::Robust;
#[doc(hidden)]
pub use multistart::multistart_of;
pub use multistart::{Optimum, multistart};
pub use objective::{Frozen, Objective, Traits};
#[doc(hidden)]
pub use outside::{Array, Outside, Reinstate};
pub use poi::{Poi, PoiFault, PoiPart};
pub use report::{
    BlockKind, BlockReport, Estimate, Fit, Flag, Phase, Record, Refits, Report, Solver, Uncertainty, Work,
};
pub use run::Run;
pub use settings::Settings;
pub use stop::{Quantity, Status, Stop};
pub use stopper::Stopper;
#[doc(hidden)]
pub use {
    engine::profile_end,
    linearisation::{Expansion, Linearisation},
    summary::digits,
    svd::Svd,
    uncertainty::diagnose::quantile,
    uncertainty::entangled::{NullSpace, list},
    uncertainty::propagation::Propagation,
};

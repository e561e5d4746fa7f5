//! Finds the few parameters of interest (POIs) inside a large trained [Burn](https://burn.dev) model, with error bars.
//!
//! Hybrid Joint–Selective Optimization (HJSO; Shahab, Indahsari, Mukhlash and Susanto) runs in cycles. A **joint
//! phase** takes first-order steps on all parameters. A **selective phase** then freezes most of them, and runs
//! Levenberg–Marquardt (LM) on a block that holds the POIs.
//!
//! ```
//! use hjso::burn::{module::{Param, ParamGroup}, prelude::*, tensor::{DType, FloatDType}};
//! use hjso::{Backend, Hjso, Poi, Status};
//!
//! #[derive(Module, Debug)]
//! struct Decay { rate: Param<Tensor<1>>, amplitude: Param<Tensor<1>> }
//!
//! let device = Backend::default().device(FloatDType::F64)?;
//! let tensor = |values: &[f64]| Tensor::<1>::from_data(values, (&device, DType::F64));
//! let (t, y) = (tensor(&[0.0, 1.0, 2.0, 3.0, 4.0]), tensor(&[2.02, 1.19, 0.75, 0.44, 0.27]));
//! let model = Decay { rate: Param::from_tensor(tensor(&[0.0])), amplitude: Param::from_tensor(tensor(&[1.0])) };
//! let residuals = |m: &Decay| m.amplitude.val() * (-m.rate.val() * t.clone()).exp() - y.clone();
//!
//! let fit = Hjso::new(ParamGroup::from_path("rate")).poi("rate", Poi::new().min(0.0)).fit(model, residuals)?;
//! assert_eq!(fit.status, Status::Converged);
//! let [low, high] = fit.parameters["rate"].interval.unwrap();
//! assert!(low < 0.5 && 0.5 < high);
//! # Ok::<(), hjso::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | choose methods, blocks, bounds and weights | [`Hjso`], [`Joint`], [`Block`], [`Poi`], [`Data`] |
//! | state a problem on tensors, or on plain numbers | [`Problem`], [`Objective`], [`Frozen`] |
//! | train on minibatches, or from a `DataLoader` | [`Batches`], [`Rows`] |
//! | own the loop, watch it, stop it and resume it | [`Run`], [`Control`], [`Checkpoint`] |
//! | read the result | [`Fit`], [`Report`] |
//! | look for other optima | [`multistart()`] |

mod adam;
mod autodiff;
mod backend;
mod batches;
mod block;
mod control;
mod device;
mod error;
mod gradients;
mod group;
mod joint;
mod layout;
mod mode;
mod multistart;
mod optimizer;
mod problem;
mod rows;
mod rule;
mod run;
mod settings;
mod start;
mod stepper;
mod transfer;
mod walk;
mod weights;

pub use autodiff::autodiff;
pub use backend::Backend;
pub use batches::Batches;
pub use block::Block;
pub use burn;
pub use control::Control;
pub use error::Error;
pub use hjso_engine::{
    Adam, Batch, BlockKind, BlockReport, Checkpoint, Data, Estimate, Fit, Flag, Frozen, Jacobian, Objective, Optimum,
    Phase, Poi, PoiFault, PoiPart, Progress, Quantity, Record, Refits, Refusal, Report, Robust, Snapshot, Solver,
    Status, Stop, Stopper, Traits, Uncertainty, Work,
};
pub use joint::Joint;
pub use layout::Layout;
pub use multistart::multistart;
pub use problem::Problem;
pub use rows::Rows;
pub use run::Run;
pub use settings::Hjso;
#[doc(hidden)]
pub use {problem::Chunks, transfer::transferred};

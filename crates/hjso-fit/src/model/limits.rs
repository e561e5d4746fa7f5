//! How large a system may be.

/// The most fields of a system.
pub const MAX_FIELDS: usize = 2048;
/// The most parameters that a system declares.
pub const MAX_PARAMETERS: usize = 1024;
/// The most parameters once each experiment has its own.
pub const MAX_FLAT_PARAMETERS: usize = 50_000;
/// The most equations of a system, and the most conditions, derived quantities and lists of events.
pub const MAX_EQUATIONS: usize = 4096;
/// The most experiments.
pub const MAX_EXPERIMENTS: usize = 20_000;
/// The most events of all experiments together.
pub const MAX_EVENTS: usize = 1_000_000;
/// The most measured inputs, and the most edges and unknown functions.
pub const MAX_NAMED: usize = 256;
/// The most constants that differ between experiments.
pub const MAX_VARYING: usize = 1024;
/// The most weights of all networks together.
pub const MAX_WEIGHTS: usize = 8192;
/// The most coefficients of all splines together.
pub const MAX_COEFFICIENTS: usize = 200_000;
/// The most collocation points of an equation.
pub const MAX_POINTS: usize = 1_000_000;

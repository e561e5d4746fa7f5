//! The sizes at which one way of working gives way to another.

/// The most entries of a Jacobian held at once (128 MiB).
pub(crate) const MOST_STORED: usize = 1 << 24;
/// The most other parameters that are eliminated for the error bars, unless the Jacobian is sparse: 400 MB and a few seconds.
pub(crate) const MOST_ELIMINATED: usize = 5000;
/// The most other parameters that are eliminated in a pass over minibatches, at one more evaluation each.
pub(crate) const MOST_STREAMED: usize = 64;
/// The widest blocks that are factorised whole unasked: with an exact Jacobian, and at two evaluations a column without one.
pub(crate) const MOST_AUTOMATIC: [usize; 2] = [3000, 1000];
/// In a model with more values than this, frozen ones too, hundreds of evaluations for one Jacobian take too long.
pub(crate) const MOST_CHEAP: usize = 100_000;
/// Up to this many frozen values are stored in a snapshot, so that random features need not be drawn alike to resume.
pub(crate) const MOST_STORED_CONSTANTS: usize = 4096;

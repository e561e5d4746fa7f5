//! A cost that does its own linear algebra, since it knows its structure and what it has computed already.

/// A cost with a Gauss–Newton model. The selective phase minimises it in place of the residual's.
///
/// Vectors have an entry for each value. A step is a linearised change: on a log scale, the value times the change of
/// its logarithm.
pub trait Linearisation {
    /// Makes `values` the point that all other methods refer to. `None` if there is no model there.
    fn linearise(&mut self, values: &[f64]) -> Option<Expansion>;

    /// The step that minimises the model plus ½·`damping`·Σ(step / size)², with the `pinned` changes as given.
    fn step(&mut self, damping: f64, pinned: &[Option<f64>]) -> Vec<f64>;

    /// The same, allowing for the bend that `step` met when it was last given to [`gain`](Self::gain).
    fn bent(&mut self, damping: f64, pinned: &[Option<f64>], step: &[f64]) -> Vec<f64>;

    /// By how much the model falls over `step`.
    fn predicted(&self, step: &[f64]) -> f64;

    /// By how much the cost falls at `values`, where `step` leads, and the monitored loss there. NaN rejects the step. A
    /// part of it that does harm may be taken back, in both. If the step `is_likely` to stand, derivatives are needed next.
    fn gain(&mut self, values: &mut [f64], step: &mut [f64], is_likely: bool) -> (f64, f64);
}

/// What the selective phase needs to know of a [`Linearisation`] at one point.
#[derive(Clone, Debug)]
pub struct Expansion {
    /// Of the cost.
    pub gradient: Vec<f64>,
    /// The units in which steps are measured. All are above zero.
    pub sizes: Vec<f64>,
    /// How long a first step may be.
    pub radius: f64,
    /// The optimum is reached when the model promises no more than this.
    pub negligible: f64,
    /// The error of a computed gain.
    pub noise: f64,
    /// Steps that keep gaining less than this are not worth their cost.
    pub creeping: f64,
}

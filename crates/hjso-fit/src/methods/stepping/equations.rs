//! What the stepper asks of a model, and how it fails.

/// The right side of `y' = f(t, y)`. It must be smooth within a step: stop at each jump, and restart.
pub(crate) trait Equations {
    /// Overwrites `out` with `f`. A value that is not finite makes the stepper try a shorter step.
    fn rates(&mut self, time: f64, states: &[f64], out: &mut [f64]);

    /// Overwrites `rates` with `f`, `jacobian` with `df/dy` on the pattern, and `forcing` with `df/dp`, a row of lanes
    /// for each state. `forcing` is empty if it is not wanted.
    fn linearise(&mut self, time: f64, states: &[f64], rates: &mut [f64], jacobian: &mut [f64], forcing: &mut [f64]);
}

/// No step could be taken, however short.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Failure {
    /// The state that is most to blame.
    pub state: usize,
    pub time: f64,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The state grows without bound.
    Unbounded,
    /// Its rate is not a finite number.
    Undefined,
    /// It stays finite, but changes faster than any step can follow.
    Abrupt,
}

/// How an attempt at a step went.
#[derive(Clone, Copy, Debug)]
pub(super) enum Attempt {
    /// The estimated error, in units of the tolerance, and the state that has most of it.
    Error(f64, usize),
    /// This state's rate is not finite.
    Undefined(usize),
    /// The iteration for the stages did not converge, least of all for this state.
    Diverged(usize),
}

/// Where a step starts, and how long it is.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub time: f64,
    pub length: f64,
    pub block: &'a [f64],
}

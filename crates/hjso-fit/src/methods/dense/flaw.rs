//! Signs that the data and the equations do not make a picture together, which no finer basis would mend.

use super::rows::Rows;
use super::state::State;
use crate::methods::meter::Meter;
use crate::model::VARIABLES;

/// Fields that leave this share of the spread of the data are too poor a picture of them to be differentiated.
pub(super) const NO_SIGNAL: f64 = 0.7;
/// The data depart from the equations if they strain them by this much, at so many standard deviations of the noise; and
/// if that is this share of the terms, which is more than the error of simulated data.
const DEPARTURE: (f64, f64) = (0.12, 5.0);
const LEAST_DEPARTURE: f64 = 2e-3;
/// The error that a basis leaves is too rough for its own splines. One of which they hold this share is a missing term.
const SMOOTH: f64 = 0.92;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    NoSignal,
    Departure,
}

impl Flaw {
    pub fn of_fields(state: &State) -> Option<Self> {
        (state.misfit >= NO_SIGNAL).then_some(Self::NoSignal)
    }

    /// For the last basis.
    pub fn of_equations(rows: &Rows<'_>, state: &State, meter: &Meter) -> Option<Self> {
        let is_smooth = || {
            let mut residuals = rows.residuals(&state.values, meter);
            let sizes = rows.sizes(&residuals);
            rows.project(&mut residuals);
            let all = rows.errors(&residuals).into_iter().zip(sizes).zip(&rows.problem.laws);
            let equations = all.filter(|(_, law)| law.at == [None; VARIABLES]);
            equations.map(|((error, size), _)| (error / size).powi(2)).sum::<f64>().sqrt() > SMOOTH * state.error()
        };
        let is_strained = state.strain(DEPARTURE.1) > DEPARTURE.0 && state.pull() > LEAST_DEPARTURE * state.weight;
        (is_strained && is_smooth()).then_some(Self::Departure)
    }

    pub fn describe(self, state: &State) -> String {
        match self {
            Self::NoSignal => format!(
                "the fields explain only {:.0}% of the variance of the data, which may be too coarse to show them; add \
                 measurements, or state all the conditions",
                100.0 * (1.0 - state.misfit.powi(2)).max(0.0)
            ),
            Self::Departure => format!(
                "the data depart from the equations by {:.1e} of the size of their terms, which neither the noise nor the \
                 basis explains: a term may be missing, or the noise of neighbouring measurements may be related",
                state.pull() / state.weight
            ),
        }
    }
}

//! Finds the eigenvalue that is asked for, and shows that it is that one.
//!
//! | Matrix | Steered by | Certified by |
//! |---|---|---|
//! | symmetric, or made so by a diagonal similarity (`structure`) | runs on a shifted inverse (`symmetric`, `quotient`) | `inertia`, or `perron` |
//! | any other | `discs` or `arnoldi`, then inverse iteration (`general`) | `discs`, or `perron` |
//!
//! Either way the work comes in rounds, each a function of the `State` before it. That makes checkpoints small and exact.

use hjso_engine::{Control, Error, Estimate, Report, Stop};
use serde::{Deserialize, Serialize};

use crate::general::General;
use crate::request::Request;
use crate::search::{NAME, Search};
use crate::state::{Pair, State, Verdict};
use crate::structure::Similar;
use crate::symmetric::Symmetric;
use crate::{Certificate, Matrix, Wanted, lu, search, structure, vector};

/// The best pair that a [`Solver`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The status is `Converged` only with a certificate. The parameter is `lambda`, and a cycle is one round.
    pub report: Report,
    /// The eigenvalue, or its real part.
    pub value: f64,
    /// Its imaginary part, if the wanted eigenvalue is one of a complex pair. `vector` then means nothing.
    pub imaginary: Option<f64>,
    /// The eigenvector, of unit length, with its largest entry positive.
    pub vector: Vec<f64>,
    /// ‖Av − λv‖.
    pub residual: f64,
    /// What shows that this is the wanted eigenvalue, and the most by which `value` can miss it.
    pub certificate: Option<(Certificate, f64)>,
}

/// Finds one eigenpair of a matrix, and certifies that it is the one [`Wanted`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[must_use]
pub struct Solver {
    wanted: Wanted,
    seed: u64,
}

impl Solver {
    /// A solver with the seed 0.
    pub fn new(wanted: Wanted) -> Self {
        Self { wanted, seed: 0 }
    }

    /// The seed of the start vector.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Solves under `control`, whose checkpoint it resumes and saves.
    ///
    /// An error means that nothing ran. A search that fails or is stopped says so in its report.
    pub fn solve(&self, matrix: &Matrix, control: &mut Control<'_>) -> Result<Solution, Error> {
        let request = Request { wanted: self.wanted, seed: self.seed };
        let began = control.seconds();
        let mut search = Search::new(matrix, request, control);
        let mut state = match search.control.load::<State>()? {
            Some(state) => state.checked(request, matrix)?,
            None => State::new(request, matrix, &search),
        };
        if matches!(self.wanted, Wanted::Near(x) if x.is_nan()) {
            state.verdict = Some(Verdict::Failed("no eigenvalue is nearest to NaN".into()));
        }
        search.clock = state.report.seconds - began;

        let scaled = search.matrix.clone();
        let similar = Similar::of(&scaled);
        let (mut symmetric, mut general) = (Symmetric::default(), General::default());
        let is_symmetric = similar.is_some() || (structure::is_symmetric(&scaled) && !structure::is_diagonal(&scaled));
        if let Some(similar) = &similar {
            search.set_matrix(similar.matrix.clone());
        }
        let (mut stop, mut unsaved) = (None, None);
        while state.verdict.is_none() && stop.is_none() {
            // A round that is stopped midway is dropped, so the state never depends on when that was.
            let mut next = state.clone();
            let outcome = search.show(&state.pair).and_then(|()| match is_symmetric {
                true => symmetric.round(&mut search, &mut next),
                false => general.round(&mut search, &mut next),
            });
            match outcome {
                Ok(()) => state = search.record(next),
                Err(cause) => stop = Some(cause),
            }
            if state.verdict.is_some() || stop.is_some() || search.control.save_due() {
                state.report.seconds = search.seconds();
                unsaved = search.control.save(&state).err();
            }
        }
        drop((symmetric, general));
        if let Some(similar) = similar {
            restore(&similar, scaled, &mut search, &mut state);
        }
        let mut solution = conclude(&search, state, stop);
        solution.report.warnings.extend(unsaved.map(|error| error.to_string()));
        Ok(solution)
    }
}

/// Turns an eigenpair of the symmetric twin into one of `matrix` itself.
fn restore(similar: &Similar, matrix: Matrix, search: &mut Search, state: &mut State) {
    let mismatch = similar.mismatch * search.scale(&state.pair);
    search.set_matrix(matrix);
    let (lambda, vector) = (state.pair.lambda, similar.vector(&state.pair.vector));
    state.pair = Pair::held(&search.matrix, vector, lambda);
    if let Some(Verdict::Certified { error, .. }) = &mut state.verdict {
        *error += mismatch;
        if !search.is_eigenpair(&state.pair) {
            lu::Lu::default().polish(search, &mut state.pair);
        }
    }
}

/// The result in the matrix's own units.
fn conclude(search: &Search, state: State, stop: Option<Stop>) -> Solution {
    let State { mut pair, mut report, verdict, .. } = state;
    let (value, residual) = (search.unscaled(pair.lambda), search.unscaled(pair.residual));
    let (mut certificate, mut imaginary) = (None, None);
    report.set_stop(stop.unwrap_or(Stop::Converged));
    let mut doubt = |why: String| {
        report.reason = "the eigenpair is not certified".into();
        report.doubt(why);
    };
    match verdict {
        None => {}
        Some(Verdict::Certified { error, .. }) if error > search.tolerance(&pair) => doubt(format!(
            "the wanted eigenvalue is known only to within {:.1e}, as happens when it is defective, very sensitive, or far below the largest entries",
            search.unscaled(error)
        )),
        Some(Verdict::Certified { .. }) if !search.is_eigenpair(&pair) => {
            doubt("the eigenvalue is the wanted one, but no accurate eigenvector was found for it".into());
        }
        Some(Verdict::Certified { by, error, tie }) => {
            certificate = Some((by, search.unscaled(error)));
            report.reason = format!("the eigenvalue is certified by {by}");
            if tie {
                report.warnings.push("another eigenvalue fits the request equally well".into());
            }
            if error > search::RELATIVE * pair.lambda.abs() {
                let error = search.unscaled(error);
                report.warnings.push(format!(
                    "the eigenvalue is zero or tiny beside the matrix's entries, so it is certain only to within {error:.1e}"
                ));
            }
        }
        Some(Verdict::Uncertain(why)) => doubt(why),
        Some(Verdict::Unsettled(why)) => {
            report.set_stop(Stop::Budget);
            report.warnings.push(why);
        }
        Some(Verdict::Complex { imaginary: part, certain }) => {
            let (part, is) = (search.unscaled(part), if certain { "is" } else { "appears to be" });
            imaginary = Some(part);
            report.fail(format!("the wanted eigenvalue {is} complex, one of the pair {value:.9e} ± {part:.9e}i"));
        }
        Some(Verdict::Failed(why)) => report.fail(why),
    }
    if value.is_infinite() {
        certificate = None;
        report.fail("the eigenvalue is too large for a 64-bit number");
    }
    report.parameters.insert(NAME.into(), Estimate::new(value));
    (report.loss, report.seconds) = (0.5 * residual * residual, search.seconds());
    let sign = pair.vector[vector::peak(&pair.vector)].signum();
    vector::scale(&mut pair.vector, sign);
    Solution { report, value, imaginary, vector: pair.vector, residual, certificate }
}

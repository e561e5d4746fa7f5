//! The result of a search, in the caller's units.

use hjso_engine::{Estimate, Report, Stop};

use crate::pair::{Pair, RELATIVE};
use crate::search::{NAME, Search};
use crate::state::{State, Verdict};
use crate::{Certificate, vector};

/// The best pairs that a [`Solver`](crate::Solver) found. All fields but `report` and `modes` describe the first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The status is `Converged` only with a certificate. The parameter is `lambda`, and a cycle is one round.
    pub report: Report,
    /// The eigenvalue, or its real part.
    pub value: f64,
    /// Its imaginary part, if the wanted eigenvalue is one of a complex pair. `vector` then means nothing.
    pub imaginary: Option<f64>,
    /// The eigenvector, of unit length, with its largest entry positive. With a mass matrix, vᵀMv = 1.
    pub vector: Vec<f64>,
    /// ‖Av − λMv‖.
    pub residual: f64,
    /// What shows that this is the wanted eigenvalue, and the most by which `value` can miss it.
    pub certificate: Option<(Certificate, f64)>,
    /// The pairs asked for, the best first, and a repeated eigenvalue as often as it occurs. A search that did not
    /// converge may have fewer, but has one at least. The vectors of a symmetric problem are orthonormal by M.
    pub modes: Vec<Mode>,
    /// How many eigenvalues lie below `value`, if inertia has shown it and M is positive definite.
    #[doc(hidden)]
    pub below: Option<usize>,
}

/// One eigenpair of a [`Solution`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mode {
    /// The eigenvalue, or its real part.
    pub value: f64,
    /// Its imaginary part, if it has one. `vector` then means nothing.
    pub imaginary: Option<f64>,
    /// The eigenvector, scaled as [`Solution::vector`] is.
    pub vector: Vec<f64>,
    /// ‖Av − λMv‖.
    pub residual: f64,
    /// The most by which `value` can miss the eigenvalue of this rank, if that is certified.
    pub error_bound: Option<f64>,
}

pub(crate) fn conclude(search: &Search, state: State, stop: Option<Stop>) -> Solution {
    let State { found: mut pairs, candidate, mut report, verdict, census, .. } = state;
    pairs.truncate(search.count);
    pairs.extend(pairs.is_empty().then_some(candidate));
    report.set_stop(stop.unwrap_or(Stop::Converged));
    let mut certified = verdict.and_then(|verdict| pronounce(search, &pairs, verdict, &mut report));

    let pencil = &search.pencil;
    if pairs.iter().any(|pair| pencil.unscaled(pair.lambda).is_infinite()) {
        certified = None;
        report.fail("the eigenvalue is too large for a 64-bit number");
    }
    let mode = |(k, pair): (usize, Pair)| {
        let mut vector = pair.vector.into_vec();
        let unit = pencil.vector_unit().copysign(vector[vector::peak(&vector)]);
        vector::scale(&mut vector, unit);
        Mode {
            value: pencil.unscaled(pair.lambda),
            imaginary: (pair.imaginary != 0.0).then(|| pencil.unscaled(pair.imaginary)),
            vector,
            residual: pencil.unscaled_residual(pair.residual),
            error_bound: certified.as_ref().map(|(_, errors)| pencil.unscaled(errors[k])),
        }
    };
    let modes: Vec<Mode> = pairs.into_iter().enumerate().map(mode).collect();
    let Mode { value, imaginary, vector, residual, error_bound } = modes[0].clone();
    report.parameters.insert(NAME.into(), Estimate::new(value));
    (report.loss, report.seconds) = (0.5 * residual * residual, search.seconds());
    let certificate = certified.map(|(by, _)| by).zip(error_bound);
    Solution { report, value, imaginary, vector, residual, certificate, modes, below: certificate.and(census.below) }
}

/// Puts the verdict into the report, and returns the certificate with its errors, if it counts.
fn pronounce(
    search: &Search,
    pairs: &[Pair],
    verdict: Verdict,
    report: &mut Report,
) -> Option<(Certificate, Vec<f64>)> {
    let unscaled = |value| search.pencil.unscaled(value);
    let subject = if search.count > 1 { "a wanted eigenvalue" } else { "the wanted eigenvalue" };
    let mut doubt = |why: String| {
        report.reason =
            if search.count > 1 { "the eigenpairs are not certified" } else { "the eigenpair is not certified" }.into();
        report.doubt(why);
        None
    };
    let complex = pairs.iter().find(|pair| pair.imaginary != 0.0);
    let (by, errors, tie) = match (verdict, complex) {
        (Verdict::Failed(why), _) => {
            report.fail(why);
            return None;
        }
        (Verdict::Unsettled(why), _) => {
            report.set_stop(Stop::Budget);
            report.warnings.push(why);
            return None;
        }
        (verdict, Some(pair)) => {
            let is = if matches!(verdict, Verdict::Certified { .. }) { "is" } else { "appears to be" };
            let (real, imaginary) = (unscaled(pair.lambda), unscaled(pair.imaginary.abs()));
            report.fail(format!("{subject} {is} complex, one of the pair {real:.9e} ± {imaginary:.9e}i"));
            return None;
        }
        (Verdict::Uncertain(why), None) => return doubt(why),
        (Verdict::Certified { by, errors, tie }, None) => (by, errors, tie),
    };
    if let Some((_, &error)) =
        pairs.iter().zip(&errors).find(|(pair, error)| error.is_nan() || **error > pair.tolerance())
    {
        return doubt(format!(
            "{subject} is known only to within {:.1e}, as happens when it is defective, very sensitive, or far below the largest entries",
            unscaled(error)
        ));
    }
    if !pairs.iter().all(Pair::is_eigenpair) {
        return doubt("the eigenvalue is the wanted one, but no accurate eigenvector was found for it".into());
    }
    if pairs.len() < search.count {
        doubt(format!("the mass matrix leaves only {} finite eigenvalues, not {}", pairs.len(), search.count));
        report.reason = "there are fewer eigenvalues than were asked for".into();
    } else {
        report.reason =
            format!("the {} certified by {by}", if search.count > 1 { "eigenvalues are" } else { "eigenvalue is" });
    }
    report.warnings.extend(tie.then(|| "another eigenvalue fits the request equally well".into()));
    // A list shows each bound beside its value, and zeros in it are the rigid motions that one expects.
    let (size, error) = (pairs[0].lambda.abs(), errors[0]);
    if search.count == 1 && error > RELATIVE * size {
        let kind = if error < size { "small" } else { "zero or tiny" };
        let error = unscaled(error);
        report.warnings.push(format!(
            "the eigenvalue is {kind} beside the matrix's entries, so it is certain only to within {error:.1e}"
        ));
    }
    Some((by, errors))
}

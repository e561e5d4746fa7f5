//! All that one round hands to the next, and so all that a checkpoint holds.

use hjso_engine::{Error, Phase, Record, Refusal, Report, Stop};
use serde::{Deserialize, Serialize};

use crate::bracket::Bracket;
use crate::request::Request;
use crate::search::Search;
use crate::{Certificate, Matrix, vector};

const FORMAT: u32 = 1;

/// Numbers are those of the scaled matrix, but for the report's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct State {
    format: u32,
    solver: Request,
    matrix: u64,
    pub pair: Pair,
    pub bracket: Option<Bracket>,
    /// How often a certificate showed a settled pair to be the wrong one.
    pub restarts: u32,
    pub verdict: Option<Verdict>,
    /// The history and the work so far. Its cycles are the rounds.
    pub report: Report,
}

/// An approximate eigenpair.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pair {
    /// Of unit length.
    pub vector: Vec<f64>,
    pub lambda: f64,
    /// ‖Av − λv‖.
    pub residual: f64,
}

/// How a search ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Verdict {
    /// The wanted eigenvalue lies within `error` of the pair's. With `tie`, another is as good an answer.
    Certified {
        by: Certificate,
        error: f64,
        tie: bool,
    },
    /// The pair has settled, but may not be the wanted one.
    Uncertain(String),
    /// The rounds ran out.
    Unsettled(String),
    Complex {
        imaginary: f64,
        certain: bool,
    },
    Failed(String),
}

impl State {
    pub fn new(solver: Request, matrix: &Matrix, search: &Search) -> Self {
        let pair = Pair::new(&search.matrix, search.random(0));
        let mut report = Report::new(Stop::Budget);
        let (lambda, loss) = search.shown(&pair);
        report.history.push(Record::new(0, Phase::Joint, 0.0, loss, vec![lambda]));
        let matrix = fingerprint(matrix);
        Self { format: FORMAT, solver, matrix, pair, bracket: None, restarts: 0, verdict: None, report }
    }

    /// This state, if it belongs to this search.
    pub fn checked(self, solver: Request, matrix: &Matrix) -> Result<Self, Error> {
        if self.format > FORMAT {
            Err(Refusal::Newer(self.format).into())
        } else if self.matrix != fingerprint(matrix) || self.pair.vector.len() != matrix.size() {
            Err(foreign("matrix"))
        } else if self.solver != solver {
            Err(foreign("wanted eigenvalue or seed"))
        } else {
            Ok(self)
        }
    }
}

impl Pair {
    /// A unit vector with its Rayleigh quotient.
    pub fn new(matrix: &Matrix, vector: Vec<f64>) -> Self {
        let mut residual = matrix.shifted_product(0.0, &vector);
        let mut lambda = 0.0;
        // The second pass removes the rounding of a long sum, and that of the vector's length.
        for _ in 0..2 {
            let step = vector::dot(&vector, &residual);
            vector::add(&mut residual, -step, &vector);
            lambda += step;
        }
        Self { vector, lambda, residual: vector::norm(&residual) }
    }

    /// A unit vector with an eigenvalue known otherwise.
    pub fn held(matrix: &Matrix, vector: Vec<f64>, lambda: f64) -> Self {
        Self { residual: vector::norm(&matrix.shifted_product(lambda, &vector)), vector, lambda }
    }

    /// The Rayleigh quotient, as if each row's sum had twice the precision.
    ///
    /// In a symmetric matrix its error is then the square of the vector's, so an eigenvalue far below the entries keeps
    /// digits that cancellation would take.
    pub fn exact_quotient(&self, matrix: &Matrix) -> f64 {
        let v = &self.vector;
        let residual = |row: usize| {
            let terms = matrix.nonzeros(row).map(|(column, a)| (a, v[column]));
            vector::compensated_dot(terms.chain([(-self.lambda, v[row])]))
        };
        self.lambda + (0..v.len()).map(|row| v[row] * residual(row)).sum::<f64>()
    }

    /// Takes the unit vector `candidate` if it fits the eigenvalue better.
    pub fn improve(&mut self, matrix: &Matrix, candidate: Vec<f64>) {
        let candidate = Self::held(matrix, candidate, self.lambda);
        if candidate.residual < self.residual {
            *self = candidate;
        }
    }
}

/// FNV-1a on whole words, with a rotation so that high bits count too. It is stored, so it must never change.
fn fingerprint(matrix: &Matrix) -> u64 {
    let words = matrix.triplets().flat_map(|(row, column, value)| [row as u64, column as u64, value.to_bits()]);
    words.fold(0xcbf2_9ce4_8422_2325, |hash, word| (hash ^ word).wrapping_mul(0x100_0000_01b3).rotate_left(29))
}

fn foreign(what: &str) -> Error {
    Refusal::Foreign(what.into()).into()
}

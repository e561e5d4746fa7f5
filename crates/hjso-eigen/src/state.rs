//! All that one round hands to the next, and so all that a checkpoint holds.

use hjso_engine::{Control, Error, Refusal, Report, Stop};
use serde::{Deserialize, Serialize};

use crate::pair::{Pair, Shared};
use crate::request::Request;
use crate::{Certificate, Matrix, Pencil};

const FORMAT: u32 = 2;

/// Numbers are those of the scaled pencil, but for the report's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct State {
    format: u32,
    solver: Request,
    /// Fingerprints, or 0 where there is no checkpoint or no mass matrix.
    matrix: u64,
    mass: u64,
    /// The pairs that have converged, the best first.
    pub found: Vec<Pair>,
    /// The best estimate of another, from which the next round starts.
    pub candidate: Pair,
    /// The rounds since the last that found a pair.
    pub idle: usize,
    /// The rounds of this format, and the random vectors drawn in them.
    pub rounds: usize,
    pub draws: u64,
    /// The shift of the last round, and where the next should try to move it.
    pub shift: Option<f64>,
    pub proposal: Option<f64>,
    /// How many more pairs a certificate has shown to be needed.
    pub missing: usize,
    /// An estimate of the next eigenvalue beyond those found, or of its real part.
    pub next: Option<f64>,
    pub census: Census,
    /// Of a general pencil: an orthonormal basis of the invariant subspace found.
    pub invariant: Vec<Shared>,
    /// For each deflation that failed, how far beyond the end the next should place its shift.
    pub distances: Vec<f64>,
    pub verdict: Option<Verdict>,
    /// The history and the work so far. Its cycles are the rounds.
    pub report: Report,
}

/// What the factors of a symmetric pencil have shown.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Census {
    /// Each shift that was tried, with its negative pivots.
    pub counts: Vec<(f64, usize)>,
    /// The same for where the search set out: the number to be near, or an infinite one.
    pub origin: Option<(f64, usize)>,
    /// The last wanted eigenvalue at each certificate that failed.
    pub misses: Vec<f64>,
    /// Whether solves are refined to every digit.
    pub is_exact: bool,
    /// The negative pivots just below the best eigenvalue, by the last certificate.
    pub below: Option<usize>,
}

/// How a search ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Verdict {
    /// The wanted eigenvalues lie within these `errors` of the first pairs. With `tie`, another is as good as the last.
    Certified {
        by: Certificate,
        errors: Vec<f64>,
        tie: bool,
    },
    /// The pairs have settled, but may not be the wanted ones.
    Uncertain(String),
    /// The rounds ran out.
    Unsettled(String),
    Failed(String),
}

/// What every format begins with.
#[derive(Deserialize)]
struct Heading {
    format: u32,
    solver: Request,
    matrix: u64,
    #[serde(default)]
    mass: u64,
}

/// What is kept of the first format, which held one pair.
#[derive(Deserialize)]
struct FirstFormat {
    pair: FirstPair,
    report: Report,
}

#[derive(Deserialize)]
struct FirstPair {
    vector: Vec<f64>,
}

impl State {
    /// The state in `control`'s checkpoint, or a fresh one. `start` makes a pair of a stored vector, or of a random one.
    pub fn open(
        request: Request,
        pencil: &Pencil,
        control: &Control<'_>,
        start: impl FnOnce(Option<Vec<f64>>) -> Pair,
    ) -> Result<Self, Error> {
        let print = |matrix: Option<&Matrix>| matrix.filter(|_| control.has_checkpoint()).map_or(0, fingerprint);
        let (matrix, mass, size) = (print(Some(&pencil.matrix)), print(pencil.mass.as_ref()), pencil.matrix.size());
        let foreign = |what: &str| Err(Refusal::Foreign(what.into()).into());
        let first = match control.load::<Heading>()? {
            None => None,
            Some(stored) if stored.format > FORMAT => return Err(Refusal::Newer(stored.format).into()),
            Some(stored) if stored.matrix != matrix => return foreign("matrix"),
            Some(stored) if stored.mass != mass => return foreign("mass matrix"),
            Some(stored) if stored.solver != request => return foreign("wanted eigenvalue, count or seed"),
            Some(stored) if stored.format < FORMAT => control.load::<FirstFormat>()?,
            Some(_) => return control.load::<Self>()?.filter(|state| state.fits(size)).map_or(foreign("matrix"), Ok),
        };
        let (vector, report) = first.map(|first| (first.pair.vector, first.report)).unzip();
        if vector.as_ref().is_some_and(|vector| vector.len() != size) {
            return foreign("matrix");
        }
        Ok(Self {
            format: FORMAT,
            solver: request,
            matrix,
            mass,
            found: Vec::new(),
            candidate: start(vector),
            idle: 0,
            rounds: 0,
            draws: 0,
            shift: None,
            proposal: None,
            missing: 0,
            next: None,
            census: Census::default(),
            invariant: Vec::new(),
            distances: Vec::new(),
            verdict: None,
            report: report.unwrap_or_else(|| Report::new(Stop::Budget)),
        })
    }

    fn fits(&self, size: usize) -> bool {
        let pairs = self.found.iter().chain([&self.candidate]).map(|pair| &pair.vector);
        pairs.chain(&self.invariant).all(|vector| vector.len() == size)
    }

    /// The pair that observers and the history see.
    pub fn best(&self) -> &Pair {
        self.found.first().unwrap_or(&self.candidate)
    }
}

/// FNV-1a on whole words, with a rotation so that high bits count too. It is stored, so it must never change.
fn fingerprint(matrix: &Matrix) -> u64 {
    let words = matrix.triplets().flat_map(|(row, column, value)| [row as u64, column as u64, value.to_bits()]);
    words.fold(0xcbf2_9ce4_8422_2325, |hash, word| (hash ^ word).wrapping_mul(0x100_0000_01b3).rotate_left(29))
}

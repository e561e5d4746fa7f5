//! A − σM = LDLᵀ for a symmetric pencil. By Sylvester's law, D gains a negative eigenvalue whenever σ passes one of the
//! pencil's.

use std::cell::{OnceCell, RefCell};

use super::band::{self, Band};
use super::fill;
use super::pivoted::{self, Pivoted, Symbolic};
use crate::scaled::Scaled;
use crate::{Matrix, vector};

/// Up to this size, a sparse factorisation that proves unstable is done again densely, with full freedom to pivot.
const DENSE: usize = 2500;
/// The chance that factors of the wrong inertia pass for faithful.
const RISK: f64 = 1e-7;
/// Steps of an iteration that must halve its error in each.
const MAX_STEPS: usize = 40;
/// Solves need no refinement if the factors are those of a matrix within this share of A − σM.
const STABLE: f64 = 32.0 * f64::EPSILON;
/// What stands in for a zero on the diagonal, as a share of the pivot that its neighbours would give it. The error of the
/// change and that of the growth which it allows are then alike.
const STAND_IN: f64 = 1e-8;

#[derive(Clone)]
enum Plan {
    Band(usize),
    Pivoted(Option<Symbolic>),
}

/// Factorises one pencil at any shift, and keeps the last factor.
pub(crate) struct Inertia {
    pencil: Scaled,
    plan: Plan,
    /// The multiplications of one factorisation.
    pub work: f64,
    last: Option<Factor>,
}

impl Inertia {
    /// `None` if a factor would be too large.
    pub fn new(pencil: &Scaled) -> Option<Self> {
        let (matrix, size) = (&pencil.matrix, pencil.size() as f64);
        let (plan, work) = if matrix.is_dense() {
            (Plan::Pivoted(None), size.powi(3) / 6.0)
        } else if let Some(width) = band::width(matrix) {
            (Plan::Band(width), size * (width * width) as f64)
        } else {
            let (order, work) = fill::symmetric_order(matrix)?;
            (Plan::Pivoted(Some(pivoted::analyse(matrix, &order)?)), work)
        };
        Some(Self { pencil: pencil.clone(), plan, work, last: None })
    }

    /// Whether the matrix is tridiagonal, so that an eigenvalue repeats only if the matrix falls into parts.
    pub fn is_tridiagonal(&self) -> bool {
        matches!(self.plan, Plan::Band(1))
    }

    /// The factor at `shift`, unless rounding may have changed its inertia.
    pub fn certain(&mut self, shift: f64) -> Option<&Factor> {
        self.factor(shift, |factor| factor.trial().is_some())
    }

    /// A factor at `shift` that is good to solve with. A definite one always is, so it needs no trial.
    pub fn usable(&mut self, shift: f64) -> Option<&Factor> {
        self.factor(shift, |factor| factor.is_definite() || factor.trial().is_some())
    }

    fn factor(&mut self, shift: f64, is_good: fn(&Factor) -> bool) -> Option<&Factor> {
        // A dense factor of a sparse matrix is not kept for a request that the sparse one might serve: what a request
        // gets must not depend on those before it.
        let old =
            self.last.take_if(|last| last.shift != shift || last.is_retry || !is_good(last)).map(|last| last.lower);
        let memory = if let Some(Lower::Pivoted(old)) = old { old.into_memory() } else { Vec::new() };
        if self.last.is_none() {
            let attempt = |plan: &Plan, memory| Factor::new(&self.pencil, shift, plan, memory).filter(is_good);
            let may_retry = !matches!(self.plan, Plan::Pivoted(None)) && self.pencil.size() <= DENSE;
            let retry = || attempt(&Plan::Pivoted(None), Vec::new()).map(|factor| Factor { is_retry: true, ..factor });
            self.last = attempt(&self.plan, memory).or_else(|| may_retry.then(retry).flatten());
        }
        self.last.as_ref()
    }
}

pub(crate) struct Factor {
    pencil: Scaled,
    shift: f64,
    lower: Lower,
    /// The number of negative pivots.
    pub count: usize,
    is_retry: bool,
    trial: OnceCell<Option<f64>>,
    /// Room for right sides, side by side.
    packed: RefCell<Vec<f64>>,
}

enum Lower {
    Band(Band),
    Pivoted(Pivoted),
}

impl Factor {
    fn new(pencil: &Scaled, shift: f64, plan: &Plan, memory: Vec<f64>) -> Option<Self> {
        let shifted = || pencil.shifted(shift);
        let lower = match plan {
            // A shifted copy of a long band would take as long to make as its factors.
            Plan::Band(width) if pencil.mass.is_none() => Lower::Band(Band::new(&pencil.matrix, shift, *width)),
            Plan::Band(width) => Lower::Band(Band::new(&without_zero_pivots(shifted()), 0.0, *width)),
            Plan::Pivoted(None) => Lower::Pivoted(Pivoted::new(&shifted(), None, memory)),
            Plan::Pivoted(symbolic) => {
                Lower::Pivoted(Pivoted::new(&without_zero_pivots(shifted()), symbolic.clone(), memory))
            }
        };
        let count = match &lower {
            Lower::Band(band) => band.negatives()?,
            Lower::Pivoted(pivoted) => pivoted.negatives()?,
        };
        let (trial, packed) = Default::default();
        Some(Self { pencil: pencil.clone(), shift, lower, count, is_retry: false, trial, packed })
    }

    fn is_definite(&self) -> bool {
        self.count == 0 || self.count == self.pencil.size()
    }

    /// Whether a plain solve leaves no larger a residual than rounding must.
    pub fn is_stable(&self) -> bool {
        self.is_definite() || self.trial().is_some_and(|error| error <= STABLE)
    }

    /// Replaces each vector b by (A − σM)⁻¹b.
    pub fn solve(&self, vectors: &mut [Vec<f64>]) {
        for group in vectors.chunks_mut(4) {
            match group.len() {
                1 => self.solve_packed::<1>(group),
                2 => self.solve_packed::<2>(group),
                _ => self.solve_packed::<4>(group),
            }
        }
    }

    /// Reading the factor takes most of a solve's time, so one reading serves several vectors.
    fn solve_packed<const W: usize>(&self, vectors: &mut [Vec<f64>]) {
        if let (Lower::Band(band), [vector]) = (&self.lower, &mut *vectors) {
            return band.solve::<1>(vector.as_chunks_mut().0);
        }
        let mut packed = self.packed.borrow_mut();
        packed.resize(W * self.pencil.size(), 0.0);
        let x = packed.as_chunks_mut::<W>().0;
        let order = if let Lower::Pivoted(pivoted) = &self.lower { Some(&pivoted.order) } else { None };
        let row = |place: usize| order.map_or(place, |order| order[place]);
        let sources: [&[f64]; W] = std::array::from_fn(|lane| &vectors[lane.min(vectors.len() - 1)][..]);
        x.iter_mut().enumerate().for_each(|(place, x)| *x = sources.map(|source| source[row(place)]));
        vector::vectorised(
            #[inline(always)]
            || match &self.lower {
                Lower::Band(band) => band.solve(x),
                Lower::Pivoted(pivoted) => pivoted.solve(x),
            },
        );
        for (lane, vector) in vectors.iter_mut().enumerate() {
            x.iter().enumerate().for_each(|(place, x)| vector[row(place)] = x[lane]);
        }
    }

    /// The same, corrected from exact residuals for as long as that helps. If the factor is faithful, every digit is right.
    pub fn solve_exactly(&self, vectors: &mut [Vec<f64>]) {
        let (rights, mut before) = (vectors.to_vec(), 1.0);
        self.solve(vectors);
        for _ in 0..MAX_STEPS {
            let defect = |(x, right): (&Vec<f64>, &Vec<f64>)| self.pencil.defect(self.shift, x, Some(right));
            let mut errors: Vec<_> = vectors.iter().zip(&rights).map(defect).collect();
            self.solve(&mut errors);
            let shares = errors.iter().zip(&*vectors).map(|(error, x)| vector::norm(error) / vector::norm(x));
            let share = shares.fold(0.0, f64::max);
            if share > 0.7 * before {
                break;
            }
            vectors.iter_mut().zip(&errors).for_each(|(x, error)| vector::add(x, -1.0, error));
            // The next correction would shrink by as much again.
            if share * share <= f64::EPSILON * before {
                break;
            }
            before = share;
        }
    }

    /// The relative error of the computed factors F, if they have the inertia of K = A − σM.
    ///
    /// Sparse pivoting is limited, so F may be far from K. If z ↦ z − F⁻¹Kz is a contraction, no matrix between F and K
    /// is singular, and so no eigenvalue changes sign on the way. A random z has a part along every direction.
    fn trial(&self) -> Option<f64> {
        *self.trial.get_or_init(|| {
            let mut z = vector::random(self.pencil.size(), self.shift.to_bits(), 0);
            let mut image = [self.pencil.defect(self.shift, &z, None)];
            let (goal, size) = (RISK / (z.len() as f64).sqrt(), vector::norm(&image[0]));
            let (mut before, mut error) = (1.0, None);
            for step in 0..MAX_STEPS {
                self.solve(&mut image);
                vector::add(&mut z, -1.0, &image[0]);
                let left = vector::norm(&z);
                // Where the unknowns differ in their units, z may grow at first.
                if !left.is_finite() || (step >= 2 && left > 0.5 * before) {
                    break;
                }
                if left > goal || error.is_none() {
                    image = [self.pencil.defect(self.shift, &z, None)];
                    error.get_or_insert_with(|| vector::norm(&image[0]) / size);
                }
                if left <= goal {
                    return error;
                }
                before = left;
            }
            None
        })
    }
}

/// A Lagrange multiplier has a zero on the diagonal at every shift, and a sparse order may take it first.
fn without_zero_pivots(matrix: Matrix) -> Matrix {
    if !matrix.entries().contains(&0.0) {
        return matrix;
    }
    let stand_in = |row| {
        let pivot =
            |(column, a): (usize, f64)| Some(a * a / matrix.get(column, column).abs()).filter(|p| p.is_finite());
        -STAND_IN * matrix.neighbours(row).filter_map(pivot).sum::<f64>()
    };
    matrix.map(|row, column, a| if row == column && a == 0.0 { stand_in(row) } else { a })
}

//! One mesh of a problem in one variable: its matrices, and how well a mode meets the equations on it.

use std::sync::{Arc, OnceLock};

use super::field::Field;
use super::operator::{Form, Operator, Term};
use super::space::{PER_CELL, Space};
use super::{collocation, galerkin, mesh};
use crate::data::Rule;
use crate::error::Place;
use crate::methods::fitted::Fitted;
use crate::methods::forward::Unfit;
use crate::methods::meter::{Halt, Meter};
use crate::methods::spectrum::matrices::Matrices;
use crate::methods::spectrum::problem::Problem;
use crate::methods::spectrum::scheme::{Scheme, sign_changes};

/// The most coefficients of all fields together.
const MAX_SIZE: usize = 120_000;
/// The relative error of a mode that is good enough, and the least that is worth halving a cell for.
const ACCURACY: f64 = 1e-8;
const NOISE: f64 = 1e-13;
/// Cells within this factor of the worst are halved with it.
const WORST: f64 = 1e-3;
/// Each derivative of the error on a cell is about this many times the one before, over the cell's width.
const STEEPNESS: f64 = 12.0;
/// The work of assembling one coefficient's row.
const ROW_WORK: f64 = 3e3;

pub(in crate::methods::spectrum) struct Line {
    problem: Arc<Problem>,
    operator: Arc<Operator>,
    space: Arc<Space>,
    is_first: bool,
    /// If the matrices are symmetric: by cell, the root of the weight that made them so.
    weights: OnceLock<Vec<f64>>,
}

impl Line {
    pub fn of(problem: &Arc<Problem>) -> Result<Self, Unfit> {
        let operator = Operator::of(problem)?;
        let space = Arc::new(Space::new(&operator, mesh::first(&operator)));
        if space.size() > MAX_SIZE {
            return Err(Unfit("its modes near the start have too many waves".to_owned()));
        }
        Ok(Self {
            problem: problem.clone(),
            operator: Arc::new(operator),
            space,
            is_first: true,
            weights: OnceLock::new(),
        })
    }

    /// Points that no method has used, `PER_CELL + 1` in each cell.
    fn samples(&self) -> Rule {
        Rule::gauss(&self.space.breaks, PER_CELL + 1)
    }

    fn weight(&self, cell: usize) -> f64 {
        self.weights.get().map_or(1.0, |weights| weights[cell])
    }

    /// A field at the samples, times the root of the weight. That is what the eigenvalue feels.
    fn weighted(&self, coefficients: &[f64], field: usize, samples: &[f64]) -> Vec<f64> {
        let value =
            |(k, &x): (usize, &f64)| self.weight(k / (PER_CELL + 1)) * self.space.value(coefficients, field, 0, x);
        samples.iter().enumerate().map(value).collect()
    }

    /// At each sample: the sum of the terms of `form`, the sum of their sizes, and what errors of these `sizes` in the
    /// fields would make of the sum.
    fn residuals(&self, form: &Form, mode: (f64, &[f64]), samples: &[f64], sizes: &[f64]) -> Vec<[f64; 3]> {
        let factors = form.coefficients(samples);
        let at = |(k, &x): (usize, &f64)| {
            let ends = &self.space.breaks[k / (PER_CELL + 1)..];
            form.terms.iter().enumerate().fold([0.0; 3], |[sum, size, reach], (number, term)| {
                let derivative = self.space.value(mode.1, term.field, term.order, term.at.unwrap_or(x));
                let (factor, [own, mass]) = (factors.at(mode.0, number, k), factors.both(number, k));
                let error = sizes[term.field] * (STEEPNESS / (ends[1] - ends[0])).powi(term.order as i32);
                [
                    sum + factor * derivative,
                    size + (own.abs() + (mode.0 * mass).abs()) * derivative.abs(),
                    reach + factor.abs() * error,
                ]
            })
        };
        samples.iter().enumerate().map(at).collect()
    }

    /// By cell, about the relative error of a mode.
    fn errors(&self, eigenvalue: f64, coefficients: &[f64]) -> Vec<f64> {
        let (samples, mut errors) = (self.samples().nodes, vec![0.0; self.space.cells()]);
        let largest =
            |field| self.weighted(coefficients, field, &samples).iter().fold(0.0, |most: f64, v| most.max(v.abs()));
        let sizes: Vec<f64> = (0..self.space.axes.len()).map(largest).collect();
        // A field that takes no part in the mode is rounding, and no measure of anything.
        let least = 1e-6 * sizes.iter().copied().fold(0.0, f64::max);
        let sizes: Vec<f64> = sizes.iter().map(|size| size.max(least)).collect();
        for form in &self.operator.equations {
            let residuals = self.residuals(form, (eigenvalue, coefficients), &samples, &sizes);
            for (cell, (own, error)) in residuals.chunks(PER_CELL + 1).zip(&mut errors).enumerate() {
                let (sum, reach) =
                    own.iter().fold((0.0, 0.0), |(sum, reach), one| (sum + one[0].abs(), reach + one[2]));
                *error = f64::max(*error, self.weight(cell) * sum / reach);
            }
        }
        errors
    }

    /// The breaks with the cells halved whose errors are near the worst. `None` if that one is too narrow to halve: the
    /// eigenvalue would then stand still, and seem to have settled.
    fn finer(&self, errors: &[f64]) -> Option<Vec<f64>> {
        let halved = |least: f64| mesh::finer(&self.operator, &self.space.breaks, errors, |cell| errors[cell] >= least);
        let worst = errors.iter().copied().fold(0.0, f64::max);
        (halved(worst).len() > self.space.breaks.len()).then(|| halved((WORST * worst).max(NOISE.min(worst))))
    }

    /// Whether Sturm's theorem holds, by which a mode has as many nodes as there are eigenvalues below it.
    fn is_sturm_liouville(&self) -> bool {
        let (operator, samples) = (&self.operator, self.samples().nodes);
        let is_at_one_end = |form: &Form| {
            [0.0, 1.0].iter().any(|&end| form.terms.iter().all(|term| term.at == Some(operator.variable.at(end))))
        };
        let (form, factors) = (&operator.equations[0], operator.equations[0].coefficients(&samples));
        let is_positive = |k: usize| {
            let mass = |(number, term): (usize, &Term)| match (term, factors.both(number, k)[1]) {
                (Term { order: 0, at: None, .. }, mass) => mass * factors.both(form.leading(), k)[0] < 0.0,
                (term, mass) => term.at.is_none() && mass == 0.0,
            };
            form.terms.iter().enumerate().all(mass)
        };
        operator.orders == [2] && operator.conditions.iter().all(is_at_one_end) && (0..samples.len()).all(is_positive)
    }
}

impl Scheme for Line {
    fn matrices(&self, meter: &Meter) -> Result<Arc<Matrices>, Halt> {
        meter.spend(ROW_WORK * (self.space.size() * self.space.axes.len()) as f64)?;
        let Some((matrices, weights)) = galerkin::matrices(&self.operator, &self.space)? else {
            return collocation::matrices(&self.operator, &self.space).map(Arc::new);
        };
        self.weights
            .get_or_init(|| weights.chunks(galerkin::NODES).map(|cell| cell[galerkin::NODES / 2].sqrt()).collect());
        Ok(Arc::new(matrices))
    }

    fn refined(&self, modes: &[(f64, Vec<f64>)], meter: &Meter) -> Option<Arc<dyn Scheme>> {
        meter.book(ROW_WORK * self.space.size() as f64);
        let mut errors = vec![0.0; self.space.cells()];
        for (eigenvalue, coefficients) in modes {
            errors
                .iter_mut()
                .zip(self.errors(*eigenvalue, coefficients))
                .for_each(|(most, own)| *most = own.max(*most));
        }
        // Once every cell is halved, also where these modes are nothing: another mode may lie there.
        let all = || mesh::finer(&self.operator, &self.space.breaks, &errors, |_| true);
        let breaks = if self.is_first { all() } else { self.finer(&errors)? };
        let space = Some(Arc::new(Space::new(&self.operator, breaks))).filter(|space| space.size() <= MAX_SIZE)?;
        let (problem, operator) = (self.problem.clone(), self.operator.clone());
        Some(Arc::new(Self { problem, operator, space, is_first: false, weights: OnceLock::new() }))
    }

    fn is_coarse(&self, eigenvalue: f64, coefficients: &[f64]) -> bool {
        self.errors(eigenvalue, coefficients).iter().any(|error| *error > ACCURACY)
    }

    fn fitted(&self, coefficients: &[f64], parameters: &[f64]) -> Arc<dyn Fitted> {
        Arc::new(Field {
            space: self.space.clone(),
            coefficients: coefficients.to_vec(),
            parameters: parameters.to_vec(),
            unknown: self.problem.statement.unknown.clone(),
            switches: self.operator.switches.clone(),
        })
    }

    fn nodes(&self, coefficients: &[f64], below: Option<usize>) -> Option<usize> {
        // The theorem also counts a node behind a barrier, where the mode is smaller than its own error.
        let seen = || sign_changes(&self.weighted(coefficients, 0, &self.samples().nodes), 10.0 * ACCURACY);
        Some(below.filter(|_| self.is_sturm_liouville()).unwrap_or_else(seen))
    }

    fn equation_errors(&self, eigenvalue: f64, coefficients: &[f64]) -> Vec<f64> {
        let (rule, mut errors) = (self.samples(), vec![0.0; self.problem.statement.equations]);
        for form in &self.operator.equations {
            let residuals =
                self.residuals(form, (eigenvalue, coefficients), &rule.nodes, &vec![0.0; self.space.axes.len()]);
            let square = |part: usize| {
                let weighted = |(k, one): (usize, &[f64; 3])| {
                    rule.weights[k] * (self.weight(k / (PER_CELL + 1)) * one[part]).powi(2)
                };
                residuals.iter().enumerate().map(weighted).sum::<f64>()
            };
            if let Place::Equation(number) = form.place {
                errors[number] = (square(0) / square(1).max(f64::MIN_POSITIVE)).sqrt();
            }
        }
        errors
    }

    fn describe(&self) -> String {
        let degree = self.space.axes.iter().map(|axis| axis.degree).max().unwrap_or(0);
        let by = if self.weights.get().is_some() { "Galerkin's method" } else { "collocation" };
        format!("an eigenvalue problem, by {by} on {} intervals of degree {degree}", self.space.cells())
    }
}

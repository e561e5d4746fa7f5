//! The fitted splines, as a result evaluates them.

use std::sync::Arc;

use hjso_formula::{Program, Workspace};

use super::assessment::Assessment;
use super::tensor::{Basis, Scattered, add_scaled};
use crate::data::Statement;
use crate::diagnostics::summary::squares;
use crate::methods::fitted::{Combination, Fitted, Query};
use crate::model::Input;

/// The most points whose loadings are held at once.
const BATCH: usize = 4096;

#[derive(Debug)]
pub(super) struct Fields {
    pub statement: Arc<Statement>,
    pub basis: Basis,
    pub values: Vec<f64>,
    pub assessment: Option<Assessment>,
}

impl Fields {
    /// The values at these points, and their loadings if an `assessment` is given.
    fn read(&self, Query { formula, points }: &Query, assessment: Option<&Assessment>) -> (Vec<f64>, Vec<f64>) {
        let (count, lanes) = (points.len, assessment.map_or(0, |assessment| assessment.lanes));
        let field = |input: &Input| {
            let Input::Field { field, order, at } = *input else { return None };
            let first =
                self.statement.parameters.len() + self.statement.unknown.binary_search(&field).ok()? * self.basis.len();
            Some((self.basis.scattered(points, &order, &at), first))
        };
        let fields: Vec<_> = formula.inputs.iter().map(field).collect();
        let column = |(input, field): (&Input, &Option<(Scattered, usize)>)| match (*input, field) {
            (_, Some((rows, first))) => rows.values(&self.values[*first..], 1),
            (Input::Parameter(k), _) => vec![self.values[k]; count],
            (Input::Variable(variable), _) => points.columns[variable].clone(),
            _ => vec![f64::NAN; count],
        };
        let columns: Vec<Vec<f64>> = formula.inputs.iter().zip(&fields).map(column).collect();
        let program = Program::with_partials(&formula.expr, &(0..columns.len()).collect::<Vec<_>>(), |_| false);
        let (mut out, mut loadings) = (vec![0.0; count * program.outputs()], vec![0.0; count * lanes]);
        program.eval(&mut Workspace::default(), count, |k| &columns[k], &mut out);
        for (k, assessment) in (0..columns.len()).filter_map(|k| Some((k, assessment?))) {
            let own = match (formula.inputs[k], &fields[k]) {
                (_, Some((rows, first))) => rows.values(&assessment.loadings[first * lanes..], lanes),
                (Input::Parameter(own), _) if assessment.is_free[own] && !assessment.is_determined[own] => {
                    vec![f64::NAN; count * lanes]
                }
                (Input::Parameter(own), _) => assessment.of(own).repeat(count),
                _ => continue,
            };
            let points = loadings.chunks_exact_mut(lanes).zip(own.chunks_exact(lanes));
            points.zip(&out[(k + 1) * count..]).for_each(|((sums, own), &slope)| add_scaled(sums, slope, own));
        }
        out.truncate(count);
        (out, loadings)
    }

    /// Hands `visit` the loadings of each point in turn.
    fn each_point(&self, query: &Query, assessment: &Assessment, mut visit: impl FnMut(usize, &[f64])) {
        for batch in (0..query.points.len).collect::<Vec<_>>().chunks(BATCH) {
            let part = Query { formula: query.formula.clone(), points: Arc::new(query.points.select(batch)) };
            let loadings = self.read(&part, Some(assessment)).1;
            batch.iter().zip(loadings.chunks_exact(assessment.lanes)).for_each(|(&point, own)| visit(point, own));
        }
    }
}

impl Fitted for Fields {
    fn evaluate(&self, _experiment: usize, query: &Query) -> Vec<f64> {
        self.read(query, None).0
    }

    fn std_errors(&self, _experiment: usize, query: &Query) -> Option<Vec<f64>> {
        let mut errors = Vec::new();
        self.each_point(query, self.assessment.as_ref()?, |_, own| errors.push(squares(own).sqrt()));
        Some(errors)
    }

    fn variance(&self, combination: &Combination) -> Option<f64> {
        let assessment = self.assessment.as_ref()?;
        let mut sums = vec![0.0; assessment.lanes];
        for &(k, weight) in combination.parameters.iter().filter(|&&(k, weight)| weight != 0.0 && assessment.is_free[k])
        {
            add_scaled(&mut sums, weight, assessment.is_determined[k].then(|| assessment.of(k))?);
        }
        for (_, query, weights) in &combination.values {
            self.each_point(query, assessment, |point, own| add_scaled(&mut sums, weights[point], own));
        }
        Some(squares(&sums)).filter(|variance| variance.is_finite())
    }
}

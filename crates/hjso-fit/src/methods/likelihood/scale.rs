//! A standard deviation that a formula gives.

use hjso_formula::Program;

use crate::data::{Experiment, Points};
use crate::model::{Formula, Input};

/// A compiled `Series::sd`.
pub(crate) struct Scale {
    inputs: Vec<Input>,
    /// The value, and its derivative by each input.
    program: Program,
}

/// The standard deviations of one series.
pub(crate) struct Sigmas {
    pub values: Vec<f64>,
    /// The derivatives of their logarithms by the fitted value, or nothing if they do not read it.
    pub by_mean: Vec<f64>,
    /// The same by each declared parameter that they read.
    pub by_parameters: Vec<(usize, Vec<f64>)>,
}

impl Scale {
    pub fn new(formula: &Formula) -> Self {
        let all: Vec<usize> = (0..formula.inputs.len()).collect();
        let is_uniform = |k: usize| matches!(formula.inputs[k], Input::Parameter(_) | Input::Constant(_));
        Self { inputs: formula.inputs.clone(), program: Program::with_partials(&formula.expr, &all, is_uniform) }
    }

    /// At `points`, where the field has the values `means`. `parameters` are the declared ones.
    pub fn evaluate(
        &self,
        experiment: &Experiment,
        parameters: &[f64],
        points: &Points,
        cells: &[Vec<f64>],
        means: &[f64],
    ) -> Sigmas {
        let count = means.len();
        let mut out = vec![0.0; count * (1 + self.inputs.len())];
        let input = |k: usize| match self.inputs[k] {
            Input::Parameter(k) => &parameters[k..=k],
            Input::Constant(k) => &experiment.constants[k..=k],
            Input::Variable(k) => &points.columns[k][..],
            Input::Column(k) => &cells[k][..],
            _ => means,
        };
        self.program.eval(&mut self.program.workspace(), count, input, &mut out);
        let mut sigmas = Sigmas { values: out[..count].to_vec(), by_mean: Vec::new(), by_parameters: Vec::new() };
        for (k, input) in self.inputs.iter().enumerate() {
            // A slope that is not finite, as of √c at 0, says nothing of use.
            let relative = |(slope, value): (&f64, &f64)| Some(slope / value).filter(|s| s.is_finite()).unwrap_or(0.0);
            let slopes = out[(k + 1) * count..].iter().zip(&sigmas.values).map(relative).collect();
            match *input {
                Input::Parameter(k) => sigmas.by_parameters.push((k, slopes)),
                Input::Field { .. } => sigmas.by_mean = slopes,
                _ => {}
            }
        }
        sigmas
    }
}

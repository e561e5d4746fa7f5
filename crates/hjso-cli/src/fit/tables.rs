//! The CSV files of a result.
//!
//! Their only text is the model's names, which hold nothing but letters, digits and `_`. So no cell needs quotes, and
//! none can be taken for a formula.

use std::fmt::Write;

use hjso_problems::pinn::{Field, Solution};

/// Points along each variable, by the number of variables: a few tens of thousands of rows at most.
const POINTS: [usize; 4] = [501, 201, 41, 17];

/// `count` points from `low` to `high`, both included.
pub(super) fn spaced(low: f64, high: f64, count: usize) -> Vec<f64> {
    let count = if low < high { count } else { 1 };
    let last = (count - 1) as f64;
    // Dividing last keeps round numbers round.
    (0..count).map(|k| if k + 1 == count { high } else { low + (high - low) * k as f64 / last }).collect()
}

/// Every combination of the axes' values, as one column for each axis. The first varies fastest.
pub(super) fn combinations(axes: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let (rows, mut stride) = (axes.iter().map(Vec::len).product(), 1);
    let column = |axis: &Vec<f64>| {
        let column = (0..rows).map(|row| axis[row / stride % axis.len()]).collect();
        stride *= axis.len();
        column
    };
    axes.iter().map(column).collect()
}

/// A field at points given as one column for each of its variables; NaN if the solution has no value there.
pub(super) fn evaluate(solution: &Solution, field: &Field, columns: &[impl AsRef<[f64]>]) -> Vec<f64> {
    let columns: Vec<&[f64]> = columns.iter().map(AsRef::as_ref).collect();
    solution.evaluate(&field.name, &columns).unwrap_or_else(|_| vec![f64::NAN; columns[0].len()])
}

/// All fields on an even grid over the domain.
pub(super) fn fields(solution: &Solution) -> String {
    let variables = solution.variables();
    let count = POINTS[variables.len().min(POINTS.len()) - 1];
    let axes: Vec<_> = variables.iter().map(|variable| spaced(variable.low, variable.high, count)).collect();
    let mut columns = combinations(&axes);
    for field in solution.fields() {
        let own: Vec<&Vec<f64>> = field.variables.iter().map(|&variable| &columns[variable]).collect();
        columns.push(evaluate(solution, field, &own));
    }
    let names =
        variables.iter().map(|variable| &variable.name).chain(solution.fields().iter().map(|field| &field.name));
    let mut csv = names.map(String::as_str).collect::<Vec<_>>().join(",") + "\n";
    for row in 0..columns[0].len() {
        push_numbers(&mut csv, columns.iter().map(|column| column[row]));
    }
    csv
}

/// Each measurement beside the fit.
pub(super) fn residuals(solution: &Solution) -> String {
    let variables: Vec<&str> = solution.variables().iter().map(|variable| variable.name.as_str()).collect();
    let mut csv = format!("data,field,{},measured,fitted,residual\n", variables.join(","));
    for series in solution.observations() {
        let field = &solution.fields()[series.field];
        let own: Vec<_> = (0..variables.len()).map(|index| field.variables.iter().position(|&v| v == index)).collect();
        for (row, (&measured, &fitted)) in series.measured.iter().zip(&series.fitted).enumerate() {
            let _ = write!(csv, "{},{},", series.dataset + 1, field.name);
            let place = own.iter().map(|own| own.map_or(f64::NAN, |own| series.coordinates[own][row]));
            push_numbers(&mut csv, place.chain([measured, fitted, measured - fitted]));
        }
    }
    csv
}

/// Ends a row with numbers that read back to the same bits. What is not finite is an empty cell.
fn push_numbers(csv: &mut String, numbers: impl Iterator<Item = f64>) {
    for number in numbers {
        if number.is_finite() {
            let _ = write!(csv, "{number:?}");
        }
        csv.push(',');
    }
    csv.pop();
    csv.push('\n');
}

//! Draws from a fitted model spread as its standard errors say.

use hjso_engine::Control;
use hjso_fit::{Censoring, Dataset, Distribution, Parameter, Solver, System};

const ROWS: usize = 40;

/// The spread of a level over many draws, as a multiple of its standard error.
fn spread(data: impl Fn(Dataset) -> Dataset, level: Parameter, values: impl Fn(f64) -> f64) -> f64 {
    const DRAWS: u64 = 200;
    let times: Vec<f64> = (0..ROWS).map(|row| row as f64).collect();
    let table =
        Dataset::new().column("y", times.iter().map(|&time| values(time)).collect::<Vec<_>>()).column("t", times);
    let system = System::new().field("y", ["t"]).equation("y = level").parameter("level", level).data(data(table));
    let (solver, control) = (Solver::new(), &mut Control::new());
    let solution = solver.solve(&system, control).unwrap();
    let fitted = &solution.report.parameters["level"];
    let mut drawn = |draw| solver.redraw(&solution, draw, control).unwrap().report.parameters["level"].value;
    assert_eq!(drawn(7), drawn(7));
    let squares: f64 = (0..DRAWS).map(|draw| (drawn(draw) - fitted.value).powi(2)).sum();
    (squares / DRAWS as f64).sqrt() / fitted.std_error.unwrap()
}

#[test]
fn under_every_noise_model() {
    let (start, rough) = (Parameter::new(5.0).min(0.0), |time: f64| 10.0 + (3.0 * (time * time).sin()).round());
    let marks: Vec<_> = (0..ROWS).map(|row| (rough(row as f64) < 9.5).then_some(Censoring::Below)).collect();
    let ratios = [
        spread(|table| table, start, rough),
        spread(|table| table.sigma("y", 2.0), start.prior(10.0, 0.2), rough),
        spread(|table| table.noise("y", Distribution::LogNormal), start, rough),
        spread(|table| table.noise("y", Distribution::Poisson), start, rough),
        spread(|table| table.sd("y", "level/5"), start, rough),
        spread(|table| table.noise("y", Distribution::Autocorrelated), start, |time| rough(time) + rough(time + 1.0)),
        spread(|table| table.censored("y", marks.clone()), start, |time| rough(time).max(9.5)),
    ];
    // 200 draws give a spread to within 5%, and the errors of 40 rows are only asymptotic.
    assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.2), "{ratios:?}");
}

#[test]
fn random_starts_reach_both_optima_and_the_prior_ranks_them() {
    let data = Dataset::new().column("t", [0.0, 1.0, 2.0]).column("y", [3.9, 4.0, 4.1]).sigma("y", 0.1);
    let root = Parameter::new(1.0).min(-5.0).max(5.0).prior(-2.0, 2.0);
    let system = System::new().field("y", ["t"]).equation("y = root^2").parameter("root", root).data(data);
    let ends = (0..12).map(|start| Solver::new().solve_from(&system, start, &mut Control::new()).unwrap());
    let ends: Vec<(f64, f64)> =
        ends.map(|end| (end.report.parameters["root"].value, end.objective().unwrap())).collect();
    let objective =
        |root: f64| ends.iter().find(|end| (end.0 - root).abs() < 0.01).unwrap_or_else(|| panic!("{ends:?}")).1;
    // The prior adds ((2 + 2)/2)² at the one, and nothing at the other.
    assert!((objective(2.0) - objective(-2.0) - 4.0).abs() < 0.01);
}

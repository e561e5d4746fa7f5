use hjso::burn::tensor::FloatDType;
use hjso::{Backend, Hjso, Layout, Report};
use hjso_problems::eigen::lehmer::{self, REFERENCE};

use super::*;

fn run(hjso: Hjso) -> (Report, Vec<f64>) {
    let start = lehmer::start(&Backend::default().device(FloatDType::F64).unwrap(), FloatDType::F64);
    let fit = hjso.start_objective(start, lehmer::problem()).unwrap().fit();
    (fit.report, Layout::values(&fit.model))
}

fn percent(lambda: f64) -> f64 {
    100.0 * (lambda / REFERENCE - 1.0).abs()
}

/// The first cycle that ends within 1%, or one more than there were.
fn cycles_to_one_percent(report: &Report) -> usize {
    let within = report.history.iter().find(|record| percent(record.interest[0]) <= 1.0);
    within.map_or(report.cycles + 1, |record| record.cycle)
}

#[test]
fn the_reference_agrees_with_a_dense_solver_and_with_the_certified_search() {
    let matrix = lehmer::matrix();
    assert!(percent(DMatrix::from_fn(200, 200, |i, j| matrix.get(i, j)).symmetric_eigenvalues().max()) < 1e-12);
    let solution = Solver::new(Wanted::Largest).solve(&matrix, &mut Control::new()).unwrap();
    assert!(solution.report.status == Status::Converged && (solution.value - REFERENCE).abs() <= 1e-13);
    assert!(solution.vector.iter().zip(lehmer::reference_vector()).all(|(a, b)| (a - b).abs() < 1e-14));
}

#[test]
fn the_papers_settings_reproduce_its_result_far_sooner_than_joint_steps_alone() {
    let ((hjso, values), (jo, _)) = (run(lehmer::paper()), run(lehmer::paper().selective(false)));
    assert!(percent(values[200]) <= 1e-10, "{hjso}");
    assert!(values.iter().zip(lehmer::reference_vector()).all(|(a, b)| (a - b).abs() < 1e-9));
    assert_eq!(cycles_to_one_percent(&hjso), 1);
    assert!(cycles_to_one_percent(&jo) >= 50, "{jo}");
}

#[test]
fn the_defaults_reach_rounding_with_a_fraction_of_the_evaluations() {
    let ((plus, values), (paper, _)) = (run(lehmer::plus()), run(lehmer::paper()));
    let evaluations = |report: &Report| report.joint.evaluations + report.selective.evaluations;
    assert!(plus.status == Status::Converged && percent(values[200]) <= 1e-11, "{plus}");
    assert!(5 * evaluations(&plus) <= evaluations(&paper), "{plus}\n{paper}");
}

#[test]
fn cycles_after_convergence_do_not_repeat_the_selective_phase() {
    let ((short, early), (long, late)) = (run(lehmer::paper().cycles(50)), run(lehmer::paper()));
    assert_eq!((early, short.selective.evaluations), (late, long.selective.evaluations));
    assert_eq!((long.cycles, long.history.len()), (200, 401));
}

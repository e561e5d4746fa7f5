//! `--mass` and `--count`.

use std::f64::consts::PI;
use std::fs;

use super::*;
use crate::support::{repository, shared};

/// The eigenvalue `k`, from 1, of the example with this mass at each of its eight nodes.
fn mode(k: usize, mass: f64) -> f64 {
    (2.0 - 2.0 * (k as f64 * PI / 9.0).cos()) / mass
}

fn mass_file(scratch: &Scratch, text: &str) -> String {
    scratch.write("mass.mtx", format!("%%MatrixMarket matrix coordinate {text}"))
}

fn lumped(scratch: &Scratch, masses: [i32; 8]) -> String {
    let entries: String = (1..).zip(masses).map(|(row, mass)| format!("{row} {row} {mass}\n")).collect();
    mass_file(scratch, &format!("integer symmetric\n8 8 8\n{entries}"))
}

#[test]
fn the_list_comes_best_first_and_its_vectors_are_orthonormal_by_the_mass() {
    let (scratch, springs) = (Scratch::new(), repository("examples/springs.mtx"));
    let options = format!("--mass {} --smallest --count 3 --out {}", lumped(&scratch, [4; 8]), scratch.join("out"));
    let finished = eigen(&springs, &options);
    assert_converges(&finished, mode(1, 4.0), 1e-14);
    let listed = finished.json()["eigenvalues"].as_array().unwrap().clone();
    assert_eq!(listed.len(), 3);
    for (entry, k) in listed.iter().zip(1..) {
        let (value, bound) = (entry["value"].as_f64().unwrap(), entry["error_bound"].as_f64().unwrap());
        assert!((value - mode(k, 4.0)).abs() <= bound && bound < 1e-11, "{entry}");
    }
    let text = fs::read_to_string(scratch.join("out/eigenvector.mtx")).unwrap();
    let entries = text.strip_prefix("%%MatrixMarket matrix array real general\n8 3\n").unwrap();
    let entries: Vec<f64> = entries.lines().map(|entry| entry.parse().unwrap()).collect();
    for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
        let product: f64 = (0..8).map(|row| 4.0 * entries[8 * i + row] * entries[8 * j + row]).sum();
        assert!((product - f64::from(i == j)).abs() < 1e-14, "{text}");
    }
    assert!(eigen(&springs, "").json().get("eigenvalues").is_none());
    assert!(run(["eigen", &springs, "--count", "2"]).stdout.contains("the 2 largest eigenvalues"));
}

#[test]
fn a_wrong_mass_or_count_is_refused_by_name() {
    let (scratch, springs) = (Scratch::new(), repository("examples/springs.mtx"));
    for (text, cause) in [
        ("real general\n2 2 1\n1 1 1\n", "another size"),
        ("real general\n8 8 2\n1 1 1\n2 1 1\n", "not symmetric: the entry (2, 1)"),
        ("real symmetric\n8 8 3\n1 1 1\n2 2 1\n2 1 2\n", "indefinite"),
    ] {
        let finished = eigen(&springs, &format!("--mass {}", mass_file(&scratch, text)));
        assert_refused(&finished, cause);
        assert!(finished.stderr.contains("mass.mtx"), "{finished:?}");
    }
    let sparse = lumped(&scratch, [1, 0, 0, 1, 0, 0, 0, 0]);
    assert_refused(&eigen(&springs, &format!("--mass {sparse} --count 3")), "only 2 rows have mass");
    assert_refused(&eigen(&springs, "--count 9"), "only 8 eigenvalues");
    assert_refused(&eigen(&springs, "--count 0"), "--count");
}

/// The checkpoint was stopped by `--time-limit` after the pairs were found, and before their certificate.
#[test]
fn a_stored_checkpoint_of_the_second_format_goes_on() {
    let (scratch, fixture) = (Scratch::new(), |name| repository(&format!("crates/hjso-cli/tests/fixtures/{name}")));
    scratch.write("out/checkpoint.hjso", fs::read(fixture("eigen-2/checkpoint.hjso")).unwrap());
    let options = format!("--smallest --count 2 --resume --out {}", scratch.join("out"));
    let exact = (2.0 * (PI / 802.0).sin()).powi(2);
    let stopped = eigen(&fixture("release-1/eigen/chain.mtx"), &format!("{options} --time-limit 0"));
    assert!(
        stopped.json()["status"] == "budget" && (stopped.value("lambda") / exact - 1.0).abs() < 1e-12,
        "{stopped:?}"
    );
    assert_converges(&eigen(&fixture("release-1/eigen/chain.mtx"), &options), exact, 1e-12);
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn a_master_equation_has_its_rightmost_eigenvalue_at_zero() {
    for seed in 0..3 {
        let finished = eigen(&shared("cases/levels/master.mtx"), &format!("--seed {seed}"));
        assert!(finished.code == Some(0) && finished.value("lambda").abs() < 1e-13, "{finished:?}");
    }
}

use std::f64::consts::PI;
use std::fs;

use crate::support::{browser, repository};

use super::*;

/// The eigenvalue `k`, from 1, of the example: eight masses between two walls.
fn mode(k: u32) -> f64 {
    2.0 - 2.0 * (f64::from(k) * PI / 9.0).cos()
}

#[test]
fn the_example_gives_each_eigenvalue_that_is_asked_for() {
    for (options, k) in [("", 8), ("--largest", 8), ("--smallest", 1), ("--near 1.5", 4), ("--near -1e-3 --seed 7", 1)]
    {
        let finished = eigen(&repository("examples/springs.mtx"), options);
        assert_converges(&finished, mode(k), 1e-14);
        let result = finished.json();
        assert!(result["certificate"] == "inertia" && result["residual_norm"].as_f64().unwrap() < 1e-13);
        assert!(result["format"] == 1 && result["parameters"]["lambda"]["std_error"].is_null());
    }
    assert!(run(["eigen", &repository("examples/springs.mtx")]).stdout.contains("‖Av − λv‖ = "));
}

#[test]
fn the_eigenvector_is_written_with_every_digit() {
    let scratch = Scratch::new();
    run(["eigen", &repository("examples/springs.mtx"), "--smallest", "--out", &scratch.join("")]);
    let text = fs::read_to_string(scratch.join("eigenvector.mtx")).unwrap();
    let entries = text.strip_prefix("%%MatrixMarket matrix array real general\n8 1\n").unwrap();
    let misses = entries.lines().zip(1..).map(|(entry, i)| {
        (entry.parse::<f64>().unwrap() - (f64::from(i) * PI / 9.0).sin() * (2.0f64 / 9.0).sqrt()).abs()
    });
    assert_eq!(misses.filter(|miss| *miss < 1e-13).count(), 8, "{text}");
}

#[test]
fn a_complex_wanted_pair_fails_and_is_named() {
    let scratch = Scratch::new();
    // The eigenvalues are 1 ± 2i and −3.
    let file = matrix_file(&scratch, "coordinate integer general\n3 3 5\n1 1 1\n1 2 -2\n2 1 2\n2 2 1\n3 3 -3\n");
    let finished = eigen(&file, "--largest");
    let result = finished.json();
    assert!(finished.code == Some(1) && result["status"] == "failed", "{finished:?}");
    assert!(result["reason"].as_str().unwrap().contains("is complex"));
    assert!((finished.value("lambda") - 1.0).hypot(result["imaginary_part"].as_f64().unwrap() - 2.0) < 1e-13);
    assert_converges(&eigen(&file, "--smallest"), -3.0, 0.0);
}

#[test]
fn a_pair_without_a_certificate_is_doubtful() {
    let scratch = Scratch::new();
    // The companion matrix of (z − 1)³.
    let finished = eigen(&matrix_file(&scratch, "array real general\n3 3\n3 1 0\n-3 0 1\n1 0 0\n"), "");
    assert!(finished.code == Some(1) && finished.json()["status"] == "doubtful", "{finished:?}");
    assert!(finished.json()["certificate"].is_null());
}

#[test]
fn a_bad_file_or_request_is_refused_with_its_cause() {
    let scratch = Scratch::new();
    for (text, options, cause) in [
        ("coordinate real general\n2 3 0\n", "", "not square"),
        ("coordinate complex general\n1 1 1\n1 1 1 1\n", "", "is complex"),
        ("coordinate real general\n2 2 2\n1 1 1\n", "", "truncated"),
        ("array real general\n1 1\n1\n", "--near nan", "finite real number"),
        ("array real general\n1 1\n1\n", "--smallest --near 1", "cannot be used with"),
    ] {
        assert_refused(&eigen(&matrix_file(&scratch, text), options), cause);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_shows_the_pair_and_keeps_the_file_name_as_text() {
    let scratch = Scratch::new();
    let file = scratch.write("<img src=x>.mtx", fs::read(repository("examples/springs.mtx")).unwrap());
    run(["eigen", &file, "--out", &scratch.join("out")]);
    let page = browser::open(scratch.join("out/report.html"));
    assert!(page.console.is_empty(), "{:?}", page.console);
    assert!(["3.87938", "<svg", "&lt;img src=x&gt;"].iter().all(|part| page.dom.contains(part)), "{}", page.dom);
    assert!(!page.dom.contains("<img"));
}

//! Matrices from the SuiteSparse collection, against `reference.csv` and nalgebra's dense solver.

use std::fs;

use crate::support::shared;
use hjso_cli::eigen::market;
use nalgebra::DMatrix;

use super::*;

/// Each matrix's path, and its row of `reference.csv`.
fn references() -> Vec<(String, [String; 7])> {
    let table = fs::read_to_string(shared("data/matrices/reference.csv")).unwrap();
    let cells = |line: &str| <[String; 7]>::try_from(Vec::from_iter(line.splitn(7, ',').map(String::from))).unwrap();
    let rows = table.lines().skip(1).map(cells).map(|row| (shared(&format!("data/matrices/{}", row[0])), row));
    Some(rows.collect::<Vec<_>>()).filter(|rows| !rows.is_empty()).expect("the table has rows")
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn both_ends_match_the_reference_or_the_cause_is_named() {
    for (file, [_, rows, columns, kind, largest, smallest, note]) in references() {
        if rows != columns || kind.contains("complex") {
            assert_refused(&eigen(&file, ""), if rows == columns { "complex" } else { "not square" });
            continue;
        }
        for seed in 0..3 {
            assert_converges(&eigen(&file, &format!("--seed {seed}")), largest.parse().unwrap(), 1e-9);
            let finished = eigen(&file, &format!("--smallest --seed {seed}"));
            if note.contains("smallest is a complex pair") {
                assert!(finished.code == Some(1) && finished.stdout.contains("is complex"), "{finished:?}");
            } else {
                // The reference is from a dense solver, whose error is relative to the largest eigenvalue.
                assert_converges(&finished, smallest.parse().unwrap(), 1e-7);
            }
        }
    }
}

#[test]
#[ignore = "needs HJSO_SHARED"]
fn the_nearest_eigenvalue_is_found_throughout_each_symmetric_spectrum() {
    for (file, _) in references().into_iter().filter(|(_, row)| row[3].ends_with(" symmetric")) {
        let matrix = market::parse(&market::load(file.as_ref()).unwrap()).unwrap().matrix;
        let dense = DMatrix::from_fn(matrix.size(), matrix.size(), |i, j| matrix.get(i, j));
        let mut spectrum = dense.symmetric_eigenvalues().as_slice().to_vec();
        spectrum.sort_by(f64::total_cmp);
        for pair in spectrum.windows(2).step_by(spectrum.len() / 12) {
            // On an eigenvalue, and just to either side of the middle between two.
            for (share, nearest) in [(0.0, pair[0]), (0.499, pair[0]), (0.501, pair[1])] {
                let x = pair[0] + share * (pair[1] - pair[0]);
                assert_converges(&eigen(&file, &format!("--near {x:e}")), nearest, 1e-7);
            }
        }
    }
}

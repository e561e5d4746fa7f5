//! Runs the fuzz targets on their seeds, among which each past finding is kept, and on seeded mutations of those.

use std::{fs, panic};

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

const MUTATIONS: usize = 3000;
const PIECES: [&str; 28] = [
    "\n",
    "\r",
    "\t",
    " ",
    "\"",
    "'",
    "\\",
    ",",
    ";",
    ".",
    "#",
    "%",
    "=",
    "-",
    "^",
    "_",
    "(",
    ")",
    "[",
    "]",
    "0",
    "β",
    "1e308",
    "nan",
    "99999999999999999999",
    "\u{1b}",
    "\u{feff}",
    "\u{a0}",
];

fn mutate(bytes: &mut Vec<u8>, seeds: &[Vec<u8>], rng: &mut StdRng) {
    let span = |length: usize, rng: &mut StdRng| {
        let (start, longest) = (rng.random_range(0..=length), *[0, 1, 3, 20].choose(rng).unwrap());
        start..length.min(start + rng.random_range(0..=longest))
    };
    let other = seeds.choose(rng).unwrap();
    let replacement = match rng.random_range(0..8) {
        0 => vec![rng.random()],
        1 | 2 => Vec::new(),
        3 | 4 => other[span(other.len(), rng)].to_vec(),
        _ => PIECES.choose(rng).unwrap().as_bytes().to_vec(),
    };
    bytes.splice(span(bytes.len(), rng), replacement);
}

fn drive(name: &str, target: fn(&[u8]) -> bool) {
    let folder = fs::read_dir(format!("{}/seeds/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let mut seeds: Vec<Vec<u8>> = folder.map(|entry| fs::read(entry.unwrap().path()).unwrap()).collect();
    seeds.sort();
    let mut rng = StdRng::seed_from_u64(0);
    let mutated = (0..MUTATIONS).map(|_| {
        let mut bytes = seeds.choose(&mut rng).unwrap().clone();
        (0..rng.random_range(1..4)).for_each(|_| mutate(&mut bytes, &seeds, &mut rng));
        bytes
    });
    let accepts = |bytes: &Vec<u8>| {
        panic::catch_unwind(|| target(bytes)).unwrap_or_else(|_| panic!("the input was b\"{}\"", bytes.escape_ascii()))
    };
    let accepted = seeds.iter().cloned().chain(mutated).filter(accepts).count();
    // Mutations that all pass, or all fail, would reach little of the parser.
    assert!((MUTATIONS / 50..MUTATIONS).contains(&accepted), "{accepted} inputs were accepted");
}

#[test]
fn mutated_expressions_are_handled() {
    drive("expression", hjso_fuzz::expression);
}

#[test]
fn mutated_data_files_are_handled() {
    drive("data_file", hjso_fuzz::data_file);
}

#[test]
fn mutated_model_files_are_handled() {
    drive("model_file", hjso_fuzz::model_file);
}

#[test]
fn mutated_problem_files_are_handled() {
    drive("problem_file", hjso_fuzz::problem_file);
}

#[test]
fn mutated_matrix_files_are_handled() {
    drive("matrix_market", hjso_fuzz::matrix_market);
}

//! docs/limits.md against the constants that the code enforces.

use std::fs;

use crate::support::repository;
use hjso_cli::eigen::market;
use hjso_input::{MAX_TOML_BYTES, MAX_TOML_VALUES, data};
use hjso_problems::{bsde, expr, pinn};

#[test]
fn the_manual_states_the_limits_of_the_code() {
    let page = fs::read_to_string(repository("docs/limits.md")).unwrap();
    let mib = |bytes: u64| (bytes >> 20) as usize;
    for (row, limit) in [
        ("Length of one expression", expr::MAX_LENGTH),
        ("Nesting", expr::MAX_NESTING),
        ("Operations applied", expr::MAX_HEIGHT),
        ("Model file", mib(hjso_cli::fit::MAX_MODEL_BYTES)),
        ("Fields", pinn::MAX_FIELDS),
        ("Parameters", pinn::MAX_PARAMETERS),
        ("Equations", pinn::MAX_EQUATIONS),
        ("Data files", hjso_cli::fit::MAX_DATA_FILES),
        ("Size of a data file", mib(data::MAX_BYTES)),
        ("Its lines", data::MAX_LINES as usize),
        ("Its columns", data::MAX_COLUMNS),
        ("One of its lines", mib(data::MAX_LINE_BYTES)),
        ("Weights", pinn::MAX_WEIGHTS),
        ("Coefficients", pinn::MAX_COEFFICIENTS),
        ("Collocation points", pinn::MAX_POINTS),
        ("Problem file", mib(MAX_TOML_BYTES)),
        ("Values in it", MAX_TOML_VALUES),
        ("Dimension |", bsde::MAX_DIMENSION),
        ("Time steps", bsde::MAX_STEPS),
        ("Dimension × steps", bsde::MAX_PATH_SIZE),
        ("Constants", hjso_bsde::file::MAX_CONSTANTS),
        ("Numbers that one formula", bsde::MAX_FORMULA_SIZE),
        ("Paths for", bsde::MAX_PATHS),
        ("From Rust: values", bsde::MAX_NETWORK_SIZE),
        ("From Rust: paths", bsde::MAX_BATCH_SIZE),
        ("Matrix file", mib(market::MAX_BYTES)),
        ("Rows in the `coordinate`", market::MAX_SIZE),
        ("Entries in the `coordinate`", market::MAX_ENTRIES),
        ("Rows in the `array`", market::MAX_DENSE_SIZE),
    ] {
        let line = page.lines().find(|line| line.starts_with(&format!("| {row}"))).expect(row);
        let stated: String = line.rsplit('|').nth(1).unwrap().chars().filter(char::is_ascii_digit).collect();
        assert_eq!(stated, limit.to_string(), "{line}");
    }
}

//! docs/limits.md against the constants that the code enforces.

use std::fs;

use crate::support::repository;
use hjso_cli::eigen::market;
use hjso_input::{MAX_TOML_BYTES, MAX_TOML_VALUES, data};

#[test]
fn the_manual_states_the_limits_of_the_code() {
    let page = fs::read_to_string(repository("docs/limits.md")).unwrap();
    let mib = |bytes: u64| (bytes >> 20) as usize;
    for (row, limit) in [
        ("Length of one expression", hjso_formula::MAX_LENGTH),
        ("Nesting", hjso_formula::MAX_NESTING),
        ("Operations applied", hjso_formula::MAX_HEIGHT),
        ("Model file", mib(hjso_fit::MAX_MODEL_BYTES)),
        ("Fields", hjso_fit::MAX_FIELDS),
        ("Parameters", hjso_fit::MAX_PARAMETERS),
        ("Equations", hjso_fit::MAX_EQUATIONS),
        ("Data files", hjso_fit::MAX_DATA_FILES),
        ("Size of a data file", mib(data::MAX_BYTES)),
        ("Its lines", data::MAX_LINES as usize),
        ("Its columns", data::MAX_COLUMNS),
        ("One of its lines", mib(data::MAX_LINE_BYTES)),
        ("Size of a workbook", mib(data::MAX_WORKBOOK_BYTES)),
        ("Its size when unpacked", mib(data::MAX_UNPACKED_BYTES)),
        ("Its cells", data::MAX_WORKBOOK_CELLS as usize),
        ("Weights", hjso_fit::MAX_WEIGHTS),
        ("Coefficients", hjso_fit::MAX_COEFFICIENTS),
        ("Collocation points", hjso_fit::MAX_POINTS),
        ("Starts", hjso_fit::MAX_STARTS),
        ("Problem file", mib(MAX_TOML_BYTES)),
        ("Values in it", MAX_TOML_VALUES),
        ("Dimension |", hjso_bsde::MAX_DIMENSION),
        ("Time steps", hjso_bsde::MAX_STEPS),
        ("Dimension × steps", hjso_bsde::MAX_PATH_SIZE),
        ("Constants", hjso_bsde::file::MAX_CONSTANTS),
        ("Numbers that one formula", hjso_bsde::MAX_FORMULA_SIZE),
        ("Paths for", hjso_bsde::MAX_PATHS),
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

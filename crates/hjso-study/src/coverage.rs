//! How often the 95% intervals hold the truth.

use std::path::Path;

/// Fits simulated data sets and writes the coverage to `out`.
pub fn run(_sets: Option<u64>, _out: &Path) -> crate::Result<()> {
    Err("there is no coverage study yet".into())
}

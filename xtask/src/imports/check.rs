//! Checks every crate of the workspace.

use std::fs;
use std::path::{Path, PathBuf};

use super::{graph, tree};

/// Fails with a description of each circle.
pub fn check() -> Result<(), String> {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let listing = fs::read_dir(workspace.join("crates")).map_err(|error| format!("cannot list the crates: {error}"))?;
    let mut packages: Vec<PathBuf> =
        listing.flatten().map(|entry| Path::new("crates").join(entry.file_name())).collect();
    packages.sort();
    packages.extend(["fuzz", "tests", "xtask"].map(PathBuf::from));

    let roots = packages.iter().flat_map(|package| ["src/lib.rs", "src/main.rs"].map(|root| package.join(root)));
    let mut circles = Vec::new();
    for root in roots.filter(|root| workspace.join(root).exists()) {
        let modules = tree::read(&root, &|file| fs::read_to_string(workspace.join(file)).ok())?;
        circles.extend(graph::circles(&modules).iter().map(|circle| circle.join("\n")));
    }
    if circles.is_empty() { Ok(()) } else { Err(format!("imports run in circles\n\n{}", circles.join("\n\n"))) }
}

//! The manual against the product. docs/architecture.md says how to write an example so that it is run.

mod inventory;
mod links;
#[cfg(unix)]
mod sessions;

/// Fails with all the faults at once, so that one run shows everything to mend.
#[track_caller]
fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

//! Calls to cargo.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use crate::error::Result;

/// The root of the checkout.
pub fn root() -> PathBuf {
    // The value at run time stays right when the checkout has been moved since the build.
    let mut folder: PathBuf = env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into()).into();
    folder.pop();
    folder
}

/// The cargo that started us, without the variables that describe this package: a build script that watches one of
/// them would be run again, and all that depends on it rebuilt.
pub fn command() -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    for (name, _) in env::vars_os() {
        if name.to_str().is_some_and(|name| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")) {
            cargo.env_remove(name);
        }
    }
    cargo
}

/// Builds `hjso-study` and runs it with `arguments`.
pub fn start_study(arguments: &[OsString], feature: Option<&str>) -> Result<ExitCode> {
    let mut cargo = command();
    // With no `--package`, cargo takes the dependencies' features from the whole workspace, as it does for
    // `cargo test --release`. Naming the package would build Burn a second time.
    cargo.args(["run", "--release", "--bin", "hjso-study", "--manifest-path"]).arg(root().join("Cargo.toml"));
    if let Some(feature) = feature {
        cargo.arg(format!("--features=hjso-study/{feature}"));
    }
    let status = cargo.arg("--").args(arguments).status().map_err(|error| format!("cannot start cargo: {error}"))?;
    Ok(status.code().and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from))
}

//! Calls to cargo.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};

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
    // With `--workspace`, cargo gives the dependencies the features that `cargo test --workspace` does. `cargo run` has
    // no such option, and naming the package would build Burn a second time.
    cargo.args([
        "build",
        "--release",
        "--workspace",
        "--bin",
        "hjso-study",
        "--message-format=json-render-diagnostics",
    ]);
    cargo.arg("--manifest-path").arg(root().join("Cargo.toml"));
    cargo.args(feature.map(|feature| format!("--features=hjso-study/{feature}")));
    let built = cargo.stderr(Stdio::inherit()).output().map_err(|error| format!("cannot start cargo: {error}"))?;
    let study = executable(&String::from_utf8_lossy(&built.stdout)).filter(|_| built.status.success());
    let study = study.ok_or("hjso-study could not be built")?;
    let status =
        Command::new(&study).args(arguments).status().map_err(|error| format!("cannot start {study}: {error}"))?;
    Ok(status.code().and_then(|code| u8::try_from(code).ok()).map_or(ExitCode::FAILURE, ExitCode::from))
}

/// The path of the last program in cargo's JSON `messages`.
fn executable(messages: &str) -> Option<String> {
    let mut characters = messages.rsplit_once("\"executable\":\"")?.1.chars();
    let mut path = String::new();
    loop {
        match characters.next()? {
            '"' => return Some(path),
            '\\' => path.push(characters.next()?),
            other => path.push(other),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_program_is_read_from_among_libraries() {
        let messages = r#"{"executable":null} {"executable":"C:\\a b\\study.exe","fresh":true} {"success":true}"#;
        assert_eq!(executable(messages).as_deref(), Some(r"C:\a b\study.exe"));
        assert_eq!(executable(r#"{"executable":null}"#), None);
    }
}

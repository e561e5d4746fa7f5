//! The project's tasks. This only reads arguments and starts cargo, so it builds in a second and links no Burn.

mod cargo;
mod error;
mod imports;
mod package;

use std::env;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use error::Result;

const USAGE: &str = "\
Usage: cargo xtask TASK [ARGUMENTS]

Tasks:
  reproduce [eigen|bratu|bsde]... [--quick] [--seed N | --seeds N] [--backend ndarray|flex|wgpu] [--out DIR]
      Run the paper's experiments with its settings and with ours
  study [eigen|bratu|bsde|coverage]... [--seeds N] [--shard I/N] [--out DIR]
      Compare HJSO with strong baselines over many seeds
  bench [NAME]... [--out DIR]
      Time this library beside JAX and DeepXDE
  imports
      Fail if the modules of any crate import each other in a circle
  package
      Package the published crates, then install and use them outside the checkout

`cargo xtask TASK --help` lists all the options of the first three.";

fn main() -> ExitCode {
    run(&env::args_os().skip(1).collect::<Vec<_>>()).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn run(arguments: &[OsString]) -> Result<ExitCode> {
    let words: Vec<_> = arguments.iter().map(|argument| argument.to_string_lossy()).collect();
    let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
    match words[..] {
        ["reproduce" | "study" | "bench", ..] => cargo::start_study(arguments, feature(&words)?),
        ["imports"] => Ok(verdict(imports::check().map_err(Into::into))),
        ["package"] => Ok(verdict(package::check())),
        ["help" | "--help" | "-h", ..] | ["imports" | "package", "--help" | "-h"] => {
            let _ = writeln!(io::stdout(), "{USAGE}");
            Ok(ExitCode::SUCCESS)
        }
        [task @ ("imports" | "package"), ..] => Err(format!("`{task}` takes no arguments").into()),
        [task, ..] => Err(format!("there is no task {task:?}\n\n{USAGE}").into()),
        [] => Err(format!("name a task\n\n{USAGE}").into()),
    }
}

/// A check that fails is no mistake of usage, so its status is 1.
fn verdict(outcome: Result<()>) -> ExitCode {
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

/// The feature that `--backend` needs beyond the default. A wrong name is caught here, before minutes of building.
fn feature(words: &[&str]) -> Result<Option<&'static str>> {
    let named = words.iter().enumerate().find_map(|(index, word)| match word.strip_prefix("--backend")? {
        "" => Some(words.get(index + 1).copied().unwrap_or_default()),
        rest => rest.strip_prefix('='),
    });
    match named {
        None | Some("ndarray") => Ok(None),
        Some("flex") => Ok(Some("flex")),
        Some("wgpu") => Ok(Some("wgpu")),
        Some(other) => Err(format!("--backend takes ndarray, flex or wgpu, not {other:?}").into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_backend_chooses_the_feature_in_both_spellings() {
        assert_eq!(feature(&["reproduce", "--quick"]).unwrap(), None);
        assert_eq!(feature(&["reproduce", "--backend", "ndarray"]).unwrap(), None);
        assert_eq!(feature(&["reproduce", "--backend", "wgpu", "eigen"]).unwrap(), Some("wgpu"));
        assert_eq!(feature(&["reproduce", "--backend=flex"]).unwrap(), Some("flex"));
    }

    #[test]
    fn an_unknown_or_missing_backend_is_refused_before_building() {
        assert!(feature(&["reproduce", "--backend", "cuda"]).unwrap_err().to_string().contains("\"cuda\""));
        assert!(feature(&["reproduce", "--backend"]).is_err());
    }
}

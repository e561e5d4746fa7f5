//! The manual's commands that build or measure. They take too long to run, so their arguments are checked.

use std::path::Path;
use std::process::Command;

use clap::Parser;
use hjso_manual::pages;
use hjso_study::{bench, reproduce, study};
use hjso_test_support::{Finished, repository};
use serde_json::Value;

/// What `cargo xtask` accepts.
#[derive(Parser)]
enum Task {
    Reproduce(reproduce::Arguments),
    Study(study::Arguments),
    Bench(bench::Arguments),
    Imports,
    Package,
}

/// The workspace's packages, as cargo describes them.
fn packages() -> Vec<Value> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]).current_dir(repository(""));
    Finished::of(&mut cargo).json()["packages"].as_array().unwrap().clone()
}

fn check(line: &str, packages: &[Value]) -> Result<(), String> {
    // A job scheduler puts a number in these places.
    let line = line.replace("$SLURM_ARRAY_TASK_ID", "1").replace("{}", "1").replace('\'', "");
    let words: Vec<_> = line.split_whitespace().skip_while(|word| word.contains('=')).collect();
    let study = words.iter().position(|word| word.ends_with("/hjso-study"));
    match (&words[..], study) {
        (_, Some(at)) => check_task(words[at..].split(|word| *word == ":::").next().unwrap()),
        (["cargo", "xtask", ..], _) => check_task(&words[1..]),
        (["cargo", "build" | "doc" | "install" | "run" | "test", options @ ..], _) => check_names(options, packages),
        // .ci/python installs the package in each way that the manual gives.
        (["pip", "install" | "wheel", ..], _) => Ok(()),
        (["python", script, ..] | [script, ..], _) if Path::new(&repository(script)).is_file() => Ok(()),
        _ => Err("no test knows this command; one of `hjso` belongs in a `console` block".into()),
    }
}

fn check_task(words: &[&str]) -> Result<(), String> {
    Task::try_parse_from(words).map(drop).map_err(|error| error.to_string())
}

/// The targets, packages, features and paths that cargo's `options` name must exist.
fn check_names(options: &[&str], packages: &[Value]) -> Result<(), String> {
    let targets = || packages.iter().flat_map(|package| package["targets"].as_array().unwrap());
    let has_feature = |name: &str| packages.iter().any(|package| package["features"].get(name).is_some());
    for (&option, &name) in options.iter().zip(options.iter().skip(1)) {
        let exists = match option {
            "--bin" | "--example" | "--test" => {
                targets().any(|target| target["name"] == name && target["kind"][0] == option[2..])
            }
            "-p" => packages.iter().any(|package| package["name"] == name),
            "--features" => name.split(',').all(has_feature),
            "--path" => Path::new(&repository(name)).is_dir(),
            _ => true,
        };
        if !exists {
            return Err(format!("the workspace has nothing for `{option} {name}`"));
        }
    }
    Ok(())
}

#[test]
fn the_shell_lines_have_valid_arguments() {
    let (packages, pages) = (packages(), pages());
    let mut lines = Vec::new();
    for page in &pages {
        lines.extend(page.examples.iter().flat_map(|block| block.shell_lines().map(|line| (&block.place, line))));
        let spans = page.spans().filter(|span| span.starts_with("cargo ") && *span != "cargo xtask");
        lines.extend(spans.map(|span| (&page.path, span)));
    }
    let fault = |(place, line): &(_, &str)| check(line, &packages).err().map(|why| format!("{place}: `{line}`: {why}"));
    let faults: Vec<_> = lines.iter().filter_map(fault).collect();
    assert!(!lines.is_empty() && faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn wrong_lines_are_noticed() {
    let packages = packages();
    for line in ["cargo xtask bench nothing", "cargo xtask study --quick", "cargo test --test nothing", "hjso fit a"] {
        assert!(check(line, &packages).is_err(), "{line}");
    }
}

//! Follows each page as a reader would, in a copy of examples/.
//!
//! A `toml` or `csv` block is saved under the name in its first line. Each `$` line of a `console` block is run by the
//! shell, and what the page shows below it is compared with what is printed.

use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use hjso_manual::{Page, pages};
use hjso_test_support::{Finished, Scratch, repository};

use crate::assert_none;

const HJSO: &str = env!("CARGO_BIN_EXE_hjso");

/// The ways in which the product differs from `page`.
fn follow(page: &Page) -> Vec<String> {
    let (scratch, mut faults) = (Scratch::new(), Vec::new());
    for entry in fs::read_dir(repository("examples")).unwrap().flatten().filter(|entry| entry.path().is_file()) {
        fs::copy(entry.path(), scratch.path().join(entry.file_name())).unwrap();
    }
    for example in &page.examples {
        let mut fault = |text: String| faults.push(format!("{}: {text}", example.place));
        if let Some(name) = example.file_name() {
            let shipped = fs::read_to_string(repository(&format!("examples/{name}")));
            if shipped.is_ok_and(|shipped| !content(&shipped).eq(content(&example.text))) {
                fault(format!("this differs from examples/{name}"));
            }
            scratch.write(name, &example.text);
        } else if example.language == "console" {
            let text = format!("\n{}", example.text);
            if !text.starts_with("\n$ ") {
                fault("this does not start with `$ ` and a command".into());
            }
            for session in text.split("\n$ ").skip(1) {
                let (command, shown) = session.split_once('\n').unwrap_or((session, ""));
                let finished = shell(command, scratch.path());
                if let Err(why) = compare(shown, &finished) {
                    fault(format!("`{command}` {why}: {finished:?}"));
                }
            }
        }
    }
    faults
}

/// The lines of a file, without comments and empty ones.
fn content(file: &str) -> impl Iterator<Item = &str> {
    file.lines().filter_map(|line| line.split('#').next()).map(str::trim).filter(|line| !line.is_empty())
}

/// Runs `command` in `folder`, with the binary under test first on the path.
fn shell(command: &str, folder: &Path) -> Finished {
    let path = format!("{}:{}", Path::new(HJSO).parent().unwrap().display(), env::var("PATH").unwrap());
    Finished::of(Command::new("sh").args(["-c", command]).env("PATH", path).current_dir(folder).stdin(Stdio::null()))
}

/// The exit status must be the one that the first word shown stands for, and the lines shown must be printed in order.
fn compare(shown: &str, finished: &Finished) -> Result<(), String> {
    let code = match shown.split(':').next() {
        Some("error") => 2,
        Some("doubtful" | "budget" | "failed") => 1,
        _ => 0,
    };
    if finished.code != Some(code) {
        return Err(format!("does not exit with {code}"));
    }
    let mut printed = finished.stdout.lines().chain(finished.stderr.lines());
    let mut lines = shown.lines().filter(|line| !matches!(line.trim(), "" | "…"));
    match lines.find(|line| !printed.any(|other| agree(line, other))) {
        Some(line) => Err(format!("does not print `{line}`")),
        None => Ok(()),
    }
}

/// Whether two lines have the same words, up to a `…` in the first.
fn agree(shown: &str, printed: &str) -> bool {
    fn words(line: &str) -> impl Iterator<Item = &str> {
        line.split([' ', '[', ']', ',']).filter(|word| !word.is_empty())
    }
    let (shown, is_cut) = shown.split_once('…').map_or((shown, false), |(start, _)| (start, true));
    let same = |(a, b): (&str, &str)| match (a.parse::<f64>(), b.parse::<f64>()) {
        // The last of a standard error's three digits may differ between machines.
        (Ok(a), Ok(b)) => (a - b).abs() <= 0.01 * a.abs(),
        _ => a == b,
    };
    let counts = (words(shown).count(), words(printed).count());
    (counts.0 == counts.1 || (is_cut && counts.0 < counts.1)) && words(shown).zip(words(printed)).all(same)
}

#[test]
fn every_page_shows_what_the_command_prints() {
    assert_none(&pages().iter().flat_map(follow).collect::<Vec<_>>());
}

#[test]
fn the_readme_runs_the_command_from_the_checkout() {
    let readme = pages().into_iter().find(|page| page.path == "README.md").unwrap();
    let mut lines = readme.examples.iter().flat_map(|example| example.shell_lines());
    let arguments = lines.find_map(|line| line.strip_prefix("cargo run --release --bin hjso -- ")).unwrap();
    let finished = shell(&format!("hjso {arguments}"), Path::new(&repository("")));
    assert_eq!(compare("converged: …", &finished), Ok(()), "{finished:?}");
}

#[test]
fn a_page_that_is_wrong_is_noticed() {
    for (block, fault) in [
        ("console\n$ hjso eigen springs.mtx\n  lambda 3.7", "does not print"),
        ("console\n$ hjso eigen springs.mtx\n  lambda 3.879\nconverged: …", "does not print"),
        ("console\n$ hjso eigen springs.mtx --nothing", "does not exit with 0"),
        ("console\nhjso eigen springs.mtx", "does not start with"),
        ("toml\n# pendulum.toml\nfields = []", "differs from examples/pendulum.toml"),
    ] {
        let faults = follow(&Page::parse("docs/new.md", &format!("```{block}\n```\n")));
        assert!(faults.len() == 1 && faults[0].contains(fault), "{block}: {faults:?}");
    }
}

//! Follows the manual's pages as a reader would, in a copy of examples/.
//!
//! A `toml` or `csv` block that starts with `# NAME.toml` or `# NAME.csv` is saved under that name. Each `$ hjso` line
//! of a `console` block is run, and what the page shows below it is compared with what is printed.

use std::fs;

use crate::support::{Finished, Scratch, hjso, repository};

fn follow(page: &str) {
    let scratch = Scratch::new();
    for entry in
        fs::read_dir(repository("examples")).unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file())
    {
        fs::copy(entry.path(), scratch.path().join(entry.file_name())).unwrap();
    }
    let (text, mut commands) = (fs::read_to_string(repository(page)).unwrap(), 0);
    for (language, block) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
        let name = block.lines().next().and_then(|line| line.strip_prefix("# "));
        if let Some(name) = name.filter(|name| name.ends_with(&format!(".{language}"))) {
            scratch.write(name, block);
        }
        for session in block.split("$ hjso ").skip(1).filter(|_| language == "console") {
            let (command, shown) = session.split_once('\n').unwrap();
            let finished = Finished::of(hjso().current_dir(scratch.path()).args(command.split(' ')));
            assert!(!shown.is_empty() || finished.code == Some(0), "{command}: {finished:?}");
            let printed = finished.stdout.clone() + &finished.stderr;
            for line in shown.lines().filter(|line| !line.trim().is_empty()) {
                assert!(
                    printed.lines().any(|other| agree(line, other)),
                    "{command} does not print `{line}`: {finished:?}"
                );
            }
            commands += 1;
        }
    }
    assert!(commands > 0);
}

/// Whether two lines have the same words, up to a `…` in the first. Last digits may differ between machines.
fn agree(shown: &str, printed: &str) -> bool {
    fn words(line: &str) -> impl Iterator<Item = &str> {
        line.split([' ', '[', ']', ',']).filter(|word| !word.is_empty())
    }
    let (shown, cut) = shown.split_once('…').map_or((shown, false), |(start, _)| (start, true));
    let same = |(a, b): (&str, &str)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(a), Ok(b)) => (a - b).abs() <= 0.01 * a.abs(),
        _ => a == b,
    };
    let counts = (words(shown).count(), words(printed).count());
    (counts.0 == counts.1 || (cut && counts.0 < counts.1)) && words(shown).zip(words(printed)).all(same)
}

#[test]
fn the_tutorial_shows_what_the_command_prints() {
    follow("docs/tutorial.md");
}

#[test]
fn the_models_of_the_reference_pages_run() {
    ["docs/model-file.md", "docs/experiments.md", "docs/shapes.md"].into_iter().for_each(follow);
}

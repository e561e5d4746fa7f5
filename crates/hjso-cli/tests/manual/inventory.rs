//! No fenced block escapes the tests.

use std::fs;

use hjso_manual::{Example, Page, pages};
use hjso_test_support::repository;

use crate::assert_none;

/// The pages whose Python blocks python/tests run. Of the README they run the `pycon` blocks.
const PYTHON_PAGES: [&str; 3] = ["docs/cluster.md", "docs/petab.md", "docs/python.md"];

/// What to do about each block of `page` that no test runs.
fn gaps(page: &Page) -> Vec<String> {
    let doctests = fs::read_to_string(repository("tests/src/manual.rs")).unwrap();
    let advice = |example: &Example| match example.language.as_str() {
        "console" | "sh" => None,
        "toml" | "csv" => match example.file_name() {
            None => Some("give its file's name in a comment on its first line"),
            Some(name) => (!is_read(name, page)).then_some("use its file in a `console` block"),
        },
        "rust" => (!doctests.contains(&format!("{:?}", page.path))).then_some("list the page in tests/src/manual.rs"),
        "pycon" if page.path == "README.md" => None,
        "pycon" | "python" => (!PYTHON_PAGES.contains(&page.path.as_str())).then_some("run the page in python/tests"),
        _ => Some("write it in a language that is run, or put `<!-- not run: REASON -->` above it"),
    };
    let gap = |example: &Example| Some(format!("{}: no test runs this block; {}", example.place, advice(example)?));
    page.examples.iter().filter_map(gap).collect()
}

/// Whether a command of the page, or one of its model files, names the file.
fn is_read(name: &str, page: &Page) -> bool {
    page.examples.iter().any(|example| match example.language.as_str() {
        "console" => {
            example.text.lines().any(|line| line.starts_with("$ ") && line.split(' ').any(|word| word == name))
        }
        "toml" => example.text.contains(&format!("{name:?}")),
        _ => false,
    })
}

#[test]
fn every_block_is_run_by_a_test() {
    assert_none(&pages().iter().flat_map(gaps).collect::<Vec<_>>());
}

#[test]
fn a_block_that_nothing_runs_is_named() {
    for block in ["", "json", "rust", "rust,ignore", "python", "toml\nk = 1", "toml\n# unused.toml"] {
        let gaps = gaps(&Page::parse("docs/new.md", &format!("# New\n```{block}\n```\n")));
        assert!(gaps.len() == 1 && gaps[0].starts_with("docs/new.md:2"), "{block}: {gaps:?}");
    }
}

#[test]
fn only_the_block_below_the_mark_is_left_out() {
    let text = "Use `k`.\n<!-- not run: a formula -->\n```text\nx\n```\n```toml\n# a.toml\nk = 1\n```\n";
    let page = Page::parse("p.md", text);
    let [example] = &page.examples[..] else { panic!("{} examples", page.examples.len()) };
    assert_eq!((example.place.as_str(), example.file_name()), ("p.md:6", Some("a.toml")));
    assert_eq!(page.spans().collect::<Vec<_>>(), ["k"]);
}

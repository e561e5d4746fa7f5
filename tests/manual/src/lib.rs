//! Reads the manual for the tests that run its examples. docs/architecture.md says which test runs which block.

use std::fs;

use hjso_test_support::repository;

/// A Markdown file, split into its fenced blocks and the rest.
pub struct Page {
    /// Its path in the repository.
    pub path: String,
    /// Its fenced blocks, but for those below a line `<!-- not run: REASON -->`.
    pub examples: Vec<Example>,
    /// The lines outside all blocks.
    pub prose: String,
}

/// A fenced block.
pub struct Example {
    /// The page and the line of the opening fence.
    pub place: String,
    /// What follows the opening fence.
    pub language: String,
    /// The lines between the fences.
    pub text: String,
}

/// The READMEs and every page in docs/.
pub fn pages() -> Vec<Page> {
    let docs = fs::read_dir(repository("docs")).expect("docs/ can be listed").flatten();
    let mut paths: Vec<_> = docs.map(|entry| format!("docs/{}", entry.file_name().display())).collect();
    paths.retain(|path| path.ends_with(".md"));
    paths.extend(["README.md", "fuzz/README.md"].map(String::from));
    paths.sort();
    paths.iter().map(|path| Page::parse(path, &fs::read_to_string(repository(path)).expect("a page is text"))).collect()
}

impl Page {
    /// Splits `text`. Panics on a block that is never closed.
    pub fn parse(path: &str, text: &str) -> Self {
        let mut page = Self { path: path.into(), examples: Vec::new(), prose: String::new() };
        let mut lines = text.lines().zip(1..);
        while let Some((line, number)) = lines.next() {
            let Some(fence) = ["```", "~~~"].into_iter().find(|fence| line.trim_start().starts_with(fence)) else {
                page.prose.extend([line, "\n"]);
                continue;
            };
            let (place, mut text) = (format!("{path}:{number}"), String::new());
            loop {
                match lines.next() {
                    Some((line, _)) if line.trim() == fence => break,
                    Some((line, _)) => text.extend([line, "\n"]),
                    None => panic!("{place}: the block is never closed"),
                }
            }
            if !page.prose.lines().next_back().is_some_and(|above| above.starts_with("<!-- not run: ")) {
                page.examples.push(Example { place, language: line.trim()[fence.len()..].into(), text });
            }
            page.prose.push('\n');
        }
        page
    }

    /// What the prose has in backticks.
    pub fn spans(&self) -> impl Iterator<Item = &str> {
        self.prose.split('`').skip(1).step_by(2)
    }
}

impl Example {
    /// The name of the file that a `toml` or `csv` block shows, which its first line gives as a comment.
    pub fn file_name(&self) -> Option<&str> {
        let name = self.text.lines().next()?.strip_prefix("# ")?;
        let (_, extension) = name.rsplit_once('.')?;
        (matches!(extension, "toml" | "csv") && extension == self.language).then_some(name)
    }

    /// The commands of an `sh` block, without comments. Any other block has none.
    pub fn shell_lines(&self) -> impl Iterator<Item = &str> {
        let lines = self.text.lines().filter(|_| self.language == "sh");
        lines.filter_map(|line| line.split('#').next()).map(str::trim).filter(|line| !line.is_empty())
    }
}

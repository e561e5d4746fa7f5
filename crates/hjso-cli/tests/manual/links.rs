//! The links between the pages, and into the repository.

use std::fs;
use std::path::Path;

use hjso_manual::{Page, pages};
use hjso_test_support::repository;

use crate::assert_none;

/// The targets of the page's links and pictures, but for those on the web.
fn targets(page: &Page) -> impl Iterator<Item = &str> {
    let targets = page.prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
    targets.filter(|target| !target.contains("://"))
}

/// The anchors that GitHub gives the page's headings.
fn anchors(page: &Page) -> impl Iterator<Item = String> {
    page.prose.lines().filter(|line| line.starts_with('#')).map(|line| {
        let heading = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        heading.chars().filter(|letter| letter.is_alphanumeric() || "-_".contains(*letter)).collect()
    })
}

fn resolves(page: &Page, target: &str) -> bool {
    let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
    let own = repository(&page.path);
    let path = if file.is_empty() { own.into() } else { Path::new(&own).with_file_name(file) };
    if anchor.is_empty() {
        return path.exists();
    }
    fs::read_to_string(path).is_ok_and(|text| anchors(&Page::parse(file, &text)).any(|other| other == anchor))
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut faults = Vec::new();
    for page in &pages() {
        let broken = targets(page).filter(|target| !resolves(page, target));
        faults.extend(broken.map(|target| format!("{}: `{target}` leads nowhere", page.path)));
    }
    assert_none(&faults);
}

#[test]
fn a_missing_file_or_heading_is_noticed() {
    let page = Page::parse("README.md", "[a](#manual) [b](#nothing) [c](docs/nothing.md)");
    assert_eq!(targets(&page).map(|target| resolves(&page, target)).collect::<Vec<_>>(), [true, false, false]);
}

#[test]
fn the_readme_lists_every_page() {
    let pages = pages();
    let readme = pages.iter().find(|page| page.path == "README.md").unwrap();
    let is_missing = |page: &&Page| page.path.starts_with("docs/") && !targets(readme).any(|path| path == page.path);
    assert_none(
        &pages.iter().filter(is_missing).map(|page| format!("{} is not listed", page.path)).collect::<Vec<_>>(),
    );
}

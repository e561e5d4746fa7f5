use std::path::Path;

use super::{graph, tree};

fn circles(files: &[(&str, &str)]) -> Vec<Vec<String>> {
    let read = |path: &Path| files.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.to_owned());
    graph::circles(&tree::read(Path::new("lib.rs"), &read).unwrap())
}

/// `b` imports `a`, and `a` holds `code`.
fn closes_circle(code: &str) -> bool {
    let root = "mod a; mod b; pub use a::A; pub use b::{B, g as h};";
    let a = format!("pub struct A; {code}");
    !circles(&[("lib.rs", root), ("a.rs", &a), ("b.rs", "use crate::A; pub struct B; pub const fn g() {}")]).is_empty()
}

#[test]
fn every_way_to_name_an_item_is_an_import() {
    for code in [
        "use crate::b::B;",
        "use super::{b::{self, B as _}};",
        "use crate::B;",
        "fn f(_: crate::B) {}",
        "fn f() { super::b::g() }",
        "fn f() { crate::h() }",
        "use crate::b as other; fn f() { other::g() }",
        "use super::*; fn f() -> B { todo!() }",
        "pub use crate::b::B; fn f() -> B { B }",
        "mod inner { fn f() { super::super::b::g() } }",
        "fn f<'a>(_: &'a str) { let _ = ('\"', \"\\\\\", crate::B, '\\''); }",
        "#[cfg(test)] mod tests {} use crate::B;",
    ] {
        assert!(closes_circle(code), "{code}");
    }
}

#[test]
fn comments_strings_tests_and_re_exports_are_none() {
    for code in [
        "/// [`crate::B`]\n/* /* */ crate::B */",
        "const T: [&str; 2] = [\"\\\" crate::B\", r#\"\" crate::B\"#];",
        "#[cfg(test)] mod tests { use crate::B; }",
        "pub(crate) use crate::b::B;",
        "use super::*; fn f(x: A) { x.h() }",
        "use other::b::B;",
    ] {
        assert!(!closes_circle(code), "{code}");
    }
}

#[test]
fn a_parent_counts_once_it_calls_a_child_that_uses_its_types() {
    let child = ("a.rs", "use super::T; pub fn f(_: T) {}");
    assert!(circles(&[("lib.rs", "mod a; pub use a::f; pub struct T;"), child]).is_empty());
    let found = circles(&[("lib.rs", "mod a; pub struct T;\nfn run() { a::f(T) }"), child]);
    assert_eq!(
        found,
        [["crate imports crate::a at lib.rs:2 (`a::f`)", "crate::a imports crate at a.rs:1 (`super::T`)"]]
    );
}

#[test]
fn folders_may_not_import_each_other_through_different_files() {
    let files = [
        ("lib.rs", "mod a; mod b;"),
        ("a/mod.rs", "mod x; mod y; pub use x::X;"),
        ("a/x.rs", "pub struct X;"),
        ("a/y.rs", "use crate::b::B;"),
        ("b.rs", "use crate::a::X; pub struct B;"),
    ];
    assert_eq!(circles(&files).len(), 1);
}

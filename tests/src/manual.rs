//! Runs the Rust examples of the README and the manual as doctests.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[doc = include_str!(concat!("../../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme: "README.md",
    first_release: "tests/tests/release/examples.md",
    eigen: "docs/eigen.md",
    library: "docs/library.md",
    networks: "docs/networks.md",
    bsde: "docs/bsde.md",
    pinn: "docs/pinn.md",
}

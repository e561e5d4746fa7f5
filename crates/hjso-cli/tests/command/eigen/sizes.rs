//! Linux counts all that a process allocates against `ulimit -d`.

use std::fs::File;

use crate::support::hjso_limited;

use super::*;

fn within(megabytes: u32, file: &str, request: &str) -> Finished {
    let mut command = hjso_limited(&format!("-d {}", 1000 * megabytes));
    // The stack of each thread counts too.
    Finished::of(command.args(["eigen", file, "--json", request]).env("RAYON_NUM_THREADS", "2"))
}

#[test]
fn a_header_that_only_claims_to_be_huge_costs_no_memory() {
    let scratch = Scratch::new();
    for (text, cause) in [
        ("coordinate real general\n4000000000 4000000000 1\n1 1 1\n", "limit"),
        ("coordinate real general\n9 9 99999999999999\n1 1 1\n", "limit"),
        ("coordinate real symmetric\n2000000 2000000 20000000\n1 1 1\n", "truncated"),
        ("array real general\n1000000 1000000\n1\n", "limit"),
        ("array real general\n5000 5000\n1\n", "truncated"),
    ] {
        assert_refused(&within(50, &matrix_file(&scratch, text), "--largest"), cause);
    }
}

#[test]
fn a_large_file_past_a_limit_is_refused_unread() {
    let scratch = Scratch::new();
    for (size, bytes, cause) in [(3_000_000, 1 << 29, "more rows than the limit"), (3, 1 << 31, "larger than")] {
        let text = format!("coordinate pattern general\n{size} {size} 1\n{}", "1 1\n".repeat(1 << 18));
        let file = matrix_file(&scratch, &text);
        // The rest is a hole, which takes no room on the disk.
        File::options().write(true).open(&file).unwrap().set_len(bytes).unwrap();
        assert_refused(&within(50, &file, "--largest"), cause);
    }
}

#[test]
fn a_million_entries_stay_sparse() {
    let (scratch, size) = (Scratch::new(), 333_334);
    let rows: String = (2..=size).map(|i| format!("{i} {i} 2\n{i} {0} -1\n{0} {i} -1\n", i - 1)).collect();
    let file = matrix_file(&scratch, &format!("coordinate real general\n{size} {size} 1000000\n1 1 2\n{rows}"));
    let smallest = (2.0 * (std::f64::consts::FRAC_PI_2 / f64::from(size + 1)).sin()).powi(2);
    assert_converges(&within(300, &file, "--smallest"), smallest, 1e-9);
}

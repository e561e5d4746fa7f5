use hjso_input::Source;
use proptest::prelude::*;

use super::*;

fn read(kind: &str, body: &str) -> Result<Market, String> {
    parse(&Source::new("m.mtx", format!("%%MatrixMarket matrix {kind}\n{body}"))).map_err(|error| error.to_string())
}

fn rows(kind: &str, body: &str) -> Vec<Vec<f64>> {
    let matrix = read(kind, body).unwrap().matrix;
    (0..matrix.size()).map(|i| (0..matrix.size()).map(|j| matrix.get(i, j)).collect()).collect()
}

#[test]
fn every_form_gives_the_matrix_that_it_describes() {
    assert_eq!(rows("coordinate real general", "2 2 2\n1 2 .5\n2 2 -3e0\n"), [[0.0, 0.5], [0.0, -3.0]]);
    assert_eq!(rows("coordinate integer symmetric", "2 2 2\n2 1 4\n1 1 7\n"), [[7.0, 4.0], [4.0, 0.0]]);
    assert_eq!(rows("coordinate unsigned-integer general", "1 1 1\n1 1 18446744073709551615\n"), [[2f64.powi(64)]]);
    assert_eq!(rows("coordinate real symmetric", "2 2 1\n1 2 4\n"), [[0.0, 4.0], [4.0, 0.0]]);
    assert_eq!(rows("coordinate pattern symmetric", "2 2 1\n2 1\n"), [[0.0, 1.0], [1.0, 0.0]]);
    assert_eq!(rows("coordinate real skew-symmetric", "2 2 1\n2 1 4\n"), [[0.0, -4.0], [4.0, 0.0]]);
    assert_eq!(rows("coordinate real general", "1 1 0\n"), [[0.0]]);
    assert_eq!(rows("array real general", "2 2\n1\n2\n3\n4\n"), [[1.0, 3.0], [2.0, 4.0]]);
    assert_eq!(rows("array integer symmetric", "2 2\n1\n2\n3\n"), [[1.0, 2.0], [2.0, 3.0]]);
    assert_eq!(
        rows("array real skew-symmetric", "3 3\n1\n2\n3\n"),
        [[0.0, -1.0, -2.0], [1.0, 0.0, -3.0], [2.0, 3.0, 0.0]]
    );
}

#[test]
fn case_comments_spacing_and_fortran_numbers_change_nothing() {
    let body = "% size\n\n  2\t2  2 \n% entries\n1.0 2 +5D-1 % why\n\n2\u{a0}2 −3\n\n";
    assert_eq!(rows("COORDINATE Real General", body), [[0.0, 0.5], [0.0, -3.0]]);
}

#[test]
fn repeated_entries_add_up_with_a_warning_and_count_once_in_a_pattern() {
    assert_eq!(rows("coordinate real general", "1 1 2\n1 1 2\n1 1 3\n"), [[5.0]]);
    assert_eq!(rows("coordinate pattern general", "1 1 2\n1 1\n1 1\n"), [[1.0]]);
    assert!(read("coordinate real general", "1 1 2\n1 1 2\n1 1 3\n").unwrap().warnings[0].contains("(1, 1)"));
}

#[test]
fn each_mistake_is_named_with_its_line() {
    let general = "coordinate real general";
    for (kind, body, cause, place) in [
        ("coordinate complex hermitian", "1 1 1\n1 1 1 0\n", "complex", ":1:"),
        ("coordinate real symetric", "1 1 0\n", "did you mean `symmetric`", ":1:"),
        ("coordinate real", "1 1 0\n", "ends before the symmetry", ":1:"),
        ("array pattern general", "1 1\n", "cannot be a `pattern`", ":1:"),
        (general, "% only a comment\n", "truncated", "m.mtx"),
        (general, "2 3 0\n", "not square", ":2:"),
        (general, "0 0 0\n", "empty", ":2:"),
        (general, "-2 -2 0\n", "expected the numbers", ":2:"),
        (general, "2 2\n", "rows, columns and entries", ":2:"),
        (general, "2 2 3\n1 1 1\n", "truncated: it ends after 1 of 3", ":2:"),
        (general, "2 2 3\n1 1 1\n2 ", "truncated: it ends after 1 of 3", ":2:"),
        (general, "2 2 1\n1 1 1\n2 2 1\n", "more entries", ":4:"),
        (general, "2 2 1\n0 1 1\n", "count from 1", ":3:"),
        (general, "2 2 1\n1 3 1\n", "outside", ":3:"),
        (general, "2 2 1\n1.5 1 1\n", "number of a row", ":3:"),
        (general, "2 2 1\n1 1 1,5\n", "decimal point", ":3:"),
        (general, "2 2 1\n1 1 nan\n", "not a finite", ":3:"),
        (general, "2 2 1\n1 1 1e999\n", "not a finite", ":3:"),
        (general, "2 2 1\n1 1 1 0\n", "a row, a column and a value", ":3:"),
        (general, "1 1 2\n1 1 1e308\n1 1 1e308\n", "add up to more", "m.mtx"),
        ("coordinate pattern general", "2 2 1\n1 1 5\n", "`pattern` file", ":3:"),
        ("coordinate real symmetric", "2 2 2\n2 1 1\n1 2 1\n", "mirror image", ":4:"),
        ("coordinate real skew-symmetric", "2 2 1\n1 1 1\n", "diagonal", ":3:"),
        ("array real symmetric", "2 2\n1\n2\n2\n1\n", "lower triangle", ":6:"),
        (general, "2000001 2000001 0\n", "limit of 2000000", ":2:"),
        (general, "99999999999999999999999 99999999999999999999999 1\n", "limit", ":2:"),
        (general, "2 2 20000001\n", "limit of 20000000", ":2:"),
        ("array real general", "5001 5001\n", "limit of 5000", ":2:"),
        ("array real general", "5000 5000\n1\n", "truncated", ":2:"),
    ] {
        let message = read(kind, body).unwrap_err();
        assert!(message.contains(cause) && message.contains(place), "{kind}: {body:?} gave\n{message}");
    }
    let message = |text: &str| parse(&Source::new("m.mtx", text)).unwrap_err().to_string();
    assert!(message("2 2 1\n1 1 1\n").contains("banner is missing") && message(" \n").contains("empty"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(0), ..Default::default() })]

    #[test]
    fn a_written_value_is_read_back_exactly(value in any::<f64>().prop_filter("finite", |x| x.is_finite())) {
        prop_assert_eq!(parse(&Source::new("v.mtx", columns(&[&[value]]))).unwrap().matrix.get(0, 0), value);
    }

    #[test]
    fn any_body_is_read_or_refused_with_its_place(
        kind in "(coordinate|array) (real|pattern) (general|symmetric|skew-symmetric)",
        body in "[1-3] [1-3]( [0-3])?\n([0-3 .,eé%-]{0,7}\n){0,5}",
    ) {
        match read(&kind, &body) {
            Ok(market) => prop_assert!(market.matrix.triplets().all(|(_, _, value)| value.is_finite())),
            Err(message) => prop_assert!(message.contains("m.mtx"), "{}", message),
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(0), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_comment_at_the_end_changes_nothing_although_it_rules_out_the_quick_reading(
        kind in "coordinate (real|pattern) (general|symmetric|skew-symmetric)",
        lines in prop::collection::vec(" ?[0-3] +[1-4]( (-?[0-9]{1,18}|-?[0-9]\\.[0-9]{0,3}(e-?[0-9]{1,3})?|nan|-))? ?", 1..3),
    ) {
        let body = format!("3 3 {}\n{}\n", lines.len(), lines.join("\n"));
        let entries = |body: &str| read(&kind, body).map(|market| (market.matrix.triplets().collect::<Vec<_>>(), market.warnings));
        prop_assert_eq!(entries(&body), entries(&format!("{body}% the end\n")));
    }
}

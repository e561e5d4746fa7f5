use hjso_input::Diagnostic;
use hjso_input::data::{Decimal, Format, Kind, MAX_COLUMNS, Wanted};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{assert_points_at, read};

#[derive(Debug)]
struct Numbers {
    columns: Vec<Option<Vec<f64>>>,
    warnings: Vec<String>,
}

fn read_as(text: &str, wanted: &[&str], decimal: Option<Decimal>) -> Result<Numbers, Diagnostic> {
    let wanted: Vec<_> = wanted.iter().map(|name| Wanted::named(*name, Kind::Number)).collect();
    let read = read(text, &wanted, Format { decimal, date_order: None })?;
    let columns = read.columns.into_iter().map(|column| Some(column?.values)).collect();
    Ok(Numbers { columns, warnings: read.warnings })
}

/// The columns t and y. The model also has a field s, which no file here measures.
#[track_caller]
fn columns(text: &str) -> [Vec<f64>; 2] {
    let numbers = read_as(text, &["t", "y", "s"], None).unwrap_or_else(|error| panic!("{error}\nin:\n{text}"));
    assert_eq!(numbers.columns[2], None, "{text}");
    [0, 1].map(|index| numbers.columns[index].clone().expect(text))
}

#[test]
fn files_as_people_save_them_read_as_the_clean_one() {
    for text in [
        "t,y\n0,1.5\n2,-0.25\n",
        "t;y\n0;1.5\n2;-0.25",
        "t;y\n0;1,5\n2;-0,25\n",
        "t\ty\n0\t1,5\n2\t-0,25\n",
        "t\ty\n0\t\t1.5\n2\t-0.25\n",
        "  t    y\n  0   1.5  \n  2 -0.25\n",
        "t y\n0 1,5\n2 -0,25\n",
        "t, y \n0, 1.5\n2 ,-0.25\n",
        "\"t\", \"y\"\n\"0\", \"1,5\"\n\"2\", \"-0,25\"\n",
        "Y,T\n1.5,0\n-0.25,2\n",
        "t,y,\n0,1.5,\n\n   \n2,-0.25,a note\n,,\n,,\n",
        ",t,y\n0,0,1.5\n1,2,-0.25\n",
        "#,t,y\n1,0,1.5\n2,2,-0.25\n",
        "note,t,y,note\n\"a, \"\"b\"\"\nc\",0,1.5,5\" pipe\nrun # 2,2,-0.25\n",
        "sep=;\nt;y\n0;1.5\n2;-0.25\n",
        "Decay of \"y, run 3\n\nT,300\nDate,2024-01-05\nt,y\n0,1.5\n2,-0.25\n",
        "y against t and s\nt y\n0 1.5\n2 -0.25\n",
        "Time,Signal\nt,y\n0,1.5\n2,-0.25\n",
        "# t,y,s\nt,y\n# y t\n0,1.5 # first, of two\n% more\n// more\n2,-0.25\n",
        "# y t\n# t y\n0.000e+00 1.5D0\n+2. −.25\n",
        "# t, y\n0.0 1.5\n2.0 -0.25\n",
        "t;y\n0\t1,5\n2\t-0,25\n",
        "#t,y\n0,1.5\n2,-0.25\n",
        "```csv\nt,y\n0,1.5\n2,-0.25\n```\n",
        "| t | y |\n|---|--:|\n| 0 | 1.5 |\n| 2 | -0.25 |\n",
        "t,y\ns,m/s\n0,1.5\n2,-0.25\n",
    ] {
        assert_eq!(columns(text), [[0.0, 2.0], [1.5, -0.25]], "{text}");
    }
}

#[test]
fn a_skipped_row_of_units_is_reported() {
    let numbers = read_as("t,y\n[s],1/s\n0,1\n", &["t", "y"], None).unwrap();
    assert!(numbers.warnings[0].starts_with("data.csv:2: `[s],1/s`"), "{:?}", numbers.warnings);
}

#[test]
fn a_comment_that_could_be_a_labelled_row_is_reported() {
    let warnings = |text| read_as(text, &["t", "y"], None).unwrap().warnings;
    assert!(warnings("id,t,y\nA,0,1\n#2,1,2\n")[0].starts_with("data.csv:3: "));
    assert!(warnings("t,y\n0,1\n#1,2\n").is_empty());
}

#[test]
fn a_short_row_is_reported_since_its_cells_may_have_shifted() {
    let warnings = |text| read_as(text, &["t", "y"], None).unwrap().warnings;
    assert!(warnings("t,y,z\n0,1,5\n1,6\n")[0].starts_with("data.csv:3: "));
    assert!(warnings("t,y,\n0,1\n").is_empty());
}

#[test]
fn missing_cells_keep_their_rows_in_order() {
    let [t, y] = columns("t,y\n5,\n1,NA\n1,nan\nNA,NA\n3,#N/A\n2,7\n");
    assert_eq!((t, y[4]), (vec![5.0, 1.0, 1.0, 3.0, 2.0], 7.0));
    assert!(y[..4].iter().all(|y| y.is_nan()));
    assert_eq!(columns("t\ty\tnote\n1\t\t5\n2\t3\t\n")[1][1], 3.0);
}

#[test]
fn the_rest_of_the_file_decides_what_a_mark_before_three_digits_means() {
    for (text, y) in [
        ("t,y\n1,1.234\n2,987\n", [1.234, 987.0]),
        ("t;y\n1;1,234\n2;5,678\n", [1.234, 5.678]),
        ("t;y\n1;1.234\n2;5.678\n", [1.234, 5.678]),
        ("t\ty\n0,5\t1,234\n2\t987\n", [1.234, 987.0]),
        ("t;y\n1;1.234\n2;2.345,5\n", [1234.0, 2345.5]),
        ("t,y\n1,\"-1,234\"\n2,\"1,234,567\"\n", [-1234.0, 1234567.0]),
        ("t;y\n1;1 234,5\n2;12'000\n", [1234.5, 12000.0]),
    ] {
        assert_eq!(columns(text)[1], y, "{text}");
    }
}

#[test]
fn an_ambiguous_mark_is_refused_until_it_is_stated() {
    for (text, cell, stated, value) in [
        ("t\ty\n1\t1,234\n", "1,234", Decimal::Point, 1234.0),
        ("t,y\n1,\"1,234\"\n", "1,234", Decimal::Comma, 1.234),
        ("t;y\n1;1.234\n2;987\n", "1.234", Decimal::Comma, 1234.0),
        ("t;y\n0,5;1.234\n", "1.234", Decimal::Comma, 1234.0),
    ] {
        assert_points_at(&read_as(text, &["t", "y"], None).unwrap_err(), cell, "could be 1.234 or 1234");
        assert_eq!(read_as(text, &["t", "y"], Some(stated)).unwrap().columns[1].as_ref().unwrap()[0], value);
    }
}

#[test]
fn what_cannot_be_read_safely_is_located() {
    for (text, part, words) in [
        ("t,y\n0,1\n1,abc\n", "abc", "column `y` is not a number"),
        ("t,y\n0,about 1\n1,2\n", "about 1", "not a number"),
        ("t,y\n0,inf\n", "inf", "finite"),
        ("t,y\n0,1e999\n", "1e999", "finite"),
        ("t,y\n0,12%\n", "12%", "number alone"),
        ("t,y\n0,<0.1\n", "<0.1", "limit"),
        ("t,y\n2024-01-05,1\n", "2024-01-05", "date"),
        ("t;y\n01.02.2024;1\n", "01.02.2024", "not a number"),
        ("t;y\n0;1,2,3\n", "1,2,3", "not a number"),
        ("t,y\n0,1\n#DIV/0!,2\n", "#DIV/0!", "formula"),
        ("t,y\n0,1\n#####,2\n", "#####", "not a number"),
        ("t,y\n0,1\nTotal,1\n", "Total", "start it with `#`"),
        ("t,y\ns,m\n0,1\nt,y\n0,2\n", "t", "repeated"),
        ("t,y\n0,1,5\n", "0,1,5", "decimal commas"),
        ("t,y,\n0,1,5,\n", "0,1,5,", "decimal commas"),
        ("t,y\n0,1\n2\n", "2", "has 1 cell"),
        ("t;y\n1 234\n2;5\n", "2;5", "has 1 cell"),
        ("t y note\n0 1 2\n1 2\n", "1 2", "`NA`"),
        ("t\t\ty\tz\n0\t\t1\t2\n1.2345678\t1\t2\n", "1.2345678    1    2", "has 3 cells"),
        ("t,y\n0,1\n1,\"2\n", "\"", "never closed"),
        ("t,y,y\n0,1,2\n", "y", "two columns"),
        ("0,1\n1,2\n", "0,1", "no header"),
        ("0,1\nt,y\n1,2\n", "0,1", "above the header"),
        ("t,y\n", "t,y", "no rows"),
    ] {
        assert_points_at(&read_as(text, &["t", "y"], None).expect_err(text), part, words);
    }
    assert!(read_as("\"t,y\"\n\"0,1\"\n", &["t", "y"], None).unwrap_err().to_string().contains("whole rows"));
    assert_eq!(read_as(" \n", &["t"], None).unwrap_err().message(), "this file is empty");
}

#[test]
fn a_table_that_is_too_wide_or_too_far_down_is_refused_by_its_limit() {
    let (cells, log) = (",1".repeat(MAX_COLUMNS), "a line of a log\n".repeat(10_000));
    for text in [format!("t,y\n0,1\n1,2{cells}\n"), format!("t,y{cells}\n0,1{cells}\n"), format!("{log}t,y\n0,1\n")] {
        assert!(read_as(&text, &["t", "y"], None).unwrap_err().message().contains("limit"));
    }
}

#[test]
fn letter_case_counts_only_where_two_names_differ_in_it() {
    let numbers = read_as("X,T,t\n1,2,3\n", &["x", "t", "T"], None).unwrap();
    assert_eq!(numbers.columns, [1.0, 3.0, 2.0].map(|value| Some(vec![value])));
    assert!(read_as("t,GRÖSSE (ΜM)\n1,2\n", &["t", "Größe (µm)"], None).unwrap().columns[1].is_some());
    assert_eq!(read_as("x,T\n1,2\n", &["x", "t", "T"], None).unwrap().columns[1], None);
    assert_points_at(&read_as("t,ca\n1,2\n", &["t", "Ca", "CA"], None).unwrap_err(), "ca", "`Ca` or `CA`");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), ..ProptestConfig::default() })]

    #[test]
    fn any_numbers_come_back_exactly_in_any_dialect(
        rows in prop::collection::vec([prop::num::f64::NORMAL, prop::num::f64::NORMAL], 1..8),
        separator in prop::sample::select(&[",", ";", "\t", " ", " | "][..]),
        (quoted, commas, title) in any::<(bool, bool, bool)>(),
    ) {
        let cell = |text: String| match (quoted, commas) {
            (false, false) => text,
            (false, true) if separator != "," => text.replace('.', ","),
            _ => format!("\"{}\"", text.replace('.', if commas { "," } else { "." })),
        };
        let mut text = format!("{}t{separator}y\n", if title { "Run 3, y against t\n" } else { "" });
        for row in &rows {
            text += &(row.map(|value| cell(format!("{value:e}"))).join(separator) + "\n");
        }
        prop_assert_eq!(columns(&text), [0, 1].map(|index| rows.iter().map(|row| row[index]).collect::<Vec<_>>()));
    }
}

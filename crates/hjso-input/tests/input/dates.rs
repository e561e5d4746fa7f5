use hjso_input::Diagnostic;
use hjso_input::data::{Columns, DateOrder, Format, Kind, Meaning, Wanted};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{assert_points_at, read};

fn times(cells: &[&str], date_order: Option<DateOrder>) -> Result<Columns, Diagnostic> {
    let text = cells.iter().fold("t;y\n".to_owned(), |text, cell| text + cell + ";1\n");
    read(
        &text,
        &[Wanted::named("t", Kind::Time), Wanted::named("y", Kind::Number)],
        Format { decimal: None, date_order },
    )
}

/// The origin and the seconds after it.
#[track_caller]
fn dates(cells: &[&str], order: Option<DateOrder>) -> (String, Vec<f64>) {
    let column = times(cells, order).unwrap_or_else(|error| panic!("{error}")).columns.remove(0).unwrap();
    let Meaning::Dates(origin) = column.meaning else { panic!("{cells:?} are {column:?}") };
    (origin.to_string(), column.values)
}

#[test]
fn every_form_of_a_date_is_the_same_moment() {
    for cell in [
        "2024-02-26T15:10",
        "2024-02-26 15:10:00.000",
        "2024/2/26 15:10",
        "2024.02.26. 15:10",
        "20240226T151000",
        "26.02.2024 15:10",
        "26.2.24, 15.10",
        "26. Februar 2024 um 15:10 Uhr",
        "26/02/2024 15:10",
        "02-26-2024 15:10",
        "2/26/24 3:10 PM",
        "2/26/24 3:10:00pm",
        "26-Feb-24 15:10",
        "26 févr. 2024 15:10",
        "26FEB2024:15:10:00",
        "26FEB24:15:10:00",
        "Feb 26, 2024 at 3:10 p.m.",
        "Monday, February 26th, 2024 3:10 PM",
        "Mon Feb 26 15:10:00 2024",
        "2024-Feb-26 15:10",
        "2024年2月26日 15:10",
    ] {
        assert_eq!(dates(&[cell], None), ("2024-02-26T15:10:00".to_owned(), vec![0.0]), "{cell}");
    }
    for (cell, meant) in [
        ("2024-02", "2024-02-01T00:00:00"),
        ("Mar 2024", "2024-03-01T00:00:00"),
        ("2/26/24 12:05 AM", "2024-02-26T00:05:00"),
        ("2/26/99 12 PM", "1999-02-26T12:00:00"),
        ("2024-02-29 24:00", "2024-03-01T00:00:00"),
        ("1665-06-19 01:02:03,25", "1665-06-19T01:02:03.25"),
    ] {
        assert_eq!(dates(&[cell], None).0, meant);
    }
}

#[test]
fn offsets_place_dates_on_one_clock() {
    let cells = ["2024-10-27T02:30+02:00", "2024-10-27 02:30 +0100", "2024-10-27T02:30Z", "27 Oct 2024 09:00 GMT+5:30"];
    assert_eq!(dates(&cells, None), ("2024-10-27T02:30:00+02:00".to_owned(), vec![0.0, 3600.0, 7200.0, 10800.0]));
    assert_eq!(dates(&["2024-11-03 1:30 AM EDT", "2024-11-03 01:30-05:00[America/New_York]"], None).1, [0.0, 3600.0]);
}

#[test]
fn the_whole_column_tells_day_from_month() {
    assert_eq!(dates(&["13/02/2024", "", "01/02/2024"], None).0, "2024-02-01T00:00:00");
    assert_eq!(dates(&["01/02/2024", "01/13/2024"], None).1, [0.0, 11.0 * 86400.0]);
    assert_eq!(dates(&["28.02.24", "01.03.24"], None).1, [0.0, 2.0 * 86400.0]);
    assert_eq!(dates(&["3/3/2024"], None).0, "2024-03-03T00:00:00");
}

#[test]
fn an_ambiguous_order_is_refused_until_it_is_stated() {
    for (cells, order, origin) in [
        (["01/02/2024", "02/02/2024"], DateOrder::DayMonthYear, "2024-02-01T00:00:00"),
        (["01.02.2024", "01.03.2024"], DateOrder::MonthDayYear, "2024-01-02T00:00:00"),
        (["24/02/26", "24/02/27"], DateOrder::YearMonthDay, "2024-02-26T00:00:00"),
        (["26-02-24", "27-02-24"], DateOrder::DayMonthYear, "2024-02-26T00:00:00"),
    ] {
        assert_points_at(&times(&cells, None).unwrap_err(), cells[0], "date_order");
        assert_eq!(dates(&cells, Some(order)).0, origin);
    }
    assert_points_at(&times(&["2/26/24"], Some(DateOrder::DayMonthYear)).unwrap_err(), "2/26/24", "\"dmy\"");
}

#[test]
fn what_is_no_date_is_located() {
    for (cells, words) in [
        (["2023-02-28", "2023-02-29"], "no such date"),
        (["13/02/2024", "02/14/2024"], "another order"),
        (["2024-02-26 10:00", "2024-02-26 25:00"], "hours run to 23"),
        (["2024-02-26 10:00Z", "2024-02-26 11:00"], "offset"),
        (["2024-02-26 10:00", "2024-02-26 11:00 CST"], "zone"),
        (["2024-02-26", "Feb 27"], "its year"),
        (["2024-02-26", "45349"], "only one of the three"),
        (["1.5", "2024-02-26"], "only one of the three"),
        (["1:00:00", "2024-02-26"], "only one of the three"),
        (["0:00:00", "1:61:00"], "elapsed time"),
    ] {
        assert_points_at(&times(&cells, None).unwrap_err(), cells[1], words);
    }
    assert_points_at(&times(&["31.12.68", "31.12.69"], None).unwrap_err(), "31.12.68", "four digits");
}

#[test]
fn a_repeated_hour_is_named_and_replicates_are_not_mistaken_for_one() {
    let on = |day: &str, clocks: &str| {
        let cells: Vec<String> = clocks.split(' ').map(|clock| format!("{day} {clock}")).collect();
        times(&cells.iter().map(String::as_str).collect::<Vec<_>>(), None)
    };
    for (day, clocks) in [
        ("2024-10-27", "01:30 02:00 02:30 02:00 02:30 03:00"),
        ("2024-10-27", "03:00 02:30 02:00 02:30 02:00 01:30"),
        ("2024-10-27", "00:00 01:00 02:00 02:00 03:00"),
        ("2024-10-27", "01:30 02:00 02:00 02:30 02:30 03:00"),
        ("2024-11-03", "00:12 01:47 01:05 01:55 02:20"),
        ("2024-02-26", "01:30 02:00 02:30 02:00 02:30 03:00"),
    ] {
        assert_points_at(
            &on(day, clocks).expect_err(clocks),
            &format!("{day} 0{}", if day.ends_with('3') { "1:05" } else { "2:00" }),
            "twice",
        );
    }
    for (day, clocks) in [
        ("2024-10-27", "01:00 01:00 02:00 02:00 03:00 03:00"),
        ("2024-10-27", "01:30 02:00 02:30 03:00"),
        ("2024-10-28", "00:00 01:00 02:00 02:00 03:00"),
        ("2024-10-27", "13:30 14:00 14:30 14:00 14:30"),
    ] {
        assert!(on(day, clocks).unwrap().warnings.is_empty(), "{clocks}");
    }
    assert!(
        on("2024-03-31", "01:00 01:30 03:00 03:30").unwrap().warnings[0].starts_with("data.csv:4: an hour is missing")
    );
}

#[test]
fn elapsed_times_are_seconds() {
    let cells =
        ["-0:00:30", "1:30.5", "1:30:00", "PT2H30M", "3:10 PM", "1 days 02:00:00", "2 days, 0:00:01", "100:00:00,25"];
    let read = times(&cells, None).unwrap();
    let column = read.columns[0].as_ref().unwrap();
    assert_eq!(column.values, [-30.0, 90.5, 5400.0, 9000.0, 54600.0, 93600.0, 172801.0, 360000.25]);
    assert_eq!((&column.meaning, read.warnings.len()), (&Meaning::Elapsed, 0));
    assert!(times(&["1:30"], None).unwrap().warnings[0].contains("hours and minutes"));
    assert_points_at(&times(&["23:40:00", "23:50:00", "0:00:00", "0:10:00"], None).unwrap_err(), "0:00:00", "midnight");
    times(&["0:00:00", "20:00:00", "0:00:00", "20:00:00"], None).unwrap();
}

#[test]
fn numbers_that_look_like_dates_are_reported() {
    assert!(times(&["20240228", "20240301"], None).unwrap().warnings[0].contains("look like dates"));
    assert!(times(&["20240228", "20240238"], None).unwrap().warnings.is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), ..ProptestConfig::default() })]

    #[test]
    fn any_two_dates_are_as_far_apart_as_their_timestamps(
        seconds in [0..1_500_000_000_i64, 0..1_500_000_000],
        form in prop::sample::select(&["%FT%TZ", "%d.%m.%Y %T", "%-d/%-m/%y %-I:%M:%S %p", "%a, %B %-d, %Y %T"][..]),
    ) {
        let cells = seconds.map(|second| jiff::Timestamp::from_second(second).unwrap().strftime(form).to_string());
        let found = dates(&[&cells[0], &cells[1]], Some(DateOrder::DayMonthYear)).1;
        prop_assert_eq!(found[1] - found[0], (seconds[1] - seconds[0]) as f64);
    }
}

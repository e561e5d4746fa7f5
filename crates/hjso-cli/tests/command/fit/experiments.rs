//! The tables and the page of fits with several experiments, dates, limits and shapes.

use std::fs;

use super::{fit, number, rows};
use crate::support::{Scratch, browser, repository, run};

const RUNS: &str = r#"fields = ["y(t)"]
equations = ["y = a + b*t"]
parameters = { a = { start = 0, each = true }, b = 1 }
data = { file = "line.csv", by = "run", time_unit = "day", censored = true, where = "t < 4" }
"#;

/// Lines of slope 2 from 1 and from 10, under labels that a spreadsheet, a browser and a terminal would act on.
fn runs() -> String {
    let line = |label: &str, start: f64| {
        let noise = [0.1, -0.2, 0.1, 0.0, 50.0];
        (0..5)
            .map(|day| format!("{label},2024-03-0{},{}\n", day + 1, start + f64::from(2 * day) + noise[day as usize]))
            .collect::<String>()
    };
    format!(
        "run,t,y\n{}{}=1+1,2024-03-01,<30\n",
        line("=1+1", 1.0),
        line("<img src=x onerror=console.log(1)>\u{1b}[2J", 10.0)
    )
}

#[test]
fn each_experiment_has_its_rows_with_its_label_as_text() {
    let scratch = Scratch::new();
    let finished = fit(&scratch, RUNS, runs(), &["--out", &scratch.join("out")]);
    assert!(finished.code == Some(0) && (finished.value("a[=1+1]") - 1.0).abs() < 1e-6, "{finished:?}");
    assert!(finished.json()["time_origin"] == "2024-03-01T00:00:00" && finished.json()["time_unit"] == "day");
    let (fields, residuals) = (rows(&scratch.join("out/fields.csv")), rows(&scratch.join("out/residuals.csv")));
    assert_eq!(fields[0][..5], ["t", "y", "experiment", "date", "y_curve_low"]);
    assert_eq!(fields[1][2..4], ["'=1+1", "2024-03-01T00:00:00"]);
    assert!(
        (number(&fields[502][1]) - 10.0).abs() < 1e-6 && fields[502][2].ends_with("\\u{1b}[2J") && fields.len() == 1003
    );
    assert_eq!(residuals[0][6..], ["experiment", "date", "censored"]);
    assert_eq!(residuals.iter().filter(|row| row[8] == "below" && row[3] == "30.0" && row[5].is_empty()).count(), 1);

    let page = fs::read_to_string(scratch.join("out/report.html")).unwrap();
    for part in ["y[=1+1]", "left out", "below its limit", "2 Mar", "t counts days from 2024-03-01", "y = a + b*t"] {
        assert!(page.contains(part), "{part}");
    }
    let printed = run(["fit", &scratch.join("model.toml")]).stdout;
    assert!(
        !page.contains("<img") && !page.contains('\u{1b}') && printed.contains("[2J") && !printed.contains('\u{1b}')
    );
}

#[test]
fn chosen_points_keep_their_order_and_their_experiment() {
    let scratch = Scratch::new();
    let data = runs().replace("=1+1", "low");
    let at = |points: &str| {
        fit(&scratch, RUNS, &data, &["--at", &scratch.write("points.csv", points)]).json()["fields"].clone()
    };
    let (named, all) = (at("run,t\nlow,2024-03-11\nlow,2024-03-02\n"), at("t\n2024-03-02\n"));
    for (found, expected) in [(&named["y"], [21.0, 3.0]), (&all["y"], [3.0, 12.0])] {
        assert!((0..2).all(|row| (found[row].as_f64().unwrap() - expected[row]).abs() < 1e-6), "{found}");
    }
}

#[test]
fn points_outside_a_shape_are_left_empty() {
    let model = r#"fields = ["u(x,y)"]
equations = ["u = a*(1 - x^2 - y^2)"]
edges = { rim = "x^2 + y^2 < 1" }
domain = { x = [-1, 1], y = [-1, 1] }
parameters = { a = 1 }
data = { file = "line.csv" }
"#;
    let scratch = Scratch::new();
    let finished = fit(&scratch, model, "x,y,u\n0,0,2.1\n0.5,0,1.4\n0,-0.5,1.5\n", &["--out", &scratch.join("out")]);
    assert_eq!(finished.code, Some(0), "{finished:?}");
    for row in &rows(&scratch.join("out/fields.csv"))[1..] {
        let is_outside = number(&row[0]).hypot(number(&row[1])) > 1.0 + 1e-6;
        assert!(row[2..].iter().all(|cell| cell.is_empty() == is_outside), "{row:?}");
    }
    assert!(fs::read_to_string(scratch.join("out/report.html")).unwrap().contains("rings are sensors"));
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_shows_a_plot_for_each_subject_with_its_doses() {
    let scratch = Scratch::new();
    let finished = run(["fit", &repository("examples/subjects.toml"), "--out", &scratch.join("out")]);
    assert_eq!(finished.code, Some(0), "{finished:?}");
    let page = browser::open(scratch.join("out/report.html"));
    assert!(page.console.is_empty() && !page.dom.contains("NaN"), "{:?}", page.console);
    for part in
        ["c[S01]", "c[S06]", "dose or event", "5 Mar", "half_life", "95% band of a new measurement", "gut becomes"]
    {
        assert!(page.dom.contains(part), "{part}");
    }
}

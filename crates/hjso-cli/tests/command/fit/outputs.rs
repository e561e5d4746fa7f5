use std::fs;

use crate::support::{Scratch, browser, repository, run};

use super::{LINE, POINTS, assert_line, assert_refused, fit, number, rows};

const MARKUP: &str = "<script>console.log(1)</script><img src=x onerror=console.log(2)>";

/// Fits a model with markup and terminal codes wherever users' text can stand, and returns what was printed.
fn fit_hostile_files(scratch: &Scratch) -> String {
    let name = if cfg!(unix) { "<img src=x onerror=console.log(3)>\u{1b}[2J.csv" } else { "a&b.csv" };
    scratch.write(name, POINTS.replace("x,y\n", &format!("x,=cmd|{MARKUP}\n\u{1b}[2J,</td>{MARKUP}\n")));
    let table =
        format!("[[data]]\nfile = \"{}\"\ncolumns = {{ y = '=cmd|{MARKUP}' }}", name.replace('\u{1b}', "\\u001b"));
    let model = format!("# </pre>{MARKUP}\n{}{table}", LINE.replace("[data]", "[[data]]"));
    scratch.write("line.csv", POINTS);
    let finished = run(["fit", &scratch.write("model.toml", model), "--out", &scratch.join("out")]);
    assert_eq!(finished.code, Some(0), "{finished:?}");
    finished.stdout + &finished.stderr
}

#[test]
fn the_tables_hold_the_fitted_field_and_each_residual() {
    let scratch = Scratch::new();
    assert_line(&fit(&scratch, LINE, POINTS, &["--out", &scratch.join("out")]));
    let (fields, residuals) = (rows(&scratch.join("out/fields.csv")), rows(&scratch.join("out/residuals.csv")));
    let bands = ["y_curve_low", "y_curve_high", "y_new_measurement_low", "y_new_measurement_high"];
    assert_eq!(fields[0], [&["x", "y"][..], &bands].concat());
    assert_eq!([&fields[1][0], &fields[fields.len() - 1][0]], ["0.0", "4.0"]);
    assert_eq!(residuals[0], ["data", "field", "x", "measured", "fitted", "residual"]);
    assert_eq!(residuals[2][..4], ["1", "y", "1.0", "2.9"]);
    // As accurate as the parameters.
    assert!(fields[1..].iter().all(|row| (number(&row[1]) - 1.1 - 1.96 * number(&row[0])).abs() < 1e-6));
    assert!((number(&residuals[2][5]) + 0.16).abs() < 1e-6);
    // The textbook bands, with Student's 3.1824 for three degrees of freedom.
    for row in &fields[1..] {
        let leverage = 0.2 + (number(&row[0]) - 2.0).powi(2) / 10.0;
        for (column, share) in [(2, leverage), (4, 1.0 + leverage)] {
            let half = (number(&row[column + 1]) - number(&row[column])) / 2.0;
            assert!((half / (3.1824 * (share * 0.092 / 3.0).sqrt()) - 1.0).abs() < 1e-3, "{row:?}");
        }
    }
}

#[test]
fn fields_of_three_variables_are_written_in_their_own_order_and_drawn_as_slices() {
    let scratch = Scratch::new();
    let model = LINE.replace("\"y(x)\"", "\"k(t)\", \"y(x,s,t)\"").replace("b*x\"", "b*x + 10*s + k\", \"k = 100*t\"");
    let data = "x,s,t,y\n0,0,0,1.1\n1,1,0,12.9\n2,0,1,105.2\n3,1,1,117.1\n4,0,0,8.8\n";
    assert_line(&fit(&scratch, &model, data, &["--out", &scratch.join("out")]));
    let fields = rows(&scratch.join("out/fields.csv"));
    assert_eq!(fields[0][..5], ["t", "x", "s", "k", "y"]);
    for row in &fields[1..] {
        let [t, x, s, k, y] = std::array::from_fn(|column| row[column].parse::<f64>().unwrap());
        assert!((k - 100.0 * t).abs() < 1e-12 && (y - 1.1 - 1.96 * x - 10.0 * s - k).abs() < 1e-6, "{row:?}");
    }
    assert!(fs::read_to_string(scratch.join("out/report.html")).unwrap().contains("y: fit, t = 1"));
}

#[test]
fn nothing_is_written_without_the_out_option() {
    let scratch = Scratch::new();
    assert_line(&fit(&scratch, LINE, POINTS, &[]));
    assert_eq!(scratch.path().read_dir().unwrap().count(), 2);
}

#[test]
fn a_checkpoint_for_other_data_or_another_model_is_refused() {
    let scratch = Scratch::new();
    let options = ["--out", &scratch.join("out"), "--resume"];
    assert_line(&fit(&scratch, LINE, POINTS, &options));
    assert_refused(&fit(&scratch, LINE, POINTS.replace("8.8", "8.9"), &options), "data");
    assert_refused(&fit(&scratch, &LINE.replace("b*x", "2*b*x"), POINTS, &options), "model");
    assert_line(&fit(&scratch, LINE, POINTS, &options));
}

#[test]
fn hostile_text_stays_text_in_every_output() {
    let scratch = Scratch::new();
    let printed = fit_hostile_files(&scratch);
    assert!(printed.contains("row of units") && !printed.contains('\u{1b}'), "{printed:?}");
    let page = fs::read_to_string(scratch.join("out/report.html")).unwrap();
    assert!(page.contains("&lt;script&gt;") && !["<script", "<img", "\u{1b}"].iter().any(|raw| page.contains(raw)));
    for table in ["out/fields.csv", "out/residuals.csv"] {
        let is_inert =
            |cell: &String| cell.parse::<f64>().is_ok() || cell.chars().all(|c| c.is_alphanumeric() || c == '_');
        assert!(rows(&scratch.join(table)).iter().flatten().all(is_inert));
    }
    for (model, data) in [
        (LINE.replace("y(x)", "=cmd(x)"), POINTS.to_owned()),
        (LINE.replace("a = 0", "\"\\u001b[2J\" = 0, a = 0"), POINTS.to_owned()),
        (LINE.to_owned(), POINTS.replace("5.2", "\u{1b}[2J")),
    ] {
        let finished = fit(&scratch, &model, data, &[]);
        assert_refused(&finished, "^");
        assert!(!finished.stderr.contains('\u{1b}'), "{finished:?}");
    }
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_runs_nothing_from_hostile_files() {
    let scratch = Scratch::new();
    fit_hostile_files(&scratch);
    let page = browser::open(scratch.join("out/report.html"));
    assert!(
        page.console.is_empty() && page.dom.contains("&lt;script&gt;") && !page.dom.contains("<img"),
        "{:?}",
        page.console
    );
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_shows_every_part_of_the_report() {
    let scratch = Scratch::new();
    let finished = run(["fit", &repository("examples/rod.toml"), "--out", &scratch.join("out")]);
    assert_eq!(finished.code, Some(0), "{finished:?}");
    let page = browser::open(scratch.join("out/report.html"));
    assert_eq!(page.console, [""; 0]);
    for part in [
        "converged",
        "alpha",
        "T: fit",
        "T, x = 0.2",
        "95% band of the curve",
        "95% band of a new measurement",
        "T: measured − fitted",
        "Correlations",
        "T_xx",
    ] {
        assert!(page.dom.contains(part), "{part}");
    }
    assert!(page.dom.matches("<svg").count() >= 9 && !page.dom.contains("NaN"));
}

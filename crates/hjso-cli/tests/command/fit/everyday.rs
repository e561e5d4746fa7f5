//! The options of `hjso fit`, its statistics, and `hjso simulate`.

use super::{LINE, POINTS, assert_line, assert_refused, cells, fit, number, rows};
use crate::support::{Finished, Scratch, run};

const DECAY: &str = r#"fields = ["y(t)"]
equations = ["y_t = -k*y"]
conditions = ["y(t=0) = y0"]
domain = { t = [0, 2] }
constants = { half = 1.5, y0 = "2*half" }
parameters = { k = 1.0 }
"#;

fn simulate(scratch: &Scratch, model: &str, options: &[&str]) -> Finished {
    run([&["simulate", &scratch.write("model.toml", model)], options].concat())
}

#[test]
fn the_statistics_are_those_of_the_textbook_in_the_json_and_the_terminal() {
    let scratch = Scratch::new();
    let result = fit(&scratch, &LINE.replace("[data]", "derived = { zero = \"-a/b\" }\n[data]"), POINTS, &[]).json();
    let log_likelihood = -2.5 * ((2.0 * std::f64::consts::PI * 0.092 / 5.0).ln() + 1.0);
    for (name, expected) in
        [("points", 5.0), ("rss", 0.092), ("r_squared", 1.0 - 0.092 / 38.508), ("aic", 6.0 - 2.0 * log_likelihood)]
    {
        assert!(
            (result["statistics"][name].as_f64().unwrap() - expected).abs() < 1e-9,
            "{name}: {}",
            result["statistics"]
        );
    }
    assert!(
        (result["derived"]["zero"]["value"].as_f64().unwrap() + 1.1 / 1.96).abs() < 1e-7 && result["chi2"].is_null()
    );
    let printed = run(["fit", &scratch.join("model.toml")]).stdout;
    assert!(
        ["RSS 0.092000", "AIC 0.21", "noise of y 0.1751", "  zero "].iter().all(|part| printed.contains(part)),
        "{printed}"
    );
}

#[test]
fn a_fixed_parameter_is_held_and_marked() {
    let scratch = Scratch::new();
    for (options, a) in
        [(&["--fix", "a"][..], 0.0), (&["--fix", "a=-1.25"], -1.25), (&["--set", "a=2", "--fix", "a"], 2.0)]
    {
        let finished = fit(&scratch, LINE, POINTS, options);
        // Σxy = 69.8, Σx = 10 and Σx² = 30.
        assert!(
            finished.value("a") == a && (finished.value("b") - (69.8 - 10.0 * a) / 30.0).abs() < 1e-7,
            "{finished:?}"
        );
        assert!(finished.json()["fixed"][0] == "a" && finished.json()["statistics"]["free_parameters"] == 1);
    }
    let printed = run(["fit", &scratch.join("model.toml"), "--fix", "a", "--out", &scratch.join("out")]).stdout;
    let page = std::fs::read_to_string(scratch.join("out/report.html")).unwrap();
    assert!(printed.contains("a (fixed)") && page.contains("a (fixed)"), "{printed}");
    assert_refused(&fit(&scratch, LINE, POINTS, &["--out", &scratch.join("out"), "--resume"]), "--fix");
}

#[test]
fn a_mistake_in_an_option_is_named() {
    for (options, words) in [
        (["--set", "a"], "as in N=800"),
        (["--set", "a=1,5"], "finite number"),
        (["--fix", "b=nan"], "finite number"),
        (["--fix", "slope"], "slope"),
        (["--set", "x=1"], "`x`"),
        (["--starts", "0"], "--starts"),
        (["--at", "missing.csv"], "no such file"),
    ] {
        assert_refused(&fit(&Scratch::new(), LINE, POINTS, &options), words);
    }
}

#[test]
fn chosen_points_replace_the_grid_and_are_printed_without_a_folder() {
    let scratch = Scratch::new();
    let points = scratch.write("points.csv", "x\n10\n-1\n0.5\n10\n");
    assert_line(&fit(&scratch, LINE, POINTS, &["--at", &points, "--out", &scratch.join("out")]));
    let (written, printed) =
        (rows(&scratch.join("out/fields.csv")), fit(&scratch, LINE, POINTS, &["--at", &points]).json());
    assert_eq!(written.len(), 5);
    for (row, x) in [10.0, -1.0, 0.5, 10.0].into_iter().enumerate() {
        assert!(number(&written[row + 1][0]) == x && (number(&written[row + 1][1]) - 1.1 - 1.96 * x).abs() < 1e-6);
        assert_eq!(printed["fields"]["y"][row], number(&written[row + 1][1]));
    }
}

#[test]
fn a_simulation_prints_its_fields_and_nothing_else() {
    let scratch = Scratch::new();
    let finished = simulate(&scratch, DECAY, &["--set", "half=4", "--set", "k=0.5", "--out", &scratch.join("out")]);
    assert_eq!((finished.code, finished.stderr.as_str()), (Some(0), ""), "{finished:?}");
    let table = cells(&finished.stdout);
    assert!(table[0] == ["t", "y"] && table.len() == 502 && table == rows(&scratch.join("out/fields.csv")));
    // The default tolerance.
    assert!(table[1..].iter().all(|row| (number(&row[1]) / (8.0 * (-0.5 * number(&row[0])).exp()) - 1.0).abs() < 1e-6));
    let chosen = simulate(&scratch, DECAY, &["--at", &scratch.write("points.csv", "t\n1.5\n"), "--json"]).json();
    assert!((chosen["fields"]["y"][0].as_f64().unwrap() - 3.0 * (-1.5_f64).exp()).abs() < 1e-6, "{chosen}");
}

#[test]
fn a_simulation_that_is_not_determined_says_so_beside_its_table() {
    let finished = simulate(&Scratch::new(), &DECAY.replace("y_t =", "y_tt ="), &[]);
    assert!(
        finished.code == Some(1) && finished.stderr.contains("condition") && finished.stdout.starts_with("t,y\n"),
        "{finished:?}"
    );
}

#[test]
fn columns_that_nothing_reads_are_named() {
    let scratch = Scratch::new();
    let data = POINTS.replace('\n', ",1,a\n").replacen(",1,a", ",y.1,note", 1);
    assert!(fit(&scratch, LINE, data, &[]).json()["warnings"].to_string().contains("y.1"));
    assert!(run(["fit", &scratch.join("model.toml")]).stdout.contains("line.csv: `y.1`, `note`"));
}

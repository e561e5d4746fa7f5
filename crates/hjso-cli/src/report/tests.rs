use hjso_engine::{Estimate, Flag, Phase, Record, Report, Stop, Uncertainty};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const MARKUP: &str = "</text></svg><script>alert(\"&\")</script>\u{1b}\0";

fn assert_inert(document: &str) {
    assert!(!document.contains("<script") && !document.contains(['\u{1b}', '\0']), "{document}");
    assert!(document.contains("&lt;script&gt;"));
}

/// Every vertex of every line lies in the figure, whose coordinates are tenths of a pixel.
fn assert_inside(svg: &str) {
    assert!(svg.starts_with("<svg width=\"540\"") && svg.trim_end().ends_with("</svg>"));
    assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
    for vertex in svg.split("points=\"").skip(1).flat_map(|rest| rest.split('"').next().unwrap().split_whitespace()) {
        let (x, y) = vertex.split_once(',').unwrap();
        assert!((0..=5400).contains(&x.parse().unwrap()) && (0..=3600).contains(&y.parse().unwrap()), "{vertex}");
    }
}

fn awkward() -> impl Strategy<Value = f64> {
    let special = vec![0.0, 1.0, 1.0 + f64::EPSILON, 1.0 + 4e-12, 5e-324, f64::MAX, f64::MIN, f64::NAN, f64::INFINITY];
    prop_oneof![prop::sample::select(special), prop::num::f64::ANY, -2.0..2.0]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_values_give_a_plot_inside_its_figure(
        values in prop::collection::vec((awkward(), awkward(), awkward()), 0..4),
        log: [bool; 2],
    ) {
        let points = || values.iter().map(|value| (value.0, value.1));
        let plot = Plot::new("").line("a", points()).dashed("b", points()).points("", points());
        let plot = plot.band("a", values.clone()).error_bars("c", values.clone());
        let plot = if log[0] { plot.log_x() } else { plot };
        assert_inside(&if log[1] { plot.log_y() } else { plot }.svg());
    }

    #[test]
    fn any_grid_gives_a_heat_map_inside_its_figure(
        [xs, ys, values] in prop::array::uniform3(prop::collection::vec(awkward(), 0..4)),
        sample in (awkward(), awkward(), awkward()),
        diverging: bool,
    ) {
        let map = HeatMap::new("", &xs, &ys, &values).samples([sample]);
        assert_inside(&if diverging { map.diverging() } else { map }.svg());
    }
}

#[test]
fn a_plot_with_nothing_to_draw_says_so() {
    assert!(Plot::new("").log_y().line("", [(0.0, 0.0), (1.0, f64::NAN)]).svg().contains("no values to show"));
    assert!(!Plot::new("").line("", [(1.0, 1.0)]).svg().contains("no values to show"));
}

#[test]
fn huge_inputs_give_figures_of_moderate_size() {
    let noise = |i: u32| f64::from(i.wrapping_mul(2_654_435_761)) / f64::from(u32::MAX);
    let points = || (0..200_000).map(|i| (f64::from(i), noise(i)));
    assert!(Plot::new("").line("", points()).dashed("", points()).points("", points()).svg().len() < 600_000);
    let grid: Vec<f64> = (0..500).map(f64::from).collect();
    let values: Vec<f64> = (0..250_000).map(noise).collect();
    assert!(HeatMap::new("", &grid, &grid, &values).svg().len() < 1_200_000);
}

#[test]
fn a_heat_map_puts_its_first_row_at_the_bottom_left() {
    let svg = HeatMap::new("", &[0.0, 1.0], &[0.0, 1.0], &[-1.0, 0.0, 0.0, 1.0]).diverging().svg();
    let corner = |colour: &str| -> Vec<i32> {
        let cell = svg.lines().find(|line| line.contains(colour)).unwrap();
        cell.split('"').skip(1).step_by(2).take(2).map(|number| number.parse().unwrap()).collect()
    };
    let (blue, red) = (corner("#1D5CA8"), corner("#B01C2E"));
    assert!(blue[0] < red[0] && blue[1] > red[1]);
}

#[test]
fn a_table_is_aligned_in_the_terminal_and_escaped_in_markdown() {
    let table = Table::new(["name", "value"]).row(["λ|", "1.5"]).row(["b", "-20", "extra"]);
    assert_eq!(table.to_string(), "name  value\n────  ─────  ─────\nλ|      1.5\nb       -20  extra\n");
    assert_eq!(table.markdown(), "| name | value |  |\n|---|--:|---|\n| λ\\| | 1.5 |  |\n| b | -20 | extra |\n");
}

fn report(first: &str) -> Report {
    let mut report = Report::new(Stop::Converged);
    let mut beta = Estimate::new(1.669_49);
    (beta.std_error, beta.interval, beta.flags) = (Some(0.026), Some([1.61, 1.73]), vec![Flag::AtBound]);
    report.parameters.extend([(first.into(), beta), ("gamma".into(), Estimate::new(f64::NAN))]);
    report.history.push(Record::new(0, Phase::Joint, 0.0, 1.0, vec![1.0]));
    let mut uncertainty = Uncertainty::default();
    uncertainty.correlation = vec![vec![Some(1.0), Some(-0.875)], vec![Some(-0.875), Some(1.0)]];
    report.uncertainty = Some(uncertainty);
    report
}

fn sections(page: Page, report: &Report) -> String {
    page.summary(report).history(report).correlations(report).work(report).html()
}

#[test]
fn a_page_shows_the_status_estimates_warnings_and_correlations() {
    let mut report = report("beta");
    report.doubt("the model misses the data");
    let html = sections(Page::new("fit"), &report);
    for text in ["doubtful", "the model misses the data", "1.6695", "0.0260", "[1.6100, 1.7300]", "at bound", "-0.875"]
    {
        assert!(html.contains(text), "{text}");
    }
    assert_eq!(html.matches("<svg").count(), 3);
    assert!(!sections(Page::new("fit"), &Report::new(Stop::Budget)).contains("Correlations"));
}

#[test]
fn users_text_stays_text() {
    let plot = Plot::new(MARKUP).x_label(MARKUP).y_label(MARKUP).line(MARKUP, [(0.0, 0.0)]);
    assert_inert(&plot.svg());
    assert_inert(&HeatMap::new(MARKUP, &[], &[], &[]).x_label(MARKUP).y_label(MARKUP).svg());
    let table = Table::new([MARKUP]).row([MARKUP]);
    assert!(!table.to_string().contains('\u{1b}'));
    let mut report = report(MARKUP);
    report.doubt(MARKUP);
    report.fail(format!("{MARKUP}!"));
    report.no_uncertainty = Some(MARKUP.into());
    let page = Page::new(MARKUP).subtitle(MARKUP).section(MARKUP).text(MARKUP).code(MARKUP).facts([(MARKUP, MARKUP)]);
    assert_inert(&sections(page.table(&table).figures([plot]), &report));
}

//! Whole fits of published ODE models, against CVODES inside SciPy's least squares.

use std::env;
use std::path::PathBuf;

use hjso_cli::report::{Table, digits};

use super::results::{Results, Row, duration, spread, verdict, with_range};
use super::{peer, process};
use crate::{Result, files, terminal};

/// The names of the rows. After `fit_` stands that of the case.
pub const WORKS: [&str; 6] = ["fit_bruno", "fit_boehm", "fit_rahman", "fit_crauste", "fit_sneyd", "fit_zheng"];
const ROUNDS: usize = 3;
/// Our time over the peer's: for each case, and as a geometric mean.
const MOST_RATIO: f64 = 1.5;
const MOST_MEAN_RATIO: f64 = 1.0 / 3.0;
/// How far the peer's solve may be from our `chi2` at our parameters, and how far that may be above the peer's optimum.
const AGREEMENT: f64 = 0.005;

/// The folder of the cases, if `HJSO_SHARED` names one.
pub fn cases() -> Option<PathBuf> {
    Some(PathBuf::from(env::var_os("HJSO_SHARED")?).join("cases/biology")).filter(|folder| folder.is_dir())
}

pub fn compare(works: &[&'static str], results: &mut Results) -> Result<Table> {
    let cases = cases().ok_or("the fits need HJSO_SHARED to name a folder that holds cases/biology")?;
    let (hjso, scratch, mut logs) = (process::hjso()?, tempfile::tempdir()?, 0.0);
    let script = || peer::command("cvodes_peer.py", &["casadi", "scipy"]);
    let mut table =
        Table::new(["Case", "hjso", "Peer", "Its search alone", "Ratio (range)", "chi2", "The peer's", "Target"]);
    let bar = terminal::bar((works.len() * ROUNDS) as u64, "Fits against CVODES");
    for &work in works {
        let name = work.trim_start_matches("fit_");
        let (model, result) = (cases.join(format!("{name}.toml")), scratch.path().join("result.json"));
        // This round is not timed. It loads the code of both, and checks that our optimum is one of the same model.
        let found = process::fit(&hjso, &model)?.answer;
        files::write_json(&result, &found)?;
        let chi2 = |answer: &serde_json::Value| answer["chi2"].as_f64().unwrap_or(f64::NAN);
        let (ours, checked) = (chi2(&found), chi2(&process::run(script()?.arg(&model).arg(&result))?.answer));
        if !(1.0 - AGREEMENT..=1.0 + AGREEMENT).contains(&(ours / checked)) {
            return Err(format!("{name}: our chi2 is {ours}, but CVODES gives {checked} at our parameters").into());
        }
        let (mut pairs, mut searches, mut theirs) = (Vec::new(), Vec::new(), f64::NAN);
        for _ in 0..ROUNDS {
            let (own, peer) = (process::fit(&hjso, &model)?, process::run(script()?.arg(&model))?);
            pairs.push((own.seconds, peer.seconds));
            searches.extend(peer.answer["seconds"].as_f64());
            theirs = chi2(&peer.answer);
            bar.inc(1);
        }
        let row = Row::new(work, "cvodes", &pairs);
        logs += row.ratio.median.ln();
        table.push([
            name.into(),
            duration(row.seconds),
            duration(row.peer_seconds),
            duration(spread(searches).median),
            with_range(row.ratio, |ratio| digits(ratio, 2)),
            digits(ours, 5),
            digits(theirs, 5),
            verdict(
                format_args!("≤ {MOST_RATIO}"),
                row.ratio.median <= MOST_RATIO && ours <= (1.0 + AGREEMENT) * theirs,
            ),
        ]);
        results.rows.push(row);
    }
    let (mean, blank) = ((logs / works.len() as f64).exp(), String::new);
    let target = verdict("≤ 1/3", mean <= MOST_MEAN_RATIO);
    table.push(["geometric mean".into(), blank(), blank(), blank(), digits(mean, 2), blank(), blank(), target]);
    results.check("fit_mean_ratio", mean, MOST_MEAN_RATIO);
    Ok(table)
}

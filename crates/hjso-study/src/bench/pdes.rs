//! Whole fits of PDEs: dense data against DeepXDE, and a few sensors against a method of lines in SciPy.

use std::env;
use std::path::{Path, PathBuf};

use hjso_cli::report::{Table, digits};
use serde_json::Value;

use super::results::{Results, Row, duration, verdict};
use super::{peer, process};
use crate::Result;

/// The names of the rows. After `fit_` stands that of the case.
pub const WORKS: [&str; 2] = ["fit_vortices", "fit_echo"];
/// The parameters of the flow, with their true values. Both sides must come within this share of them.
const FLOW: [(&str, f64); 2] = [("a", 1.0), ("nu", 0.02)];
const THRESHOLD: f64 = 0.01;
/// How many times sooner we must be than each peer. DeepXDE gets one time more than that.
const SOONER: [f64; 2] = [20.0, 3.0];
const ROUNDS: usize = 3;
/// The two fits of the string must agree to this share of a standard error: each is within half of it of the exact one.
const AGREEMENT: f64 = 0.3;

/// The folder of the cases, if `HJSO_SHARED` names one.
pub fn cases() -> Option<PathBuf> {
    Some(PathBuf::from(env::var_os("HJSO_SHARED")?).join("cases")).filter(|folder| folder.join("pdes").is_dir())
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

pub fn compare(works: &[&'static str], results: &mut Results) -> Result<Table> {
    let (cases, hjso) =
        (cases().ok_or("the fits need HJSO_SHARED to name a folder that holds cases/pdes")?, process::hjso()?);
    let mut table = Table::new(["Case", "hjso", "Peer", "Its time", "Target"]);
    for &work in works {
        let (row, theirs, target) = if work == WORKS[0] { flow(&hjso, &cases)? } else { string(&hjso, &cases)? };
        table.push([work.trim_start_matches("fit_").into(), duration(row.seconds), row.peer.into(), theirs, target]);
        results.rows.push(row);
    }
    Ok(table)
}

/// Our time is that of the whole command, to its standard errors. DeepXDE's is to when it first comes within 1%.
fn flow(hjso: &Path, cases: &Path) -> Result<(Row, String, String)> {
    let ours = process::fit(hjso, &cases.join("pdes/vortices.toml"))?;
    let is_near = |&(name, truth): &(&str, f64)| {
        (number(&ours.answer["parameters"][name]["value"]) / truth - 1.0).abs() <= THRESHOLD
    };
    let allowed = (SOONER[0] + 1.0) * ours.seconds;
    let mut script = peer::command("deepxde_flow.py", &["deepxde", "torch"])?;
    script.arg(cases.join("pdes/vortices.csv")).args([FLOW[0].1, FLOW[1].1, allowed].map(|number| number.to_string()));
    let answer = process::run(&mut script)?.answer;
    let (spent, has_arrived) = (number(&answer["seconds"]), answer["arrived"] == true);
    let [a, nu] = [0, 1].map(|k| digits(number(&answer["parameters"][k]), 3));
    let theirs = match has_arrived {
        true => duration(spent),
        false => format!("not there after {} ({} steps; a = {a}, nu = {nu})", duration(spent), answer["steps"]),
    };
    let seconds = if has_arrived { spent } else { f64::INFINITY };
    let is_met = FLOW.iter().all(is_near) && seconds >= SOONER[0] * ours.seconds;
    Ok((Row::new(WORKS[0], "deepxde", &[(ours.seconds, seconds)]), theirs, verdict("20 times sooner", is_met)))
}

/// Our time is that of the whole command. The peer's leaves out the start of Python and its imports.
fn string(hjso: &Path, cases: &Path) -> Result<(Row, String, String)> {
    let mut pairs = Vec::new();
    for _ in 0..ROUNDS {
        let ours = process::fit(hjso, &cases.join("pdes/echo.toml"))?;
        let theirs = process::run(peer::command("lines_peer.py", &["scipy"])?.arg(cases.join("pdes/echo.csv")))?.answer;
        for (k, name) in ["c", "g"].into_iter().enumerate() {
            let (own, other) = (&ours.answer["parameters"][name], number(&theirs["parameters"][k]));
            if !(..=AGREEMENT * number(&own["std_error"])).contains(&(number(&own["value"]) - other).abs()) {
                return Err(format!("echo: our {name} is {}, and the peer's {other}", own["value"]).into());
            }
        }
        pairs.push((ours.seconds, number(&theirs["seconds"])));
    }
    let row = Row::new(WORKS[1], "scipy", &pairs);
    let (theirs, target) = (duration(row.peer_seconds), verdict("3 times faster", row.ratio.median * SOONER[1] <= 1.0));
    Ok((row, theirs, target))
}

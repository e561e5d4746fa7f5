//! The smallest eigenvalues of Laplacians, against SciPy's `eigsh` in shift-invert mode.

use std::f64::consts::FRAC_PI_2;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use hjso_cli::eigen::market;
use hjso_cli::report::{Table, digits};
use hjso_eigen::{Solver, Wanted};
use hjso_engine::{Control, Status};
use serde::Deserialize;
use serde_json::json;

use super::peer::Peer;
use super::results::{Results, Row, duration, spread, verdict, with_range};
use crate::{Result, terminal};

/// Each a name, the grid, and the number of eigenvalues.
const RACES: [(&str, [usize; 2], usize); 4] = [
    ("eigen_chain_1", [100_000, 1], 1),
    ("eigen_chain_10", [100_000, 1], 10),
    ("eigen_grid_1", [316, 316], 1),
    ("eigen_grid_10", [316, 316], 10),
];
/// The most that our time should be of the peer's, and that ten times the rows should cost.
const TARGET: f64 = 0.5;
const GROWTH: f64 = 13.0;

#[derive(Deserialize)]
struct Answer {
    reading: f64,
    solving: f64,
    values: Vec<f64>,
}

pub fn compare(rounds: u64, results: &mut Results) -> Result<Table> {
    let (mut scipy, folder) = (Peer::start("eigsh_peer.py", &["scipy"])?, tempfile::tempdir()?);
    let mut table = Table::new(["Matrix", "Eigenvalues", "hjso", "eigsh", "Ratio (range)", "With reading", "Target"]);
    let bar = terminal::bar(RACES.len() as u64 + 1, "Eigenvalues against eigsh");
    for (work, grid, count) in RACES {
        let (path, exact) = (write(folder.path(), grid)?, smallest(grid, count));
        let (mut solving, mut whole) = (Vec::new(), Vec::new());
        // The first round, untimed, loads the code.
        for round in 0..=rounds {
            let both = [ours(&path, count)?, scipy.ask(&json!({ "call": "smallest", "path": path, "count": count }))?];
            let is_right = |answer: &Answer| answer.values.iter().zip(&exact).all(|(a, b)| (a / b - 1.0).abs() < 1e-5);
            if !both.iter().all(is_right) {
                return Err(format!("{work}: {:?} or {:?} is not {exact:?}", both[0].values, both[1].values).into());
            } else if round > 0 {
                solving.push((both[0].solving, both[1].solving));
                whole.push((both[0].reading + both[0].solving) / (both[1].reading + both[1].solving));
            }
        }
        let row = Row::new(work, "eigsh", &solving);
        table.push([
            if grid[1] == 1 { format!("chain of {}", grid[0]) } else { format!("grid of {} × {}", grid[0], grid[1]) },
            count.to_string(),
            duration(row.seconds),
            duration(row.peer_seconds),
            with_range(row.ratio, |ratio| digits(ratio, 2)),
            digits(spread(whole).median, 2),
            verdict(format_args!("≤ {TARGET}"), row.ratio.median <= TARGET),
        ]);
        results.rows.push(row);
        bar.inc(1);
    }

    let paths = [write(folder.path(), [200_000, 1])?, write(folder.path(), [2_000_000, 1])?];
    let whole = |path: &Path| ours(path, 1).map(|answer| answer.reading + answer.solving);
    let times = (0..rounds.min(3)).map(|_| Ok([whole(&paths[0])?, whole(&paths[1])?])).collect::<Result<Vec<_>>>()?;
    let growth = spread(times.iter().map(|[small, large]| large / small)).median;
    results.check("eigen: time for ten times the rows", growth, GROWTH);
    let (time, target) = (duration(spread(times.iter().map(|pair| pair[1])).median), format!("≤ {GROWTH}"));
    let label = "chain of 2000000, over one of 200000".to_owned();
    table.push([
        label,
        "1".into(),
        time,
        String::new(),
        String::new(),
        digits(growth, 3),
        verdict(target, growth <= GROWTH),
    ]);
    Ok(table)
}

/// As `hjso eigen` does it, certificate included.
fn ours(path: &Path, count: usize) -> Result<Answer> {
    let start = Instant::now();
    let matrix = market::parse(&market::load(path)?)?.matrix;
    let reading = start.elapsed().as_secs_f64();
    let solution = Solver::new(Wanted::Smallest).count(count).solve(&matrix, &mut Control::new())?;
    let solving = start.elapsed().as_secs_f64() - reading;
    match solution.report.status {
        Status::Converged => {
            Ok(Answer { reading, solving, values: solution.modes.iter().map(|mode| mode.value).collect() })
        }
        _ => Err(solution.report.to_string().into()),
    }
}

/// The second differences along each side that has more than one point.
fn write(folder: &Path, [across, down]: [usize; 2]) -> Result<PathBuf> {
    let (size, path) = (across * down, folder.join(format!("{across}x{down}.mtx")));
    let entries = size + (across - 1) * down + across * (down - 1);
    let mut text = format!("%%MatrixMarket matrix coordinate real symmetric\n{size} {size} {entries}\n");
    for row in 1..=size {
        for (is_linked, step) in [(row > across, across), ((row - 1) % across > 0, 1)] {
            if is_linked {
                writeln!(text, "{row} {} -1", row - step)?;
            }
        }
        writeln!(text, "{row} {row} {}", if down > 1 { 4 } else { 2 })?;
    }
    std::fs::write(&path, text)?;
    Ok(path)
}

fn smallest([across, down]: [usize; 2], count: usize) -> Vec<f64> {
    let along = |points: usize| {
        let value =
            move |k| if points > 1 { (2.0 * (k as f64 * FRAC_PI_2 / (points + 1) as f64).sin()).powi(2) } else { 0.0 };
        (1..=count.min(points)).map(value)
    };
    let mut values: Vec<f64> = along(across).flat_map(|a| along(down).map(move |b| a + b)).collect();
    values.sort_by(f64::total_cmp);
    values.truncate(count);
    values
}

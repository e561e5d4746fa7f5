//! One training step, against compiled JAX.

use std::fs;

use hjso_cli::report::{Table, digits};
use serde::Deserialize;
use serde_json::json;

use super::peak::Peak;
use super::peer::Peer;
use super::results::{Results, Row, duration, verdict, with_range};
use super::workload::{Kind, Specimen, Workload};
use crate::{Result, terminal};

#[derive(Deserialize)]
struct Prepared {
    compile_seconds: f64,
    loss: f64,
    /// The length of each tensor in the gradient.
    parts: Vec<usize>,
}

pub fn compare(kinds: &[Kind], rounds: u64, results: &mut Results) -> Result<Table> {
    let mut jax = Peer::start("jax_peer.py", &["jax"])?;
    let header = ["Work", "hjso", "JAX", "Ratio (range)", "Target", "JAX compile", "Difference", "GFLOP/s", "Of peak"];
    let mut table = Table::new(header);
    for &kind in kinds {
        // The steps of a round, the highest ratio allowed, and the rounding that the two gradients may differ by. In
        // f32 that is well above ε, since a ReLU whose input rounds to the other side of 0 drops a whole term.
        let (count, limit, rounding) = match kind {
            Kind::Bratu => (4000, 1.0, 1e-11),
            Kind::Burgers => (200, 0.8, 1e-11),
            Kind::Bsde => (100, 0.8, 5e-3),
        };
        let bar = terminal::bar(rounds, kind.title());
        let specimen = Workload::new(kind, kind.usual_size())?.specimen();
        let (compile_seconds, difference) = prepare(&mut jax, kind, specimen, count)?;
        if difference.is_nan() || difference > rounding {
            return Err(
                format!("{}: the loss or its gradient differs from JAX's by {difference:e}", kind.name()).into()
            );
        }

        let mut ours = Workload::new(kind, kind.usual_size())?.stepper(count)?;
        let mut round = || -> Result<(f64, f64)> {
            Ok((ours()?, jax.ask::<f64>(&json!({ "call": "seconds", "work": kind.name() }))? / count as f64))
        };
        // The first warms both up.
        round()?;
        let pairs = (0..rounds).map(|_| round().inspect(|_| bar.inc(1))).collect::<Result<Vec<_>>>()?;

        let row = Row::new(kind.name(), "jax", &pairs);
        let (rate, peak) = (kind.operations() / row.seconds, Peak::measure(kind == Kind::Bsde));
        results.check(format!("{}_peak_flops_one_thread", kind.name()), peak.one_thread, None);
        results.check(format!("{}_peak_flops", kind.name()), peak.all_threads, None);
        table.push([
            kind.title().into(),
            duration(row.seconds),
            duration(row.peer_seconds),
            with_range(row.ratio, |ratio| format!("{ratio:.2}")),
            verdict(format_args!("≤ {limit:.1}"), row.ratio.median <= limit),
            duration(compile_seconds),
            format!("{difference:.0e}"),
            digits(rate / 1e9, 3),
            format!("{:.0}% of {:.0}", 100.0 * rate / peak.all_threads, peak.all_threads / 1e9),
        ]);
        let (peer_compile_seconds, share_of_peak) = (Some(compile_seconds), Some(rate / peak.all_threads));
        results.rows.push(Row { peer_compile_seconds, share_of_peak, ..row });
    }
    Ok(table)
}

/// Has JAX compile its loop and evaluate the specimen. Gives the time to compile, and the relative difference from us.
fn prepare(jax: &mut Peer, kind: Kind, mut specimen: Specimen, count: usize) -> Result<(f64, f64)> {
    let folder = tempfile::tempdir()?;
    for (name, values) in &specimen.arrays {
        fs::write(folder.path().join(name), values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())?;
    }
    specimen.request["work"] = kind.name().into();
    specimen.request["folder"] = serde_json::to_value(folder.path())?;
    specimen.request["count"] = count.into();
    let prepared: Prepared = jax.ask(&specimen.request)?;
    let bytes = fs::read(folder.path().join("gradient"))?;
    let theirs: Vec<f64> = bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
    let differences =
        [(specimen.loss / prepared.loss - 1.0).abs(), difference(&specimen.gradient, &theirs, &prepared.parts)];
    Ok((prepared.compile_seconds, super::results::spread(differences).high))
}

/// The largest relative difference of any tensor. Over the whole gradient, the largest tensor would hide the others.
fn difference(ours: &[f64], theirs: &[f64], parts: &[usize]) -> f64 {
    // Our values go on with running averages, which JAX does not have and which must have no gradient.
    let mut pairs = ours.iter().zip(theirs.iter().chain(std::iter::repeat(&0.0)));
    let mut norms = |len: usize| {
        let squares = pairs.by_ref().take(len).map(|(ours, theirs)| [(ours - theirs).powi(2), theirs.powi(2)]);
        squares.fold([0.0; 2], |sums, terms| [sums[0] + terms[0], sums[1] + terms[1]]).map(f64::sqrt)
    };
    let norms: Vec<[f64; 2]> = parts.iter().chain(&[usize::MAX]).map(|&len| norms(len)).collect();
    // A shift before batch norm has no gradient but rounding, so a tensor is never held to less than this.
    let floor = 0.01 * super::results::spread(norms.iter().map(|norms| norms[1])).median;
    let worst = super::results::spread(norms.iter().map(|[error, size]| error / size.max(floor))).high;
    if ours.len() < theirs.len() { f64::INFINITY } else { worst }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_in_a_small_tensor_is_not_hidden_by_a_large_one() {
        let theirs = [1e6, 2.0, 1.0];
        assert_eq!(difference(&theirs, &theirs, &[1, 1, 1]), 0.0);
        assert_eq!(difference(&[1e6, 2.0, 1.5], &theirs, &[1, 1, 1]), 0.5);
    }

    #[test]
    fn nan_missing_entries_and_stray_entries_are_differences() {
        let theirs = [3.0, 2.0, 1.0];
        for ours in [&[3.0, f64::NAN, 1.0][..], &[3.0, 2.0], &[3.0, 2.0, 1.0, 1.0]] {
            assert!(difference(ours, &theirs, &[1, 1, 1]) > 1.0, "{ours:?}");
        }
    }
}

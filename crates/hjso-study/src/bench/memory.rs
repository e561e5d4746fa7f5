//! How time and memory grow with the size of a problem and the length of a run.
//!
//! A process's peak memory only rises, so each measurement runs this program anew. Memory is read from `/proc`, and is
//! unknown where there is none.

use burn::module::ParamGroup;
use burn::tensor::FloatDType::F64;
use burn::tensor::{DType, Tensor};
use hjso::{Adam, Backend, Hjso, Joint, Record};
use hjso_cli::report::{Table, digits};
use hjso_jet::{Activation, Architecture, Mlp};

use super::probe::Probe;
use super::results::{Results, duration, spread, verdict};
use super::workload::{Kind, Workload};
use crate::{Result, resident, terminal};

const MOST_GROWTH: f64 = 12.0;
const CYCLES: usize = 100_000;
/// Less than the allocator's smallest block, 32 bytes, so that a leak of one per cycle shows. It cannot be 0, since the
/// allocator leaves holes between the history's own blocks.
const MOST_BYTES_PER_CYCLE: f64 = 24.0;

pub fn megabytes(bytes: Option<f64>) -> String {
    bytes.map_or("unknown".into(), |bytes| format!("{} MB", digits(bytes / 1e6, 3)))
}

/// The seconds per step, and the peak bytes.
pub fn take_steps(kind: Kind, size: usize, steps: usize) -> Result<(f64, Option<f64>)> {
    let before = resident::bytes("RssAnon");
    let mut cycle = Workload::new(kind, size)?.stepper(steps)?;
    cycle()?;
    let seconds = spread((0..5).map(|_| cycle()).collect::<Result<Vec<_>>>()?).median;
    // Less the program's code and what it held at the start, which would make any growth look small.
    Ok((seconds, before.and_then(|before| Some(resident::bytes("VmHWM")? - resident::bytes("RssFile")? - before))))
}

pub fn scaling(results: &mut Results) -> Result<Table> {
    let mut table = Table::new(["Work", "Points or paths", "Step", "Growth", "Memory", "Growth", "Target"]);
    let cases = [(Kind::Bratu, 9_900, 100), (Kind::Burgers, 20_000, 20), (Kind::Bsde, 64, 40)];
    let bar = terminal::bar(cases.len() as u64, "Ten times the size");
    for (kind, size, steps) in cases {
        let small: (f64, Option<f64>) = Probe::Steps { kind, size, steps }.ask()?;
        let large: (f64, Option<f64>) = Probe::Steps { kind, size: 10 * size, steps: steps / 4 }.ask()?;
        let (time, memory) = (large.0 / small.0, large.1.zip(small.1).map(|(large, small)| large / small));
        table.push([
            kind.title().into(),
            format!("{size} → {}", 10 * size),
            format!("{} → {}", duration(small.0), duration(large.0)),
            format!("{time:.1}×"),
            format!("{} → {}", megabytes(small.1), megabytes(large.1)),
            memory.map_or(String::new(), |memory| format!("{memory:.1}×")),
            verdict(format_args!("≤ {MOST_GROWTH}×"), time.max(memory.unwrap_or(0.0)) <= MOST_GROWTH),
        ]);
        results.check(format!("{}_time_growth", kind.name()), time, MOST_GROWTH);
        results.check(format!("{}_memory_growth", kind.name()), memory, MOST_GROWTH);
        bar.inc(1);
    }
    Ok(table)
}

/// A small network fitted through Burn's autodiff, since its graph is where memory could be left behind.
/// Returns the bytes gained after the first tenth of the cycles, and those of the history among them.
pub fn run_long() -> Result<Option<(f64, f64)>> {
    let device = Backend::default().device(F64)?;
    let model = Architecture::new(&[1, 2, 1], Activation::Tanh)?.init(0, F64, &device);
    let x = Tensor::<1>::from_data([-1.0, -0.7, -0.5, -0.2, 0.0, 0.1, 0.4, 0.6, 0.9, 1.0], (&device, DType::F64));
    let y = (x.clone() * 5.0).sin();
    let residuals = |model: &Mlp| model.forward(x.clone().unsqueeze_dim(1)).flatten::<1>(0, 1) - y.clone();
    let hjso = Hjso::paper(ParamGroup::from_path("layers.1.bias")).joint(Joint::adam(Adam::new(1e-3)));
    let mut run = hjso.joint_steps(1).selective_steps(1).cycles(CYCLES).start(model, residuals)?;
    let mut warm = None;
    while run.cycle().is_none() {
        if run.cycles() == CYCLES / 10 {
            warm = resident::bytes("RssAnon");
        }
    }
    let (end, report) = (resident::bytes("RssAnon"), run.finish().report);
    if report.cycles != CYCLES {
        return Err(format!("the long run stopped after {} cycles: {}", report.cycles, report.reason).into());
    }
    // Each record also owns its one POI, in the allocator's smallest block.
    let records = report.history.iter().filter(|record| record.cycle > CYCLES / 10).count();
    let history = records * (size_of::<Record>() + 4 * size_of::<usize>());
    Ok(end.zip(warm).map(|(end, warm)| (end - warm, history as f64)))
}

pub fn long_run(results: &mut Results) -> Result<Table> {
    let _bar = terminal::bar(1, "A long run");
    let bytes: Option<(f64, f64)> = Probe::LongRun.ask()?;
    let rest = bytes.map(|(gained, history)| (gained - history) / (CYCLES - CYCLES / 10) as f64);
    results.check("bytes_per_cycle_beside_history", rest, MOST_BYTES_PER_CYCLE);
    Ok(Table::new(["Cycles", "Memory gained", "Of which history", "The rest, per cycle", "Target"]).row([
        format!("{} to {CYCLES}", CYCLES / 10),
        megabytes(bytes.map(|bytes| bytes.0)),
        megabytes(bytes.map(|bytes| bytes.1)),
        rest.map_or("unknown".into(), |rest| format!("{rest:.1} bytes")),
        rest.map_or(String::new(), |rest| verdict("flat", rest <= MOST_BYTES_PER_CYCLE)),
    ]))
}

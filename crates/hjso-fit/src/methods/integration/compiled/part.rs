//! All the code for one independent part of a model.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use super::assembler::{Assembler, Function, Members, Prelude, Slot, Source, Stage, place};
use crate::methods::integration::symbolic::{Dynamics, Id, Leaf, Traits};
use crate::methods::stepping::{Layout, Pattern, WIDTH, lanes_for};

/// Each switch along which the states can slide needs a copy of the equations. Beyond so many, none gets one.
const MOST_SLIDES: usize = 16;

/// A steady time, and the row of its derivatives if a parameter sets it.
#[derive(Clone, Copy, Debug)]
pub struct Instant {
    pub slot: Slot,
    pub row: Option<usize>,
}

/// The rates of the states.
#[derive(Clone, Debug)]
pub struct Flow {
    pub function: Function,
    /// The slot of each entry of the Jacobian.
    pub jacobian: Vec<Slot>,
    /// What the other partial derivatives add up: a tile of the forcing, a tile of the rows, and the slot of its factor.
    pub forcing: Vec<(usize, usize, Slot)>,
}

impl Flow {
    /// Lists the tiles that are not zero, once the lanes are known. The rows of the `delays` are full.
    fn find_tiles(&mut self, prelude: &Prelude, delays: usize) {
        let tiles = lanes_for(prelude.lanes.len()) / WIDTH;
        let mut used: BTreeSet<(usize, usize)> =
            prelude.seeds.iter().map(|&(row, lane, _)| (row, lane / WIDTH)).collect();
        used.extend((0..delays).flat_map(|row| (0..tiles).map(move |tile| (row, tile))));
        for term in &self.function.terms {
            if let Source::Row(row) = term.source {
                let own = used.range((row, 0)..(row + 1, 0));
                self.forcing.extend(own.map(|&(_, tile)| (term.output * tiles + tile, row * tiles + tile, term.slot)));
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Switch {
    pub root: Function,
    pub above: Slot,
    pub below: Slot,
    pub jumps: bool,
    /// The slope of the root and its zero, if those are known beforehand.
    pub timed: Option<(Slot, Instant)>,
    /// The two pulls and the share, and the rates while the states slide along it.
    pub slide: Option<(Function, Flow)>,
}

#[derive(Clone, Debug)]
pub struct Delay {
    pub state: usize,
    pub argument: Function,
    pub value: Slot,
    pub slope: Slot,
    /// `None` if it varies.
    pub lag: Option<Instant>,
}

#[derive(Clone, Debug)]
pub struct Feed {
    pub signal: usize,
    pub shift: Instant,
    pub moves: bool,
    /// For the value, the slope and the time.
    pub slots: [Slot; 3],
}

#[derive(Clone, Debug)]
pub struct Implicit {
    /// Its number in the whole model.
    pub block: usize,
    pub name: String,
    pub numbers: Function,
    pub trials: Vec<Slot>,
    pub roots: Vec<Slot>,
    pub inverse: Vec<Slot>,
    pub seeds: Option<Function>,
}

#[derive(Clone, Debug)]
pub struct Action {
    pub lag: Function,
    pub states: Vec<usize>,
    pub values: Function,
}

#[derive(Debug)]
pub struct Part {
    /// The name of each state.
    pub names: Vec<String>,
    pub direction: f64,
    pub prelude: Prelude,
    pub origin: Option<Instant>,
    pub initial: Function,
    pub flow: Flow,
    pub layout: Layout,
    pub switches: Vec<Switch>,
    /// The switches that must be looked for along the way, and their roots.
    pub watched: (Vec<usize>, Function),
    pub delays: Vec<Delay>,
    pub feeds: Vec<Feed>,
    pub implicits: Vec<Implicit>,
    /// `None` for one that changes no state of this part.
    pub actions: Vec<Option<Action>>,
    /// The slot of each cell of an event.
    pub cells: Vec<Slot>,
    /// Each query that it answers, and how.
    pub outputs: Vec<(usize, Function)>,
    pub survey: OnceLock<Survey>,
}

/// What a rough solve at the parameters' starts has shown.
#[derive(Debug)]
pub struct Survey {
    /// The size that each state reaches, or zero if that is unknown.
    pub scales: Vec<f64>,
    pub work: f64,
}

impl Part {
    pub(super) fn new(dynamics: &mut Dynamics, members: &Members, queries: &[(usize, Id)], free: &[bool]) -> Self {
        let mut code = Assembler::new(dynamics, members);
        let (plain, timed) = (Traits::STATE | Traits::INPUT, Traits::STATE | Traits::INPUT | Traits::TIME);
        let own = |all: &[Id]| members.states.iter().map(|&state| all[state]).collect::<Vec<_>>();
        let rates = code.function(&own(&code.dynamics.rates), plain);
        let is_watched = |code: &Assembler<'_>, k: usize| {
            code.dynamics.terms.switches[members.switches[k]].timed.is_none()
                && rates.stages.contains(&Stage::Switch(k))
        };
        let watched: Vec<usize> = (0..members.switches.len()).filter(|&k| is_watched(&code, k)).collect();
        let slides = slides(&mut code, &watched);
        let mut columns = vec![Vec::new(); members.states.len()];
        for term in slides.iter().flat_map(|slide| &slide.2.terms).chain(&rates.terms) {
            if let Source::State(state) = term.source {
                columns[term.output].push(state);
            }
        }
        for row in &mut columns {
            row.sort_unstable();
            row.dedup();
        }
        let mut switches: Vec<Switch> = members.switches.iter().map(|&k| switch(&mut code, k, timed)).collect();
        for (k, pulls, rates) in slides {
            switches[k].slide = Some((pulls, flow(&mut code, rates, &columns)));
        }
        let roots: Vec<Id> = watched.iter().map(|&k| code.dynamics.terms.switches[members.switches[k]].root).collect();
        let problem = std::sync::Arc::clone(&code.dynamics.terms.problem);
        let actions: Vec<_> = (0..code.dynamics.actions.len()).map(|k| action(&mut code, k, timed)).collect();
        let events = problem.statement.experiments.iter().flat_map(|experiment| &experiment.events);
        let mut part = Self {
            names: members.states.iter().map(|&state| problem.name(problem.states[state])).collect(),
            direction: code.dynamics.terms.direction,
            origin: code.dynamics.origin.map(|origin| instant(&mut code, origin)),
            initial: code.function(&own(&code.dynamics.initial), timed),
            flow: flow(&mut code, rates, &columns),
            layout: Layout::new(Pattern::new(&columns)),
            switches,
            watched: (watched, code.function(&roots, Traits::default())),
            delays: members.delays.iter().map(|&k| delay(&mut code, k)).collect(),
            feeds: members.feeds.iter().map(|&k| feed(&mut code, k)).collect(),
            implicits: members.implicits.iter().map(|&k| implicit(&mut code, k)).collect(),
            actions,
            cells: (0..events.map(|event| event.cells.len()).max().unwrap_or(0))
                .map(|k| code.leaf(Leaf::Column(k)))
                .collect(),
            outputs: queries.iter().map(|&(query, id)| (query, code.function(&[id], plain))).collect(),
            prelude: code.finish(free),
            survey: OnceLock::new(),
        };
        let sliding = part.switches.iter_mut().filter_map(|switch| switch.slide.as_mut()).map(|slide| &mut slide.1);
        sliding.chain([&mut part.flow]).for_each(|flow| flow.find_tiles(&part.prelude, part.delays.len()));
        part
    }

    pub fn states(&self) -> usize {
        self.names.len()
    }
}

fn instant(code: &mut Assembler<'_>, id: Id) -> Instant {
    Instant { slot: code.slot(id), row: code.graph().traits(id).has(Traits::INPUT).then(|| code.row(id)) }
}

fn flow(code: &mut Assembler<'_>, function: Function, columns: &[Vec<usize>]) -> Flow {
    let zero = code.graph().number(0.0);
    let zero = code.slot(zero);
    let mut jacobian: Vec<_> = columns.iter().map(|row| vec![zero; row.len()]).collect();
    for term in &function.terms {
        if let Source::State(state) = term.source {
            jacobian[term.output][place(&columns[term.output], state)] = term.slot;
        }
    }
    Flow { function, jacobian: jacobian.concat(), forcing: Vec::new() }
}

/// For each switch along which the states can slide: its pulls and share, and the rates.
fn slides(code: &mut Assembler<'_>, watched: &[usize]) -> Vec<(usize, Function, Function)> {
    let members = code.members;
    let jumping = watched.iter().copied().filter(|&k| code.dynamics.terms.switches[members.switches[k]].jumps);
    let jumping: Vec<usize> = jumping.collect();
    let slide = |&k: &usize| {
        let slide = code.dynamics.slide(members.switches[k], &members.states)?;
        let pulls = code.function(&[slide.pulls[0], slide.pulls[1], slide.share], Traits::default());
        Some((k, pulls, code.function(&slide.rates, Traits::STATE | Traits::INPUT)))
    };
    jumping.iter().filter(|_| jumping.len() <= MOST_SLIDES).filter_map(slide).collect()
}

fn switch(code: &mut Assembler<'_>, k: usize, wanted: Traits) -> Switch {
    let written = code.dynamics.terms.switches[k].clone();
    let is_located = written.jumps && written.timed.is_none();
    Switch {
        root: code.function(&[written.root], if is_located { wanted } else { Traits::default() }),
        above: code.leaf(Leaf::Above(k)),
        below: code.leaf(Leaf::Below(k)),
        jumps: written.jumps,
        timed: written.timed.map(|(slope, zero)| {
            (
                code.slot(slope),
                if written.jumps { instant(code, zero) } else { Instant { slot: code.slot(zero), row: None } },
            )
        }),
        slide: None,
    }
}

fn delay(code: &mut Assembler<'_>, k: usize) -> Delay {
    let written = code.dynamics.terms.delays[k].clone();
    Delay {
        state: place(&code.members.states, written.state),
        argument: code.function(&[written.argument], Traits::default()),
        value: code.leaf(Leaf::Delayed(k)),
        slope: code.leaf(Leaf::DelayedSlope(k)),
        lag: code.graph().is_steady(written.lag).then(|| instant(code, written.lag)),
    }
}

fn feed(code: &mut Assembler<'_>, k: usize) -> Feed {
    let written = code.dynamics.terms.feeds[k].clone();
    let slots = [0, 1, 2].map(|part| code.leaf(Leaf::Feed(k, part)));
    Feed { signal: written.signal, shift: instant(code, written.shift), moves: written.moves, slots }
}

fn implicit(code: &mut Assembler<'_>, block: usize) -> Implicit {
    let written = code.dynamics.terms.implicits[block].clone();
    let m = written.trials.len();
    Implicit {
        block,
        name: code.dynamics.terms.problem.name(written.unknowns[0]),
        numbers: code.function(&written.numbers, Traits::default()),
        trials: written.trials.iter().map(|&trial| code.slot(trial)).collect(),
        roots: (0..m).map(|k| code.leaf(Leaf::Root(block, k))).collect(),
        inverse: (0..m * m).map(|k| code.leaf(Leaf::Inverse(block, k))).collect(),
        seeds: code.dynamics.seeds[block].clone().map(|seeds| code.function(&seeds, Traits::default())),
    }
}

fn action(code: &mut Assembler<'_>, k: usize, wanted: Traits) -> Option<Action> {
    let written = code.dynamics.actions[k].clone();
    let own = written
        .assignments
        .iter()
        .filter_map(|&(state, id)| Some((code.members.states.binary_search(&state).ok()?, id)));
    let (states, values): (Vec<usize>, Vec<Id>) = own.unzip();
    (!states.is_empty()).then(|| Action {
        lag: code.function(&[written.lag], wanted),
        states,
        values: code.function(&values, wanted),
    })
}

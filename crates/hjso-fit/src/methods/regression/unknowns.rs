//! All that a regression fits, and which experiment sees what.

use crate::data::Statement;
use crate::methods::forward::Extra;
use crate::model::Parameter;

/// The values are `Statement::parameters`, and then the extras. A value's index is its *place*.
#[derive(Debug)]
pub(super) struct Unknowns {
    /// By place: the name, and the start, bounds and scale.
    pub all: Vec<(String, Parameter)>,
    /// By place: how large it was thought to be at the start, or 0.
    pub sizes: Vec<f64>,
    /// The number of parameters.
    pub parameters: usize,
    /// The places of the extras that all experiments share.
    pub shared_extras: Vec<usize>,
    /// By experiment: the place of each input of its predictor.
    inputs: Vec<Vec<usize>>,
    /// The inputs that are free in any experiment. The first `own` are those that each experiment has for itself.
    pub columns: Vec<usize>,
    pub own: usize,
    /// By block: the place of each column. Each experiment is a block, unless none has a column of its own.
    pub places: Vec<Vec<usize>>,
}

impl Unknowns {
    /// `extras` are by experiment.
    pub fn new(statement: &Statement, extras: &[Vec<Extra>]) -> Self {
        let mut all = statement.parameters.clone();
        let mut sizes: Vec<f64> = all.iter().map(|(_, parameter)| parameter.start.abs()).collect();
        let (parameters, mut inputs, mut shared_extras) = (all.len(), Vec::<Vec<usize>>::new(), Vec::new());
        for (experiment, extras) in statement.experiments.iter().zip(extras) {
            let mut own = experiment.parameters.clone();
            for extra in extras {
                if let Some(first) = inputs.first().filter(|_| extra.is_shared) {
                    own.push(first[own.len()]);
                    continue;
                }
                own.push(all.len());
                shared_extras.extend(extra.is_shared.then_some(all.len()));
                let name = if extra.is_shared { extra.name.clone() } else { experiment.name_of(&extra.name) };
                all.push((name, Parameter::new(extra.start)));
                sizes.push(extra.size);
            }
            inputs.push(own);
        }
        let is_free = |&input: &usize| inputs.iter().any(|places| all[places[input]].1.is_free());
        let is_own = |&input: &usize| inputs.iter().any(|places| places[input] != inputs[0][input]);
        let (mut columns, shared): (Vec<usize>, Vec<usize>) = (0..inputs[0].len()).filter(is_free).partition(is_own);
        let own = columns.len();
        columns.extend(shared);
        let blocks = inputs.iter().take(if own == 0 { 1 } else { inputs.len() });
        let places = blocks.map(|places| columns.iter().map(|&input| places[input]).collect()).collect();
        Self { all, sizes, parameters, shared_extras, inputs, columns, own, places }
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn block_of(&self, experiment: usize) -> usize {
        if self.own == 0 { 0 } else { experiment }
    }

    pub fn own_places(&self, block: usize) -> &[usize] {
        &self.places[block][..self.own]
    }

    pub fn shared_places(&self) -> &[usize] {
        &self.places[0][self.own..]
    }

    /// By place: a block that has it, and its column there. `None` for one that is fixed everywhere.
    pub fn homes(&self) -> Vec<Option<(usize, usize)>> {
        let mut homes = vec![None; self.len()];
        for (block, places) in self.places.iter().enumerate().rev() {
            places.iter().enumerate().for_each(|(column, &place)| homes[place] = Some((block, column)));
        }
        homes
    }

    /// What the predictor of `experiment` is given.
    pub fn inputs(&self, experiment: usize, values: &[f64]) -> Vec<f64> {
        self.inputs[experiment].iter().map(|&place| values[place]).collect()
    }

    /// The entries of `values` for the columns of `block`.
    pub fn gather(&self, block: usize, values: &[f64]) -> Vec<f64> {
        self.places[block].iter().map(|&place| values[place]).collect()
    }

    /// The values at a start with these `parameters`.
    pub fn start(&self, parameters: &[f64]) -> Vec<f64> {
        let extras = self.all[self.parameters..].iter().map(|(_, extra)| extra.start);
        parameters.iter().copied().chain(extras).enumerate().map(|(place, value)| self.admit(place, value)).collect()
    }

    /// The least and the greatest value.
    pub fn range(&self, place: usize) -> [f64; 2] {
        let parameter = &self.all[place].1;
        [
            parameter.lower().max(if parameter.is_log() { f64::MIN_POSITIVE } else { f64::NEG_INFINITY }),
            parameter.upper(),
        ]
    }

    pub fn admit(&self, place: usize, value: f64) -> f64 {
        let [low, high] = self.range(place);
        value.clamp(low, high)
    }

    pub fn is_on_bound(&self, place: usize, value: f64) -> bool {
        let [low, high] = self.range(place);
        value <= low || value >= high
    }
}

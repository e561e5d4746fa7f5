//! Which equation gives which unknown, and in what order they can be solved.

/// Gives each equation one of the unknowns that it holds, and no unknown to two.
pub struct Matching {
    /// For each equation, its unknowns.
    holds: Vec<Vec<usize>>,
    /// For each unknown, its equation.
    pub owners: Vec<Option<usize>>,
}

impl Matching {
    pub fn new(unknowns: usize) -> Self {
        Self { holds: Vec::new(), owners: vec![None; unknowns] }
    }

    /// Adds an equation, which prefers its first unknowns. It is left out if the earlier ones need all of them.
    pub fn add(&mut self, unknowns: Vec<usize>) -> bool {
        self.holds.push(unknowns);
        let is_matched = self.augment(self.holds.len() - 1, &mut vec![false; self.owners.len()]);
        if !is_matched {
            self.holds.pop();
        }
        is_matched
    }

    /// Lets an equation be solved for further unknowns, should a later one need its present one.
    pub fn widen(&mut self, equation: usize, unknowns: Vec<usize>) {
        self.holds[equation] = unknowns;
    }

    fn augment(&mut self, equation: usize, seen: &mut [bool]) -> bool {
        let unknowns = self.holds[equation].clone();
        let free = unknowns.iter().copied().find(|&unknown| self.owners[unknown].is_none());
        let found = free.or_else(|| {
            unknowns.into_iter().find(|&unknown| {
                !std::mem::replace(&mut seen[unknown], true)
                    && self.owners[unknown].is_some_and(|owner| self.augment(owner, seen))
            })
        });
        found.inspect(|&unknown| self.owners[unknown] = Some(equation)).is_some()
    }

    /// The smallest groups of equations that must be solved together, each with its unknown, earlier groups first.
    pub fn blocks(&self) -> Vec<Vec<(usize, usize)>> {
        let mut search = Search { places: vec![None; self.owners.len()], stack: Vec::new(), blocks: Vec::new() };
        (0..self.owners.len()).for_each(|unknown| _ = self.visit(unknown, &mut search));
        search.blocks
    }

    /// Tarjan's search. Returns the lowest place on the stack that `unknown` leads to.
    fn visit(&self, unknown: usize, search: &mut Search) -> usize {
        let Some(equation) = self.owners[unknown] else { return usize::MAX };
        if let Some(place) = search.places[unknown] {
            return place;
        }
        let place = search.stack.len();
        search.places[unknown] = Some(place);
        search.stack.push((equation, unknown));
        let lowest = self.holds[equation].iter().map(|&other| self.visit(other, search)).fold(place, usize::min);
        if lowest < place {
            return lowest;
        }
        let block = search.stack.split_off(place);
        block.iter().for_each(|&(_, unknown)| search.places[unknown] = Some(usize::MAX));
        search.blocks.push(block);
        usize::MAX
    }
}

struct Search {
    places: Vec<Option<usize>>,
    stack: Vec<(usize, usize)>,
    blocks: Vec<Vec<(usize, usize)>>,
}

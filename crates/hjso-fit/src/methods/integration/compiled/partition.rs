//! Splits queries into groups that share no state, each with only the states that it depends on.

use std::collections::HashMap;

use super::assembler::Members;
use super::part::Part;
use crate::methods::integration::symbolic::{Dynamics, Id, Leaf};

/// The parts that answer these queries. `free` says which inputs need derivatives.
pub fn partition(dynamics: &mut Dynamics, queries: &[Id], free: &[bool]) -> Vec<Part> {
    // Each state belongs to the group of the first query that needs it. A later query that needs it joins that group.
    let (mut owners, mut leaders) = (HashMap::new(), (0..queries.len()).collect::<Vec<_>>());
    for (query, &root) in queries.iter().enumerate() {
        let mut pending = states_of(dynamics, &[root]);
        while let Some(state) = pending.pop() {
            if let Some(&owner) = owners.get(&state) {
                let (old, new) = (leaders[query].max(leaders[owner]), leaders[query].min(leaders[owner]));
                leaders.iter_mut().filter(|leader| **leader == old).for_each(|leader| *leader = new);
            } else {
                owners.insert(state, query);
                pending.extend(states_of(dynamics, &causes(dynamics, state)));
            }
        }
    }
    let part = |leader: usize| {
        let own: Vec<(usize, Id)> =
            queries.iter().copied().enumerate().filter(|(k, _)| leaders[*k] == leader).collect();
        let is_member = |state: &usize| owners.get(state).is_some_and(|&owner| leaders[owner] == leader);
        let mut members =
            Members { states: (0..dynamics.rates.len()).filter(is_member).collect(), ..Members::default() };
        let roots = members.states.iter().flat_map(|&state| causes(dynamics, state)).chain(own.iter().map(|own| own.1));
        let mut roots: Vec<Id> = roots.collect();
        roots.extend(seeds_of(dynamics, &roots));
        for leaf in dynamics.terms.graph.leaves(&roots) {
            match leaf {
                Leaf::Above(k) | Leaf::Below(k) => members.switches.push(k),
                Leaf::Delayed(k) => members.delays.push(k),
                Leaf::Feed(k, _) => members.feeds.push(k),
                Leaf::Root(k, _) => members.implicits.push(k),
                _ => {}
            }
        }
        for list in [&mut members.switches, &mut members.delays, &mut members.feeds, &mut members.implicits] {
            list.sort_unstable();
            list.dedup();
        }
        Part::new(dynamics, &members, &own, free)
    };
    (0..queries.len()).filter(|&query| leaders[query] == query).map(part).collect()
}

/// All that sets a state: its initial value, its rate, and the events that change it.
fn causes(dynamics: &Dynamics, state: usize) -> Vec<Id> {
    let mut causes = vec![dynamics.initial[state], dynamics.rates[state]];
    for action in &dynamics.actions {
        causes.extend(action.assignments.iter().filter(|set| set.0 == state).flat_map(|set| [set.1, action.lag]));
    }
    causes
}

fn states_of(dynamics: &Dynamics, roots: &[Id]) -> Vec<usize> {
    let state = |leaf| match leaf {
        Leaf::State(state) => Some(state),
        Leaf::Delayed(delay) => Some(dynamics.terms.delays[delay].state),
        _ => None,
    };
    dynamics.terms.graph.leaves(roots).filter_map(state).collect()
}

fn seeds_of(dynamics: &Dynamics, roots: &[Id]) -> Vec<Id> {
    let seeds = |leaf| if let Leaf::Root(block, _) = leaf { dynamics.seeds[block].clone() } else { None };
    dynamics.terms.graph.leaves(roots).filter_map(seeds).flatten().collect()
}

//! Follows each mentioned path to the module that defines it, and looks for circles.

use std::collections::{BTreeMap, VecDeque};
use std::iter::successors;

use super::tree::Module;

/// Globs may import each other, so a lookup needs an end. No real chain of re-exports is as long.
const MAX_REEXPORTS: usize = 8;

#[derive(Clone, Copy)]
enum Target {
    Module(usize),
    /// An item that this module defines.
    ItemOf(usize),
}

/// For each module, those that it imports, each with the first place that shows it.
type Edges = BTreeMap<usize, BTreeMap<usize, String>>;

/// The shortest circle through each module that is on one, as a line for each of its imports.
pub fn circles(modules: &[Module]) -> Vec<Vec<String>> {
    let edges = edges(modules);
    let (mut circles, mut reported) = (Vec::new(), Vec::new());
    for &start in edges.keys() {
        if let Some(circle) = circle_through(start, &edges).filter(|_| !reported.contains(&start)) {
            let steps = circle.iter().zip(circle.iter().cycle().skip(1));
            let line = |(&from, &to): (&usize, &usize)| {
                format!("{} imports {} at {}", modules[from].name, modules[to].name, edges[&from][&to])
            };
            circles.push(steps.map(line).collect());
            reported.extend(circle);
        }
    }
    circles
}

fn edges(modules: &[Module]) -> Edges {
    let lineage = |module: usize| {
        let ancestors = successors(Some(module), |&at| modules[at].parent);
        let mut lineage: Vec<usize> = ancestors.skip_while(|&at| modules[at].is_inline).collect();
        lineage.reverse();
        lineage
    };
    let mut edges = Edges::new();
    for (from, module) in modules.iter().enumerate() {
        for (path, line) in &module.mentions {
            let Some(Target::ItemOf(to)) = resolve(modules, from, path, 0) else { continue };
            // The import joins the two branches under the nearest common module, or that module itself.
            let ends = [from, to].map(lineage);
            let shared = ends[0].iter().zip(&ends[1]).take_while(|(a, b)| a == b).count();
            let [from, to] = ends.map(|lineage| lineage[shared.min(lineage.len() - 1)]);
            if from != to {
                let place = || format!("{}:{line} (`{}`)", module.file.display(), path.join("::"));
                edges.entry(from).or_default().entry(to).or_insert_with(place);
            }
        }
    }
    edges
}

/// `None` for a path that leaves the crate, or names something local.
fn resolve(modules: &[Module], from: usize, path: &[String], depth: usize) -> Option<Target> {
    let mut at = from;
    for (place, name) in path.iter().enumerate() {
        at = match name.as_str() {
            "crate" => 0,
            "self" => at,
            "super" => modules[at].parent?,
            _ => match look_up(modules, at, name, place + 1 < path.len(), depth)? {
                Target::Module(module) => module,
                item => return Some(item),
            },
        };
    }
    Some(Target::Module(at))
}

/// A module and a function may share a name. Only the module `is_prefix` of a longer path.
fn look_up(modules: &[Module], at: usize, name: &str, is_prefix: bool, depth: usize) -> Option<Target> {
    let module = modules.get(at).filter(|_| depth < MAX_REEXPORTS)?;
    let child = module.children.get(name).map(|&child| Target::Module(child));
    let aliases = |name| module.aliases.iter().filter(move |(alias, _)| alias == name).map(|(_, path)| path);
    let in_glob = |path: &Vec<String>| match resolve(modules, at, path, depth + 1)? {
        Target::Module(other) => look_up(modules, other, name, is_prefix, depth + 1),
        Target::ItemOf(_) => None,
    };
    match aliases(name).next() {
        _ if is_prefix && child.is_some() => child,
        Some(path) => resolve(modules, at, path, depth + 1),
        None if module.defined.contains(name) => Some(Target::ItemOf(at)),
        None => child.or_else(|| aliases("*").find_map(in_glob)),
    }
}

fn circle_through(start: usize, edges: &Edges) -> Option<Vec<usize>> {
    let (mut queue, mut reached_from) = (VecDeque::from([start]), BTreeMap::new());
    while let Some(at) = queue.pop_front() {
        for &next in edges.get(&at).into_iter().flat_map(BTreeMap::keys) {
            if next == start {
                let mut circle: Vec<usize> = successors(Some(at), |at| reached_from.get(at).copied()).collect();
                circle.reverse();
                return Some(circle);
            }
            reached_from.entry(next).or_insert_with(|| {
                queue.push_back(next);
                at
            });
        }
    }
    None
}

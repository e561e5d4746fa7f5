//! The fields given outright, and their substitution into other expressions.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};

use hjso_formula::Expr;

use super::calculus::places;
use super::formula::{Input, VARIABLES, total};
use super::table::{Fault, Leaf, Table};

/// The longest chain of definitions through which a bracket is followed, by recursion.
const MAX_CHAIN: usize = 128;

struct Definition {
    written: Expr,
    /// In terms of the fields that had no definition when it was last brought up to date.
    value: Expr,
    reads: Vec<usize>,
    has_derivative: bool,
}

pub struct Definitions<'a> {
    table: &'a Table<'a>,
    all: RefCell<Vec<Option<Definition>>>,
    /// What each entry of the table expands to, while the definitions stay as they are.
    expanded: RefCell<HashMap<usize, Expr>>,
    divergent: RefCell<HashMap<usize, Expr>>,
    chain: Cell<usize>,
    /// The equations that are used up as definitions, each with its field.
    pub defining: HashMap<usize, usize>,
}

impl<'a> Definitions<'a> {
    /// Takes as definitions those `equations` that are. With `derivatives`, `w = u_xx` is one. With
    /// `literally`, so is one that is better [`integrated`](Self::integrated).
    pub fn new(table: &'a Table<'a>, equations: &[[Expr; 2]], derivatives: bool, literally: bool) -> Self {
        let mut this = Self {
            table,
            all: RefCell::new(table.fields.iter().map(|_| None).collect()),
            expanded: RefCell::default(),
            divergent: RefCell::default(),
            chain: Cell::new(0),
            defining: HashMap::new(),
        };
        let integrated = this.integrated(equations);
        for (index, [left, right]) in equations.iter().enumerate().filter(|(index, _)| literally || !integrated[*index])
        {
            // `x_t = v` is an equation for x, so a definition written right to left must hold no derivative.
            if let Some(field) = this.define(left, right, derivatives).or_else(|| this.define(right, left, false)) {
                this.defining.insert(index, field);
            }
        }
        this
    }

    /// For each equation in one variable, whether it ties a field that has a rate to one that nothing else gives.
    ///
    /// With `total_t = -k*free`, the equation `total = free + bound` gives `free`. As a definition of `total`, it would
    /// bring in the rates of `free` and `bound`, and an event could not set `total`. A field that no other equation reads,
    /// as `w` in `u = x*(1 - x)*w`, is only there to write the first one with.
    fn integrated(&self, equations: &[[Expr; 2]]) -> Vec<bool> {
        let table = self.table;
        if table.fields.iter().flat_map(|field| &field.variables).any(|&variable| variable > 0) {
            return vec![false; equations.len()];
        }
        let fields = |side: &Expr| table.reads(side).into_iter().filter_map(|index| table.get(index).field());
        let bare = |side: &Expr| match table.as_plain(side) {
            Some(input @ Input::Field { field, .. }) if input == Input::value_of(field) => Some(field),
            _ => None,
        };
        let (mut has_rate, mut stands_alone) = (vec![false; table.fields.len()], vec![false; table.fields.len()]);
        for side in equations.iter().flatten() {
            fields(side).for_each(|(field, is_derivative)| has_rate[field] |= is_derivative);
            bare(side).into_iter().for_each(|field| stands_alone[field] = true);
        }
        let mut readers = vec![0; table.fields.len()];
        for pair in equations {
            let read: BTreeSet<usize> = pair.iter().flat_map(fields).map(|read| read.0).collect();
            read.into_iter().for_each(|field| readers[field] += 1);
        }
        let ties = |name: &Expr, value: &Expr| {
            bare(name).is_some_and(|field| has_rate[field])
                && fields(value).any(|(f, _)| !has_rate[f] && !stands_alone[f] && readers[f] > 1)
        };
        equations.iter().map(|[left, right]| ties(left, right) || ties(right, left)).collect()
    }

    pub fn has(&self, field: usize) -> bool {
        self.all.borrow()[field].is_some()
    }

    /// Takes `name = written` as a definition, if `name` is a bare field that `written` determines.
    fn define(&mut self, name: &Expr, written: &Expr, derivatives: bool) -> Option<usize> {
        let input @ Input::Field { field, .. } = self.table.as_plain(name)? else { return None };
        if input != Input::value_of(field) || self.has(field) {
            return None;
        }
        let (definition, free) = self.definition(written, self.expand(written));
        let is_own = |variable: usize| !free[variable] || self.table.fields[field].variables.contains(&variable);
        if definition.reads.contains(&field)
            || (definition.has_derivative && !derivatives)
            || !(0..VARIABLES).all(is_own)
        {
            return None;
        }
        self.all.get_mut()[field] = Some(definition);
        self.expanded.take();
        Some(field)
    }

    fn definition(&self, written: &Expr, value: Expr) -> (Definition, [bool; VARIABLES]) {
        let entries = self.table.reads(&value);
        let fields: Vec<(usize, bool)> = entries.iter().filter_map(|&index| self.table.get(index).field()).collect();
        let is_plain = entries.iter().all(|&index| matches!(*self.table.get(index), Leaf::Plain(_)));
        let free = if is_plain { self.table.free_of_all(&entries) } else { self.table.free(&value) };
        let (reads, has_derivative) = (fields.iter().map(|read| read.0).collect(), fields.iter().any(|read| read.1));
        (Definition { written: written.clone(), value, reads, has_derivative }, free)
    }

    /// The field's definition in terms of fields that have none.
    pub fn value(&self, field: usize) -> Option<Expr> {
        let is_stale = |field: usize| self.all.borrow()[field].iter().flat_map(|own| &own.reads).any(|&f| self.has(f));
        // A chain of definitions may be as long as the list of fields, so it is followed without recursion.
        let mut pending = vec![field];
        while let Some(&last) = pending.last() {
            let all = self.all.borrow();
            let Some(own) = all[last].as_ref().filter(|_| is_stale(last)) else {
                pending.pop();
                continue;
            };
            let waiting = pending.len();
            pending.extend(own.reads.iter().copied().filter(|&read| is_stale(read)));
            if pending.len() == waiting {
                let (written, value) = (own.written.clone(), own.value.clone());
                drop(all);
                let fresh = self.definition(&written, self.expand(&value)).0;
                self.all.borrow_mut()[last] = Some(fresh);
            }
        }
        self.all.borrow()[field].as_ref().map(|own| own.value.clone())
    }

    /// `expr` with no field given outright in it, and no bracket.
    pub fn expand(&self, expr: &Expr) -> Expr {
        expr.substitute(|index| remembered(&self.expanded, index, || self.expand_entry(index)))
    }

    fn expand_entry(&self, index: usize) -> Expr {
        let table = self.table;
        let leaf = table.get(index).map(|inner| self.expand(inner));
        match (leaf.field().and_then(|(field, _)| self.value(field)), leaf) {
            (Some(value), Leaf::Plain(Input::Field { order, at, .. })) => {
                table.place(&table.differentiate(&value, order), &places(at, &[]))
            }
            (Some(value), Leaf::Plain(Input::Normal { at, .. })) => {
                table.place(&table.along_normal(&value), &places(at, &[]))
            }
            (Some(value), Leaf::Moved { order, at, moved, .. }) => {
                table.place(&table.differentiate(&value, order), &places(at, &moved))
            }
            (_, Leaf::Plain(_)) => table.entry(index),
            (_, Leaf::Bracket { inner, order, .. }) => table.differentiate(&inner, order),
            (_, leaf) => table.leaf(leaf),
        }
    }

    /// `expr` with no field given outright in it, if derivatives of brackets are then left.
    pub fn divergence(&self, expr: &Expr) -> Option<Expr> {
        let is_bracket = |&index: &usize| matches!(*self.table.get(index), Leaf::Bracket { .. });
        Some(self.keep_brackets(expr)).filter(|expr| expr.inputs().iter().any(is_bracket))
    }

    /// Whether [`Self::divergence`] can find anything.
    pub fn may_have_brackets(&self) -> bool {
        (0..self.table.len()).any(|index| match *self.table.get(index) {
            Leaf::Bracket { .. } => true,
            Leaf::Plain(Input::Field { field, order, .. }) => total(order) > 0 && self.has(field),
            _ => false,
        })
    }

    /// The fields with a switch that these equations differentiate, unless that makes a bracket.
    pub fn switched(&self, equations: &[[Expr; 2]]) -> Vec<usize> {
        let is_differentiated = |index: usize| self.table.get(index).field().is_some_and(|(f, is)| is && self.has(f));
        if !(0..self.table.len()).any(is_differentiated) {
            return Vec::new();
        }
        let read = equations.iter().flatten().flat_map(|side| self.table.reads(side)).filter(|&k| is_differentiated(k));
        let fields: BTreeSet<usize> = read.filter_map(|index| Some(self.table.get(index).field()?.0)).collect();
        let is_flux = |field: usize| self.all.borrow()[field].as_ref().is_some_and(|own| own.has_derivative);
        let has_switch = |&field: &usize| self.value(field).is_some_and(|value| value.has_switch()) && !is_flux(field);
        fields.into_iter().filter(has_switch).collect()
    }

    fn keep_brackets(&self, expr: &Expr) -> Expr {
        self.chain.set(self.chain.get() + 1);
        let kept = if self.chain.get() > MAX_CHAIN {
            self.table.fail(Fault::TooDeep)
        } else {
            expr.substitute(|index| remembered(&self.divergent, index, || self.keep_bracket(index)))
        };
        self.chain.set(self.chain.get() - 1);
        kept
    }

    fn keep_bracket(&self, index: usize) -> Expr {
        let expanded = self.expand(&self.table.entry(index));
        let bracket = |inner: Expr, order| match self.table.as_plain(&inner) {
            None if inner.as_constant().is_none() => {
                self.table.leaf(Leaf::Bracket { inner, order, expanded: Some(expanded.clone()) })
            }
            _ => expanded.clone(),
        };
        match &*self.table.get(index) {
            Leaf::Bracket { inner, order, .. } => bracket(self.keep_brackets(inner), *order),
            &Leaf::Plain(Input::Field { field, order, at }) if at == [None; VARIABLES] => {
                let written =
                    self.all.borrow()[field].iter().find(|own| own.has_derivative).map(|own| own.written.clone());
                match written {
                    Some(written) if total(order) == 0 => self.keep_brackets(&written),
                    Some(written) => bracket(self.keep_brackets(&written), order),
                    None => expanded,
                }
            }
            _ => expanded,
        }
    }
}

fn remembered(known: &RefCell<HashMap<usize, Expr>>, index: usize, compute: impl FnOnce() -> Expr) -> Expr {
    if let Some(expr) = known.borrow().get(&index) {
        return expr.clone();
    }
    let expr = compute();
    known.borrow_mut().insert(index, expr.clone());
    expr
}

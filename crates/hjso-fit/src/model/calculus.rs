//! Differentiates expressions by a variable, and takes them at other places.

use hjso_formula::Expr;
use hjso_kernel::{MAX_ORDER, Order};

use super::formula::{Fixed, Input, VARIABLES, total};
use super::table::{Fault, Leaf, Pending, Shift, Table};

/// The largest expression that is differentiated. Definitions in terms of derivatives of others grow exponentially.
pub const MAX_DIFFERENTIATED: usize = 20_000;

/// For each variable, the expression at which it is held, if it is.
pub type Places = [Option<Expr>; VARIABLES];

pub fn places(at: Fixed, moved: &[(usize, Expr)]) -> Places {
    let mut places = at.map(|value| value.map(Expr::constant));
    moved.iter().for_each(|(variable, place)| places[*variable] = Some(place.clone()));
    places
}

impl Table<'_> {
    /// A derivative of an expression that holds no bracket and no field given outright.
    pub fn differentiate(&self, expr: &Expr, order: Order) -> Expr {
        let mut expr = expr.clone();
        for (variable, &count) in order.iter().enumerate() {
            for _ in 0..count {
                if self.has_failed() || expr.size() > MAX_DIFFERENTIATED {
                    return self.fail(Fault::TooLarge);
                }
                expr = self.slope(&expr, variable);
            }
        }
        expr
    }

    fn slope(&self, expr: &Expr, variable: usize) -> Expr {
        expr.chain(|index| self.slope_of_entry(index, variable))
    }

    fn slope_of_entry(&self, index: usize, variable: usize) -> Expr {
        if !self.free_of_all(&[index])[variable] {
            return Expr::constant(0.0);
        }
        let raised = |mut order: Order, by: usize, leaf: &dyn Fn(Order) -> Leaf| {
            order[by] += 1;
            if total(order) > MAX_ORDER { self.fail(Fault::TooHigh) } else { self.leaf(leaf(order)) }
        };
        let through = |inner: &Expr, outer: &dyn Fn() -> Expr| {
            if self.free(inner)[variable] { outer() * self.slope(inner, variable) } else { Expr::constant(0.0) }
        };
        match &*self.get(index) {
            Leaf::Plain(Input::Variable(_)) => Expr::constant(1.0),
            &Leaf::Plain(Input::Field { field, order, at }) => {
                raised(order, variable, &|order| Leaf::Plain(Input::Field { field, order, at }))
            }
            &Leaf::Moved { field, order, at, ref moved } => {
                let by = |by| raised(order, by, &|order| Leaf::Moved { field, order, at, moved: moved.clone() });
                let is_own = self.fields[field].variables.contains(&variable)
                    && at[variable].is_none()
                    && moved.iter().all(|(other, _)| *other != variable);
                let own = is_own.then(|| by(variable));
                moved.iter().map(|(other, place)| through(place, &|| by(*other))).chain(own).sum()
            }
            &Leaf::Applied { function, order, ref arguments } => {
                let by =
                    |by| raised(order, by, &|order| Leaf::Applied { function, order, arguments: arguments.clone() });
                arguments.iter().enumerate().map(|(position, argument)| through(argument, &|| by(position))).sum()
            }
            Leaf::Plain(Input::Normal { .. }) => self.fail(Fault::Normal),
            Leaf::Plain(_) | Leaf::Reading { .. } => self.fail(Fault::SlopeOfSignal),
            Leaf::Bracket { .. } | Leaf::Integral { .. } => self.fail(Fault::SlopeOfIntegral),
        }
    }

    /// The derivative of `expr` along the normal of an edge, where it varies in space only through plain fields.
    pub fn along_normal(&self, expr: &Expr) -> Expr {
        expr.chain(|index| {
            let varies = self.free_of_all(&[index]).iter().enumerate().any(|(v, &is_free)| is_free && v != self.time);
            match *self.get(index) {
                Leaf::Plain(Input::Field { field, order, at }) if total(order) == 0 && varies => {
                    self.expr(Input::Normal { field, at })
                }
                _ if varies => self.fail(Fault::Normal),
                _ => Expr::constant(0.0),
            }
        })
    }

    /// `expr` with variables held at `places` wherever they are still free. It must hold no bracket.
    pub fn place(&self, expr: &Expr, places: &Places) -> Expr {
        if places.iter().all(Option::is_none) {
            return expr.clone();
        }
        expr.substitute(|index| match *self.get(index) {
            // A field given outright also holds its initial value before the start.
            Leaf::Plain(Input::Variable(variable)) => match &places[variable] {
                Some(place) if self.free(place)[variable] => place.max(self.pending(Pending::Low(variable))),
                place => place.clone().unwrap_or_else(|| self.entry(index)),
            },
            _ => self.place_entry(index, places),
        })
    }

    /// The same for the time of a delay, which may well lie before the start.
    fn place_time(&self, time: &Expr, places: &Places) -> Expr {
        time.substitute(|index| match *self.get(index) {
            Leaf::Plain(Input::Variable(variable)) => places[variable].clone().unwrap_or_else(|| self.entry(index)),
            _ => self.place_entry(index, places),
        })
    }

    fn place_entry(&self, index: usize, outer: &Places) -> Expr {
        if !self.free_of_all(&[index]).iter().zip(outer).any(|(&is_free, place)| is_free && place.is_some()) {
            return self.entry(index);
        }
        let joined = |mut own: Places| {
            own.iter_mut().zip(outer).filter(|(own, _)| own.is_none()).for_each(|(own, outer)| own.clone_from(outer));
            own
        };
        match &*self.get(index) {
            &Leaf::Plain(Input::Field { field, order, at }) => self.field_at(field, order, &joined(places(at, &[]))),
            &Leaf::Moved { field, order, at, ref moved } => {
                let again = |(variable, place): &(usize, Expr)| {
                    let placed = self.place_time(place, outer);
                    let was_delay = self.free(place)[*variable] && !self.free(&placed)[*variable];
                    (*variable, if was_delay { placed.max(self.pending(Pending::Low(*variable))) } else { placed })
                };
                self.field_at(field, order, &joined(places(at, &moved.iter().map(again).collect::<Vec<_>>())))
            }
            &Leaf::Plain(Input::Normal { field, at }) => match self.split(field, &joined(places(at, &[]))) {
                (at, moved) if moved.is_empty() => self.expr(Input::Normal { field, at }),
                _ => self.fail(Fault::Normal),
            },
            &Leaf::Plain(Input::Signal(signal)) => {
                outer[self.time].as_ref().map_or_else(|| self.entry(index), |time| self.signal_at(signal, time))
            }
            Leaf::Reading { signal, time } => self.signal_at(*signal, &self.place_time(time, outer)),
            leaf @ Leaf::Integral { limits, .. } => {
                let mut rest = outer.clone();
                limits.iter().for_each(|(variable, _)| rest[*variable] = None);
                self.leaf(leaf.map(|inner| self.place(inner, &rest)))
            }
            leaf => self.leaf(leaf.map(|inner| self.place(inner, outer))),
        }
    }

    /// The places of the field's own variables: those that are numbers, and the others.
    fn split(&self, field: usize, places: &Places) -> (Fixed, Vec<(usize, Expr)>) {
        let (mut at, mut moved) = ([None; VARIABLES], Vec::new());
        for (variable, place) in places.iter().enumerate().filter(|(v, _)| self.fields[field].variables.contains(v)) {
            let Some(place) = place.as_ref().filter(|place| self.as_plain(place) != Some(Input::Variable(variable)))
            else {
                continue;
            };
            match place.as_constant() {
                Some(value) => at[variable] = Some(value),
                None => moved.push((variable, place.clone())),
            }
        }
        (at, moved)
    }

    pub fn field_at(&self, field: usize, order: Order, places: &Places) -> Expr {
        match self.split(field, places) {
            (at, moved) if moved.is_empty() => self.expr(Input::Field { field, order, at }),
            (at, moved)
                if moved.iter().all(|(variable, place)| self.lag(*variable, place).as_constant() == Some(0.0)) =>
            {
                self.expr(Input::Field { field, order, at })
            }
            (at, moved) => self.leaf(Leaf::Moved { field, order, at, moved }),
        }
    }

    pub fn signal_at(&self, signal: usize, time: &Expr) -> Expr {
        match (time.as_constant(), self.lag(self.time, time).as_constant()) {
            (Some(time), _) => self.pending(Pending::Sample { signal, time }),
            (_, Some(0.0)) => self.expr(Input::Signal(signal)),
            (_, Some(lag)) if lag < 0.0 => self.fail(Fault::NegativeDelay),
            (_, Some(lag)) => self.shifted(Shift { signal, lag }),
            _ => self.leaf(Leaf::Reading { signal, time: time.clone() }),
        }
    }

    /// How far `place` lies before the variable: `tau` for `t - tau`.
    pub fn lag(&self, variable: usize, place: &Expr) -> Expr {
        let own = self.expr(Input::Variable(variable));
        let is_own = |index| Some(index) == own.as_input();
        let slope = place.chain(|index| Expr::constant(f64::from(u8::from(is_own(index)))));
        // A switch has the slope of its branches, and may yet depend on the variable.
        if slope.as_constant() == Some(1.0) && !place.has_switch() {
            -place.substitute(|index| if is_own(index) { Expr::constant(0.0) } else { self.entry(index) })
        } else {
            own - place
        }
    }
}

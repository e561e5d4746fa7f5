//! Gives the names in a formula their meaning: constants, parameters, variables, fields and their derivatives.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use hjso_formula::{Argument, Error, Expr, Kind, Syntax};
use hjso_kernel::Order;

use super::calculus::Places;
use super::declarations::{Declarations, Declared};
use super::formula::{Input, VARIABLES};
use super::integrals;
use super::purpose::Purpose;
use super::table::{Leaf, Pending, Table};

/// The most distinct inputs of a system. Each position of a field costs an evaluation at every point.
const MAX_INPUTS: usize = 65_536;

/// Lowers the texts of one part of a system.
pub struct Names<'a> {
    declarations: &'a Declarations<'a>,
    table: &'a Table<'a>,
    purpose: Purpose,
    /// The columns of the present row, by name.
    columns: &'a [&'a str],
    /// The derived quantities that have been lowered.
    derived: &'a [Option<Expr>],
    /// For each `Input::Column`, its place in `columns`.
    pub used_columns: RefCell<Vec<usize>>,
    /// The edge on which a condition holds.
    pub edge: Cell<Option<usize>>,
}

/// What stands before a bracket that gives a place.
#[derive(Clone, Copy)]
enum Subject {
    Field(usize, Order),
    Normal(usize),
    Signal(usize),
}

impl<'a> Names<'a> {
    pub fn new(declarations: &'a Declarations<'a>, table: &'a Table<'a>, purpose: Purpose) -> Self {
        let (used_columns, edge) = Default::default();
        Self { declarations, table, purpose, columns: &[], derived: &[], used_columns, edge }
    }

    pub fn with_columns(self, columns: &'a [&'a str]) -> Self {
        Self { columns, ..self }
    }

    pub fn with_derived(self, derived: &'a [Option<Expr>]) -> Self {
        Self { derived, ..self }
    }

    pub fn lower(&self, syntax: &Syntax) -> Result<Expr, Error> {
        Expr::lower(syntax, &mut |leaf| self.resolve(leaf))
    }

    pub fn resolve(&self, leaf: &Syntax) -> Result<Option<Expr>, Error> {
        if self.table.len() > MAX_INPUTS {
            let message = format!("the system reads more than {MAX_INPUTS} distinct quantities");
            return Err(Error::new(message, leaf.span.clone()));
        }
        match &leaf.kind {
            Kind::Name(name) => self.name(name, &leaf.span),
            Kind::Call { name, name_span, arguments } => self.call(name, name_span, arguments),
            Kind::Derivative { inner, suffix, suffix_span } => {
                self.require_whole_fields(&leaf.span)?;
                let (inner, order) = (self.lower(inner)?, self.declarations.order(suffix, suffix_span)?);
                Ok(Some(self.table.leaf(Leaf::Bracket { inner, order, expanded: None })))
            }
            _ => Ok(None),
        }
    }

    fn allow(&self, name: &str, meaning: Declared, span: &Range<usize>) -> Result<(), Error> {
        self.purpose.refusal(meaning).map_or(Ok(()), |help| {
            let message = format!("`{name}` is {}, and cannot stand here", meaning.kind());
            Err(Error::new(message, span.clone()).with_help(help))
        })
    }

    fn require_whole_fields(&self, span: &Range<usize>) -> Result<(), Error> {
        let error = || Error::new("derivatives and values at other places cannot stand here", span.clone());
        self.purpose.sees_whole_fields().then_some(()).ok_or_else(|| error().with_help("use plain names and numbers"))
    }

    /// A declared name wins; any other may be a derivative, a column or a word of the language.
    fn name(&self, name: &str, span: &Range<usize>) -> Result<Option<Expr>, Error> {
        if let Some(meaning) = self.declarations.get(name) {
            self.allow(name, meaning, span)?;
            return Ok(Some(match meaning {
                Declared::Number(value) => Expr::constant(value),
                Declared::Field(field) => self.table.expr(Input::value_of(field)),
                Declared::Parameter(k) => self.table.expr(Input::Parameter(k)),
                Declared::Variable(k) => self.table.expr(Input::Variable(k)),
                Declared::Varying(k) => self.table.expr(Input::Constant(k)),
                Declared::Signal(k) => self.table.expr(Input::Signal(k)),
                Declared::Derived(k) => return Ok(self.derived[k].clone()),
                Declared::Function(_) | Declared::Edge(_) => {
                    let error = Error::new(format!("`{name}` is {}", meaning.kind()), span.clone());
                    return Err(error.with_help(format!("write `{name}(…)`")));
                }
            }));
        }
        if let Some(column) = self.columns.iter().position(|column| *column == name) {
            let mut used = self.used_columns.borrow_mut();
            let place = used.iter().position(|&known| known == column).unwrap_or(used.len());
            if place == used.len() {
                used.push(column);
            }
            return Ok(Some(self.table.expr(Input::Column(place))));
        }
        match self.subject(name, span)? {
            Some(subject) => self.placed(name, span, subject, &[]).map(Some),
            None if Expr::is_built_in(name) => Ok(None),
            None => Err(self.declarations.unknown(name, span, self.columns)),
        }
    }

    fn subject(&self, name: &str, span: &Range<usize>) -> Result<Option<Subject>, Error> {
        let subject = match self.declarations.get(name) {
            Some(Declared::Field(field)) => Some(Subject::Field(field, [0; VARIABLES])),
            Some(Declared::Signal(signal)) => Some(Subject::Signal(signal)),
            Some(_) => None,
            None => (self.declarations.derivative(name, span)?.map(|(field, order)| Subject::Field(field, order)))
                .or_else(|| self.declarations.normal(name).map(Subject::Normal)),
        };
        subject.map(|subject| self.require_whole_fields(span).map(|()| subject)).transpose()
    }

    fn call(&self, name: &str, span: &Range<usize>, arguments: &[Argument]) -> Result<Option<Expr>, Error> {
        if let Some(subject) = self.subject(name, span)? {
            return self.placed(name, span, subject, arguments).map(Some);
        }
        let fixes_a_variable = arguments.iter().any(|argument| argument.name.is_some());
        match self.declarations.get(name) {
            Some(meaning @ Declared::Function(function)) if !fixes_a_variable => {
                self.allow(name, meaning, span)?;
                self.applied(name, span, function, arguments).map(Some)
            }
            None if name == "integral" && self.purpose == Purpose::Derived => {
                integrals::lower(span, arguments, self.declarations, self.table, &|inner| self.lower(inner)).map(Some)
            }
            None if name == "integral" => {
                let error = Error::new("an integral can stand only in a derived quantity", span.clone());
                Err(error.with_help("declare a field whose derivative is the integrand"))
            }
            None if fixes_a_variable => Err(self.declarations.unknown(name, span, &[])),
            Some(_) if fixes_a_variable => Err(Error::new(format!("`{name}` is not a field"), span.clone())),
            // `gamma(S + I)`, with a rate of that name, is far more likely a product than the gamma function.
            Some(_) if !Expr::is_built_in(name) => {
                let error = Error::new(format!("`{name}` is not a function"), span.clone());
                Err(error.with_help(format!("to multiply, write `{name}*(…)`")))
            }
            _ => Ok(None),
        }
    }

    /// `spring(x)`.
    fn applied(&self, name: &str, span: &Range<usize>, function: usize, given: &[Argument]) -> Result<Expr, Error> {
        let declared = self.declarations.arguments[function];
        if given.len() != declared.len() {
            let error = Error::new(format!("`{name}` has the wrong number of arguments"), span.clone());
            return Err(error.with_help(format!("it is declared as {name}({})", declared.join(", "))));
        }
        let arguments = given.iter().map(|argument| self.lower(&argument.value)).collect::<Result<_, _>>()?;
        Ok(self.table.leaf(Leaf::Applied { function, order: [0; VARIABLES], arguments }))
    }

    /// `u(x=1)`, `n(t = t - tau)` or `T(rim)`, or by position: `u(1, t)`.
    fn placed(&self, name: &str, span: &Range<usize>, subject: Subject, arguments: &[Argument]) -> Result<Expr, Error> {
        let (stem, own) = match subject {
            Subject::Field(field, _) | Subject::Normal(field) => {
                (self.table.fields[field].name.as_str(), &self.table.fields[field].variables[..])
            }
            Subject::Signal(_) => (name, std::slice::from_ref(&self.table.time)),
        };
        let variables = &self.declarations.variables;
        let (mut places, mut given, mut is_on_edge) = (Places::default(), [false; VARIABLES], false);
        for (position, argument) in arguments.iter().enumerate() {
            let span = argument.value.span.clone();
            let bare = if let Kind::Name(name) = &argument.value.kind { self.declarations.get(name) } else { None };
            let variable = match (&argument.name, bare) {
                (Some((name, span)), _) => *own.iter().find(|&&v| variables[v] == name).ok_or_else(|| {
                    let names: Vec<&str> = own.iter().map(|&v| variables[v]).collect();
                    Error::new(format!("`{stem}` has no variable `{name}`"), span.clone())
                        .with_help(format!("it is declared as {stem}({})", names.join(", ")))
                })?,
                (None, Some(Declared::Edge(edge))) => {
                    is_on_edge = true;
                    self.note_edge(edge, span)?;
                    continue;
                }
                (None, Some(Declared::Variable(variable))) if is_on_edge && own.contains(&variable) => variable,
                (None, _) if arguments.len() == own.len() && !is_on_edge => own[position],
                (None, _) => {
                    // An edge that was mistyped is the likelier mistake, and has the better message.
                    self.lower(&argument.value)?;
                    let help = format!("write it like {name}({}=0)", variables[own[0]]);
                    return Err(Error::new("say which variable this fixes", span).with_help(help));
                }
            };
            if std::mem::replace(&mut given[variable], true) {
                return Err(Error::new(format!("`{}` is given twice", variables[variable]), span));
            }
            if bare != Some(Declared::Variable(variable)) {
                places[variable] = Some(self.place(variable, &argument.value)?);
            }
        }
        let is_delay = |place: &&Expr| self.table.free(place) != [false; VARIABLES];
        let moved = places.iter().flatten().filter(|place| place.as_constant().is_none());
        if moved.clone().any(|place| is_delay(&place)) && moved.count() > 1 {
            let error = Error::new("a delay can move only one variable", span.clone());
            return Err(error.with_help("hold the others at numbers, or leave them free"));
        }
        match subject {
            Subject::Field(field, order) => Ok(self.table.field_at(field, order, &places)),
            Subject::Normal(field) => self.normal(name, span, field, &places, is_on_edge || arguments.is_empty()),
            Subject::Signal(signal) => Ok(match &places[self.table.time] {
                Some(time) => self.table.signal_at(signal, time),
                None => self.table.expr(Input::Signal(signal)),
            }),
        }
    }

    fn note_edge(&self, edge: usize, span: Range<usize>) -> Result<(), Error> {
        if self.purpose != Purpose::Condition {
            let error = Error::new("an edge can stand only in a condition", span);
            Err(error.with_help("move this to the conditions, or give the coordinates of a point"))
        } else if self.edge.replace(Some(edge)).is_some_and(|other| other != edge) {
            Err(Error::new("this condition names two edges", span).with_help("give each edge its own condition"))
        } else {
            Ok(())
        }
    }

    /// Where a variable is held: at a number, at a formula of parameters, or earlier than it is.
    fn place(&self, variable: usize, syntax: &Syntax) -> Result<Expr, Error> {
        let place = self.lower(syntax)?;
        let (free, name) = (self.table.free(&place), self.declarations.variables[variable]);
        let is_shift =
            self.table.reads(&place).iter().any(
                |&index| matches!(*self.table.get(index), Leaf::Plain(Input::Variable(other)) if other == variable),
            );
        if free != [false; VARIABLES] && !is_shift {
            let error = Error::new(format!("`{name}` cannot be fixed at something that varies"), syntax.span.clone());
            return Err(error.with_help(format!("use numbers, constants and parameters, or a delay: `{name} - …`")));
        }
        if is_shift && self.table.lag(variable, &place).as_constant().is_some_and(|lag| lag < 0.0) {
            let error = Error::new("this delay is negative, so it looks ahead", syntax.span.clone());
            return Err(error.with_help(format!("a delay is written `{name} = {name} - …`")));
        }
        Ok(place)
    }

    /// `T_n(rim)`, or on a face of the box `T_n(x=1)`.
    fn normal(
        &self,
        name: &str,
        span: &Range<usize>,
        field: usize,
        places: &Places,
        is_on_edge: bool,
    ) -> Result<Expr, Error> {
        let at = places.each_ref().map(|place| place.as_ref().and_then(Expr::as_constant));
        let held: Vec<(usize, f64)> = (0..VARIABLES).filter_map(|v| Some((v, at[v]?))).collect();
        let faces: Vec<_> = held.iter().filter(|(v, _)| held.len() == 1 || *v != self.table.time).collect();
        match faces[..] {
            _ if held.len() < places.iter().flatten().count() => {}
            _ if is_on_edge && self.purpose == Purpose::Condition => {
                return Ok(self.table.expr(Input::Normal { field, at }));
            }
            [&(variable, value)] if !is_on_edge => {
                let mut order = [0; VARIABLES];
                order[variable] = 1;
                let outward = self.table.pending(Pending::Outward { variable, value });
                return Ok(outward * self.table.expr(Input::Field { field, order, at }));
            }
            _ => {}
        }
        let variable = self.declarations.variables[self.table.fields[field].variables[0]];
        let error = Error::new(format!("`{name}` is a normal derivative, and needs one edge or face"), span.clone());
        Err(error.with_help(format!("in a condition, write `{name}(edge)` or `{name}({variable}=1)`")))
    }
}

//! The integrals of a weak form, compiled with their derivatives by the fields and by the parameters.

use hjso_formula::{Expr, Program};

use super::slots::{Jet, Orders, Slot, Slots};
use super::weak::{Integral, Part};

/// A field, and its first two derivatives by time.
pub(crate) const LEVELS: usize = 3;

/// What one output of a program is integrated against, and where the result goes.
#[derive(Clone, Copy)]
pub(super) struct Output {
    /// The vector or matrix that it adds to.
    pub target: usize,
    pub field: usize,
    pub test: Orders,
    /// For a matrix, the derivative that it multiplies.
    pub trial: Option<Jet>,
}

/// Expressions to be evaluated at the nodes of a region.
pub(super) struct Kernel {
    pub program: Program,
    /// Those of one block of a matrix are adjacent, and among them those of one test function.
    pub outputs: Vec<Output>,
    /// The fields that it reads, with their inputs.
    pub reads: Vec<(usize, Jet)>,
    /// The operations at each node.
    pub cost: usize,
}

impl Kernel {
    fn new(slots: &Slots<'_>, mut parts: Vec<(Output, Expr)>) -> Self {
        parts.retain(|(_, expr)| expr.as_constant() != Some(0.0));
        parts.sort_by_key(|(output, _)| (output.block(), output.test));
        let (outputs, exprs): (Vec<Output>, Vec<Expr>) = parts.into_iter().unzip();
        let all: Expr = exprs.iter().cloned().sum();
        let reads = slots.jets(&all).into_iter().map(|jet| (slots.number(Slot::Field(jet)), jet)).collect();
        Self { program: Program::new(&exprs, |input| slots.get(input).is_uniform()), outputs, reads, cost: all.size() }
    }
}

impl Output {
    pub fn block(&self) -> (usize, usize, Option<(usize, bool)>) {
        (self.target, self.field, self.trial.map(|jet| (jet.field, jet.is_across)))
    }
}

/// What can be assembled.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Residual,
    /// Its derivative by each parameter that has a lane.
    Forcing,
    /// Its derivative by each level of the unknowns.
    Jacobian,
    /// For a linear system, the derivative of those matrices by each such parameter.
    Variation,
}

pub(super) struct Integrand {
    pub part: Part,
    pub is_strong: bool,
    /// Whether it reads the time or a signal.
    pub is_timed: bool,
    /// By [`Kind`].
    pub kernels: [Kernel; 4],
    /// The test functions that it reaches: by field, and derivative.
    pub tests: Vec<(usize, Orders)>,
}

pub(crate) struct System {
    pub(super) integrands: Vec<Integrand>,
    /// Whether its Jacobians depend neither on the fields nor on time.
    pub is_linear: bool,
}

impl System {
    /// `lanes` are the parameters whose derivatives are wanted. `is_smooth` says that no switch reads a field.
    pub(super) fn new(slots: &Slots<'_>, integrals: &[Integral], lanes: &[usize], is_smooth: bool) -> Self {
        let terms = |integral: &Integral| {
            let term = |(&(field, test), expr): (&(usize, Orders), &Expr)| {
                (Output { target: 0, field, test, trial: None }, expr.clone())
            };
            integral.terms.0.iter().map(term).collect::<Vec<_>>()
        };
        let by_fields = |(output, expr): &(Output, Expr)| {
            let partial = |jet: Jet| {
                (Output { target: jet.time.into(), trial: Some(jet), ..*output }, slots.partial(expr, Slot::Field(jet)))
            };
            slots.jets(expr).into_iter().map(partial).collect::<Vec<_>>()
        };
        let by_lanes = |parts: &[(Output, Expr)], stride: usize| {
            let partial = |(lane, &k): (usize, &usize), (output, expr): &(Output, Expr)| {
                (Output { target: lane * stride + output.target, ..*output }, slots.partial(expr, Slot::Parameter(k)))
            };
            lanes
                .iter()
                .enumerate()
                .flat_map(|lane| parts.iter().map(move |part| partial(lane, part)))
                .collect::<Vec<_>>()
        };
        let residuals: Vec<_> = integrals.iter().map(terms).collect();
        let jacobians: Vec<Vec<_>> = residuals.iter().map(|terms| terms.iter().flat_map(by_fields).collect()).collect();
        let varies = |(_, expr): &(Output, Expr)| slots.reads(expr, |slot| slot.is_field() || slot.is_timed());
        let is_linear = is_smooth && !jacobians.iter().flatten().any(varies);
        let integrand = |((integral, residual), jacobian): ((&Integral, Vec<_>), Vec<_>)| {
            let (forcing, variation) =
                (by_lanes(&residual, 1), by_lanes(if is_linear { &jacobian } else { &[] }, LEVELS));
            Integrand {
                part: integral.part,
                is_strong: integral.is_strong,
                is_timed: integral.terms.0.values().any(|expr| slots.reads(expr, Slot::is_timed)),
                kernels: [residual, forcing, jacobian, variation].map(|parts| Kernel::new(slots, parts)),
                tests: integral.terms.0.keys().copied().collect(),
            }
        };
        Self { integrands: integrals.iter().zip(residuals).zip(jacobians).map(integrand).collect(), is_linear }
    }

    pub fn is_timed(&self) -> bool {
        self.integrands.iter().any(|integrand| integrand.is_timed)
    }
}

//! A problem stated on plain numbers: the one form that the optimiser works with.

use crate::jacobian::{Columns, Pullback};
use crate::linearisation::Linearisation;
use crate::{Batch, Data, Jacobian, vector};

/// What to minimise, as a function of the module's values in the order of its [`Layout`](crate::Layout).
///
/// This is for problems with kernels or exact Jacobians of their own. For a Burn module, `hjso::Problem` is simpler
/// to write, and `hjso::autodiff` turns it into an `Objective`.
///
/// ```
/// use hjso_engine::{Jacobian, Objective, Traits};
///
/// /// Rosenbrock's valley, for a module of two values.
/// struct Valley;
///
/// impl Objective for Valley {
///     fn residuals(&mut self, v: &[f64], out: &mut Vec<f64>) {
///         out.extend([10.0 * (v[1] - v[0] * v[0]), 1.0 - v[0]]);
///     }
///     fn jacobian(&mut self, v: &[f64], rows: &mut Jacobian<'_>) {
///         rows.push_sparse(&[0, 1], &[-20.0 * v[0], 10.0]);
///         rows.push_sparse(&[0], &[-1.0]);
///     }
///     fn traits(&self) -> Traits {
///         Traits::new().exact_jacobian()
///     }
/// }
///
/// let mut gradient = [0.0; 2];
/// assert_eq!(Valley.gradient(&[0.0, 0.0], hjso_engine::Batch::new(0, 0), &mut gradient), 0.5);
/// assert_eq!(gradient, [-1.0, 0.0]);
/// ```
pub trait Objective {
    /// Appends the full residual to `out`, which arrives empty. Its length must not change, and it must not be random.
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>);

    /// The loss that is monitored, and by which a phase is kept or undone. By default, ½‖residuals‖².
    fn loss(&mut self, values: &[f64]) -> f64 {
        let mut residuals = Vec::new();
        self.residuals(values, &mut residuals);
        vector::cost(&residuals)
    }

    /// Overwrites all of `out` with the gradient of the joint phase's loss, and returns that loss.
    ///
    /// Implement it whenever you implement [`loss`](Self::loss). The default is Jᵀr with an
    /// [exact Jacobian](Traits::exact_jacobian). Without one it is NaN, which a run replaces by differences.
    fn gradient(&mut self, values: &[f64], batch: Batch, out: &mut [f64]) -> f64 {
        let _ = batch;
        if self.traits().is_exact() {
            let mut residuals = Vec::new();
            self.residuals(values, &mut residuals);
            let columns = Columns::new((0..values.len()).collect(), values.len());
            self.jacobian(
                values,
                &mut Jacobian::new(&columns, residuals.len(), &[], &mut Pullback::new(&residuals, out)),
            );
            return vector::cost(&residuals);
        }
        out.fill(f64::NAN);
        self.loss(values)
    }

    /// [`gradient`](Self::gradient) in f32, which [`Adam`](crate::Adam) calls instead with [`Traits::single`].
    fn gradient_f32(&mut self, values: &[f32], batch: Batch, out: &mut [f32]) -> f64 {
        let values: Vec<f64> = values.iter().map(|&v| v.into()).collect();
        let mut gradient = vec![0.0; out.len()];
        let loss = self.gradient(&values, batch, &mut gradient);
        out.iter_mut().zip(gradient).for_each(|(out, g)| *out = g as f32);
        loss
    }

    /// Overwrites `out` with Jᵀ`weights`, or returns `false` to leave that to the Jacobian.
    ///
    /// It gives the gradient when [`Data`] rows are weighted or robust.
    fn pullback(&mut self, values: &[f64], weights: &[f64], out: &mut [f64]) -> bool {
        let _ = (values, weights, out);
        false
    }

    /// Pushes every row of the full residual's Jacobian, in order. Called only with [`Traits::exact_jacobian`].
    fn jacobian(&mut self, values: &[f64], rows: &mut Jacobian<'_>) {
        let _ = (values, rows);
    }

    /// Evaluates all that the POIs do not affect. `interest` holds the places of all POIs, fixed ones too.
    fn freeze(&mut self, values: &[f64], interest: &[usize]) -> Option<Box<dyn Frozen + '_>> {
        let _ = (values, interest);
        None
    }

    /// Puts `values` back on their constraint: at each point of the joint phase, and after a selective phase that moved
    /// more than the POIs. Called only with [`Traits::projected`].
    fn project(&mut self, values: &mut [f64]) {
        let _ = values;
    }

    /// After a joint phase, writes state that is not trained, such as running averages, into its places in `values`.
    fn read_buffers(&mut self, values: &mut [f64]) {
        let _ = values;
    }

    /// Takes that state from `values`: at the start, on resuming, and when a cycle is undone.
    fn write_buffers(&mut self, values: &[f64]) {
        let _ = values;
    }

    /// Which of the optional methods apply.
    fn traits(&self) -> Traits {
        Traits::new()
    }

    /// The rows that are measurements, unless the settings say otherwise.
    ///
    /// `None` means all of them. With an empty list there is no noise, and so there are no standard errors.
    fn data(&self) -> Option<Vec<Data>> {
        None
    }

    /// The places of the output layer, for [`Block::Auto`](crate::Block::Auto). `None` means the module's last layer.
    fn output_layer(&self) -> Option<Vec<usize>> {
        None
    }

    /// With [`Traits::chunked`], makes the residual and its [`data`](Self::data) those of chunk number `index`, or returns
    /// `false` after the last. Chunks are asked for in order, from 0.
    #[doc(hidden)]
    fn chunk(&mut self, index: usize) -> bool {
        index == 0
    }

    /// The cost that the selective phase minimises in place of the residual's, if there is one. [`loss`](Self::loss) is
    /// then only shown, and may rise.
    #[doc(hidden)]
    fn linearisation(&mut self) -> Option<&mut dyn Linearisation> {
        None
    }
}

macro_rules! forward_objective {
    ($($pointer:ty),*) => {$(
        impl<T: Objective + ?Sized> Objective for $pointer {
            fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
                (**self).residuals(values, out)
            }
            fn loss(&mut self, values: &[f64]) -> f64 {
                (**self).loss(values)
            }
            fn gradient(&mut self, values: &[f64], batch: Batch, out: &mut [f64]) -> f64 {
                (**self).gradient(values, batch, out)
            }
            fn gradient_f32(&mut self, values: &[f32], batch: Batch, out: &mut [f32]) -> f64 {
                (**self).gradient_f32(values, batch, out)
            }
            fn pullback(&mut self, values: &[f64], weights: &[f64], out: &mut [f64]) -> bool {
                (**self).pullback(values, weights, out)
            }
            fn jacobian(&mut self, values: &[f64], rows: &mut Jacobian<'_>) {
                (**self).jacobian(values, rows)
            }
            fn freeze(&mut self, values: &[f64], interest: &[usize]) -> Option<Box<dyn Frozen + '_>> {
                (**self).freeze(values, interest)
            }
            fn project(&mut self, values: &mut [f64]) {
                (**self).project(values)
            }
            fn read_buffers(&mut self, values: &mut [f64]) {
                (**self).read_buffers(values)
            }
            fn write_buffers(&mut self, values: &[f64]) {
                (**self).write_buffers(values)
            }
            fn traits(&self) -> Traits {
                (**self).traits()
            }
            fn data(&self) -> Option<Vec<Data>> {
                (**self).data()
            }
            fn output_layer(&self) -> Option<Vec<usize>> {
                (**self).output_layer()
            }
            fn chunk(&mut self, index: usize) -> bool {
                (**self).chunk(index)
            }
            fn linearisation(&mut self) -> Option<&mut dyn Linearisation> {
                (**self).linearisation()
            }
        }
    )*};
}

forward_objective!(&mut T, Box<T>);

/// The reduced residual: a plain f64 function of the POIs, with all else already evaluated.
///
/// It may leave out rows that the POIs do not affect. If lowering it raises the loss, the phase is undone.
pub trait Frozen {
    /// Appends the reduced residual at the POIs `interest` to `out`, which arrives empty.
    fn residuals(&mut self, interest: &[f64], out: &mut Vec<f64>);

    /// Fills `out`, one row of derivatives by the POIs after another, or returns `false` for central differences.
    fn jacobian(&mut self, interest: &[f64], out: &mut [f64]) -> bool {
        let _ = (interest, out);
        false
    }
}

/// Facts about a problem that change how it is solved. All are off in [`Traits::new`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traits {
    pub(crate) is_stochastic: bool,
    pub(crate) is_projected: bool,
    pub(crate) has_jacobian: bool,
    pub(crate) is_sparse: bool,
    pub(crate) is_single: bool,
    pub(crate) is_chunked: bool,
}

impl Traits {
    /// A deterministic, unconstrained problem without a Jacobian of its own.
    pub fn new() -> Self {
        Self::default()
    }

    /// The joint loss depends on the [`Batch`]. Cycles are then not rolled back, and the default method is Adam.
    pub fn stochastic(self) -> Self {
        Self { is_stochastic: true, ..self }
    }

    /// `project` is to be called after each step.
    pub fn projected(self) -> Self {
        Self { is_projected: true, ..self }
    }

    /// [`Objective::jacobian`] is implemented.
    pub fn exact_jacobian(self) -> Self {
        Self { has_jacobian: true, ..self }
    }

    /// The Jacobian is exact, and each row has few entries. Wide blocks of any size then use a sparse QR factorisation.
    pub fn sparse(self) -> Self {
        Self { is_sparse: true, ..self }
    }

    /// [`Objective::gradient_f32`] is implemented, and Adam is to work in f32.
    pub fn single(self) -> Self {
        Self { is_single: true, ..self }
    }

    /// The residual comes in chunks, and is never whole. The loss is its mean, and each step takes one chunk.
    #[doc(hidden)]
    pub fn chunked(self) -> Self {
        Self { is_chunked: true, is_stochastic: true, ..self }
    }

    /// Whether the loss is [stochastic](Self::stochastic), and whether the values are [projected](Self::projected).
    #[doc(hidden)]
    pub fn kind(self) -> (bool, bool) {
        (self.is_stochastic, self.is_projected)
    }

    pub(crate) fn is_exact(self) -> bool {
        self.has_jacobian || self.is_sparse
    }
}

//! One cycle of HJSO towards the top eigenpair of a symmetric operator B.
//!
//! The joint phase raises the Rayleigh quotient, which, unlike the residual, has no local optimum at the other
//! eigenvectors. The selective phase fits the eigenvalue θ to the vector.

use hjso_engine::{Batch, Frozen, Joint, Objective, Report, Settings, Stop};

use crate::residual::Line;
use crate::search::{NAME, Search};
use crate::vector;

/// Near the top the quotient is quadratic, where more pairs cost time and memory and save no steps.
const MEMORY: usize = 3;

/// Where a cycle ended.
pub(crate) struct Ascent {
    /// Of unit length.
    pub vector: Vec<f64>,
    pub theta: f64,
    /// ‖Bv − θv‖.
    pub residual: f64,
}

/// `image` is B·`start`, and `size` is that of B's eigenvalues near the top.
pub(crate) fn ascend(
    search: &mut Search,
    report: &mut Report,
    operator: &dyn Fn(&[f64]) -> Vec<f64>,
    (start, image): (&[f64], Vec<f64>),
    size: f64,
    steps: usize,
) -> Result<Ascent, Stop> {
    let theta = vector::dot(start, &image);
    let mut defect = image;
    vector::add(&mut defect, -theta, start);
    let residual = vector::norm(&defect);
    let unmoved = || Ascent { vector: start.to_vec(), theta, residual };
    let reach = (residual / size).min(1.0);
    if !reach.is_normal() {
        return Ok(unmoved());
    }
    vector::scale(&mut defect, (size * reach).recip());
    let mut quotient = Quotient { operator, start, defect, theta, size, reach, last: None };

    // A line search on the quotient resolves half of the correction's digits. The next cycle finds the others.
    let tolerance = (0.1 * f64::EPSILON / reach).max(1e-7) / (start.len() as f64).sqrt();
    let hjso =
        Settings::paper([NAME]).joint(Joint::lbfgs_with_memory(MEMORY)).joint_steps(steps).step_tolerance(tolerance);
    let (mut values, rise) = search.cycle(&hjso, (&vec![0.0; start.len()], 0.0), &mut quotient, report)?;
    values.push(rise);
    let mut line = quotient.line(&values);
    vector::add(&mut line.image, -rise, &line.vector);
    let (theta, residual) = (theta + size * reach * rise, size * reach * vector::norm(&line.image));
    Ok(vector::unit(line.vector).map_or_else(unmoved, |vector| Ascent { vector, theta, residual }))
}

/// The unknowns are corrections of order one: v = `start` + `reach`·d, with the eigenvalue `theta` + `size`·`reach`·rise.
///
/// On v itself the loss would drown in rounding once half of the digits were right.
struct Quotient<'a> {
    operator: &'a dyn Fn(&[f64]) -> Vec<f64>,
    start: &'a [f64],
    /// (B − theta)·start/(size·reach).
    defect: Vec<f64>,
    theta: f64,
    size: f64,
    reach: f64,
    /// The last d, with (B − theta)·d/size. The phases and their monitoring often ask at the same point.
    last: Option<(Vec<f64>, Vec<f64>)>,
}

impl Quotient<'_> {
    /// v, and (B − theta)·v/(size·reach), and the rise of the quotient from the start over size·reach².
    fn evaluate(&mut self, values: &[f64]) -> (Vec<f64>, Vec<f64>, f64) {
        let d = &values[..self.start.len()];
        self.last.take_if(|(last, _)| last != d);
        let (_, product) = self.last.get_or_insert_with(|| {
            let mut product = (self.operator)(d);
            product.iter_mut().zip(d).for_each(|(product, d)| *product = (*product - self.theta * d) / self.size);
            (d.to_vec(), product)
        });
        let v: Vec<f64> = self.start.iter().zip(d).map(|(start, d)| start + self.reach * d).collect();
        let image: Vec<f64> = self.defect.iter().zip(&*product).map(|(defect, product)| defect + product).collect();
        // The start is orthogonal to its defect, so its own term is left out with all its rounding.
        let gain = (vector::dot(d, &self.defect) + vector::dot(d, &image)) / vector::dot(&v, &v);
        (v, image, gain)
    }

    fn line(&mut self, values: &[f64]) -> Line {
        let (mut vector, mut image, _) = self.evaluate(values);
        let inverse = vector::norm(&vector).recip();
        vector::scale(&mut vector, inverse);
        vector::scale(&mut image, inverse);
        Line { image, vector }
    }
}

impl Objective for Quotient<'_> {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        self.line(values).residuals(&values[self.start.len()..], out);
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        // The first line search takes the size of the loss as a guess of what a step can gain.
        0.5 * (1.0 - self.evaluate(values).2)
    }

    fn gradient(&mut self, values: &[f64], _: Batch, out: &mut [f64]) -> f64 {
        let (v, image, gain) = self.evaluate(values);
        let (inverse, rise) = (vector::dot(&v, &v).recip(), gain * self.reach);
        out.iter_mut().zip(v.iter().zip(image)).for_each(|(out, (v, image))| *out = (rise * v - image) * inverse);
        out[v.len()] = 0.0;
        0.5 * (1.0 - gain)
    }

    fn freeze(&mut self, values: &[f64], _: &[usize]) -> Option<Box<dyn Frozen + '_>> {
        Some(Box::new(self.line(values)))
    }
}

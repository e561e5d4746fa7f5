//! The normal equations of the coefficients, summed one pair of fields at a time.

use pulp::Arch;
use rayon::prelude::*;

use super::blocks::Blocks;
use super::gram::{Product, add_products, add_scattered, stencil_len};
use super::rows::{Residuals, Rows, Weights};
use crate::methods::meter::{Halt, Meter};

impl Rows<'_> {
    /// A series' part of the normal equations, as a stencil array.
    fn data_gram(&self, series: usize, meter: &Meter) -> &[f64] {
        let (rows, precisions, gram) = &self.data[series];
        gram.get_or_init(|| {
            let mut stencil = vec![0.0; stencil_len(&self.basis)];
            add_scattered(rows, precisions, &mut stencil);
            meter.book((rows.offsets.len().pow(2) * (rows.len() / 20 + rows.len().min(self.basis.len()))) as f64);
            stencil
        })
    }

    /// The normal equations of the coefficients.
    pub fn normal(&self, residuals: &Residuals, weights: &Weights, meter: &Meter) -> Result<Blocks, Halt> {
        let (laws, arch, mut blocks) = (&self.problem.laws, Arch::new(), Blocks::zeros(&self.basis, self.fields()));
        let stencil = |&[own, other]: &[usize; 2]| {
            let (mut stencil, mut work) = (vec![0.0; stencil_len(&self.basis)], 0.0);
            for (k, law) in laws.iter().enumerate() {
                let side = |field: usize, factor: f64| {
                    let scaled = |input: usize| {
                        self.output(residuals, k, Some(input)).iter().map(|slope| factor * slope).collect()
                    };
                    let reads = law.reads.iter().filter(|read| read.1 == field);
                    reads.map(|read| (self.tables(k, &read.2), scaled(read.0))).collect::<Vec<(_, Vec<f64>)>>()
                };
                let (lefts, rights) = (side(own, weights.laws[k]), side(other, weights.laws[k]));
                let pairs = lefts.iter().flat_map(|left| {
                    rights.iter().map(move |right| Product {
                        left: &left.0,
                        right: &right.0,
                        factors: [&left.1, &right.1],
                    })
                });
                work += add_products(&pairs.collect::<Vec<_>>(), &mut stencil, arch);
            }
            (stencil, work)
        };
        let is_coupled = |pair: &[usize; 2]| {
            laws.iter().any(|law| pair.iter().all(|&field| law.reads.iter().any(|read| read.1 == field)))
        };
        let pairs: Vec<[usize; 2]> = (0..self.fields())
            .flat_map(|own| (own..self.fields()).map(move |other| [own, other]))
            .filter(is_coupled)
            .collect();
        // Two at a time, since each is as large as a tenth of the factor.
        for pairs in pairs.chunks(2) {
            for (&pair, (stencil, work)) in pairs.iter().zip(pairs.par_iter().map(stencil).collect::<Vec<_>>()) {
                blocks.add(&self.basis, pair, 1.0, &stencil);
                meter.spend(0.2 * work + 3.0 * stencil.len() as f64)?;
            }
        }
        for (series, (reading, weight)) in self.problem.readings.iter().zip(&weights.series).enumerate() {
            blocks.add(&self.basis, [reading.field; 2], weight * weight, self.data_gram(series, meter));
        }
        Ok(blocks)
    }
}

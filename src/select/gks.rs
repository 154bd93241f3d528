//! The Golub-Klema-Stewart method: pivoted QR on the dominant eigenvectors, as in Chen, Ji and
//! Saibaba, "Optimal Experimental Design for Gaussian Processes via Column Subset Selection".

use serde::{Deserialize, Serialize};

use super::{Guarantee, Selector, Sweep, largest, low_rank_sweep};
use crate::low_rank::GreedyCholesky;
use crate::qr::Qrcp;
use crate::{Context, LowRankApprox, PivotedQr, Problem, Result};

/// The method of Chen, Ji and Saibaba: approximate the covariance to rank k, and take the pivots of
/// a QR factorisation of its eigenvectors. Any low-rank method composes with any pivoted QR.
///
/// Past the covariance's numerical rank it goes on as [`Greedy`](super::Greedy) does.
///
/// ```
/// use sensorpick::{low_rank::RpCholesky, qr::Qrcp, select::Gks};
///
/// let selector = Gks::new(RpCholesky::default().with_oversample(5), Qrcp::default());
/// ```
#[derive(Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Gks {
    low_rank: Box<dyn LowRankApprox>,
    qr: Box<dyn PivotedQr>,
}

impl Gks {
    /// Composes the two steps. The defaults are [`GreedyCholesky`] and [`Qrcp`].
    pub fn new(
        low_rank: impl Into<Box<dyn LowRankApprox>>,
        qr: impl Into<Box<dyn PivotedQr>>,
    ) -> Self {
        Self { low_rank: low_rank.into(), qr: qr.into() }
    }
}

impl Default for Gks {
    fn default() -> Self {
        Self::new(GreedyCholesky::default(), Qrcp::default())
    }
}

#[typetag::serde(name = "gks")]
impl Selector for Gks {
    fn select(&self, problem: &Problem, k: usize, context: &Context) -> Result<Vec<usize>> {
        super::only(self.sweep(problem, &[k], context))
    }

    fn sweep<'a>(
        &'a self,
        problem: &'a Problem,
        ks: &'a [usize],
        context: &'a Context,
    ) -> Sweep<'a> {
        low_rank_sweep::sweep(&*self.low_rank, problem, ks, context, |approximation, placement| {
            let basis = approximation.into_basis(placement.remaining())?;
            if basis.rank() == 0 { Ok(()) } else { self.qr.place(basis, placement, context) }
        })
    }

    fn validate(&self, problem: &Problem, _k: usize) -> Result<()> {
        self.low_rank.validate(problem.whitened())?;
        self.qr.validate()
    }

    fn memory(&self, problem: &Problem, ks: &[usize], _context: &Context) -> u64 {
        let qr = self.qr.memory(problem.rules().open_rows().count(), largest(ks));
        low_rank_sweep::memory(&*self.low_rank, problem, ks, qr)
    }

    fn guarantee(&self) -> Option<Guarantee> {
        Some(Guarantee::StrongGks { accuracy: self.low_rank.accuracy()?, f: self.qr.swap_bound()? })
    }

    fn label(&self) -> String {
        format!("gks_{}_{}", self.low_rank.typetag_name(), self.qr.typetag_name())
    }
}

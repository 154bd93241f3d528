//! What the selectors that start from a low-rank approximation share.

use super::subproblem::Subproblem;
use super::{Sweep, greedy, largest};
use crate::context::matrix_bytes;
use crate::engine::factor_memory;
use crate::low_rank::LowRank;
use crate::{Context, LowRankApprox, Placement, Problem, Result};

/// For each k: approximates the covariance of the open sites, lets `offer` place sensors from that,
/// and places any that are left over greedily.
pub(super) fn sweep<'a>(
    method: &'a dyn LowRankApprox,
    problem: &'a Problem,
    ks: &'a [usize],
    context: &'a Context,
    offer: impl Fn(LowRank, &mut Placement) -> Result<()> + 'a,
) -> Sweep<'a> {
    let prepare = || {
        let open = Subproblem::open_sites(problem, ks)?;
        let approximate = || method.approximate(open.problem.whitened(), largest(ks), context);
        let shared = is_shared(method, ks).then(approximate).transpose()?;
        Ok((open, shared))
    };
    let (open, shared) = match prepare() {
        Ok(prepared) => prepared,
        Err(error) => return Box::new(std::iter::once(Err(error))),
    };
    Box::new(ks.iter().map(move |&k| {
        let approximation = match (&shared, method.leading_columns(k)) {
            (Some(shared), Some(columns)) => shared.leading(columns)?,
            _ => method.approximate(open.problem.whitened(), k, context)?,
        };
        let mut placement = Placement::new(&open.problem, k)?;
        offer(approximation, &mut placement)?;
        Ok(open.original(greedy::complete(&open.problem, placement, context)?))
    }))
}

/// The peak bytes of [`sweep`], given those of `offer`.
pub(super) fn memory(
    method: &dyn LowRankApprox,
    problem: &Problem,
    ks: &[usize],
    offer: u64,
) -> u64 {
    let (n, k) = (problem.rules().open_rows().count(), largest(ks));
    let held = if is_shared(method, ks) { method.memory(n, k) } else { 0 };
    let peak = method.memory(n, k).max(offer).max(factor_memory(n, k));
    peak.saturating_add(held).saturating_add(matrix_bytes(n, problem.existing_count()))
}

fn is_shared(method: &dyn LowRankApprox, ks: &[usize]) -> bool {
    ks.len() > 1 && method.leading_columns(largest(ks)).is_some()
}

//! Maximising the likelihood over the logarithms of one kernel's parameters.

use rayon::prelude::*;

use super::Fit;
use super::data::{FitData, Hypothesis};
use super::family::{Family, STARTS};
use super::likelihood::{FEW, Likelihood, MOST_FOR_EXACT, Method, no_likelihood};
use super::scoring::{FINE, Peak, ROUGH};
use crate::gp::simplex::{Simplex, clamped};
use crate::{Context, Kernel, Result};

/// As a share of the values' size.
const LEAST_NOISE: f64 = 1e-5;
/// The terms of Vecchia's likelihood on which starts are compared.
pub(super) const SCOUTING_TERMS: usize = 400;

/// The best hypothesis, and its log likelihood.
pub(super) fn optimize(
    fit: &Fit,
    kernel: &dyn Kernel,
    data: &FitData,
    context: &Context,
) -> Result<(Hypothesis, f64)> {
    let mut family = Family::of_kernel(kernel, data, (!fit.holds_noise).then_some(LEAST_NOISE));
    let all = fit.likelihood(kernel, data, MOST_FOR_EXACT, context)?;
    // Gradients pay once an evaluation is dear, and a low rank has none.
    let by_simplex = fit.rank.is_some() || (data.len() <= FEW && data.trend.is_none());
    let refine = |family: &Family, start| {
        if by_simplex { descend(&all, family, start) } else { all.climb(family, start, FINE) }
    };
    let start = if by_simplex {
        scout_by_simplex(&all, &family)?
    } else if matches!(all.method, Method::Exact) && data.len() > FEW {
        scout_by_scoring(&fit.likelihood(kernel, data, FEW, context)?, &family)?
    } else {
        scout_by_scoring(&all, &family)?
    };
    let mut peak = refine(&family, start)?;

    // Scouts see only part of the data, and the given values may be outside the limits.
    let limits = family.limits();
    let given = family.admit_given();
    if all.value_at(&family, &given)? > peak.value {
        peak = refine(&family, given)?;
    } else {
        family.unknowns.iter_mut().zip(limits).for_each(|(unknown, own)| unknown.limits = own);
    }
    let Peak { point, value } = settle_at_limits(&all, &family, peak)?;
    Ok((family.at(&point)?.filter(|_| value.is_finite()).ok_or_else(no_likelihood)?, value))
}

fn scout_by_scoring(likelihood: &Likelihood, family: &Family) -> Result<Vec<f64>> {
    let starts = (0..=STARTS.len()).map(|index| family.start(index)).collect();
    let best = likelihood.thinned(SCOUTING_TERMS).highest_peak(family, starts)?;
    Ok(likelihood.thinned(MOST_FOR_EXACT).climb(family, best.point, ROUGH)?.point)
}

fn scout_by_simplex(all: &Likelihood, family: &Family) -> Result<Vec<f64>> {
    let sample = (all.data.len() > FEW).then(|| all.data.sample(FEW, all.context));
    let scouting = match &sample {
        Some(data) => &Likelihood { data, method: Method::Exact, context: all.context },
        None => all,
    };
    let simplex = Simplex { step: 1.0, tolerance: 1e-4, iterations: 150 };
    let cost = |point: &[f64]| Ok(-scouting.value_at(family, point)?);
    let descend = |index| simplex.minimize(family.start(index), &family.limits(), cost);
    let scouted: Vec<_> = (0..=STARTS.len()).into_par_iter().map(descend).collect::<Result<_>>()?;
    Ok(scouted.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).ok_or_else(no_likelihood)?.0)
}

fn descend(likelihood: &Likelihood, family: &Family, start: Vec<f64>) -> Result<Peak> {
    let tolerance = if likelihood.data.len() > FEW { 1e-3 } else { 1e-11 };
    let simplex = Simplex { step: 0.3, tolerance, iterations: 150 };
    let cost = |point: &[f64]| Ok(-likelihood.value_at(family, point)?);
    let point = clamped(&simplex.minimize(start, &family.limits(), cost)?.0, &family.limits());
    Ok(Peak { value: likelihood.value_at(family, &point)?, point })
}

/// Moves each parameter to its nearer limit if that fits no worse, and warns of it. On a flat
/// likelihood the search stops short of a limit that the data do not rule out.
fn settle_at_limits(likelihood: &Likelihood, family: &Family, mut peak: Peak) -> Result<Peak> {
    for (index, unknown) in family.unknowns.iter().enumerate() {
        let [low, high] = unknown.limits;
        let mut point = peak.point.clone();
        point[index] = if point[index] < low.midpoint(high) { low } else { high };
        let value = likelihood.value_at(family, &point)?;
        if value.is_finite() && value >= peak.value - 1e-4 {
            likelihood.context.warn(format!(
                "the fitted `{}`, {:.3e}, is at a limit of its range: the observations do not pin \
                 it down",
                unknown.name,
                point[index].exp()
            ));
            peak = Peak { point, value };
        }
    }
    Ok(peak)
}

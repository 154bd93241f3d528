//! Fractional designs: weights between 0 and 1 that sum to k.

use rayon::prelude::*;

/// The share of the last step that the next one repeats.
const MOMENTUM: f64 = 0.5;

/// The `k` largest `values`, in no order.
pub(super) fn largest(values: &[f64], k: usize) -> Vec<f64> {
    let mut values = values.to_vec();
    values.select_nth_unstable_by(k - 1, |a, b| b.total_cmp(a));
    values.truncate(k);
    values
}

/// The multiplicative step x ← x gᵖ, for p = `step_size`, with momentum from the `previous` weights.
pub(super) fn reweight(
    weights: &[f64],
    previous: &[f64],
    gradient: &[f64],
    step_size: f64,
    k: usize,
) -> Vec<f64> {
    let inputs = weights.par_iter().zip(previous).zip(gradient);
    let logarithms: Vec<f64> = inputs
        .map(|((x, before), g)| {
            x.ln() + MOMENTUM * (x / before).ln() + step_size * g.max(1e-300).ln()
        })
        .collect();
    // Measured from the k-th largest. The floor lets a site that fell behind come back.
    let pivot = largest(&logarithms, k).into_iter().fold(f64::INFINITY, f64::min);
    capped(
        logarithms.into_par_iter().map(|value| (value - pivot).clamp(-25.0, 25.0).exp()).collect(),
        k,
    )
}

/// min(1, c x), for the c that makes the sum k.
fn capped(mut weights: Vec<f64>, k: usize) -> Vec<f64> {
    let mut factor = 0.0;
    loop {
        let free = weights.iter().filter(|&&x| factor * x < 1.0);
        let (count, sum) = free.fold((0, 0.0), |(count, sum), x| (count + 1, sum + x));
        let next = k.saturating_sub(weights.len() - count) as f64 / sum;
        // The factor only rises, and stops when it caps no further weight.
        if count == 0 || next <= factor {
            break;
        }
        factor = next;
    }
    weights.iter_mut().for_each(|x| *x = (factor * *x).min(1.0));
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn capping_passes_the_excess_on_in_proportion() {
        assert_eq!(capped(vec![100.0, 10.0, 3.0, 1.0], 3), [1.0, 1.0, 0.75, 0.25]);
        assert_eq!(capped(vec![4.0, 1.0], 2), [1.0, 1.0]);
    }
}

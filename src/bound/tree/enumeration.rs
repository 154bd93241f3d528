//! Depth-first enumeration under Hadamard's inequality.
//!
//! Its bound is weak, but a step takes a microsecond where a relaxation takes a millisecond. So it
//! is the quicker proof where few sensors are left, or the sites are nearly independent. It ignores
//! the constraints, which can only make it give up.

use ndarray::ArrayView2;

/// The sites that are in no choice of `k` whose log determinant is above the `hurdle`, as far as this
/// many updates of a site's variance can show.
pub(super) fn hopeless_sites(
    matrix: ArrayView2<f64>,
    k: usize,
    hurdle: f64,
    updates: usize,
) -> Vec<usize> {
    let n = matrix.nrows();
    let mut search = Enumeration { matrix, k, factor: vec![0.0; n * k], updates };
    let candidate = |site| Candidate::new(site, matrix[[site, site]]);
    let candidates = descending((0..n).map(candidate).collect());
    let cleared = search.clear(&candidates, 0, hurdle);
    candidates[..cleared].iter().map(|candidate| candidate.site).collect()
}

struct Enumeration<'a> {
    matrix: ArrayView2<'a, f64>,
    k: usize,
    /// The Cholesky factor of the sites that are chosen so far, with k entries for each site.
    factor: Vec<f64>,
    updates: usize,
}

/// A site, with its variance given the chosen ones and the logarithm of that.
#[derive(Clone, Copy)]
struct Candidate {
    site: usize,
    variance: f64,
    gain: f64,
}

impl Candidate {
    fn new(site: usize, variance: f64) -> Self {
        let variance = variance.max(f64::MIN_POSITIVE);
        Self { site, variance, gain: variance.ln() }
    }
}

impl Enumeration<'_> {
    /// How many of the descending `candidates`, from the first on, are shown to be in no completion
    /// of the `depth` chosen sites that adds more than `needed`.
    fn clear(&mut self, candidates: &[Candidate], depth: usize, needed: f64) -> usize {
        for (first, best) in candidates.windows(self.k - depth).enumerate() {
            let slack = best.iter().map(|candidate| candidate.gain).sum::<f64>() - needed;
            if slack <= 0.0 {
                break;
            }
            let [pivot, .., last] = best else { return first };
            let rest = &candidates[first + 1..];
            let Some(updates) = self.updates.checked_sub(rest.len()) else { return first };
            self.updates = updates;
            // To be of use, a site must do as well as the last of the best, less the slack.
            let rest = self.condition(rest, pivot, depth, (last.gain - slack).exp());
            if self.clear(&rest, depth + 1, needed - pivot.gain) < rest.len() {
                return first;
            }
        }
        candidates.len()
    }

    /// The `candidates` that keep more than the `least` variance once the `pivot` is chosen too.
    fn condition(
        &mut self,
        candidates: &[Candidate],
        pivot: &Candidate,
        depth: usize,
        least: f64,
    ) -> Vec<Candidate> {
        let (k, scale) = (self.k, pivot.variance.sqrt().recip());
        let mut kept = Vec::with_capacity(candidates.len());
        for &Candidate { site, variance, .. } in candidates {
            let row = |site: usize| &self.factor[site * k..][..depth];
            let explained: f64 = row(site).iter().zip(row(pivot.site)).map(|(a, b)| a * b).sum();
            let entry = (self.matrix[[site, pivot.site]] - explained) * scale;
            self.factor[site * k + depth] = entry;
            let variance = variance - entry * entry;
            if variance > least {
                kept.push(Candidate::new(site, variance));
            }
        }
        descending(kept)
    }
}

fn descending(mut candidates: Vec<Candidate>) -> Vec<Candidate> {
    candidates.sort_unstable_by(|a, b| b.gain.total_cmp(&a.gain));
    candidates
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, ShapeBuilder};

    use super::*;
    use crate::Random;
    use crate::linalg::{cholesky, log_det};

    #[test]
    fn it_clears_every_site_exactly_when_no_choice_is_above_the_hurdle() {
        let mut random = Random::new(0);
        for k in (1..=9).cycle().take(45) {
            let root = Array2::from_shape_simple_fn((9, 12), || random.normal());
            let matrix = root.dot(&root.t());
            let score = |mask: u32| {
                let sites: Vec<usize> = (0..9).filter(|site| mask >> site & 1 == 1).collect();
                let block =
                    Array2::from_shape_fn((k, k).f(), |(i, j)| matrix[[sites[i], sites[j]]]);
                (log_det(cholesky(block).unwrap().view()), sites)
            };
            let choices = (0..1_u32 << 9).filter(|mask| mask.count_ones() as usize == k);
            let (best, sites) = choices.map(score).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            assert_eq!(hopeless_sites(matrix.view(), k, best + 1e-9, usize::MAX).len(), 9);
            for updates in [0, 10, 100, usize::MAX] {
                let hopeless = hopeless_sites(matrix.view(), k, best - 1e-9, updates);
                assert!(sites.iter().all(|site| !hopeless.contains(site)));
            }
        }
    }
}

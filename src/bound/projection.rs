//! The nearest point of a [`Polytope`], in the relative entropy that multiplicative steps go with.
//!
//! Each site has a level, and a [`Link`] turns that into its weight. The nearest point adds one
//! number to the levels of each group, and takes a price for cost off them. It only steers the
//! relaxations, so no bound depends on its accuracy.

use super::polytope::{Budget, Group, Polytope};

/// Levels stay within this of the marginal site's, so that one that fell behind can come back.
const LEVEL_RANGE: f64 = 25.0;
const MOST_ITERATIONS: usize = 80;
/// The relative errors that are left in a count of sensors and in their cost.
const COUNT_TOLERANCE: f64 = 1e-10;
const COST_TOLERANCE: f64 = 1e-6;

/// How the exponential u of a level becomes a weight. Both are concave in u.
#[derive(Clone, Copy)]
pub(super) enum Link {
    /// min(1, u)
    Capped,
    /// u / (1 + u)
    Logistic,
}

impl Link {
    pub(super) fn weight(self, u: f64) -> f64 {
        self.weight_and_slope(u).0
    }

    fn weight_and_slope(self, u: f64) -> (f64, f64) {
        match self {
            Self::Capped if u < 1.0 => (u, 1.0),
            Self::Capped => (1.0, 0.0),
            Self::Logistic => {
                let rest = 1.0 / (1.0 + u);
                (u * rest, rest * rest)
            }
        }
    }
}

/// The exponentials of the levels of the point of `polytope` that is nearest to `levels`.
pub(super) fn project(levels: &[f64], link: Link, polytope: &Polytope) -> Vec<f64> {
    let free = within_quotas(levels, link, polytope);
    let Some(Budget { costs, limit, .. }) = &polytope.budget else { return free };
    let excess = |point: &[f64]| {
        point.iter().zip(costs).map(|(&u, cost)| link.weight(u) * cost).sum::<f64>() - limit
    };
    let at_price = |price: f64| {
        let priced = levels.iter().zip(costs).map(|(level, cost)| level - price * cost);
        within_quotas(&Vec::from_iter(priced), link, polytope)
    };
    // The excess falls as the price rises. Secants find its root, within a bracket once there is one.
    let (mut low, mut high, mut last) = (0.0, f64::INFINITY, (0.0, excess(&free)));
    if last.1 <= COST_TOLERANCE * limit {
        return free;
    }
    let (mut point, mut price) = (free, 0.1 * polytope.k as f64 / (limit + last.1));
    for _ in 0..MOST_ITERATIONS {
        point = at_price(price);
        let over = excess(&point);
        if over.abs() <= COST_TOLERANCE * limit {
            break;
        }
        *(if over > 0.0 { &mut low } else { &mut high }) = price;
        let secant = price - over * (price - last.0) / (over - last.1);
        last = (price, over);
        let ceiling = high.min(8.0 * price);
        price = if low < secant && secant < ceiling { secant } else { low.midpoint(ceiling) };
    }
    point
}

/// By Bitran and Hax's method: scale the groups together, hold those on the side that breaks its
/// quotas by more at their limits, and repeat with the rest.
fn within_quotas(levels: &[f64], link: Link, polytope: &Polytope) -> Vec<f64> {
    let mut point = vec![0.0; levels.len()];
    let (mut groups, mut count) = (Vec::from_iter(&polytope.groups), polytope.k);
    loop {
        let sites: Vec<usize> = groups.iter().flat_map(|group| &group.sites).copied().collect();
        share_out(levels, &sites, count, link, &mut point);
        let breach = |group: &&Group| {
            let sum: f64 = group.sites.iter().map(|&site| link.weight(point[site])).sum();
            sum - sum.clamp(group.min as f64, group.max as f64)
        };
        let breaches: Vec<f64> = groups.iter().map(breach).collect();
        let side = breaches.iter().sum::<f64>().signum();
        let mut rest = Vec::new();
        for (&group, breach) in groups.iter().zip(breaches) {
            if side * breach > 1e-7 {
                let limit = if side > 0.0 { group.max } else { group.min };
                share_out(levels, &group.sites, limit, link, &mut point);
                count = count.saturating_sub(limit);
            } else {
                rest.push(group);
            }
        }
        if rest.len() == groups.len() {
            return point;
        }
        groups = rest;
    }
}

/// Sets `point` at `sites` to a multiple of the exponentials of their `levels`, whose weights sum
/// to `count`.
fn share_out(levels: &[f64], sites: &[usize], count: usize, link: Link, point: &mut [f64]) {
    if count == 0 || count >= sites.len() {
        let extreme = if count == 0 { -LEVEL_RANGE } else { LEVEL_RANGE };
        return sites.iter().for_each(|&site| point[site] = extreme.exp());
    }
    let mut values: Vec<f64> = sites.iter().map(|&site| levels[site]).collect();
    let marginal = *values.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a)).1;
    for (value, &site) in values.iter_mut().zip(sites) {
        *value = (levels[site] - marginal).clamp(-LEVEL_RANGE, LEVEL_RANGE).exp();
    }
    // The sum is concave in the factor, so Newton's method rises to the root from its second step on.
    let mut factor = 1.0;
    for _ in 0..MOST_ITERATIONS {
        let (mut missing, mut slope) = (count as f64, 0.0);
        for value in &values {
            let (weight, rate) = link.weight_and_slope(factor * value);
            missing -= weight;
            slope += rate * value;
        }
        if missing.abs() <= COUNT_TOLERANCE * count as f64 {
            break;
        }
        factor = (factor + missing / slope).max(factor / 16.0);
    }
    sites.iter().zip(values).for_each(|(&site, value)| point[site] = factor * value);
}

#[cfg(test)]
mod tests {
    use super::super::polytope::tests::random_polytope;
    use super::*;
    use crate::Random;

    fn weights(levels: &[f64], link: Link, polytope: &Polytope) -> Vec<f64> {
        project(levels, link, polytope).into_iter().map(|u| link.weight(u)).collect()
    }

    #[test]
    fn capping_passes_the_excess_on_in_proportion() {
        let levels = [100.0, 10.0, 3.0, 1.0].map(f64::ln);
        let found = weights(&levels, Link::Capped, &Polytope::unconstrained(4, 3));
        assert!(
            found.iter().zip([1.0, 1.0, 0.75, 0.25]).all(|(x, exact)| (x - exact).abs() < 1e-12)
        );
    }

    #[test]
    fn the_point_is_feasible_and_stays_where_it_is() {
        let mut random = Random::new(0);
        for link in [Link::Capped, Link::Logistic].repeat(200) {
            let Some(polytope) = random_polytope(&mut random, true) else { continue };
            let levels: Vec<f64> = (0..9).map(|_| 2.0 * random.normal()).collect();
            let x = weights(&levels, link, &polytope);
            assert!((x.iter().sum::<f64>() - polytope.k as f64).abs() < 1e-6);
            for group in &polytope.groups {
                let sum: f64 = group.sites.iter().map(|&site| x[site]).sum();
                assert!((group.min as f64 - 1e-6..group.max as f64 + 1e-6).contains(&sum));
            }
            if let Some(Budget { costs, limit, .. }) = &polytope.budget {
                assert!(x.iter().zip(costs).map(|(x, cost)| x * cost).sum::<f64>() < limit + 1e-4);
            }
            let levels = Vec::from_iter(project(&levels, link, &polytope).into_iter().map(f64::ln));
            let again = weights(&levels, link, &polytope);
            assert!(x.iter().zip(again).all(|(x, again)| (x - again).abs() < 1e-4));
        }
    }
}

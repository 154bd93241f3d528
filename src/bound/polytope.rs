//! The fractional designs that keep the quotas and the budget, and linear programs over them.

use crate::problem::Rules;

/// What [`Rules`] forgives of a budget, and a little more for sums in another order.
const BUDGET_TOLERANCE: f64 = 2e-12;
/// Any price gives a true bound, so the search for the best one may be cut off.
const MOST_PRICES: usize = 40;

/// Weights between 0 and 1 that sum to k, within each group's quota and the budget. Sites are
/// numbered by their position in the list that it was made from.
pub(super) struct Polytope {
    pub(super) k: usize,
    /// There is always one, and each site is in exactly one.
    pub(super) groups: Vec<Group>,
    /// Absent if the budget cannot bind.
    pub(super) budget: Option<Budget>,
}

pub(super) struct Group {
    pub(super) sites: Vec<usize>,
    pub(super) min: usize,
    pub(super) max: usize,
}

pub(super) struct Budget {
    pub(super) costs: Vec<f64>,
    pub(super) limit: f64,
    cheapest: Vec<usize>,
}

/// The solution of a linear program, with the budget replaced by a price on cost.
pub(super) struct Optimum {
    /// No feasible design's gains sum to more.
    pub(super) total: f64,
    pub(super) price: f64,
    /// Each site's gain, less the price of its cost.
    net_gains: Vec<f64>,
    /// The design of the greatest net gain within the quotas.
    sites: Vec<usize>,
}

/// What it costs to decide a site against an [`Optimum`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Reversal {
    /// Whether the optimum has the site.
    pub(super) is_chosen: bool,
    /// Infinite if no design within the quotas decides otherwise.
    pub(super) loss: f64,
}

impl Polytope {
    /// Any `k` of `n` sites.
    pub(super) fn unconstrained(n: usize, k: usize) -> Self {
        let all = Group { sites: (0..n).collect(), min: 0, max: k };
        Self { k, groups: vec![all], budget: None }
    }

    /// The ways to complete the rows `chosen` to `k` sensors from the `free` ones, if there are any.
    pub(super) fn new(rules: &Rules, k: usize, chosen: &[usize], free: &[usize]) -> Option<Self> {
        let k = k.checked_sub(chosen.len())?;
        let group = |(quota, taken): (std::ops::RangeInclusive<usize>, usize)| {
            let (min, max) = (quota.start().saturating_sub(taken), quota.end().checked_sub(taken)?);
            Some(Group { sites: Vec::new(), min, max })
        };
        let groups = rules.quota_ranges().zip(rules.group_counts(chosen)).map(group);
        let mut groups: Vec<Group> = groups.collect::<Option<_>>()?;
        for (site, &row) in free.iter().enumerate() {
            groups[rules.group(row)].sites.push(site);
        }
        groups.iter_mut().for_each(|group| group.max = group.max.min(group.sites.len()));
        let sum = |limit: fn(&Group) -> usize| groups.iter().map(limit).sum::<usize>();
        if groups.iter().any(|group| group.min > group.max)
            || !(sum(|group| group.min)..=sum(|group| group.max)).contains(&k)
        {
            return None;
        }
        let polytope = Self { k, groups, budget: None };
        if !rules.has_budget() {
            return Some(polytope);
        }
        let limit = rules.budget() * (1.0 + BUDGET_TOLERANCE) - rules.total_cost(chosen);
        polytope.with_budget(free.iter().map(|&row| rules.cost(row)).collect(), limit)
    }

    fn with_budget(self, costs: Vec<f64>, limit: f64) -> Option<Self> {
        if sum_at(&costs, &self.best_within_quotas(&costs)) <= limit {
            return Some(self);
        }
        let cheapest = self.best_within_quotas(&negated(&costs));
        let is_affordable = sum_at(&costs, &cheapest) <= limit;
        is_affordable.then_some(Self { budget: Some(Budget { costs, limit, cheapest }), ..self })
    }

    /// Whether a quota or the budget rules out any design.
    pub(super) fn is_constrained(&self) -> bool {
        let is_limited = |group: &Group| group.min > 0 || group.max < group.sites.len().min(self.k);
        self.budget.is_some() || (self.groups.len() > 1 && self.groups.iter().any(is_limited))
    }

    /// The most that `gains` sum to.
    ///
    /// As a function of the price, the bound is convex and piecewise linear, with a line for each
    /// design. The next price is where the lines of a dear and of an affordable design cross.
    pub(super) fn maximize(&self, gains: &[f64]) -> Optimum {
        let mut best = self.at_price(gains, 0.0);
        let Some(Budget { costs, limit, cheapest }) = &self.budget else { return best };
        let line = |sites: &[usize]| (sum_at(gains, sites), sum_at(costs, sites));
        let (mut dear, mut affordable) = (line(&best.sites), line(cheapest));
        for _ in 0..MOST_PRICES {
            let price = (dear.0 - affordable.0) / (dear.1 - affordable.1);
            if dear.1 <= *limit || !(price > 0.0 && price.is_finite()) {
                break;
            }
            let trial = self.at_price(gains, price);
            let found = line(&trial.sites);
            let rise = (found.0 - dear.0) - price * (found.1 - dear.1);
            if trial.total < best.total {
                best = trial;
            }
            if rise <= 1e-10 * (dear.0.abs() + price * dear.1) {
                break;
            }
            *(if found.1 > *limit { &mut dear } else { &mut affordable }) = found;
        }
        best
    }

    fn at_price(&self, gains: &[f64], price: f64) -> Optimum {
        let (mut net_gains, mut allowance) = (gains.to_vec(), 0.0);
        if let Some(Budget { costs, limit, .. }) = &self.budget {
            net_gains.iter_mut().zip(costs).for_each(|(gain, cost)| *gain -= price * cost);
            allowance = price * limit;
        }
        let sites = self.best_within_quotas(&net_gains);
        let size = sites.iter().map(|&site| net_gains[site].abs()).sum::<f64>() + allowance;
        let rounding = (self.k + 4) as f64 * f64::EPSILON * size;
        Optimum {
            total: sum_at(&net_gains, &sites) + allowance + rounding,
            price,
            net_gains,
            sites,
        }
    }

    /// Each group's best sites up to its min, and then the best that any group has room for. The
    /// designs within the quotas are the bases of a matroid, so that is exact.
    fn best_within_quotas(&self, gains: &[f64]) -> Vec<usize> {
        let keep_best = |sites: &mut Vec<usize>, count: usize| {
            if count < sites.len() {
                sites.select_nth_unstable_by(count, |&a, &b| gains[b].total_cmp(&gains[a]));
            }
            sites.split_off(count)
        };
        let (mut required, mut optional) = (Vec::new(), Vec::new());
        for group in &self.groups {
            let mut sites = group.sites.clone();
            keep_best(&mut sites, group.max);
            optional.append(&mut keep_best(&mut sites, group.min));
            required.append(&mut sites);
        }
        keep_best(&mut optional, self.k - required.len());
        required.append(&mut optional);
        required
    }

    /// For each site, what the `optimum` loses at least by deciding it the other way. In a matroid,
    /// the best such design is one swap away.
    pub(super) fn reversals(&self, optimum: &Optimum) -> Vec<Reversal> {
        let gains = &optimum.net_gains;
        let mut reversals = vec![Reversal { is_chosen: false, loss: 0.0 }; gains.len()];
        optimum.sites.iter().for_each(|&site| reversals[site].is_chosen = true);
        let margin = |group: &Group| Margin::of(group, gains, &reversals);
        let margins: Vec<Margin> = self.groups.iter().map(margin).collect();
        let spare = margins.iter().filter(|margin| margin.can_shrink);
        let worst_spare = spare.map(|margin| margin.worst_in).fold(f64::INFINITY, f64::min);
        let welcome = margins.iter().filter(|margin| margin.can_grow);
        let best_welcome = welcome.map(|margin| margin.best_out).fold(f64::NEG_INFINITY, f64::max);
        for (group, margin) in self.groups.iter().zip(&margins) {
            let leaving =
                if margin.can_grow { margin.worst_in.min(worst_spare) } else { margin.worst_in };
            let joining =
                if margin.can_shrink { margin.best_out.max(best_welcome) } else { margin.best_out };
            for &site in &group.sites {
                let Reversal { is_chosen, loss } = &mut reversals[site];
                *loss = if *is_chosen { gains[site] - joining } else { leaving - gains[site] };
            }
        }
        reversals
    }

    /// The sites that every feasible design decides alike, each with whether it is chosen.
    pub(super) fn forced(&self) -> Vec<(usize, bool)> {
        let n = self.groups.iter().map(|group| group.sites.len()).sum();
        let (savings, limit) = match &self.budget {
            Some(budget) => (negated(&budget.costs), budget.limit),
            None => (vec![0.0; n], 0.0),
        };
        let cheapest = self.at_price(&savings, 0.0);
        let reversals = self.reversals(&cheapest).into_iter().enumerate();
        let unaffordable = reversals.filter(|(_, reversal)| reversal.loss > limit + cheapest.total);
        unaffordable.map(|(site, reversal)| (site, reversal.is_chosen)).collect()
    }
}

/// Where a design's choice within one group ends.
struct Margin {
    worst_in: f64,
    best_out: f64,
    can_shrink: bool,
    can_grow: bool,
}

impl Margin {
    fn of(group: &Group, gains: &[f64], choice: &[Reversal]) -> Self {
        let (mut worst_in, mut best_out, mut count) = (f64::INFINITY, f64::NEG_INFINITY, 0);
        for &site in &group.sites {
            if choice[site].is_chosen {
                worst_in = worst_in.min(gains[site]);
                count += 1;
            } else {
                best_out = best_out.max(gains[site]);
            }
        }
        Self { worst_in, best_out, can_shrink: count > group.min, can_grow: count < group.max }
    }
}

fn sum_at(values: &[f64], sites: &[usize]) -> f64 {
    sites.iter().map(|&site| values[site]).sum()
}

fn negated(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| -value).collect()
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::Random;

    /// Nine sites in three groups, with random quotas and costs, if any design meets them.
    pub(in crate::bound) fn random_polytope(
        random: &mut Random,
        has_budget: bool,
    ) -> Option<Polytope> {
        let group = |index: usize| {
            let min = random.below(2);
            Group { sites: vec![index, index + 3, index + 6], min, max: min + random.below(3) }
        };
        let groups: Vec<Group> = (0..3).map(group).collect();
        let (least, most) =
            groups.iter().fold((0, 0), |(a, b), group| (a + group.min, b + group.max));
        let k = least + random.below(most - least + 1);
        let limit = if has_budget { k as f64 * random.uniform() } else { f64::INFINITY };
        let costs = (0..9).map(|_| random.uniform()).collect();
        Polytope { k, groups, budget: None }.with_budget(costs, limit)
    }

    fn designs(polytope: &Polytope) -> Vec<Vec<usize>> {
        let is_feasible = |design: &Vec<usize>| {
            let count =
                |group: &Group| group.sites.iter().filter(|site| design.contains(site)).count();
            design.len() == polytope.k
                && polytope
                    .groups
                    .iter()
                    .all(|group| (group.min..=group.max).contains(&count(group)))
                && polytope
                    .budget
                    .iter()
                    .all(|budget| sum_at(&budget.costs, design) <= budget.limit)
        };
        let members = |mask: u32| (0..9).filter(|bit| mask >> bit & 1 == 1).collect();
        (0..1 << 9).map(members).filter(is_feasible).collect()
    }

    #[test]
    fn optima_and_reversals_are_exact_under_quotas_and_bounds_under_a_budget() {
        let mut random = Random::new(0);
        for has_budget in (0..600).map(|index| index % 2 == 1) {
            let Some(polytope) = random_polytope(&mut random, has_budget) else { continue };
            let gains: Vec<f64> = (0..9).map(|_| random.normal()).collect();
            let (optimum, designs) = (polytope.maximize(&gains), designs(&polytope));
            let check = |bound: f64, keep: &dyn Fn(&Vec<usize>) -> bool| {
                let totals = designs.iter().filter(|d| keep(d)).map(|d| sum_at(&gains, d));
                let best = totals.fold(f64::NEG_INFINITY, f64::max);
                assert!(bound >= best && (has_budget || bound <= best + 1e-12), "{bound}, {best}");
            };
            check(optimum.total, &|_| true);
            let mut forced = Vec::new();
            for (site, reversal) in polytope.reversals(&optimum).into_iter().enumerate() {
                check(optimum.total - reversal.loss, &|d| d.contains(&site) != reversal.is_chosen);
                let first = designs[0].contains(&site);
                if designs.iter().all(|design| design.contains(&site) == first) {
                    forced.push((site, first));
                }
            }
            assert_eq!(polytope.forced(), forced);
        }
    }

    #[test]
    fn the_price_gives_the_fractional_optimum() {
        // One sensor and a budget of 2: half of the first site and half of the last.
        let polytope = Polytope::unconstrained(3, 1).with_budget(vec![1.0, 2.0, 3.0], 2.0).unwrap();
        let optimum = polytope.maximize(&[1.0, 2.0, 7.0]);
        assert!((optimum.total - 4.0).abs() < 1e-13 && optimum.price == 3.0);
    }
}

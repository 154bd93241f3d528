//! Bounding one node, and splitting what is left of it.

use super::enumeration::hopeless_sites;
use super::node::{Method, Node};
use super::root::{Remainder, Root};
use super::{Incumbent, Limits};
use crate::bound::dual::{Alternative, Findings};
use crate::bound::factorization::{Dense, Factorization};
use crate::bound::linx::{self, Linx};
use crate::bound::{Dual, Polytope, Relaxation};
use crate::{Context, Placement, Result};

/// Enumeration is tried for up to this many sensors, and for this many updates for each entry of the
/// node's matrix. With more sensors it seldom finishes, and with fewer updates the relaxations must.
const ENUMERATED_SENSORS: usize = 8;
const UPDATES_PER_ENTRY: usize = 256;
/// The most steps of a relaxation: at the root, and below it, where it starts from the parent's end.
const ROOT_STEPS: usize = 60;
const NODE_STEPS: usize = 12;
/// The relaxation that is behind has missed some levels, so it always gets this many.
const CHALLENGER_STEPS: usize = 8;
/// Levels between comparisons of the two relaxations, when they are close.
const REMATCH_LEVELS: f64 = 4.0;
/// Steps stop when the relaxed score is above the hurdle by this many times what they could still gain.
const HOPELESS: f64 = 2.0;
/// Few sites have weight at a node, so it bears longer steps than a whole problem does.
const FACTORIZATION_STEP: f64 = 3.0;
/// A site starts with at least this share of the mean weight, so that it can come back in a few steps.
const LEAST_WEIGHT: f64 = 0.003;
/// Two sites that are too close, and whose weights sum to more than this, are split on first: the
/// relaxations know nothing of the spacing.
const CROWDED: f64 = 1.2;

/// What became of a node.
#[derive(Default)]
pub(super) struct Expansion {
    /// They hold all of its designs that might clear the hurdle, unless it is a leaf.
    pub(super) children: Vec<Node>,
    /// Its bound, if it is a single design.
    pub(super) leaf: Option<f64>,
    /// A design that looks better than the incumbent.
    pub(super) design: Option<Vec<usize>>,
}

/// What the nodes of one batch share.
pub(super) struct Expander<'a> {
    pub(super) root: &'a Root,
    pub(super) incumbent: &'a Incumbent,
    pub(super) limits: Limits,
    pub(super) context: &'a Context,
}

/// Where a relaxation ended.
struct Relaxed {
    /// The least bound that it gave.
    bound: f64,
    weights: Vec<f64>,
    /// For each site, a measure of how far deciding it would lower that bound.
    priorities: Vec<f64>,
}

/// A node while it is bounded. Bounds here leave out what its chosen sites add.
struct Subproblem {
    node: Node,
    polytope: Polytope,
    remainder: Remainder,
    hurdle: f64,
    findings: Findings,
}

impl Subproblem {
    fn is_closed(&self) -> bool {
        self.findings.bound <= self.hurdle
    }

    /// Rules out the sites that a short enumeration can.
    fn enumerate(&mut self) {
        let (n, k) = (self.node.free.len(), self.polytope.k);
        if k > ENUMERATED_SENSORS {
            return;
        }
        let updates = UPDATES_PER_ENTRY * n * n;
        let hopeless = hopeless_sites(self.remainder.matrix.view(), k, self.hurdle, updates);
        if hopeless.len() == n {
            self.findings.bound = self.findings.bound.min(self.hurdle);
        }
        for site in hopeless {
            self.findings.limit(site, Alternative { has_site: true, bound: self.hurdle });
        }
    }
}

impl Expander<'_> {
    pub(super) fn expand(&self, node: Node) -> Result<Expansion> {
        let Some(mut sub) = self.subproblem(node) else { return Ok(Expansion::default()) };
        if sub.polytope.k == 0 {
            let overstated = self.root.problem.folding_error(&sub.node.chosen).unwrap_or(0.0);
            let leaf = sub.remainder.added.min(sub.node.bound) - overstated;
            let design = (leaf > self.incumbent.added).then_some(sub.node.chosen);
            return Ok(Expansion { children: Vec::new(), leaf: Some(leaf), design });
        }
        let variances = sub.remainder.matrix.diag().to_vec();
        sub.findings.add(&Dual::hadamard(variances.iter().copied(), &sub.polytope), &sub.polytope);
        sub.enumerate();
        // Hadamard's bound is exact for one sensor.
        let relaxed = if sub.polytope.k == 1 || sub.is_closed() {
            Relaxed { bound: sub.findings.bound, weights: variances.clone(), priorities: variances }
        } else {
            self.relax(&mut sub)?
        };
        if sub.is_closed() {
            return Ok(Expansion::default());
        }
        let design = self.round(&sub.node, &relaxed.weights);
        Ok(Expansion { children: self.split(&sub, &relaxed), leaf: None, design })
    }

    /// There is none if no design of the `node` is feasible and has a score.
    fn subproblem(&self, node: Node) -> Option<Subproblem> {
        let (node, polytope) = node.propagate(self.root)?;
        let remainder = self.root.remainder(&node.chosen, &node.free_sites())?;
        let hurdle = self.incumbent.hurdle() - remainder.added;
        let findings = Findings::new(node.free.len(), node.bound - remainder.added);
        Some(Subproblem { node, polytope, remainder, hurdle, findings })
    }

    /// Runs the leading relaxation, and the other too when it is due. It gives the tighter.
    fn relax(&self, sub: &mut Subproblem) -> Result<Relaxed> {
        let is_root = sub.node.chosen.is_empty() && sub.node.free.len() == self.root.rows.len();
        let steps = if is_root { ROOT_STEPS } else { NODE_STEPS };
        let leading = self.run(sub.node.leader, sub, 1..=steps)?;
        let has_rival = sub.node.leader == Method::Linx
            || linx::is_worthwhile(sub.node.free.len(), sub.polytope.k);
        if sub.is_closed() || !has_rival || sub.node.rematch_in > 0 {
            sub.node.rematch_in = sub.node.rematch_in.saturating_sub(1);
            return Ok(leading);
        }
        let steps = if is_root { ROOT_STEPS } else { CHALLENGER_STEPS };
        let challenging = self.run(sub.node.leader.other(), sub, steps..=steps)?;
        // The further behind one is, for the gap that is left, the longer it rests.
        let deficit = (leading.bound - challenging.bound).abs() / (sub.findings.bound - sub.hurdle);
        sub.node.rematch_in = (REMATCH_LEVELS * (1.0 + deficit)).min(f64::from(u8::MAX)) as u8;
        if challenging.bound < leading.bound {
            sub.node.leader = sub.node.leader.other();
            return Ok(challenging);
        }
        Ok(leading)
    }

    /// Runs a relaxation from where the node's parent left it, and leaves it to the node's children.
    fn run(&self, method: Method, sub: &mut Subproblem, steps: Steps) -> Result<Relaxed> {
        let Subproblem { node, polytope, remainder, hurdle, findings } = sub;
        let matrix = remainder.matrix.view();
        let mut descend = |relaxation: &mut dyn Relaxation| {
            self.descend(relaxation, polytope, steps.clone(), *hurdle, findings)
        };
        if method == Method::Linx {
            let mut linx =
                Linx::new(matrix, node.free.iter().map(|free| free.scale.into()).collect());
            let bound = descend(&mut linx)?;
            node.free.iter_mut().zip(linx.scales()).for_each(|(free, &s)| free.scale = s as f32);
            return Ok(Relaxed {
                bound,
                weights: linx.weights().to_vec(),
                priorities: linx.priorities(),
            });
        }
        let floor = self.root.floor(matrix)?;
        let least = LEAST_WEIGHT * polytope.k as f64 / node.free.len() as f64;
        let start = node.free.iter().map(|free| least.max(free.weight.into())).collect();
        let mut factorization =
            Factorization::new(Dense::new(matrix, floor), start, FACTORIZATION_STEP);
        let bound = descend(&mut factorization)?;
        let weights = factorization.weights().to_vec();
        node.free.iter_mut().zip(&weights).for_each(|(free, &x)| free.weight = x as f32);
        // A sensor lowers the bound by more, the more of its variance lies above the floor.
        let priority =
            |(x, c): (&f64, &f64)| x * x * (1.0 - x) * (1.0 - floor.max(0.0) / c).powi(2);
        let priorities = weights.iter().zip(matrix.diag()).map(priority).collect();
        Ok(Relaxed { bound, weights, priorities })
    }

    /// Adds each step's dual to the `findings`, and gives the least of their bounds.
    fn descend(
        &self,
        relaxation: &mut dyn Relaxation,
        polytope: &Polytope,
        steps: Steps,
        hurdle: f64,
        findings: &mut Findings,
    ) -> Result<f64> {
        let mut least = f64::INFINITY;
        for taken in 1..=*steps.end() {
            self.context.checkpoint("proving", taken, *steps.end())?;
            let Some(step) = relaxation.step(polytope)? else { break };
            findings.add(&step.dual, polytope);
            least = least.min(step.dual.bound);
            let is_hopeless = step.value - hurdle > HOPELESS * (least - step.value);
            let is_late = self.limits.spent(0) >= 1.0;
            if findings.bound <= hurdle || is_late || (is_hopeless && steps.contains(&taken)) {
                break;
            }
        }
        Ok(least)
    }

    /// The feasible design that the `weights` favour, if it looks better than the incumbent.
    fn round(&self, node: &Node, weights: &[f64]) -> Option<Vec<usize>> {
        let mut order = Vec::from_iter(0..weights.len());
        order.sort_unstable_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        let favoured = order.into_iter().map(|position| node.free[position].site as usize);
        let mut placement = Placement::around(self.root.problem.rules(), &self.incumbent.rows);
        placement.offer_all(node.chosen.iter().copied().chain(favoured));
        let design = placement.finish();
        (self.root.remainder(&design, &[])?.added > self.incumbent.hurdle()).then_some(design)
    }

    /// Decides each site that has only one way to clear the hurdle, and splits on one of the rest.
    /// The child with that site comes last, so that a depth-first search takes it first.
    fn split(&self, sub: &Subproblem, relaxed: &Relaxed) -> Vec<Node> {
        let Subproblem { node, findings, remainder, hurdle, .. } = sub;
        let (mut decisions, mut undecided) = (Vec::new(), Vec::new());
        for position in 0..node.free.len() {
            match [true, false].map(|has_site| findings.given(position, has_site) > *hurdle) {
                [true, true] => undecided.push(position),
                [with, _] => decisions.push((position, with)),
            }
        }
        let child = |choice: Option<(usize, bool)>| {
            let bound =
                choice.map_or(findings.bound, |(site, has_site)| findings.given(site, has_site));
            let child =
                node.decide(&Vec::from_iter(decisions.iter().copied().chain(choice)), self.root)?;
            Some(Node { bound: node.bound.min(remainder.added + bound), ..child })
        };
        let crowded = self.most_crowded(node, &undecided, &relaxed.weights);
        let by_priority =
            |&a: &usize, &b: &usize| relaxed.priorities[a].total_cmp(&relaxed.priorities[b]);
        match crowded.or(undecided.iter().copied().max_by(by_priority)) {
            Some(site) => {
                [false, true].into_iter().filter_map(|has| child(Some((site, has)))).collect()
            }
            None => child(None).into_iter().collect(),
        }
    }

    /// The heavier of the two `undecided` sites that most overweigh the spacing between them.
    fn most_crowded(&self, node: &Node, undecided: &[usize], weights: &[f64]) -> Option<usize> {
        let weight = |site: &u32| {
            node.free.binary_search_by_key(site, |free| free.site).map_or(0.0, |at| weights[at])
        };
        let crowding = |&position: &usize| {
            let near = &self.root.neighbours[node.free[position].site as usize];
            let heaviest = near.iter().map(weight).reduce(f64::max)?;
            let sum = weights[position] + heaviest;
            (sum > CROWDED).then_some((sum + weights[position], position))
        };
        let heavy = undecided.iter().filter(|&&position| weights[position] > 0.5);
        heavy.filter_map(crowding).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, position)| position)
    }
}

/// The fewest and the most steps to take.
type Steps = std::ops::RangeInclusive<usize>;

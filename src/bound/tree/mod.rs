//! Branch and bound for D-optimality.
//!
//! The [`Certificate`] closes the sites that no better design can have, and the rest are the
//! [`Root`]. Each [`Node`] is bounded, loses the sites that its duals decide, and is split on one of
//! the others. The nodes of highest bound go first, so the overall bound falls all along. They go in
//! batches whose size does not depend on the number of threads, and so neither does the result.

mod enumeration;
mod expansion;
mod node;
mod queue;
mod root;

use std::time::Instant;

use rayon::prelude::*;

use super::{Certificate, available_memory, with_existing};
use crate::{Context, Error, Problem, Result};
use expansion::{Expander, Expansion};
use node::Node;
use queue::Queue;
use root::Root;

/// A design that no other beats by more than this is proved optimal.
pub(crate) const PROOF_TOLERANCE: f64 = 1e-6;
/// A node must promise this much more than the best design. The rest of the tolerance is for rounding.
const MARGIN: f64 = PROOF_TOLERANCE / 2.0;
/// The progress of a search is reported in this many parts.
const PARTS: usize = 1000;

/// When to give up.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) nodes: Option<usize>,
    pub(crate) seconds: Option<f64>,
    pub(crate) started: Instant,
}

impl Limits {
    /// The larger share of either limit that is used up after this many `nodes`.
    fn spent(&self, nodes: usize) -> f64 {
        let share = |used: f64, limit: f64| if used >= limit { 1.0 } else { used / limit };
        let time = self.seconds.map(|limit| share(self.started.elapsed().as_secs_f64(), limit));
        let count = self.nodes.map(|limit| share(nodes as f64, limit as f64));
        time.into_iter().chain(count).fold(0.0, f64::max)
    }
}

/// Where a search ended.
pub(crate) struct Solution {
    pub(crate) rows: Vec<usize>,
    pub(crate) upper_bound: f64,
    pub(crate) nodes: usize,
    pub(crate) ending: Ending,
}

/// Why a search ended.
pub(crate) enum Ending {
    Closed,
    Limit,
    /// The certificate left this many sites, which is more than there is room for.
    TooLarge {
        sites: usize,
        most: usize,
    },
}

/// The best design so far, and what its sensors add to the score.
struct Incumbent {
    rows: Vec<usize>,
    added: f64,
}

impl Incumbent {
    fn new(problem: &Problem, rows: Vec<usize>) -> Result<Self> {
        let added = match problem.score(&rows) {
            Err(Error::Singular { .. }) => f64::NEG_INFINITY,
            score => score? - problem.existing_score(),
        };
        Ok(Self { rows, added })
    }

    /// What a node's bound must exceed for it to be searched.
    fn hurdle(&self) -> f64 {
        self.added + MARGIN
    }
}

/// Searches for a better design than the feasible `start`. There is no search where there is no
/// [`Certificate`].
pub(crate) fn solve(
    problem: &Problem,
    start: &[usize],
    limits: Limits,
    context: &Context,
) -> Result<Option<Solution>> {
    let (k, incumbent) = (start.len(), Incumbent::new(problem, start.to_vec())?);
    let Some(certificate) = Certificate::new(problem, k, context)? else { return Ok(None) };
    let unsearched = |ending| {
        let (rows, upper_bound) = (start.to_vec(), certificate.upper_bound);
        Ok(Some(Solution { rows, upper_bound, nodes: 0, ending }))
    };
    if certificate.added <= incumbent.hurdle() {
        return unsearched(Ending::Closed);
    }
    if limits.spent(0) >= 1.0 {
        return unsearched(Ending::Limit);
    }
    let mut prospects: Vec<_> = certificate.prospects().collect();
    prospects.retain(|site| site.bound > incumbent.hurdle() || start.contains(&site.row));
    // Half is for the matrices, and half for the nodes that wait.
    let memory = available_memory(problem, context) / 2;
    let (sites, most) = (prospects.len(), Root::most_sites(memory));
    if sites > most {
        return unsearched(Ending::TooLarge { sites, most });
    }

    let (root, first) = Root::new(problem, k, prospects, certificate.added)?;
    let rows = start.iter().map(|row| root.rows.partition_point(|other| other < row)).collect();
    let mut search = Search {
        root: &root,
        incumbent: Incumbent { rows, ..incumbent },
        queue: Queue::new(first, memory),
        highest_leaf: f64::NEG_INFINITY,
        nodes: 0,
    };
    let ending = search.run(limits, memory, context)?;
    Ok(Some(Solution {
        upper_bound: with_existing(problem, k, search.bound().min(certificate.added)),
        rows: search.incumbent.rows.iter().map(|&site| root.rows[site]).collect(),
        nodes: search.nodes,
        ending,
    }))
}

struct Search<'a> {
    root: &'a Root,
    incumbent: Incumbent,
    queue: Queue,
    /// The highest bound of a single design. Rounding error can keep it above that design's score.
    highest_leaf: f64,
    nodes: usize,
}

impl Search<'_> {
    fn run(&mut self, limits: Limits, memory: u64, context: &Context) -> Result<Ending> {
        let (first_bound, quiet) = (self.bound(), context.muted());
        while self.queue.bound() > self.incumbent.hurdle() {
            let spent = limits.spent(self.nodes);
            if spent >= 1.0 {
                return Ok(Ending::Limit);
            }
            let closed = (first_bound - self.bound()) / (first_bound - self.incumbent.added);
            context.checkpoint("proving", (spent.max(closed) * PARTS as f64) as usize, PARTS)?;

            let allowed = limits.nodes.map_or(usize::MAX, |limit| limit - self.nodes);
            let count = self.root.batch_size(memory).min(allowed);
            let batch = self.queue.pop(count, self.incumbent.hurdle());
            self.nodes += batch.len();
            let expander =
                Expander { root: self.root, incumbent: &self.incumbent, limits, context: &quiet };
            let expansions: Vec<Expansion> = batch
                .into_par_iter()
                .with_max_len(1)
                .map(|node| expander.expand(node))
                .collect::<Result<_>>()?;
            expansions.into_iter().try_for_each(|expansion| self.absorb(expansion))?;
        }
        Ok(Ending::Closed)
    }

    fn absorb(&mut self, expansion: Expansion) -> Result<()> {
        let problem = &self.root.problem;
        if let Some(rows) = expansion.design.filter(|rows| problem.check(rows).is_ok()) {
            let rival = Incumbent::new(problem, rows)?;
            if rival.added > self.incumbent.added {
                self.incumbent = rival;
            }
        }
        self.highest_leaf = expansion.leaf.into_iter().fold(self.highest_leaf, f64::max);
        expansion.children.into_iter().for_each(|child: Node| self.queue.push(child));
        Ok(())
    }

    /// The most that any design adds.
    fn bound(&self) -> f64 {
        self.queue.bound().max(self.highest_leaf).max(self.incumbent.hurdle())
    }
}

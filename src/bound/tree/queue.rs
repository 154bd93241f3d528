//! The nodes that wait to be searched.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::Node;

/// Waiting nodes get no more than this, even with no memory limit.
const MOST_BYTES: u64 = 1 << 30;

/// Gives the nodes of highest bound first. When memory is short, it goes depth first below those,
/// which holds only a few nodes for each level.
pub(super) struct Queue {
    best_first: BinaryHeap<ByBound>,
    depth_first: Vec<Node>,
    /// What `best_first` holds, and the most that it may.
    bytes: u64,
    room: u64,
}

impl Queue {
    pub(super) fn new(first: Node, memory: u64) -> Self {
        // The rest is for the nodes that go depth first, and for the heap to grow into.
        let room = memory.min(MOST_BYTES) / 2;
        Self { best_first: BinaryHeap::new(), depth_first: vec![first], bytes: 0, room }
    }

    pub(super) fn push(&mut self, node: Node) {
        if self.bytes + node.bytes() > self.room {
            return self.depth_first.push(node);
        }
        self.bytes += node.bytes();
        self.best_first.push(ByBound(node));
    }

    /// Up to `count` nodes whose bounds exceed the `hurdle`. Others that it meets are dropped.
    pub(super) fn pop(&mut self, count: usize, hurdle: f64) -> Vec<Node> {
        let next = || {
            self.depth_first.pop().or_else(|| {
                let ByBound(node) = self.best_first.pop()?;
                self.bytes -= node.bytes();
                Some(node)
            })
        };
        std::iter::from_fn(next).filter(|node| node.bound > hurdle).take(count).collect()
    }

    /// The highest bound of any node.
    pub(super) fn bound(&self) -> f64 {
        let nodes = self.depth_first.iter().chain(self.best_first.peek().map(|top| &top.0));
        nodes.map(|node| node.bound).fold(f64::NEG_INFINITY, f64::max)
    }
}

struct ByBound(Node);

impl Ord for ByBound {
    /// Among equal bounds, the node that is nearer to a design goes first.
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.bound.total_cmp(&other.0.bound).then(self.0.chosen.len().cmp(&other.0.chosen.len()))
    }
}

impl PartialOrd for ByBound {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for ByBound {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for ByBound {}

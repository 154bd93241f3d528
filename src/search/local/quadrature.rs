//! A few of the targets that stand for all.

use crate::Random;

/// A systematic sample of about `count` items, each with a chance in proportion to its `importance`,
/// as far as chances go. It gives their positions, ascending, and the chance that each had.
///
/// Along an order that keeps neighbours together, such a sample is evenly spread. Dividing each
/// item's weight by its chance keeps sums unbiased (Horvitz and Thompson 1952).
pub(super) fn sample(importance: &[f64], count: usize, random: &mut Random) -> Vec<(usize, f64)> {
    let scale = chance_per_importance(importance, count);
    let mut due = random.uniform();
    let draw = |(position, importance): (usize, &f64)| {
        let chance = if *importance > 0.0 { (scale * importance).min(1.0) } else { 0.0 };
        if chance == 1.0 {
            return Some((position, chance));
        }
        due -= chance;
        (due < 0.0).then(|| {
            due += 1.0;
            (position, chance)
        })
    };
    importance.iter().enumerate().filter_map(draw).collect()
}

/// The c at which the chances min(1, c x) sum to about `count`.
fn chance_per_importance(importance: &[f64], count: usize) -> f64 {
    /// Each step passes on what the certain items cannot take. A few leave little.
    const STEPS: usize = 4;
    if importance.len() <= count {
        return f64::INFINITY;
    }
    (0..STEPS).fold(0.0, |scale, _| {
        let uncertain = importance.iter().filter(|&&x| x == 0.0 || scale * x < 1.0);
        let (number, sum) = uncertain.fold((0, 0.0), |(number, sum), x| (number + 1, sum + x));
        let left = count.saturating_sub(importance.len() - number);
        if sum > 0.0 { f64::max(scale, left as f64 / sum) } else { scale }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_keeps_the_heaviest_and_its_sums_are_unbiased() {
        let mut importance: Vec<f64> = (0..500).map(|at| f64::from(at % 7)).collect();
        importance[100] = 1e9;
        let (mut random, mut total) = (Random::new(0), 0.0);
        for _ in 0..2000 {
            let drawn = sample(&importance, 50, &mut random);
            assert!((49..=51).contains(&drawn.len()) && drawn.contains(&(100, 1.0)));
            total += drawn.iter().map(|&(at, chance)| at as f64 / chance).sum::<f64>() / 2000.0;
        }
        let exact: f64 = (0..500).filter(|at| at % 7 != 0).map(f64::from).sum();
        assert!((total / exact - 1.0).abs() < 0.01, "{total} against {exact}");
    }
}

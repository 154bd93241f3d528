//! The norms of the variances: their sum, their largest, and the smooth ones between.

/// The norm of the targets' variances that is to be lowered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Norm {
    /// The p-norm, for p = 2 to this power.
    Power(u32),
    Max,
}

impl Norm {
    pub(super) const SUM: Self = Self::Power(0);

    pub(super) fn power(self) -> i32 {
        if let Self::Power(squarings) = self { 1 << squarings } else { i32::MAX }
    }

    /// What a variance is multiplied by to have this `weight` in the norm.
    pub(super) fn factor_for(self, weight: f64) -> f64 {
        if self == Self::Max { 1.0 } else { self.root(weight) }
    }

    /// The norm of `values`, none of which is negative.
    pub(super) fn of(self, values: impl Iterator<Item = f64> + Clone) -> f64 {
        let largest = values.clone().fold(f64::MIN_POSITIVE, f64::max);
        largest * self.root(values.fold(0.0, |total, x| self.join(total, self.term(x / largest))))
    }

    #[inline(always)]
    fn term(self, x: f64) -> f64 {
        let Self::Power(squarings) = self else { return x };
        (0..squarings).fold(x, |x, _| x * x)
    }

    #[inline(always)]
    pub(super) fn join(self, a: f64, b: f64) -> f64 {
        if self == Self::Max { a.max(b) } else { a + b }
    }

    pub(super) fn root(self, total: f64) -> f64 {
        let Self::Power(squarings) = self else { return total };
        (0..squarings).fold(total.max(0.0), |x, _| x.sqrt())
    }

    /// The terms of `values` joined, which it overwrites.
    #[inline(always)]
    pub(super) fn total(self, values: &mut [f64]) -> f64 {
        const LANES: usize = 16;
        if let Self::Power(squarings) = self {
            // Powers of less would soon be subnormal, which is slow, and they count for nothing.
            const NEGLIGIBLE: f64 = 1e-100;
            for _ in 0..squarings {
                values.iter_mut().for_each(|x| *x = if *x > NEGLIGIBLE { *x * *x } else { 0.0 });
            }
        }
        let (chunks, rest) = values.as_chunks::<LANES>();
        let mut lanes = [0.0; LANES];
        for chunk in chunks {
            let pairs = lanes.iter_mut().zip(chunk);
            match self {
                Self::Max => pairs.for_each(|(lane, &x)| *lane = if x > *lane { x } else { *lane }),
                Self::Power(_) => pairs.for_each(|(lane, x)| *lane += x),
            }
        }
        lanes.iter().chain(rest).fold(0.0, |total, &x| self.join(total, x))
    }
}

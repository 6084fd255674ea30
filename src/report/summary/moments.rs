//! Means and 95% intervals whose bits do not depend on the order of the values.

/// A sum kept exactly, as integers in bins of 32 binary orders of magnitude.
#[derive(Clone, Debug, Default)]
pub(super) struct ExactSum {
    /// Sorted by bin. A term takes at most 84 bits, which leaves room for 2^43 of them.
    bins: Vec<(u8, i128)>,
}

impl ExactSum {
    pub fn add(&mut self, value: f64) {
        // value = ±mantissa · 2^(exponent − 1075), where subnormals have exponent 1 and no leading bit.
        let bits = value.to_bits();
        let field = (bits >> 52) & 0x7ff;
        let mantissa = i128::from(bits & ((1 << 52) - 1) | u64::from(field > 0) << 52);
        let exponent = field.max(1);
        let term = mantissa << (exponent % 32);
        self.add_to_bin((exponent / 32) as u8, if value < 0.0 { -term } else { term });
    }

    fn add_to_bin(&mut self, bin: u8, term: i128) {
        match self.bins.binary_search_by_key(&bin, |entry| entry.0) {
            Ok(index) => self.bins[index].1 += term,
            Err(index) => self.bins.insert(index, (bin, term)),
        }
    }

    fn merge(&mut self, other: &ExactSum) {
        other.bins.iter().for_each(|&(bin, sum)| self.add_to_bin(bin, sum));
    }

    pub fn value(&self) -> f64 {
        self.bins.iter().fold(0.0, |total, &(bin, sum)| total + libm::scalbn(sum as f64, 32 * i32::from(bin) - 1075))
    }
}

/// The count, range and first two moments of some values.
#[derive(Clone, Debug)]
pub(super) struct Moments {
    pub count: u64,
    pub min: f64,
    pub max: f64,
    sum: ExactSum,
    squares: ExactSum,
}

impl Default for Moments {
    fn default() -> Moments {
        let (sum, squares) = Default::default();
        Moments { count: 0, min: f64::INFINITY, max: f64::NEG_INFINITY, sum, squares }
    }
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        // Adding zero turns −0 into +0, between which `min` and `max` may choose either.
        let value = value + 0.0;
        self.count += 1;
        self.min = self.min.min(value);
        self.max = self.max.max(value);
        self.sum.add(value);
        self.squares.add(value * value);
    }

    pub fn merge(&mut self, other: &Moments) {
        self.count += other.count;
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| (self.sum.value() / self.count as f64).max(self.min).min(self.max))
    }

    pub fn standard_deviation(&self) -> Option<f64> {
        let mean = self.mean().filter(|_| self.count > 1)?;
        let spread = if self.min == self.max { 0.0 } else { self.squares.value() - mean * self.sum.value() };
        Some((spread.max(0.0) / (self.count - 1) as f64).sqrt())
    }

    /// Half the width of Student's 95% interval for the mean.
    pub fn margin(&self) -> Option<f64> {
        Some(self.standard_deviation()? * student_975(self.count - 1) / (self.count as f64).sqrt())
    }

    /// The mean's 95% interval, from the spread of independent means that the same values make up.
    pub fn interval(&self, independent: &Moments) -> Option<(f64, f64)> {
        let (mean, margin) = self.mean().zip(independent.margin())?;
        Some((mean - margin, mean + margin))
    }
}

impl Extend<f64> for Moments {
    fn extend<I: IntoIterator<Item = f64>>(&mut self, values: I) {
        values.into_iter().for_each(|value| self.add(value));
    }
}

const NORMAL_975: f64 = 1.959_963_984_540_054;

/// The 97.5% quantile of Student's t: tabulated, then by Fisher's expansion in 1/ν, which is good to 3e-8 from ν = 31.
fn student_975(degrees: u64) -> f64 {
    #[rustfmt::skip]
    const TABLE: [f64; 30] = [
        12.706204736, 4.30265273, 3.182446305, 2.776445105, 2.570581836, 2.446911851, 2.364624252, 2.306004135,
        2.262157163, 2.228138852, 2.20098516, 2.17881283, 2.160368656, 2.144786688, 2.131449546, 2.119905299,
        2.109815578, 2.10092204, 2.093024054, 2.085963447, 2.079613845, 2.073873068, 2.06865761, 2.063898562,
        2.059538553, 2.055529439, 2.051830516, 2.048407142, 2.045229642, 2.042272456,
    ];
    if degrees <= TABLE.len() as u64 {
        return TABLE[degrees as usize - 1];
    }
    let s = NORMAL_975 * NORMAL_975;
    let terms = [
        1.0,
        (s + 1.0) / 4.0,
        ((5.0 * s + 16.0) * s + 3.0) / 96.0,
        (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0,
        ((((79.0 * s + 776.0) * s + 1482.0) * s - 1920.0) * s - 945.0) / 92160.0,
    ];
    NORMAL_975 * terms.iter().rev().fold(0.0, |sum, term| sum / degrees as f64 + term)
}

/// Wilson's 95% interval for a probability, which stays honest when there are few hits or none. The trials are worth `n`
/// independent ones.
pub(super) fn wilson_interval(hits: u64, trials: u64, n: f64) -> (f64, f64) {
    let (p, z2) = (hits as f64 / trials as f64, NORMAL_975 * NORMAL_975);
    let centre = (n * p + z2 / 2.0) / (n + z2);
    let margin = NORMAL_975 * (n * p * (1.0 - p) + z2 / 4.0).sqrt() / (n + z2);
    (if hits == 0 { 0.0 } else { centre - margin }, if hits == trials { 1.0 } else { centre + margin })
}

#[cfg(test)]
#[path = "../../../tests/unit/report/summary/moments.rs"]
mod tests;

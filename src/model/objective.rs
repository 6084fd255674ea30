//! What a search maximises in place of the sum rate.

/// A receiver with a utility of its users' rates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::VariantArray)]
pub(crate) enum Goal {
    /// Σ w_k·R_k under successive cancellation.
    SicSum,
    /// Σ w_k·R_k under linear MMSE detection.
    MmseSum,
    /// K times the geometric mean of the MMSE rates.
    MmseProportional,
}

impl Goal {
    /// In the order of the variants.
    pub const NAMES: [&str; 3] = ["sic-sum", "mmse-sum", "mmse-proportional"];

    pub fn name(self) -> &'static str {
        Goal::NAMES[self as usize]
    }

    pub fn is_linear(self) -> bool {
        self != Goal::SicSum
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Objective {
    pub goal: Goal,
    /// One for each user, and all 1 under proportional fairness.
    pub weights: Vec<f64>,
}

impl Objective {
    /// Whether this is only a multiple of the sum rate.
    pub fn is_sum_rate(&self) -> bool {
        self.goal == Goal::SicSum && self.weights.iter().all(|&weight| weight == self.weights[0])
    }

    pub fn largest_weight(&self) -> f64 {
        self.weights.iter().copied().fold(0.0, f64::max)
    }

    /// A user's weight over the largest, which the solvers take. Weights that are all 0 count as equal.
    fn relative_weight(&self) -> impl Fn(usize) -> f64 {
        let largest = self.largest_weight();
        move |user| if largest > 0.0 { self.weights[user] / largest } else { 1.0 }
    }

    /// The users as successive cancellation takes them: by rising weight, and among equals by index.
    pub fn decoding_order(&self) -> Vec<usize> {
        let mut users: Vec<usize> = (0..self.weights.len()).collect();
        users.sort_by(|&a, &b| self.weights[a].total_cmp(&self.weights[b]));
        users
    }

    /// The kernels' columns of W, against the order of decoding: each one's user, and that user's relative weight.
    pub fn columns(&self) -> impl Iterator<Item = (usize, f64)> {
        let weight = self.relative_weight();
        self.decoding_order().into_iter().rev().map(move |user| (user, weight(user)))
    }

    /// The derivative of `relative_utility` by each user's rate. Only proportional fairness reads the `rates`. A geometric mean
    /// has no derivative where a rate is 0, and the users then count equally.
    pub fn relative_slopes(&self, rates: &[f64]) -> Vec<f64> {
        if self.goal == Goal::MmseProportional && rates.iter().all(|&rate| rate > 0.0) {
            let geometric_mean = self.relative_utility(rates) / rates.len() as f64;
            return rates.iter().map(|rate| geometric_mean / rate).collect();
        }
        (0..self.weights.len()).map(self.relative_weight()).collect()
    }

    /// The utility of the users' rates, with the relative weights. It is at most their sum.
    pub fn relative_utility(&self, rates: &[f64]) -> f64 {
        let (count, weight) = (rates.len() as f64, self.relative_weight());
        match self.goal {
            Goal::MmseProportional => count * libm::exp(rates.iter().map(|&rate| libm::log(rate)).sum::<f64>() / count),
            Goal::SicSum | Goal::MmseSum => rates.iter().enumerate().map(|(user, rate)| weight(user) * rate).sum(),
        }
    }
}

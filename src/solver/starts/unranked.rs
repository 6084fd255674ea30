//! Starts that the separable model cannot rank, and that no ascent reaches from those it can.

use super::{FINEST, MAX_UNITS, Model, Ranks, Split};
use crate::kernels::Job;
use crate::model::{PerRow, PerUnit};
use crate::solver::time_split::{least_inverse_alpha0, needed_shares};

/// A fall of ln λ by this much, in all RUs at once, may mean that they share the few dimensions above it.
const CLIFF: f64 = 5.0;
/// With more than K rows, the best number leaves each between about these many nats beyond ln λ.
const OVERFULL_LEVELS: [f64; 2] = [1.0, 3.0];
/// From this mean [spread](Model::spread) on, the RUs are likely to hear the same dimensions in the same order.
const STEEP: f64 = 2.5;

impl<'a> Model<'a> {
    /// The model in which there are only the dimensions above a cliff in the eigenvalues, if there is one. That is so
    /// when a few users drown the rest, or the channel has a low rank.
    pub fn narrowed(&self) -> Option<Model<'a>> {
        let top = |row: usize| self.logs[row..].iter().step_by(self.rows).copied().fold(f64::MIN, f64::max);
        let users = (1..self.rows).find(|&row| top(row - 1) - top(row) > CLIFF)?;
        Some(Model::new(self.instance, users, users))
    }

    /// `ranks`, with all rows for each RU whose optical link can carry them down to the noise. Such rows pay even if
    /// other RUs hear the same, but only at many nats, so that no ascent finds them.
    pub fn with_spare_rows(&self, mut ranks: Ranks) -> Ranks {
        for (m, optical) in self.instance.optical.iter().enumerate() {
            let logs = self.logs(m, self.rows as u8).iter().filter(|&&log| log > 0.0);
            if logs.clone().sum::<f64>() < optical * self.instance.inverse_alpha0.unwrap_or(1.0) {
                ranks[m] = ranks[m].max(logs.count() as u8);
            }
        }
        ranks
    }

    /// Splits of more than K rows, best last, if the loads of `split` reach well past the thermal noise. A dimension
    /// that two RUs send then gains more from their averaged noise than it costs, but no ascent finds that from K rows.
    pub fn overfull(&self, split: &Split) -> Vec<Ranks> {
        let units = self.instance.units();
        let inverse_alpha0 = self.allot(&split.ranks, split.level, &mut [0.0; MAX_UNITS][..units]);
        let [most, least] = OVERFULL_LEVELS.map(|level| self.grown(split.ranks, level, inverse_alpha0));
        let fewer = (0..units).filter(|&m| least[m] < most[m]).map(|m| {
            let mut fewer = most;
            fewer[m] -= 1;
            fewer
        });
        fewer.chain([most]).filter(|ranks| self.unheard(ranks).is_none()).collect()
    }

    /// `ranks`, with the strongest further rows that fit into t when all are filled to `level`.
    fn grown(&self, mut ranks: Ranks, level: f64, inverse_alpha0: f64) -> Ranks {
        let loads = &mut [0.0; MAX_UNITS][..self.instance.units()];
        let mut full = [false; MAX_UNITS];
        loop {
            let open = (0..loads.len()).filter(|&m| !full[m] && usize::from(ranks[m]) < self.rows);
            let next = open.map(|m| (m, self.logs[m * self.rows + usize::from(ranks[m])]));
            let Some((m, _)) = next.filter(|(_, log)| log + level > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)) else {
                return ranks;
            };
            ranks[m] += 1;
            full[m] = self.fill(&ranks, level, loads) > inverse_alpha0;
            ranks[m] -= u8::from(full[m]);
        }
    }

    /// A job that deals the dimensions out, strongest first, each to the RU that needs the least RF time for it. There
    /// is one only if the eigenvalues fall steeply, since every split then has all RUs send the same strong dimensions.
    pub fn dealt(&self, split: &Split) -> Option<Job> {
        let (units, optical, radio) = (self.instance.units(), &self.instance.optical, &self.instance.radio);
        if units < 2 || (0..units).map(|m| self.spread(m)).sum::<f64>() < STEEP * units as f64 {
            return None;
        }
        let (mut nats, mut loads) = (PerRow::from_elem(0.0, self.logs.len()), PerUnit::from_elem(0.0, units));
        for row in 0..self.rows {
            let log = |m: usize| self.logs[m * self.rows + row];
            let wanted = |m: usize| (log(m) + split.level).max(0.0);
            let typical = (0..units).map(wanted).sum::<f64>() / units as f64;
            // Among RUs that need the same time, the emptiest optical link wins.
            let cost = |m: usize| {
                let mut loads = loads.clone();
                loads[m] += typical;
                let inverse_alpha0 = least_inverse_alpha0(&loads, optical, radio);
                inverse_alpha0 + 1e-4 * (loads[m] / (optical[m] * inverse_alpha0 + 1e-9)).min(1.0)
            };
            let (m, _) = (0..units).map(|m| (m, cost(m))).min_by(|a, b| a.1.total_cmp(&b.1))?;
            loads[m] += wanted(m);
            nats[m * self.rows + row] = wanted(m).min(log(m).max(0.0) + FINEST);
        }
        let shares = needed_shares(&loads, optical, radio, least_inverse_alpha0(&loads, optical, radio));
        loads.iter().any(|&load| load > 0.0).then(|| self.instance.job(&shares, nats))
    }
}

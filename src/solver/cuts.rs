//! The least of the 2^M cuts between the users and the central unit, and the time split that maximises it.
//!
//! A cut is named by the bit mask of the RUs whose access links it crosses. It crosses the others' fronthaul.

use super::Instance;

/// A time split and its rate in nats per sample, which is 0 if the quantisers overload a cut.
#[derive(Clone, Debug)]
pub(crate) struct CutRate {
    pub nats: f64,
    pub alpha0: f64,
    pub alpha: Vec<f64>,
}

/// Maximises the least α0·f + Σ (o_m + α_m·r_m − α0·`overheads`_m). Every cut is linear in the shares, which lie on
/// a simplex, so this is a matrix game.
pub(crate) fn best_split(instance: &Instance, access_nats: &[f64], overheads: &[f64]) -> CutRate {
    let count = instance.units();
    // The moves give all free time to RU m, or, last, to the users.
    let (kept, moves) =
        instance.inverse_alpha0.map_or((0.0, count + 1), |inverse_alpha0| (1.0 / inverse_alpha0, count));
    let mut payoffs = Vec::with_capacity(access_nats.len() * moves);
    for (cut, access) in access_nats.iter().enumerate() {
        let crossed = || (0..count).filter(|m| cut >> m & 1 == 0);
        let optical: f64 = crossed().map(|m| instance.optical[m]).sum();
        let users = access - crossed().map(|m| overheads[m]).sum::<f64>();
        let free = |j: usize| if j == count { users } else { instance.radio[j] * f64::from(cut >> j & 1 == 0) };
        payoffs.extend((0..moves).map(|j| optical + kept * users + (1.0 - kept) * free(j)));
    }
    let mix = maximin(&payoffs, moves);
    let value = |row: &[f64]| row.iter().zip(&mix).map(|(payoff, weight)| payoff * weight).sum::<f64>();
    CutRate {
        nats: if payoffs.iter().all(|p| p.is_finite()) {
            payoffs.chunks(moves).map(value).fold(f64::MAX, f64::min).max(0.0)
        } else {
            f64::NAN
        },
        alpha0: kept + mix.get(count).unwrap_or(&0.0),
        alpha: mix[..count].iter().map(|weight| (1.0 - kept) * weight).collect(),
    }
}

/// The mix of `moves` columns that maximises the least row, by the simplex method on the opponent's programme:
/// maximise Σ y subject to Σ_rows y·payoff ≤ 1 for each move.
fn maximin(payoffs: &[f64], moves: usize) -> Vec<f64> {
    let rows = payoffs.len() / moves;
    // The value lies below the least row maximum, which therefore sets the scale.
    let lowest = payoffs.iter().copied().fold(0.0, f64::min);
    let scale =
        payoffs.chunks(moves).map(|row| row.iter().copied().fold(lowest, f64::max)).fold(f64::MAX, f64::min) - lowest;
    let width = rows + moves + 1;
    let mut table = vec![0.0; (moves + 1) * width];
    for j in 0..moves {
        for row in 0..rows {
            table[j * width + row] = 1.0 + (payoffs[row * moves + j] - lowest) / scale.max(1e-100);
        }
        table[j * width + rows + j] = 1.0;
        table[j * width + width - 1] = 1.0;
    }
    table[moves * width..][..rows].fill(-1.0);
    for _ in 0..20 * width {
        let costs = &table[moves * width..][..width - 1];
        let Some(entering) =
            (0..width - 1).filter(|&c| costs[c] < -1e-12).min_by(|&a, &b| costs[a].total_cmp(&costs[b]))
        else {
            break;
        };
        let ratio = |&j: &usize| table[j * width + width - 1] / table[j * width + entering];
        let usable = (0..moves).filter(|j| table[j * width + entering] > 1e-13);
        let Some(leaving) = usable.min_by(|a, b| ratio(a).total_cmp(&ratio(b))) else { break };
        let pivot: Vec<f64> =
            table[leaving * width..][..width].iter().map(|x| x / table[leaving * width + entering]).collect();
        for (j, line) in table.chunks_mut(width).enumerate() {
            let factor = line[entering];
            for (entry, &pivot) in line.iter_mut().zip(&pivot) {
                *entry = if j == leaving { pivot } else { *entry - factor * pivot };
            }
        }
    }
    let duals: Vec<f64> = table[moves * width + rows..][..moves].iter().map(|dual| dual.max(0.0)).collect();
    let total: f64 = duals.iter().sum();
    duals.iter().map(|dual| if total > 0.0 { dual / total } else { 1.0 / moves as f64 }).collect()
}

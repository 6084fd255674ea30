//! Why rows failed, and what the user can do.
//!
//! Whatever f32 cannot carry is redone in f64. So a stored failure has one cause: in f64 too, a figure overflowed or its
//! estimated rounding error was too large. The link budget of the first failed block shows which link is to blame.

use super::Summary;
use crate::channel::{large_scale, link_budget};
use crate::report::text_table::some_of;

/// The least and the greatest of some power ratios, in dB.
fn range_db(ratios: impl Iterator<Item = f64>) -> String {
    let ends = ratios.fold([f64::INFINITY, 0.0], |[least, most], ratio| [least.min(ratio), most.max(ratio)]);
    match ends.map(|ratio| format!("{:.0}", 10.0 * ratio.log10())) {
        [least, most] if least == most => format!("{most} dB"),
        [least, most] => format!("{least} to {most} dB"),
    }
}

impl Summary {
    pub(super) fn failure_notes(&self) -> Vec<String> {
        let Some((point, block)) = self.first_failure else { return Vec::new() };
        let failed = || self.rates.iter().filter(|entry| entry.failed > 0);
        let counts = self.study.schemes.iter().filter_map(|&scheme| {
            let count: u64 = failed().filter(|entry| entry.scheme == scheme).map(|entry| entry.failed).sum();
            (count > 0).then(|| format!("{count} of {}", scheme.name()))
        });
        let mut points: Vec<u32> = failed().map(|entry| entry.point).collect();
        points.dedup();
        let places =
            if self.study.points() > 1 { format!(", at the points {}", some_of(&points, 10)) } else { String::new() };
        let (budget, suspects, flags) = match &self.study.setup().channels {
            Some(source) => (String::new(), format!("the scale of {}", source.path), " with the run's channel flags"),
            None => (format!(" {}", self.mean_snrs(point, block)), "the path loss".into(), ""),
        };
        vec![
            format!(
                "Failed rows: {}{places}. The other rows' figures may be biased without them.",
                Vec::from_iter(counts).join(", ")
            ),
            "Cause: even in f64, their rates overflowed or lost too many digits to rounding, as at extreme or very unequal SNRs."
                .into(),
            format!("The first is block {block} of point {point}.{budget}"),
            format!(
                "Check the powers, the antenna gains, the noise and {suspects}. `foghaul explain FOLDER --point {point} --block \
                 {block}`{flags} shows that block's link budget."
            ),
        ]
    }

    fn mean_snrs(&self, point: u32, block: u64) -> String {
        let parameters = self.study.spec.parameters(point);
        let drop = large_scale(&parameters, self.study.spec.seed(), parameters.drop_of(block).unwrap_or(0));
        let users = (0..parameters.sizes.users).map(|k| drop.power_shares[k] * parameters.user_scale(k).powi(2));
        let access = range_db(drop.gains.iter().zip(users.cycle()).map(|(gain, snr)| gain * snr));
        let budget = link_budget(&parameters.in_drop(drop.into()));
        let fronthaul = range_db(budget.links.iter().map(|link| link.radio_snr));
        format!("Its mean SNR at an antenna is {access} on the access links, and {fronthaul} on the RF fronthaul.")
    }
}

//! Warnings about gains that can be run, but are probably not what the user means.

use super::gains::Gains;
use super::options::{ChannelOptions, Link};
use crate::input::scenario::Spec;

/// Path loss keeps a radio link's mean power gain far below this, so a file above it is probably normalised.
const SUSPECT_POWER_DB: f64 = -20.0;
/// Likewise for a user's mean SNR at an antenna. Gains that are already divided by the noise pass it.
const SUSPECT_SNR_DB: f64 = 50.0;

pub(super) fn warnings(gains: &Gains, spec: &Spec, options: &ChannelOptions) -> Vec<String> {
    let (symbol, prefix, power_db) = (gains.link.symbol(), gains.link.prefix(), 10.0 * gains.mean_power.log10());
    let mut warnings = Vec::new();
    if gains.is_real && gains.link != Link::Optical && gains.mean_power > 0.0 {
        warnings.push(format!(
            "warning: {symbol} is real; if its imaginary parts lie on an axis, name that part in --channel-axes, and if they \
             are another variable, use --channel-variable {prefix}REAL+IMAGINARY"
        ));
    }
    match gains.link {
        Link::Access => {
            // The lower end of a sweep, which may well go on to high SNRs.
            let at = |point: u32| {
                let parameters = spec.parameters(point);
                let snrs = (0..parameters.sizes.users).map(|k| parameters.user_scale(k).powi(2));
                (power_db + 10.0 * (snrs.sum::<f64>() / parameters.sizes.users as f64).log10(), parameters.noise_dbm())
            };
            let (snr_db, noise_dbm) = std::cmp::min_by(at(0), at(spec.points() - 1), |a, b| a.0.total_cmp(&b.0));
            if snr_db > SUSPECT_SNR_DB || power_db > SUSPECT_POWER_DB {
                warnings.push(format!(
                    "warning: H gives a mean SNR of {snr_db:.0} dB at an antenna, and looks normalised; gains must include the \
                     path loss, which --channel-gain-db adds. If they are divided by the noise in mW, use --channel-gain-db {:.1}",
                    noise_dbm + options.gain_db.unwrap_or(0.0)
                ));
            }
        }
        Link::Fronthaul if power_db > SUSPECT_POWER_DB => {
            warnings.push("warning: F looks normalised; multiply it by the root of its path gain, or draw it with --channel-variable F=".into());
        }
        Link::Fronthaul | Link::Optical => {}
    }
    warnings
}

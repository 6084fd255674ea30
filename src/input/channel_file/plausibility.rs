//! Warnings about gains that can be run, but are probably not what the user means.

use super::gains::Gains;
use super::options::{ChannelOptions, Link};
use crate::input::scenario::Spec;
use crate::model::Parameters;

/// Path loss keeps a radio link's mean power gain far below this, so a file above it is probably normalised.
const SUSPECT_POWER_DB: f64 = -20.0;
/// Likewise for a user's mean SNR at an antenna. Gains that are already divided by the noise pass it.
const SUSPECT_SNR_DB: f64 = 50.0;
/// Next to nothing is received below this mean SNR at an antenna. Powers taken for amplitudes fall below it.
const LEAST_SNR_DB: f64 = -30.0;

pub(super) fn warnings(gains: &Gains, spec: &Spec, options: &ChannelOptions) -> Vec<String> {
    match gains.link {
        Link::Optical => Vec::new(),
        // The level of such values means nothing, and advice on it would lead to a wrong run.
        _ if is_in_decibels(gains) => Vec::from_iter(real_warning(gains)),
        _ => real_warning(gains).into_iter().chain(level_warning(gains, spec, options)).collect(),
    }
}

/// Fading gives amplitudes both signs, whereas path gains in dB are all negative.
fn is_in_decibels(gains: &Gains) -> bool {
    gains.is_real && gains.signs == [true, false] && gains.mean_power > 1.0
}

fn real_warning(gains: &Gains) -> Option<String> {
    const REMEDY: &str =
        "save the square root of each linear power gain times a complex draw of the fading in every block";
    let (symbol, prefix) = (gains.link.symbol(), gains.link.prefix());
    let parts = format!(
        "if its imaginary parts lie on an axis, name that part in --channel-axes, and if they are another variable, use \
         --channel-variable {prefix}REAL+IMAGINARY"
    );
    let finding = match gains.signs {
        _ if !gains.is_real => return None,
        [false, false] => return None,
        _ if is_in_decibels(gains) => {
            format!(
                " and never positive, so it seems to hold large-scale gains in dB, which are no amplitudes; {REMEDY}"
            )
        }
        [false, true] => format!(
            " and never negative, so it seems to hold large-scale gains, powers or magnitudes, which have no phases; {REMEDY}"
        ),
        _ if gains.mean_power > 1.0 => {
            format!("; {parts}. If it holds large-scale gains in dB over the noise, {REMEDY}")
        }
        _ => format!("; {parts}"),
    };
    Some(format!("warning: {symbol} is real{finding}"))
}

fn level_warning(gains: &Gains, spec: &Spec, options: &ChannelOptions) -> Option<String> {
    let (symbol, power_db) = (gains.link.symbol(), 10.0 * gains.mean_power.log10());
    let snr_db = |parameters: &Parameters| match gains.link {
        Link::Access => {
            let snrs = (0..parameters.sizes.users).map(|k| parameters.user_scale(k).powi(2));
            power_db + 10.0 * (snrs.sum::<f64>() / parameters.sizes.users as f64).log10()
        }
        _ => power_db + parameters.fronthaul.power_dbm - parameters.noise_dbm(),
    };
    // A sweep may well reach extreme SNRs at one of its ends.
    let mut ends = [0, spec.points() - 1].map(|point| spec.parameters(point));
    ends.sort_by(|a, b| snr_db(a).total_cmp(&snr_db(b)));
    let [lowest_db, highest_db] = ends.each_ref().map(snr_db);
    match gains.link {
        Link::Access if lowest_db > SUSPECT_SNR_DB || power_db > SUSPECT_POWER_DB => Some(format!(
            "warning: H gives a mean SNR of {lowest_db:.0} dB at an antenna, and looks normalised; gains must include the \
             path loss, which --channel-gain-db adds. If they are divided by the noise in mW, use --channel-gain-db {:.1}",
            ends[0].noise_dbm() + options.gain_db.unwrap_or(0.0)
        )),
        Link::Fronthaul if power_db > SUSPECT_POWER_DB => Some(
            "warning: F looks normalised; multiply it by the root of its path gain, or draw it with --channel-variable F="
                .into(),
        ),
        _ if highest_db < LEAST_SNR_DB => Some(format!(
            "warning: {symbol} gives a mean SNR of only {highest_db:.0} dB at an antenna; check that it holds amplitudes, \
             which are the square roots of power gains, and that its path loss is not applied twice"
        )),
        _ => None,
    }
}

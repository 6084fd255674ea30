//! Tells the coefficients of a ray tracer's paths from a channel, which is their sum at one frequency.
//!
//! Both are complex arrays over antennas and users. Paths that were run as blocks would each have a part of the power.

use super::variable::Variable;
use crate::input::table::cell::words;

const DELAY_WORDS: &[&str] = &["tau", "taus", "delay", "delays", "toa"];
const PATH_WORDS: &[&str] = &[
    "a",
    "alpha",
    "cir",
    "coeff",
    "coeffs",
    "coefficients",
    "path",
    "paths",
    "pathgains",
    "ray",
    "rays",
    "tap",
    "taps",
];
const RESPONSE_WORDS: &[&str] =
    &["f", "fr", "freq", "frequency", "cfr", "ctf", "ofdm", "response", "csi", "hf", "hfreq"];

pub(super) const SUM_THE_PATHS: &str =
    "save the frequency response instead, which is the sum of a·exp(−j2πf·tau) over the paths";

fn is_called(variable: &Variable, known: &[&str]) -> bool {
    words(&variable.own_name()).any(|word| known.contains(&word))
}

pub(super) fn is_response(variable: &Variable) -> bool {
    is_called(variable, RESPONSE_WORDS) && !is_called(variable, &["impulse"])
}

/// The arrays of delays among a file's variables.
pub(super) fn delays(all: &[Variable]) -> Vec<&Variable> {
    let is_real_array =
        |variable: &Variable| variable.is_numeric() && !variable.is_complex() && variable.long_axes() > 0;
    all.iter().filter(|variable| is_real_array(variable) && is_called(variable, DELAY_WORDS)).collect()
}

/// Whether a variable goes with some of these delays: by its name, or by having all their axes in their order.
pub(super) fn is_of_paths(variable: &Variable, delays: &[&Variable]) -> bool {
    let has_axes_of = |delays: &Variable| {
        let mut lengths = variable.shape.lengths.iter();
        let mut wanted = delays.shape.lengths.iter().filter(|&&length| length > 1);
        delays.long_axes() > 1 && wanted.all(|length| lengths.any(|own| own == length))
    };
    let goes_with =
        |delays: &&Variable| delays.name == variable.name || is_called(variable, PATH_WORDS) || has_axes_of(delays);
    !is_response(variable) && delays.iter().any(goes_with)
}

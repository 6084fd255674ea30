//! An axis's range and ticks, linear or logarithmic.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::input::scenario::number_label;

/// The most intervals between ticks.
const INTERVALS: f64 = 7.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    low: f64,
    high: f64,
    log: bool,
}

/// `count`·10^`exponent` as the nearest float, which prints without noise.
fn decimal(count: f64, exponent: f64) -> f64 {
    format!("{count}e{exponent}").parse::<f64>().map_or(0.0, |value| value + 0.0)
}

impl Scale {
    /// A range that holds `values`.
    pub fn over(values: impl Iterator<Item = f64>, log: bool) -> Scale {
        match values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x))) {
            (low, high) if high - low > 1e-9 * high.abs() => Scale { low, high, log },
            (low, _) if low.is_normal() => Scale { low: low - low.abs() / 2.0, high: low + low.abs() / 2.0, log },
            _ => Scale { low: 0.0, high: 1.0, log: false },
        }
    }

    /// The distance between ticks, as 1, 2, 5 or 10 and a power of ten.
    fn step(&self) -> (f64, f64) {
        let least = (self.high - self.low) / INTERVALS;
        let exponent = least.log10().floor();
        ([1.0, 2.0, 5.0].into_iter().find(|&digit| decimal(digit, exponent) >= least).unwrap_or(10.0), exponent)
    }

    /// The range widened to the next ticks.
    pub fn rounded(self) -> Scale {
        if self.log {
            return self;
        }
        let (digit, exponent) = self.step();
        let step = decimal(digit, exponent);
        let end = |steps: f64| decimal(digit * steps, exponent);
        Scale { low: end((self.low / step + 1e-9).floor()), high: end((self.high / step - 1e-9).ceil()), log: false }
    }

    fn ticks(&self) -> Vec<f64> {
        let decades = (self.high / self.low).log10();
        let mut ticks: Vec<f64> = if self.log && decades >= 1.0 {
            let digits: &[f64] = if decades < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let exponents = self.low.log10().floor() as i32..=self.high.log10().ceil() as i32;
            let exponents = exponents.step_by((decades / INTERVALS).ceil() as usize);
            exponents.flat_map(|exponent| digits.iter().map(move |&digit| decimal(digit, exponent.into()))).collect()
        } else {
            let (digit, exponent) = self.step();
            let first = (self.low / decimal(digit, exponent)).floor();
            (0..INTERVALS as u32 + 2).map(|index| decimal(digit * (first + f64::from(index)), exponent)).collect()
        };
        ticks.retain(|&tick| (-1e-9..=1.0 + 1e-9).contains(&self.share(tick)));
        ticks
    }

    fn share(&self, value: f64) -> f64 {
        let place = |value: f64| if self.log { value.ln() } else { value };
        (place(value) - place(self.low)) / (place(self.high) - place(self.low))
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.share(*value).clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format(value: &f64) -> String {
        number_label(*value).replace('-', "−")
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/report/plot/scale.rs"]
mod tests;

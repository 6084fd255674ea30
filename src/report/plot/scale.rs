//! An axis's range and ticks.

use super::label;

/// The most intervals between labelled ticks.
pub(super) const INTERVALS: u32 = 7;
/// A range that is narrower than this share of its ends has no ticks that differ.
pub(super) const NARROWEST: f64 = 1e-9;
/// How many lengths of the axis away a value may be placed. This keeps 0 on a logarithmic axis finite.
const FARTHEST: f64 = 1e9;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Spacing {
    Linear,
    /// Linear, with ticks at whole numbers only.
    Whole,
    Logarithmic,
    /// The values 0, 1, 2, … stand for these names.
    Categories(Vec<String>),
}

#[derive(Clone, Debug)]
pub(super) struct Scale {
    pub low: f64,
    pub high: f64,
    pub spacing: Spacing,
}

/// `count`·10^`exponent` as the nearest float, which prints without noise.
fn decimal(count: f64, exponent: f64) -> f64 {
    format!("{count}e{exponent}").parse::<f64>().map_or(0.0, |value| value + 0.0)
}

impl Scale {
    /// A range that holds all of `values` that the spacing can show.
    pub fn over(values: impl IntoIterator<Item = f64>, spacing: Spacing) -> Scale {
        let is_logarithmic = spacing == Spacing::Logarithmic;
        let values = values.into_iter().filter(|&value| value > 0.0 || !is_logarithmic);
        let ends = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));
        let (low, high) = match (&spacing, ends) {
            (Spacing::Categories(names), _) => (-0.5, names.len() as f64 - 0.5),
            (_, (low, high)) if high - low > (NARROWEST * high.abs()).max(f64::MIN_POSITIVE) => (low, high),
            (_, (low, _)) if low.is_normal() => (low - low.abs() / 2.0, low + low.abs() / 2.0),
            _ => (if is_logarithmic { 0.1 } else { 0.0 }, 1.0),
        };
        Scale { low, high, spacing }
    }

    pub fn is_logarithmic(&self) -> bool {
        self.spacing == Spacing::Logarithmic
    }

    pub fn categories(&self) -> Option<&[String]> {
        if let Spacing::Categories(names) = &self.spacing { Some(names) } else { None }
    }

    /// The distance between evenly spaced ticks, as 1, 2, 5 or 10 and a power of ten.
    fn step(&self, intervals: u32) -> (f64, f64) {
        let least = (self.high - self.low) / f64::from(intervals);
        let least = if self.spacing == Spacing::Whole { least.max(1.0) } else { least };
        let exponent = least.log10().floor();
        ([1.0, 2.0, 5.0].into_iter().find(|&digit| decimal(digit, exponent) >= least).unwrap_or(10.0), exponent)
    }

    /// The range widened to the next ticks, or to whole decades.
    pub fn rounded(self) -> Scale {
        let (down, up) = (|steps: f64| (steps + NARROWEST).floor(), |steps: f64| (steps - NARROWEST).ceil());
        if self.is_logarithmic() {
            let (low, high) = (down(self.low.log10()), up(self.high.log10()));
            return Scale { low: decimal(1.0, low.min(high - 1.0)), high: decimal(1.0, high), ..self };
        }
        let (digit, exponent) = self.step(INTERVALS);
        let (step, end) = (decimal(digit, exponent), |steps: f64| decimal(digit * steps, exponent));
        Scale { low: end(down(self.low / step)), high: end(up(self.high / step)), ..self }
    }

    /// Round values that cut the range into about this many intervals at most, with their labels.
    pub fn ticks(&self, intervals: u32) -> Vec<(f64, String)> {
        if let Some(names) = self.categories() {
            return (0..).map(f64::from).zip(names.iter().cloned()).collect();
        }
        let values = match self.decades() {
            Some(decades) if 3.0 * decades <= f64::from(intervals + 1) => self.multiples(&[1, 2, 5], 1),
            Some(decades) => self.multiples(&[1], (decades / f64::from(intervals)).ceil() as i32),
            None => {
                let (digit, exponent) = self.step(intervals);
                let first = (self.low / decimal(digit, exponent)).floor();
                let values = (0..intervals + 2).map(|index| decimal(digit * (first + f64::from(index)), exponent));
                values.filter(|&value| self.contains(value)).collect()
            }
        };
        // The labels of one axis share a notation, and three decades or more read better as powers of ten.
        let as_powers = self.decades().is_some_and(|decades| decades > 2.99) && (self.low < 0.01 || self.high > 1e5);
        let as_powers = as_powers || values.iter().any(|&value| label::needs_power(value));
        values
            .into_iter()
            .map(|value| (value, if as_powers { label::power(value) } else { label::number(value) }))
            .collect()
    }

    /// The unlabelled ticks, which show that an axis is logarithmic.
    pub fn minor_ticks(&self) -> Vec<f64> {
        let is_roomy = self.decades().is_some_and(|decades| decades <= f64::from(INTERVALS));
        if is_roomy { self.multiples(&[1, 2, 3, 4, 5, 6, 7, 8, 9], 1) } else { Vec::new() }
    }

    /// The length of a logarithmic axis. One that is shorter than a decade takes the ticks of a linear one.
    fn decades(&self) -> Option<f64> {
        self.is_logarithmic().then(|| self.high.log10() - self.low.log10()).filter(|&decades| decades > 0.99)
    }

    /// The values in the range that are one of `digits` times a power of ten, whose exponent `stride` divides.
    fn multiples(&self, digits: &[u8], stride: i32) -> Vec<f64> {
        let exponents = self.low.log10().floor() as i32..=self.high.log10().ceil() as i32;
        let exponents = exponents.filter(|exponent| exponent % stride == 0);
        let values = exponents.flat_map(|power| digits.iter().map(move |&digit| decimal(digit.into(), power.into())));
        values.filter(|&value| self.contains(value)).collect()
    }

    fn contains(&self, value: f64) -> bool {
        (-NARROWEST..=1.0 + NARROWEST).contains(&self.share(value))
    }

    /// Where a value lies, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        let place = |value: f64| if self.is_logarithmic() { value.max(0.0).ln() } else { value };
        ((place(value) - place(self.low)) / (place(self.high) - place(self.low))).clamp(-FARTHEST, FARTHEST)
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/report/plot/scale.rs"]
mod tests;

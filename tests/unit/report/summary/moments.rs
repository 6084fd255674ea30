use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::*;

fn moments(values: &[f64]) -> Moments {
    let mut moments = Moments::default();
    values.iter().for_each(|&value| moments.add(value));
    moments
}

fn interval(moments: Moments) -> Option<(f64, f64)> {
    moments.interval(&moments)
}

#[test]
fn order_and_grouping_leave_the_bits_alone() {
    let mut rng = StdRng::seed_from_u64(2);
    let mut values: Vec<f64> =
        (0..2000).map(|_| rng.random_range(-1.0..2.0) * 10f64.powi(rng.random_range(-30..6))).collect();
    let whole = moments(&values);
    assert!((whole.mean().unwrap() * 2000.0 / values.iter().sum::<f64>() - 1.0).abs() < 1e-12);
    for cut in [0, 1, 700, 2000] {
        values.shuffle(&mut rng);
        let mut merged = moments(&values[..cut]);
        merged.merge(&moments(&values[cut..]));
        assert_eq!(interval(merged), interval(whole.clone()));
    }
}

#[test]
fn intervals_match_known_values() {
    // Mean 5 and variance 32/7, with t = 2.364624 at seven degrees of freedom.
    let (low, high) = interval(moments(&[2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0])).unwrap();
    assert!((low - 3.212512).abs() < 1e-6 && (high - 6.787488).abs() < 1e-6);
    assert_eq!(interval(moments(&[0.1; 7])), Some((0.1, 0.1)));
    assert_eq!(moments(&[5e-324]).mean(), Some(5e-324));
    assert_eq!((moments(&[]).mean(), moments(&[]).margin(), moments(&[1.0]).margin()), (None, None, None));
    // From SciPy.
    for (degrees, quantile) in [(31, 2.039513446396408), (100, 1.9839715185235518), (999, 1.9623414611334493)] {
        assert!((student_975(degrees) - quantile).abs() < 3e-8);
    }
    let (low, high) = wilson_interval(10, 100, 100.0);
    assert!((low - 0.055229).abs() < 1e-6 && (high - 0.174366).abs() < 1e-6);
}

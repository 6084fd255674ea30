use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;

#[test]
fn percentiles_equal_those_of_the_sorted_values() {
    let draws: [fn(f64) -> f64; 6] = [
        |u| 2000.0 + u,
        |u| 10f64.powf(600.0 * u - 300.0),
        |u| (u - 0.5).powi(3),
        |u| if u < 0.7 { 0.0 } else { u },
        |u| f64::from_bits(1f64.to_bits() + (3.0 * u) as u64) * if u < 0.001 { -1e300 } else { 1.0 },
        |_| 7.0,
    ];
    let percents = [0.0, 0.1, 5.0, 50.0, 50.01, 70.0, 99.0, 100.0];
    let mut rng = StdRng::seed_from_u64(3);
    for (draw, count) in draws.iter().flat_map(|draw| [1, 2, 1024, 1025, 30_000].map(|count| (draw, count))) {
        let mut values: Vec<f64> = (0..count).map(|_| draw(rng.random())).collect();
        let mut moments = Moments::default();
        values.iter().for_each(|&value| moments.add(value));
        let mut selection = Selection::new(&moments, &percents);
        for _ in 0..8 {
            values.iter().for_each(|&value| selection.offer(value));
            selection.end_pass();
        }
        assert!(selection.is_done());
        values.sort_by(f64::total_cmp);
        for percent in percents {
            let place = percent / 100.0 * (count - 1) as f64;
            let (low, high) = (values[place as usize], values[place.ceil() as usize]);
            assert_eq!(selection.percentile(percent), Some(low + place.fract() * (high - low)));
        }
    }
    assert_eq!(Selection::new(&Moments::default(), &percents).percentile(5.0), None);
}

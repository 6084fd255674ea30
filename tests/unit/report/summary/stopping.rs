use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::*;

const RULE: Stop = Stop { relative_width: Some(0.2), absolute_width_mbps: None, min_blocks: Some(50) };

/// Exponential with mean 1: about as skewed as the optical schemes' rates in fog.
fn draw(rng: &mut StdRng) -> f64 {
    -(1.0 - rng.random::<f64>()).ln()
}

fn run(rule: Stop, max_blocks: u64, mut rate: impl FnMut() -> Option<f64>) -> (Stopping, Vec<f64>) {
    let (mut stopping, mut rates, mut block) = (Stopping::new(rule, max_blocks, false, [1].into_iter()), Vec::new(), 0);
    while block < stopping.target(0) {
        let rate = rate();
        stopping.add(0, block, [[Some(3.0), None], [rate, None]].into_iter());
        rates.extend(rate);
        block += 1;
    }
    (stopping, rates)
}

#[test]
fn intervals_at_the_stop_are_narrow_and_cover_the_mean_95_times_in_100() {
    let mut rng = StdRng::seed_from_u64(4);
    let (trials, mut covered, mut blocks) = (4000, 0, 0);
    for _ in 0..trials {
        let mut moments = Moments::default();
        run(RULE, 100_000, || Some(draw(&mut rng))).1.into_iter().for_each(|rate| moments.add(rate));
        let (low, high) = moments.interval(&moments).unwrap();
        assert!(high - low <= 0.2 * moments.mean().unwrap() + 1e-12);
        covered += u32::from(low <= 1.0 && 1.0 <= high);
        blocks += moments.count;
    }
    // The count has a standard error of 0.35%, and the ideal is (2·1.96 / 0.2)² = 384 blocks.
    assert!((0.936..0.964).contains(&(f64::from(covered) / trials as f64)), "{covered}");
    assert!((384..450).contains(&(blocks / trials)), "{blocks}");
}

#[test]
fn the_stop_does_not_depend_on_the_order_of_blocks_or_on_later_ones() {
    let mut rng = StdRng::seed_from_u64(5);
    for _ in 0..50 {
        let (in_order, mut rates) = run(RULE, 2000, || Some(draw(&mut rng)));
        rates.resize(2100, 1e6);
        let mut blocks: Vec<usize> = (0..rates.len()).collect();
        blocks.shuffle(&mut rng);
        let mut shuffled = Stopping::new(RULE, 2000, false, [1].into_iter());
        blocks.iter().for_each(|&b| shuffled.add(0, b as u64, [[Some(3.0), None], [Some(rates[b]), None]].into_iter()));
        assert_eq!((shuffled.target(0), shuffled.points[0].verdict), (in_order.target(0), Some(true)));
    }
}

#[test]
fn the_count_stays_between_the_minimum_and_the_maximum() {
    let mut rng = StdRng::seed_from_u64(6);
    let end = |(stopping, _): (Stopping, _)| (stopping.target(0), stopping.fell_short(0));
    assert_eq!(end(run(RULE, 1000, || Some(0.0))), (50, false));
    assert_eq!(end(run(RULE, 1000, || None)), (1000, true));
    assert_eq!(end(run(RULE, 77, || Some(draw(&mut rng)))), (77, true));
    assert_eq!(end(run(RULE, 1, || Some(1.0))), (1, true));
    let either = Stop { absolute_width_mbps: Some(10.0), ..RULE };
    assert_eq!(end(run(either, 1000, || Some(draw(&mut rng)))), (50, false));
}

#[test]
fn a_point_needs_as_many_drops_as_it_would_need_blocks() {
    let mut rng = StdRng::seed_from_u64(7);
    for _ in 0..20 {
        let (by_blocks, rates) = run(RULE, 2000, || Some(draw(&mut rng)));
        let mut blocks: Vec<u64> = (0..7 * rates.len() as u64).collect();
        blocks.shuffle(&mut rng);
        let mut by_drops = Stopping::new(Stop { min_blocks: Some(345), ..RULE }, 14_000, true, [7].into_iter());
        blocks
            .iter()
            .for_each(|&block| by_drops.add(0, block, [[Some(3.0), Some(rates[block as usize / 7])]].into_iter()));
        assert_eq!((by_drops.target(0), by_drops.points[0].verdict), (7 * by_blocks.target(0), Some(true)));
    }
}

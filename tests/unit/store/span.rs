use std::collections::BTreeSet;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;

fn members(spans: impl IntoIterator<Item = Span>) -> Vec<(u32, u64)> {
    spans.into_iter().flat_map(|span| (span.start..span.end).map(move |block| (span.point, block))).collect()
}

#[test]
fn coverage_acts_as_a_set_of_blocks() {
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..200 {
        let (mut coverage, mut set) = (Coverage::default(), BTreeSet::new());
        for _ in 0..20 {
            let start = rng.random_range(0..40);
            let span = Span { point: rng.random_range(0..3), start, end: start + rng.random_range(0..12) };
            let (inside, outside): (Vec<_>, Vec<_>) = members([span]).into_iter().partition(|m| set.contains(m));
            assert_eq!(members(coverage.within(span)), inside);
            assert_eq!(members(coverage.gaps(span)), outside);
            coverage.insert(span);
            set.extend(outside);
            assert_eq!(members(coverage.spans()), Vec::from_iter(set.iter().copied()));
        }
        let spans: Vec<Span> = coverage.spans().collect();
        assert!(spans.windows(2).all(|pair| pair[0].point < pair[1].point || pair[0].end < pair[1].start));
    }
}

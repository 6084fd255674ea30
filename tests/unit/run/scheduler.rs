use super::*;

fn batches(spans: &[Span], stored: &[Span], ways: usize, size: impl Fn(Span) -> usize) -> Vec<Vec<Span>> {
    let interrupt = AtomicBool::new(false);
    let scheduler = Scheduler::new(spans, stored.iter().copied().collect(), None, ways, &interrupt);
    std::iter::from_fn(|| scheduler.take(&size)).map(|order| order.spans).collect()
}

fn lengths(batches: &[Vec<Span>]) -> Vec<u64> {
    batches.iter().map(|spans| spans.iter().map(|span| span.blocks()).sum()).collect()
}

#[test]
fn batches_stay_full_across_points_and_skip_what_is_stored() {
    let spans: Vec<Span> = (0..30).map(|point| Span { point, start: 0, end: 10 }).collect();
    let stored = [Span { point: 3, start: 2, end: 6 }];
    let orders = batches(&spans, &stored, 1, |_| 64);
    assert_eq!(lengths(&orders), [64, 64, 64, 64, 40]);
    assert_eq!(Coverage::from_iter(orders.concat().into_iter().chain(stored)), Coverage::from_iter(spans.clone()));
    assert_eq!(lengths(&batches(&spans, &[], 2, |_| 4096)), [160, 140]);
    assert_eq!(lengths(&batches(&spans[..2], &[], 1, |span| [64, 4][span.point as usize])), [10, 4, 4, 2]);
}

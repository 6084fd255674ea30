use super::*;

/// The number of the first block that fails, when the GPU is this far below the CPU in each.
fn first_failure(shortfalls: impl IntoIterator<Item = f64>) -> Option<usize> {
    let row = |rate: f64| Row { sum_rate_mbps: Some(rate), ..Row::blank(0, 0, Scheme::Hybrid) };
    let check = CrossCheck::default();
    shortfalls.into_iter().position(|shortfall| check.compare(&row(500.0 * (1.0 - shortfall)), &row(500.0)).is_err())
}

#[test]
fn a_steady_loss_fails_soon_however_late_it_begins() {
    assert_eq!(first_failure([0.05; 9]), Some(1));
    assert_eq!(first_failure([0.01; 99]), Some(11));
    assert_eq!(first_failure([-0.01; 1000].into_iter().chain([0.5; 9])), Some(1001));
}

#[test]
fn rare_local_optima_never_fail() {
    assert_eq!(first_failure((0..10_000).map(|block| if block % 50 == 0 { 0.3 } else { 0.001 })), None);
}

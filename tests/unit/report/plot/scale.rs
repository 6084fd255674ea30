use super::*;

#[test]
fn ticks_are_round_numbers_for_any_range() {
    let scale = |values: &[f64], log| Scale::over(values.iter().copied(), log);
    assert_eq!(scale(&[0.0, 2052.0], false).rounded().ticks(), [0.0, 500.0, 1000.0, 1500.0, 2000.0, 2500.0]);
    assert_eq!(scale(&[0.1, 0.7], false).ticks(), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]);
    assert_eq!(scale(&[1e-16, 1e-13], true).ticks(), [1e-16, 1e-15, 1e-14, 1e-13]);
    for values in [&[][..], &[0.0], &[-3.0], &[1e-300, 2e-300], &[5.0, 5.0 + 1e-13], &[-60.0, 70.0]] {
        assert!((3..=9).contains(&scale(values, false).rounded().ticks().len()), "{values:?}");
    }
}

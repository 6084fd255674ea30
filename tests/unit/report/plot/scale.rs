use super::*;

fn labels(scale: Scale) -> Vec<String> {
    scale.ticks(INTERVALS).into_iter().map(|(_, label)| label).collect()
}

#[test]
fn ticks_are_round_numbers_for_any_range() {
    let linear = |values: &[f64]| Scale::over(values.iter().copied(), Spacing::Linear);
    assert_eq!(labels(linear(&[0.0, 2052.0]).rounded()), ["0", "500", "1000", "1500", "2000", "2500"]);
    assert_eq!(labels(linear(&[0.1, 0.7])), ["0.1", "0.2", "0.3", "0.4", "0.5", "0.6", "0.7"]);
    assert_eq!(labels(Scale::over([2.0, 4.0], Spacing::Whole)), ["2", "3", "4"]);
    for values in [&[][..], &[0.0], &[-3.0], &[1e-300, 2e-300], &[0.0, 5e-324], &[5.0, 5.0 + 1e-13], &[-60.0, 70.0]] {
        assert!((3..=9).contains(&labels(linear(values).rounded()).len()), "{values:?}");
    }
}

#[test]
fn a_logarithmic_axis_leaves_out_zero() {
    let scale = Scale::over([0.0, 4e-4, 0.6], Spacing::Logarithmic).rounded();
    assert!(scale.share(0.0) < -1.0 && (scale.share(0.01) - 0.5).abs() < 1e-12);
    assert_eq!(labels(scale), ["10⁻⁴", "10⁻³", "10⁻²", "10⁻¹", "10⁰"]);
    assert_eq!(labels(Scale::over([10.0, 300.0], Spacing::Logarithmic)), ["10", "20", "50", "100", "200"]);
}

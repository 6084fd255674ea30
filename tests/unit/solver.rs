use rand::RngExt;

use super::Instance;
use super::cuts::best_split;
use super::time_split::{least_inverse_alpha0, needed_shares, scale_to};
use crate::tests::conformance::{assert_close, rng};

#[test]
fn lemma_one_in_subset_form_is_the_single_constraint() {
    let (mut rng, mut feasible) = (rng(3), 0);
    for _ in 0..4000 {
        let count = rng.random_range(1..=6);
        let mut draw = |most: f64| (0..count).map(|_| rng.random_range(0.01..most)).collect::<Vec<f64>>();
        let (loads, optical, radio) = (draw(30.0), draw(20.0), draw(60.0));
        let alpha0: f64 = rng.random_range(0.05..1.0);
        // The paper's C_S, with its products of capacities.
        let subsets = (1..1usize << count).all(|subset| {
            let members = || (0..count).filter(move |m| subset >> m & 1 == 1);
            let product: f64 = members().map(|m| radio[m]).product();
            let weighted = |values: &[f64]| members().map(|m| product / radio[m] * values[m]).sum::<f64>();
            alpha0 * weighted(&loads) <= (1.0 - alpha0) * product + weighted(&optical)
        });
        let single = alpha0 * needed_shares(&loads, &optical, &radio, 1.0 / alpha0).iter().sum::<f64>() <= 1.0 - alpha0;
        assert_eq!(subsets, single);
        assert_eq!(subsets, least_inverse_alpha0(&loads, &optical, &radio) <= 1.0 / alpha0);
        feasible += usize::from(subsets);
    }
    assert!((800..3200).contains(&feasible), "{feasible}");
}

#[test]
fn no_time_split_beats_the_one_that_maximises_the_least_cut() {
    let mut rng = rng(4);
    for _ in 0..300 {
        let count = rng.random_range(1..=4);
        let mut draw = |length| (0..length).map(|_| 10f64.powf(rng.random_range(-3.0..1.7))).collect::<Vec<f64>>();
        let (optical, radio, overheads, mut access) = (draw(count), draw(count), draw(count), draw(1 << count));
        access[0] = 0.0;
        let inverse_alpha0 = rng.random_bool(0.3).then(|| rng.random_range(1.0..4.0));
        let (optical, radio) = (optical.into(), radio.into());
        let instance = Instance { block: 0, users: 1, optical, radio, eigenvalues: Default::default(), inverse_alpha0 };
        let least_cut = |alpha0: f64, alpha: &[f64]| {
            let spare = |m: usize| instance.optical[m] + alpha[m] * instance.radio[m] - alpha0 * overheads[m];
            let cut =
                |cut: usize| alpha0 * access[cut] + (0..count).filter(|m| cut >> m & 1 == 0).map(spare).sum::<f64>();
            (0..1 << count).map(cut).fold(f64::MAX, f64::min)
        };
        let best = best_split(&instance, &access, &overheads);
        assert_close(best.alpha0 + best.alpha.iter().sum::<f64>(), 1.0, 1e-12, 0.0);
        assert_close(best.nats, least_cut(best.alpha0, &best.alpha).max(0.0), 1e-9, 1e-12);
        for _ in 0..300 {
            let reach = 10f64.powf(rng.random_range(-4.0..0.5));
            let mut near = |share: f64| (share + reach * rng.random_range(-1.0..1.0)).max(1e-12);
            let alpha0 = inverse_alpha0.map_or(near(best.alpha0).min(1.0), f64::recip);
            let alpha: Vec<f64> = best.alpha.iter().map(|&share| near(share)).collect();
            let alpha: Vec<f64> =
                alpha.iter().map(|share| share * (1.0 - alpha0) / alpha.iter().sum::<f64>()).collect();
            assert!(least_cut(alpha0, &alpha) <= best.nats + 1e-9);
        }
    }
}

#[test]
fn scaling_meets_any_budget_with_one_gain() {
    let mut rng = rng(5);
    for _ in 0..500 {
        let before: Vec<f64> = (0..4).map(|_| 10f64.powf(rng.random_range(-8.0..1.3))).collect();
        let (mut after, target) = (before.clone(), 10f64.powf(rng.random_range(-10.0..2.0)));
        scale_to(&mut after, target);
        assert_close(after.iter().sum(), target, 1e-8, 0.0);
        assert_close(after[0].exp_m1() / before[0].exp_m1(), after[3].exp_m1() / before[3].exp_m1(), 1e-9, 0.0);
    }
}

#[test]
fn an_ru_without_rf_takes_no_time_from_the_others_by_rounding() {
    let (optical, radio) = ([3.0, 0.5], [1e-12, 40.0]);
    for step in 0..200 {
        // The first RU just fits at one t, and the second needs a little more.
        let first_fits_at = 1.0 + f64::from(step) / 997.0;
        let wanted = first_fits_at + 1e-5;
        let loads = [(3.0 * first_fits_at).next_up(), 0.5 * wanted + 40.0 * (wanted - 1.0)];
        let found = least_inverse_alpha0(&loads, &optical, &radio);
        assert!((found - wanted).abs() < 1e-12, "{found} is not {wanted}");
        assert_eq!(needed_shares(&loads, &optical, &radio, first_fits_at)[0], 0.0);
    }
}

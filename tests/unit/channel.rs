//! Drops, scattering, pilots and the optical link against their known values.

use std::f64::consts::PI;

use rand::Rng;

use super::estimates::assign_pilots;
use super::philox::{Draws, Stream, philox};
use super::reference::Fading;
use super::scattering::LocalScattering;
use super::shadowing::shadowing_db;
use super::*;
use crate::model::{Complex, Parameters, Positions, Sites, Sizes, Turbulence};
use crate::tests::conformance::{assert_close, assert_uniform};

fn network(radio_units: usize, users: usize) -> Parameters {
    Parameters::table_one(Sizes { users, radio_units, ru_antennas: 4, cu_antennas: 2 }).dropped(100.0)
}

fn first_row(antennas: usize, azimuth_deg: f64, elevation_deg: f64, spread_deg: f64) -> Vec<Complex> {
    let ((sin, cos), mut row) = (azimuth_deg.to_radians().sin_cos(), Vec::new());
    LocalScattering::new(antennas, spread_deg).append_row([cos, sin], elevation_deg.to_radians().tan(), &mut row);
    row
}

#[test]
fn the_generator_gives_the_words_of_one_column_after_another() {
    let mut rng = Draws { seed: 2 << 32 | 1, index: 4 << 32 | 3 }.generator(Stream::Shadowing, 5, 7);
    let words = |column: u32| philox([3, 4, 0x6_0005, 0x7_0000 + column], [1, 2]);
    let ([first, second, third, fourth], mut bytes) = (words(0), [0; 32]);
    assert_eq!(rng.next_u32(), first);
    assert_eq!(rng.next_u64(), u64::from(third) << 32 | u64::from(second));
    assert_eq!(rng.next_u32(), fourth);
    rng.fill_bytes(&mut bytes);
    assert_eq!(bytes[..], Vec::from_iter([words(1), words(2)].concat().into_iter().flat_map(u32::to_le_bytes)));
}

#[test]
fn local_scattering_has_its_known_row() {
    let known = [(1.0, 0.0), (0.0862, 0.7954), (-0.4068, 0.0399), (0.0257, -0.1320)];
    for (got, (re, im)) in first_row(4, 30.0, 10.0, 15.0).into_iter().zip(known) {
        assert!((got - Complex::new(re, im)).norm_sqr() < 1e-8, "{got}");
    }
}

#[test]
fn local_scattering_matches_its_double_integral_at_any_spread() {
    for (azimuth, elevation, spread) in
        [(-130.0f64, 50.0f64, 0.0f64), (75.0, 2.0, 1.0), (200.0, 80.0, 10.0), (10.0, 20.0, 40.0)]
    {
        let nodes: Vec<f64> = (-400..=400).map(|node| f64::from(node) / 50.0).collect();
        let weight = |z: f64| (-z * z / 2.0).exp() / (50.0 * (2.0 * PI).sqrt());
        let row = first_row(32, azimuth, elevation, spread);
        for lag in [1, 7, 31] {
            let term = |a: f64, b: f64| {
                let phase = PI
                    * lag as f64
                    * (azimuth + spread * a).to_radians().sin()
                    * (elevation + spread * b).to_radians().cos();
                Complex::new(phase.cos(), phase.sin()) * weight(a) * weight(b)
            };
            let wanted: Complex = nodes.iter().flat_map(|&a| nodes.iter().map(move |&b| term(a, b))).sum();
            assert!((row[lag] - wanted).norm_sqr() < 1e-18, "{spread}, {lag}: {} is not {wanted}", row[lag]);
        }
    }
}

#[test]
fn positions_are_uniform_or_on_a_grid_and_wrap_to_the_nearest_copy() {
    let parameters = network(4, 5);
    let mut layout = parameters.layout.clone().unwrap();
    let drops: Vec<Sites> = (0..500).map(|index| layout.sites(parameters.sizes, Draws { seed: 3, index })).collect();
    assert_uniform(
        drops.iter().flat_map(|sites| sites.users.concat()).map(|along| along / 100.0).collect(),
        "a user's place",
    );
    assert_uniform(
        drops.iter().map(|sites| (sites.users[0][0] - sites.radio_units[0][0]).rem_euclid(100.0) / 100.0).collect(),
        "an offset",
    );

    (layout.radio_units, layout.users) = (Positions::Grid, Positions::Grid);
    let sites = layout.sites(parameters.sizes, Draws { seed: 3, index: 0 });
    assert_eq!(sites.radio_units, [[25.0, 25.0], [75.0, 25.0], [25.0, 75.0], [75.0, 75.0]]);
    assert_eq!(sites.users[1..], [[50.0, 25.0], [2.5 / 3.0 * 100.0, 25.0], [25.0, 75.0], [75.0, 75.0]]);
    assert_eq!(layout.offset([10.0, 90.0], [95.0, 60.0]), [85.0, -30.0]);
    (layout.wrap_around, layout.central_unit) = (true, Some([25.0, 145.0]));
    assert_eq!(layout.offset([10.0, 90.0], [95.0, 60.0]), [-15.0, -30.0]);
    assert_eq!(layout.fronthaul_distances_m(&sites).unwrap()[..2], [120.0, 130.0]);
}

#[test]
fn shadowing_correlates_between_users_but_not_between_units() {
    let mut parameters = network(2, 4);
    parameters.access.shadowing_decorrelation_m = 9.0;
    parameters.layout.as_mut().unwrap().wrap_around = true;
    let sites = Sites { radio_units: vec![[0.0; 2]; 2], users: vec![[1.0, 5.0], [92.0, 5.0], [19.0, 5.0], [1.0, 5.0]] };
    let draw =
        |index| shadowing_db(parameters.layout.as_ref().unwrap(), &parameters.access, &sites, Draws { seed: 1, index });
    let draws: Vec<Vec<f64>> = (0..20_000).map(draw).collect();
    for (other, wanted) in [(0, 1.0), (1, 0.5), (2, 0.25), (3, 1.0), (4, 0.0)] {
        assert_close(draws.iter().map(|db| db[0] * db[other]).sum::<f64>() / 20_000.0 / 16.0, wanted, 0.0, 0.035);
    }
}

#[test]
fn shadowing_keeps_its_variance_where_wrap_around_spoils_the_correlation_matrix() {
    let mut parameters = network(200, 64);
    (parameters.access.shadowing_decorrelation_m, parameters.layout.as_mut().unwrap().wrap_around) = (150.0, true);
    let layout = parameters.layout.as_ref().unwrap();
    let power = |index| {
        let drop = Draws { seed: 1, index };
        shadowing_db(layout, &parameters.access, &layout.sites(parameters.sizes, drop), drop)
            .iter()
            .map(|db| db * db)
            .sum::<f64>()
    };
    assert_close((0..50).map(power).sum::<f64>() / (50.0 * 200.0 * 64.0), 16.0, 0.05, 0.0);
}

#[test]
fn a_later_user_takes_the_pilot_that_its_strongest_unit_hears_least() {
    let gains = [[9.0, 1.0, 5.0, 1.0, 7.0], [2.0, 8.0, 1.0, 6.0, 1.0]];
    assert_eq!(assign_pilots(gains.as_flattened(), 5, 2), [0, 1, 1, 0, 1]);
    assert_eq!(assign_pilots(gains.as_flattened(), 5, 9), [0, 1, 2, 3, 4]);
}

#[test]
fn power_control_of_minus_one_evens_the_users_out() {
    let mut parameters = network(3, 6);
    parameters.access.power_control = -1.0;
    let drop = large_scale(&parameters, 1, 0);
    let received: Vec<f64> =
        (0..6).map(|k| drop.power_shares[k] * drop.gains[k..].iter().step_by(6).sum::<f64>()).collect();
    received.iter().for_each(|&power| assert_close(power, received[0], 1e-12, 0.0));
    assert_eq!(drop.power_shares.iter().copied().fold(0.0, f64::max), 1.0);
}

#[test]
fn the_optical_link_has_its_known_shapes_and_pointing_loss() {
    let mut parameters = Parameters::table_one(Sizes { users: 1, radio_units: 1, ru_antennas: 1, cu_antennas: 1 });
    (parameters.fronthaul.distance_m[0], parameters.fso.pointing_jitter_mrad) = (1000.0, 0.3);
    parameters.fso.turbulence = Turbulence::Cn2 { cn2: 1e-13, aperture_averaging: true };
    parameters
        .turbulence_shapes(0)
        .into_iter()
        .zip([53.722, 205.39])
        .for_each(|(got, wanted)| assert_close(got, wanted, 3e-5, 0.0));
    let exponent = parameters.pointing_exponent(0);
    assert_close(1.0 / (1.0 + exponent), 0.917629, 0.0, 1e-6);
    let loss = |block| Fading { parameters: &parameters, seed: 2, block, given: &Given::default() }.pointing_loss(0);
    assert_uniform((0..5000).map(|block| loss(block).powf(exponent.recip())).collect(), "the pointing loss");
}

fn itu_rows(text: &str) -> Vec<Vec<f64>> {
    let rows: Vec<Vec<f64>> =
        text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    assert!(rows.len() > 100);
    rows
}

#[test]
fn rain_and_gases_match_itu_rpy() {
    use crate::model::Polarisation::{Horizontal, Vertical};
    for row in itu_rows(include_str!("../cli/fixtures/reference/itu/p838-rain.csv")) {
        for (polarisation, k, alpha) in [(Horizontal, row[1], row[2]), (Vertical, row[3], row[4])] {
            for rate in [0.0, 1.0, 50.0] {
                assert_close(rain::radio_db_per_km(rate, row[0], polarisation), k * f64::powf(rate, alpha), 1e-6, 0.0);
            }
        }
    }
    for row in itu_rows(include_str!("../cli/fixtures/reference/itu/p676-gases.csv")) {
        assert_close(gases::gases_db_per_km(row[0]), row[1] + row[2], 1e-6, 0.0);
    }
}

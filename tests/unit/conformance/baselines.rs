//! The schemes that papers compare with. The audit holds each block to their formulas on the way.

use super::*;
use crate::audit;
use crate::input::scenario::tests::load;
use crate::model::UNIFORM_DISTORTIONS;

const BASELINES: [Scheme; 3] = [Scheme::FsoEvd, Scheme::FsoUniform, Scheme::FsoLsfd];

fn parameters(overrides: &[&str]) -> Parameters {
    let small = "schemes = 'fso-lsfd'\nlsfd.draws = 50\nnetwork = { users = 4, radio_units = 3, ru_antennas = 2, cu_antennas = 2 }";
    load(small, overrides).unwrap().spec().parameters(0)
}

/// Simpson's rule over each cell, the last of which ends twelve standard deviations out.
fn distortion(bits: usize, step: f64) -> f64 {
    let cells = 1 << (bits - 1);
    let cell = |i: usize| {
        let (start, level) = (i as f64 * step, (i as f64 + 0.5) * step);
        let width = if i + 1 == cells { 12.0 - start } else { step };
        let pieces = 2 * (width * 100.0).ceil() as usize;
        let error = |x: f64| (x - level).powi(2) * (-x * x / 2.0).exp();
        let weight = |j: usize| if j == 0 || j == pieces { 1.0 } else { 2.0 + 2.0 * (j % 2) as f64 };
        (0..=pieces).map(|j| weight(j) * error(start + width * j as f64 / pieces as f64)).sum::<f64>() * width
            / (3 * pieces) as f64
    };
    (0..cells).map(cell).sum::<f64>() * (2.0 / std::f64::consts::PI).sqrt()
}

#[test]
fn the_uniform_quantisers_have_the_least_distortion_of_any_step() {
    for (bits, &listed) in (1..).zip(&UNIFORM_DISTORTIONS) {
        let (mut low, mut high) = (2.0 / 2f64.powi(bits as i32), 16.0 / 2f64.powi(bits as i32));
        for _ in 0..32 {
            let [left, right] = [1.0, 2.0].map(|thirds| low + (high - low) * thirds / 3.0);
            (low, high) = if distortion(bits, left) < distortion(bits, right) { (low, right) } else { (left, high) };
        }
        assert_close(distortion(bits, low), listed, 1e-5, 0.0);
    }
}

#[test]
fn a_uniform_quantiser_takes_whole_bits_and_sends_them_all() {
    let links = ["fronthaul.links=fibre", "network.radio_units=5", "fibre.capacity_mbps=[0, 159.9, 160, 1120, 1e6]"];
    let row = &solve(&engine(Backend::Cpu, Precision::F32), &[Scheme::FsoUniform], &tasks(&parameters(&links), 1))[0];
    row.fronthaul_bits
        .iter()
        .zip([0.0, 0.0, 4.0, 28.0, 64.0])
        .for_each(|(&got, bits)| assert_close(got, bits, 1e-12, 0.0));
}

#[test]
fn one_rus_own_eigenvectors_are_optimal() {
    let (mut rng, cpu) = (rng(50), engine(Backend::Cpu, Precision::F32));
    for _ in 0..40 {
        let tasks = tasks(&ordinary(random_sizes(&mut rng, 8, 1), &mut rng), 4);
        let request = Request { details: true, ..request(&[Scheme::FsoVq, Scheme::FsoEvd]) };
        let solved = cpu.worker().solve(&request, &tasks).unwrap();
        for (rows, details) in solved.rows.chunks(2).zip(solved.details.chunks(2)) {
            assert_close(rows[0].sum_rate_mbps.unwrap(), rows[1].sum_rate_mbps.unwrap(), 2e-5, 1e-6);
            assert!(details[0].multipliers[0].is_finite());
        }
    }
}

fn check_any_network(engine: &Engine, sizes: impl Fn(&mut StdRng) -> Sizes, trials: u32) {
    let mut rng = rng(51);
    for kind in 0..trials {
        let sizes = sizes(&mut rng);
        let mut parameters = match kind % 5 {
            0 => Parameters::clone(&extremes::extreme(sizes, &mut rng)[0].parameters),
            _ => layouts::varied(sizes, kind, &mut rng),
        };
        parameters.lsfd_draws = Some(rng.random_range(2..40));
        let goal = [None, Some(Goal::MmseSum), Some(Goal::MmseProportional)][kind as usize % 3];
        parameters.objective = goal.map(|goal| random_objective(goal, sizes.users, &mut rng));
        let (tasks, request) = (tasks(&parameters, 5), Request { fronthaul_value: true, ..request(&BASELINES) });
        let solve = |tasks: &[Task]| {
            engine.worker().solve(&request, tasks).unwrap_or_else(|why| panic!("{why}\n{parameters:?}")).rows
        };
        let rows = solve(&tasks);
        let is_finite =
            |row: &Row| row.sum_rate_mbps.is_some() && row.fronthaul_value.iter().all(|value| value.is_finite());
        assert!(rows.iter().all(is_finite), "{rows:?}\n{parameters:?}");
        assert!(tasks.chunks(2).flat_map(solve).eq(rows));
    }
}

#[test]
fn baselines_pass_the_audit_and_keep_their_bits_in_any_network() {
    check_any_network(&engine(Backend::Cpu, Precision::F32), |rng| random_sizes(rng, 7, 5), 400);
}

#[test]
fn baselines_pass_the_audit_on_the_gpu() {
    check_any_network(shared_gpu(), |_| SHARED_SIZES, 4);
}

#[test]
fn a_user_whom_no_live_ru_serves_has_the_rate_zero() {
    let sites = "layout={side_m=300, radio_units=[[0,0],[300,0],[300,300]], users=[[5,5],[295,5],[295,295],[290,20]]}";
    let keys =
        [sites, "pilots={count=1,coherence_samples=9}", "fronthaul.links=fibre", "fibre.capacity_mbps=[0,200,200]"];
    let row = &solve(&engine(Backend::Cpu, Precision::F32), &[Scheme::FsoLsfd], &tasks(&parameters(&keys), 1))[0];
    assert!(
        row.user_rate_mmse_mbps[0] == 0.0 && row.user_rate_mmse_mbps[1..].iter().all(|&mbps| mbps > 0.0),
        "{row:?}"
    );
    assert_eq!(row.user_rate_sic_mbps, row.user_rate_mmse_mbps);
}

/// One user and one antenna at a low SNR: the gain is exponential, so its variance is the square of its mean b, and the SINR is b.
#[test]
fn lsfd_has_its_closed_form_at_a_low_snr() {
    let keys = [
        "network={users=1,radio_units=1,ru_antennas=1}",
        "access.power_dbm=-30",
        "lsfd.draws=100000",
        "fronthaul.links=fibre",
    ];
    let parameters = parameters(&keys);
    let snr = parameters.user_scale(0).powi(2) * crate::channel::from_db(parameters.access_gain_db(100.0));
    let row = &solve(&engine(Backend::Cpu, Precision::F32), &[Scheme::FsoLsfd], &tasks(&parameters, 1))[0];
    assert_close(row.sum_rate_mbps.unwrap(), 40.0 * snr / std::f64::consts::LN_2, 0.015, 0.0);
}

#[test]
fn the_audit_refuses_a_row_that_is_feasible_but_not_the_schemes_own() {
    let tasks = tasks(&parameters(&["fronthaul.links=fibre", "fibre.capacity_mbps=330"]), 1);
    let rows = solve(&engine(Backend::Cpu, Precision::F32), &[Scheme::FsoVq, Scheme::FsoSq, Scheme::FsoLsfd], &tasks);
    let mut scaled = rows[2].clone();
    let lists = scaled.user_rate_sic_mbps.iter_mut().chain(&mut scaled.user_rate_mmse_mbps);
    lists.chain(&mut scaled.sum_rate_mbps).for_each(|mbps| *mbps *= 1.01);
    let uniform = Row { scheme: Scheme::FsoUniform, fronthaul_bits: vec![8.0; 3], ..rows[1].clone() };
    for row in [Row { scheme: Scheme::FsoEvd, ..rows[0].clone() }, uniform, scaled] {
        let checked = audit::check(&tasks[0].parameters, SEED, &Given::default(), &[row], &[&[]]);
        assert!(checked.is_err_and(|why| why.to_string().contains("rate of")));
    }
}

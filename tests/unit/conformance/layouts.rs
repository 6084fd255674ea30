//! Layouts, estimates and sway through every scheme. Each block is audited in f64 from the drop's statistics on.

use super::schemes::check_ranking;
use super::*;
use crate::audit::formulas::{Matrix, load_bits, transforms};
use crate::channel::reference::Fading;
use crate::model::{Complex, Pilots};

/// Scattering and pilots are on or off by the low bits of `kind`.
pub(super) fn varied(sizes: Sizes, kind: u32, rng: &mut StdRng) -> Parameters {
    let mut parameters = ordinary(sizes, rng).dropped(rng.random_range(100.0..400.0));
    let layout = parameters.layout.as_mut().unwrap();
    (layout.wrap_around, layout.blocks_per_drop) = (rng.random(), rng.random_range(1..5));
    layout.central_unit = rng.random_bool(0.5).then_some([-500.0, 100.0]);
    parameters.access.shadowing_decorrelation_m = [0.0, 9.0, 500.0][rng.random_range(0..3)];
    parameters.access.angular_spread_deg = (kind & 1 == 1).then(|| [0.0, 0.5, 15.0][rng.random_range(0..3)]);
    parameters.access.power_control = rng.random_range(-1.0..1.0);
    parameters.pilots =
        (kind & 2 == 2).then(|| Pilots { count: rng.random_range(1..=sizes.users + 1), coherence_samples: 40 });
    parameters.fso.pointing_jitter_mrad = rng.random_range(0.0..2.0);
    parameters
}

fn schemes(kind: u32) -> Vec<Scheme> {
    CENTRALISED.iter().copied().filter(|&scheme| kind & 3 != 3 || scheme != Scheme::HybridSq).collect()
}

#[test]
fn every_scheme_passes_the_audit_and_keeps_its_bits_in_any_batch() {
    let (mut rng, cpu) = (rng(30), engine(Backend::Cpu, Precision::F32));
    for kind in 0..60 {
        let tasks = tasks(&varied(random_sizes(&mut rng, 7, 3), kind, &mut rng), 11);
        let rows = solve(&cpu, &schemes(kind), &tasks);
        assert!(rows.iter().all(|row| row.sum_rate_mbps.is_some()));
        assert!(tasks.chunks(4).flat_map(|piece| solve(&cpu, &schemes(kind), piece)).eq(rows.iter().cloned()));
        rows.chunks(CENTRALISED.len())
            .filter(|_| kind & 3 != 3)
            .for_each(|rows| check_ranking(rows, &tasks[0].parameters));
    }
}

#[test]
fn gpu_draws_the_same_drops_as_the_cpu() {
    let mut rng = rng(31);
    for kind in 0..4 {
        let tasks = tasks(&varied(SHARED_SIZES, kind, &mut rng), 5);
        let [gpu, cpu] = [shared_gpu(), &engine(Backend::Cpu, Precision::F64)]
            .map(|engine| solve(engine, &[Scheme::FsoSq, Scheme::Ideal], &tasks));
        assert!(gpu.iter().any(|row| !row.double_precision));
        for (gpu, cpu) in gpu.iter().zip(cpu) {
            assert_close(gpu.sum_rate_mbps.unwrap(), cpu.sum_rate_mbps.unwrap(), 1e-4, 1e-4);
        }
    }
}

#[test]
fn a_scalar_quantiser_takes_the_physical_antennas_where_the_errors_correlate() {
    let mut parameters = varied(SHARED_SIZES, 3, &mut rng(32));
    (parameters.fso.fixed_capacity_mbps, parameters.pilots) =
        (Some(vec![400.0; 3]), Some(Pilots { count: 2, coherence_samples: 40 }));
    let (tasks, n) = (tasks(&parameters, 3), SHARED_SIZES.ru_antennas);
    for (row, task) in solve(&engine(Backend::Cpu, Precision::F32), &[Scheme::FsoSq], &tasks).iter().zip(&tasks) {
        let fading = Fading { parameters: &task.parameters, seed: SEED, block: task.block, given: &task.given };
        let roots = task.parameters.large_scale.as_ref().unwrap().noise_roots.chunks(n * n);
        for (m, (transform, root)) in transforms(row, n).iter().zip(roots).enumerate() {
            let physical = transform * Matrix::from_row_slice(n, n, root).try_inverse().unwrap();
            let diagonal: f64 = physical.diagonal().iter().map(Complex::norm_sqr).sum();
            assert_close(physical.norm_squared(), diagonal, 1e-9, 0.0);
            (0..n)
                .for_each(|i| assert_close(load_bits(&transform.rows(i, 1).into(), &fading.access(m)), 2.0, 1e-5, 0.0));
        }
    }
}

/// With its own pilot, a user's estimate has the power τ·s²/(1 + τ·s) at an SNR of s, and the rest is noise.
#[test]
fn pilots_without_a_layout_scale_the_channel_and_take_their_share_of_the_rate() {
    let known = Parameters::table_one(SHARED_SIZES);
    let snr = crate::channel::from_db(known.access_gain_db(100.0)) * known.user_scale(0).powi(2);
    let estimated = 8.0 * snr * snr / (1.0 + 8.0 * snr);
    let mut weaker = known.clone();
    weaker.access.power_dbm.fill(16.0 + 10.0 * (estimated / snr / (1.0 + 6.0 * (snr - estimated))).log10());
    let with_pilots = Parameters { pilots: Some(Pilots { count: 8, coherence_samples: 32 }), ..known };
    let cpu = engine(Backend::Cpu, Precision::F64);
    let [got, wanted] =
        [with_pilots, weaker].map(|parameters| solve(&cpu, &[Scheme::FsoSq], &tasks(&parameters, 1)).remove(0));
    assert_close(got.sum_rate_mbps.unwrap(), 0.75 * wanted.sum_rate_mbps.unwrap(), 1e-9, 0.0);
}

#[test]
fn the_audit_sees_a_wrong_mixing_matrix_and_a_missing_sway() {
    let (mut rng, cpu) = (rng(33), engine(Backend::Cpu, Precision::F32));
    let mut task = tasks(&varied(SHARED_SIZES, 3, &mut rng), 1).remove(0);
    let mut parameters = Parameters::clone(&task.parameters);
    (parameters.fso.attenuation_db_per_km, parameters.fso.pointing_jitter_mrad) = (42.0, 1.0);
    parameters.fronthaul.distance_m.fill(650.0);
    task.parameters = Arc::new(parameters.clone());
    let rows = solve(&cpu, &[Scheme::FsoSq], std::slice::from_ref(&task));
    parameters.fso.pointing_jitter_mrad = 0.0;
    assert!(
        crate::audit::check(&parameters, SEED, &task.given, &rows, &[&[]]).unwrap_err().to_string().contains("optical")
    );

    Arc::make_mut(parameters.large_scale.as_mut().unwrap()).mixing.iter_mut().for_each(|entry| *entry *= 1.01);
    task.parameters = Arc::new(parameters);
    assert!(cpu.worker().solve(&request(&[Scheme::Ideal]), &[task]).is_err());
}

/// With one user, Z = 1 + R/(1 + τ·R), and the estimate has the power τ·R²/(1 + τ·R).
#[test]
fn an_estimate_keeps_its_digits_at_any_snr() {
    let mut parameters = varied(Sizes { users: 1, ..SHARED_SIZES }, 2, &mut rng(34));
    parameters.pilots = Some(Pilots { count: 2, coherence_samples: 40 });
    for power_dbm in [0.0, 100.0, 160.0, 220.0] {
        parameters.access.power_dbm.fill(power_dbm);
        let drop = large_scale(&parameters, SEED, 0);
        for (gain, mixing) in drop.gains.iter().zip(&drop.mixing) {
            let snr = gain * parameters.user_scale(0).powi(2);
            assert_close(mixing.norm_sqr(), 2.0 * snr * snr / (1.0 + 3.0 * snr), 1e-12, 0.0);
        }
    }
}

#[test]
fn estimates_pass_the_audit_at_extreme_snrs() {
    let (mut rng, cpu, mut solved) = (rng(35), engine(Backend::Cpu, Precision::F32), 0);
    for kind in 0..300 {
        let mut parameters = varied(random_sizes(&mut rng, 7, 3), kind, &mut rng);
        parameters.access.power_dbm.fill_with(|| rng.random_range(60.0..200.0));
        let rows = solve(&cpu, &[Scheme::FsoSq, Scheme::Ideal], &tasks(&parameters, 2));
        solved += rows.iter().filter(|row| row.sum_rate_mbps.is_some()).count();
    }
    assert!(solved > 300, "only {solved} rows have a rate");
}

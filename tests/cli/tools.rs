//! `explain`, `bench` and `devices`.

use serde_json::Value;

use crate::support::{Workdir, checked};

#[test]
fn explain_replays_the_stored_block() {
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out out --seed 7 --set sweep.access.power_dbm=[0,10] --set output.user_rates=true");
    let text = dir.succeeds("explain out --point 1 --block 42 --backend cpu");
    let rows: Vec<_> = dir.rows("out").into_iter().filter(|row| (row.point, row.block) == (1, 42)).collect();
    assert_eq!(rows.len(), 3);
    for row in rows {
        let title =
            format!("{}: {:.3} Mbps at alpha0 = {:.4}", row.scheme.name(), row.sum_rate_mbps.unwrap(), row.alpha0);
        let figures = [row.c_fso_mbps[1], row.c_rf_mbps[0], row.fronthaul_bits[1], row.user_rate_sic_mbps[2]];
        assert!(text.contains(&title) && figures.iter().all(|figure| text.contains(&format!("{figure:.2}"))), "{text}");
    }
    assert!(text.contains("Trace of hybrid") && text.contains("rank"));

    let lines = |flags: &str| {
        dir.succeeds(&format!("explain small.toml --backend cpu --solver gss-aco {flags}"))
            .matches("convex step")
            .count()
    };
    assert!((10..20).contains(&lines("")) && lines("--whole-trace") > 30);
    dir.refuses("explain out --point 2", "points are 0 to 1");
}

#[test]
fn explain_stays_short_at_400_radio_units() {
    let dir = Workdir::new();
    let command = "explain small.toml --backend cpu --set network.radio_units=400 --set network.ru_antennas=1";
    let text = dir.succeeds(command);
    assert!(text.contains("the 16 of 400 RUs with the most bits") && text.contains("RUs with RF time"), "{text}");
    assert!(text.lines().count() < 250 && text.lines().all(|line| line.len() < 160), "{text}");
    assert!(dir.succeeds(&format!("{command} --whole-trace")).lines().count() > 4 * 400);
}

#[test]
fn bench_reports_every_section_and_writes_both_formats() {
    let dir = Workdir::new();
    let text = dir.succeeds("bench small.toml --backend cpu --seconds 0 --out figures/cpu.json");
    let report: Value = serde_json::from_str(&dir.read("figures/cpu.json")).unwrap();
    assert_eq!((&report["backend"], &report["software"]), (&"cpu".into(), &false.into()));
    let figures = report["figures"].as_array().unwrap();
    for (name, field) in [
        ("hybrid, joint", "blocks_per_s"),
        ("hybrid, gss-aco", "mean_mbps"),
        ("100 x 4, 40 users: hybrid", "blocks_per_s"),
        ("100 x 4, 40 users: objective and gradient", "share_of_peak"),
        ("FMA peak", "gflops"),
        ("objective and gradient", "share_of_peak"),
        ("hybrid, joint", "evaluations_per_block"),
    ] {
        assert!(
            text.contains(name)
                && figures.iter().any(|figure| figure["name"] == name && figure[field].as_f64() > Some(0.0)),
            "{name}"
        );
    }
    assert_eq!(figures.iter().filter(|figure| figure["section"] == "scan").count(), 4);

    dir.succeeds("bench small.toml --backend cpu --seconds 0 --only scan --out cpu.parquet");
    assert!(std::fs::read(dir.path("cpu.parquet")).unwrap().starts_with(b"PAR1"));
    dir.refuses("bench --out cpu.txt", ".json or a .parquet");
    dir.refuses("bench --seconds -1", "from 0 to 3600");
}

#[test]
fn devices_lists_adapters_that_can_be_chosen() {
    let dir = Workdir::new();
    let adapters: Value = serde_json::from_str(&dir.succeeds("devices --format json")).unwrap();
    let text = dir.succeeds("devices");
    assert!(text.contains(adapters[0]["name"].as_str().unwrap()));
    assert_eq!(text.contains("auto takes the CPU"), adapters[0]["kind"] == "software");
    dir.refuses("explain small.toml --adapter 99", "matches no adapter");
    dir.refuses("explain small.toml --backend cpu --adapter 0", "drop --backend cpu");
    dir.refuses("explain small.toml --backend gpu --precision f64", "runs on the CPU");
}

#[test]
fn the_check_passes_a_sound_adapter() {
    let dir = Workdir::new();
    let output = dir.command("devices --check").env("WGPU_BACKEND", "vulkan").output().unwrap();
    let (report, _) = checked(0, output);
    assert!(report.matches(" ok ").count() >= 4 && !report.contains("FAILED"), "{report}");
}

#[test]
fn bench_sets_an_adapter_beside_the_cpu() {
    let dir = Workdir::new();
    let text = dir.succeeds(
        "bench small.toml --backend gpu --seconds 0 --only solver,kernel --set solver.alpha0=0.8 --out gpu.json",
    );
    assert!(["on the CPU", "host %", "bound by", "FMA peak"].iter().all(|heading| text.contains(heading)), "{text}");
    let report: Value = serde_json::from_str(&dir.read("gpu.json")).unwrap();
    let joint = &report["figures"][0];
    let peak = joint["gflops"].as_f64().unwrap() / joint["share_of_peak"].as_f64().unwrap();
    assert!(peak > 0.0 && peak.is_finite() && joint["jobs_per_dispatch"].as_f64() >= Some(1.0), "{joint}");
    assert!(
        joint["cpu_blocks_per_s"].as_f64() > Some(0.0) && (0.0..=1.0).contains(&joint["host_share"].as_f64().unwrap())
    );
}

#[test]
fn looking_for_adapters_prints_no_error_without_a_desktop() {
    let dir = Workdir::new();
    let output = dir.command("devices").env_remove("XDG_RUNTIME_DIR").env_remove("NODEVICE_SELECT").output().unwrap();
    let noise = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !noise.contains("error:"), "{noise}");
}

//! Studies with layouts, objectives and sway, from the command.

use std::fs;

use foghaul::Scheme;

use crate::support::Workdir;

const LAYOUT: &str = "small.toml --set layout.side_m=200 --set layout.blocks_per_drop=7 --set layout.central_unit=[800,0] \
                      --set access.shadowing_db=4 --set access.angular_spread_deg=10 --set pilots.count=2 \
                      --set pilots.coherence_samples=50 --set fso.pointing_jitter_mrad=0.5";

#[test]
fn rows_of_a_layout_do_not_depend_on_batches_shards_or_resuming() {
    let dir = Workdir::new();
    dir.succeeds(&format!("run {LAYOUT} --out whole"));
    dir.succeeds(&format!("run {LAYOUT} --out pieces --blocks 31 --batch 5"));
    (0..3).for_each(|shard| drop(dir.succeeds(&format!("run {LAYOUT} --out pieces --shard {shard}/3 --threads 1"))));
    dir.assert_same("pieces", "whole");
    assert_eq!(dir.summary("pieces")["users"], dir.summary("whole")["users"]);
    assert!(dir.rows("whole").iter().all(|row| row.drop == Some(row.block / 7)));
    assert_eq!(dir.summary("whole")["rates"][0]["drops"], 15);

    let (row, text) = (&dir.rows("whole")[3 * 45], dir.succeeds("explain whole --block 45"));
    for words in
        [&format!("hybrid: {:.3} Mbps", row.sum_rate_mbps.unwrap()), "(drop 6)", "strongest RU", "pilot", "pointing dB"]
    {
        assert!(text.contains(words), "{words}: {text}");
    }
}

#[test]
fn a_point_stops_on_whole_drops_wherever_it_was_interrupted() {
    let dir = Workdir::new();
    let run = format!(
        "run {LAYOUT} --set schemes=hybrid --set stop.relative_width=0.08 --set sweep.layout.blocks_per_drop=[1,7]"
    );
    dir.succeeds(&format!("{run} --out whole --blocks 100000"));
    dir.succeeds(&format!("{run} --out resumed --blocks 150"));
    dir.succeeds(&format!("{run} --out resumed --blocks 100000 --batch 9"));
    dir.assert_same("resumed", "whole");
    for (rate, size) in dir.summary("whole")["rates"].as_array().unwrap().iter().zip([1, 7]) {
        let number = |key: &str| rate[key].as_f64().unwrap();
        assert!(number("drops") > 100.0 && number("blocks") == f64::from(size) * number("drops"), "{rate}");
        assert!(number("ci_high_mbps") - number("ci_low_mbps") <= 0.08 * number("mean_mbps"));
    }
}

#[test]
fn the_cell_free_study_puts_clear_air_near_an_ideal_fronthaul_and_fog_far_below() {
    let dir = Workdir::new();
    dir.succeeds("run cell-free --out out --blocks 2");
    let rates: Vec<f64> =
        dir.rows("out").iter().filter(|row| row.block == 0).map(|row| row.sum_rate_mbps.unwrap()).collect();
    let [clear, ideal, fog, ideal_in_fog] = rates[..] else { panic!("{rates:?}") };
    assert!(ideal == ideal_in_fog && (0.99 * ideal..ideal).contains(&clear) && fog < 0.7 * ideal, "{rates:?}");
    dir.succeeds("plot out --format svg,csv");
    assert!(
        ["Rate per user under MMSE", "heavy fog", "ideal"]
            .iter()
            .all(|words| dir.read("out/plots/user-cdf.svg").contains(words))
    );
    assert!(dir.read("out/plots/map.svg").contains("hybrid, heavy fog (125 dB/km), drop 0"));
    let sites = dir.read("out/plots/map.csv");
    assert_eq!(
        ["\"radio-unit\"", "\"user\"", "\"central-unit\""].map(|kind| sites.matches(kind).count()),
        [100, 40, 1]
    );
}

#[test]
fn the_fairness_study_lifts_the_weak_users() {
    let dir = Workdir::new();
    dir.succeeds("run fairness --out out --blocks 200");
    let summary = dir.summary("out");
    let likely = |goal: &str| {
        let is_wanted = |user: &&serde_json::Value| {
            user["objective_goal"] == goal && user["detector"] == "mmse" && user["user"].is_null()
        };
        summary["users"].as_array().unwrap().iter().find(is_wanted).unwrap()["likely_95_mbps"].as_f64().unwrap()
    };
    assert!(likely("mmse-proportional") > 5.0 * likely("mmse-sum").max(likely("sic-sum")));
    dir.succeeds("plot out --format svg --where objective.goal=sic-sum,mmse-proportional");
    assert!(dir.read("out/plots/curves.svg").contains("Mean sum rate"), "objectives of different kinds do not compare");
    assert!(dir.read("out/plots/user-cdf.svg").contains("proportional fairness"));
    assert!(dir.succeeds("explain out --point 2").contains("objective (mmse-proportional)"));
    dir.refuses("plot out --log-x", "to be a number");
}

#[test]
fn the_town_study_shows_where_each_link_wins() {
    let dir = Workdir::new();
    dir.succeeds("run town --out out --blocks 8 --set sweep.weather.rain_mm_per_h=[0,50]");
    let summary = dir.summary("out");
    let mean = |point: usize| summary["rates"][point]["mean_mbps"].as_f64().unwrap();
    // The weathers are clear air, rain, fog, and fog with rain.
    for weather in 0..4 {
        let [optical, radio, both] = [0, 4, 8].map(|first_point| mean(first_point + weather));
        let (winner, loser) = if weather < 2 { (optical, radio) } else { (radio, optical) };
        assert!(winner > 1.1 * loser && both > winner, "{weather}: {optical}, {radio}, {both}");
    }
}

#[test]
fn the_baselines_study_draws_both_rates_and_ranks_the_schemes() {
    let dir = Workdir::new();
    dir.succeeds("run baselines --out out --blocks 2 --set sweep.fibre.capacity_mbps=[80,320]");
    let (rows, ranking) = (dir.rows("out"), ["ideal", "fso-vq", "fso-evd", "fso-sq", "fso-uniform", "fso-lsfd"]);
    let row = |point: u32, name: &str| rows.iter().find(|row| (row.point, row.scheme.name()) == (point, name)).unwrap();
    let [thin, wide] = [0, 1].map(|point| ranking.map(|name| row(point, name).sum_rate_mbps.unwrap()));
    assert!(wide.is_sorted_by(|better, worse| better > worse), "{wide:?}");
    assert!(thin[4] == 0.0 && thin[5] > 0.0, "only local combining works below one bit for I and Q: {thin:?}");
    dir.succeeds("plot out --format svg");
    assert!(dir.read("out/plots/curves.svg").contains("Mean user rate"));
    assert!(dir.read("out/plots/curves-user-likely.svg").contains("95%-likely rate"));
}

#[test]
fn the_sway_study_draws_availability_which_only_hybrid_keeps() {
    let dir = Workdir::new();
    dir.succeeds("run sway --out out --blocks 100");
    let outages = |scheme: Scheme| {
        let rows = dir.rows("out");
        [0, 12].map(|point| {
            rows.iter()
                .filter(|row| (row.point, row.scheme) == (point, scheme) && row.sum_rate_mbps < Some(500.0))
                .count()
        })
    };
    assert!(outages(Scheme::Hybrid) == [0, 0] && matches!(outages(Scheme::FsoVq), [0, swaying] if swaying >= 60));
    dir.succeeds("plot out --format svg");
    assert!(
        ["Availability of 500 Mbps", "Pointing jitter (mrad)"]
            .iter()
            .all(|words| dir.read("out/plots/curves.svg").contains(words))
    );
}

#[test]
fn results_name_their_weather_record_from_their_own_folder_and_move_with_it() {
    let dir = Workdir::new();
    fs::create_dir_all(dir.path("study/data")).unwrap();
    fs::write(dir.path("study/data/site.csv"), "vis\n0.2\n10\n").unwrap();
    let weather = "--set weather.file=study/data/site.csv --set weather.column=vis --set weather.unit=km";
    dir.succeeds(&format!("run small.toml --out study/results/a --blocks 10 {weather}"));
    assert!(dir.read("study/results/a/scenario.toml").contains("file = \"../../data/site.csv\""));
    let part = String::from_utf8_lossy(&fs::read(&dir.parts("study/results/a")[0]).unwrap()).into_owned();
    assert!(!(part + &dir.read("study/results/a/run.json")).contains("study/data"));

    dir.succeeds(&format!("run small.toml --out whole --blocks 20 {weather}"));
    fs::rename(dir.path("study"), dir.path("moved")).unwrap();
    dir.succeeds("run moved/results/a/scenario.toml --out moved/results/a --blocks 20");
    dir.assert_same("moved/results/a", "whole");
}

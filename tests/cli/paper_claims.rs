//! What the paper says of its two figures, on the scenarios that draw them.

use foghaul::{Scheme, SchemeSummary, Summary, SummaryOptions, summarise};

use crate::support::Workdir;

fn run(dir: &Workdir, scenario: &str) -> Summary {
    dir.succeeds(&format!("run {scenario} --out out --blocks 48"));
    let summary = summarise(dir.path("out"), &SummaryOptions::default()).unwrap();
    assert!(summary.rates().iter().all(|entry| entry.failed == 0));
    summary
}

/// The mean rate along the second swept key, at one value of the first.
fn curve(summary: &Summary, scheme: Scheme, attenuation_db_per_km: f64) -> Vec<(f64, f64)> {
    let entries = summary.rates().iter().filter(|entry| entry.scheme == scheme);
    let samples = entries.map(|entry| (summary.swept_values(entry.point), entry.sum_rate.mean_mbps.unwrap()));
    samples
        .filter(|(values, _)| values[0].1 == attenuation_db_per_km)
        .map(|(values, mean)| (values[1].1, mean))
        .collect()
}

#[test]
fn the_rate_has_one_peak_in_alpha0_which_falls_as_fog_thickens() {
    let dir = Workdir::new();
    let summary = run(&dir, "alpha0");
    let peaks = [4.2, 42.0, 55.0, 65.0, 125.0].map(|attenuation| {
        let curve = curve(&summary, Scheme::Hybrid, attenuation);
        let top = curve.windows(2).take_while(|pair| pair[0].1 < pair[1].1).count();
        assert!(curve[top..].windows(2).all(|pair| pair[0].1 > pair[1].1), "{attenuation}: {curve:?}");
        curve[top]
    });
    assert!(peaks.windows(2).all(|pair| pair[0].0 >= pair[1].0 && pair[0].1 > pair[1].1), "{peaks:?}");
    assert!(peaks[0].0 > peaks[2].0 && peaks[2].0 > peaks[4].0, "{peaks:?}");
    dir.succeeds("plot out --format svg");
    assert_eq!(dir.read("out/plots/curves.svg").matches("#FFDD33").count(), 6, "five stars and the legend's");
}

#[test]
fn hybrid_outlasts_the_optical_links_and_vector_quantisation_beats_scalar() {
    let summary = run(&Workdir::new(), "distance");
    let at = |scheme, attenuation, distance_m| {
        curve(&summary, scheme, attenuation).into_iter().find(|sample| sample.0 == distance_m).unwrap().1
    };
    for (attenuation, distance_m) in [(42.0, 950.0), (125.0, 400.0)] {
        assert!(at(Scheme::Hybrid, attenuation, distance_m) > 500.0);
        assert!(at(Scheme::FsoVq, attenuation, distance_m) < 0.005 * at(Scheme::FsoVq, attenuation, 100.0));
    }
    assert!(at(Scheme::FsoVq, 4.2, 500.0) > 1.1 * at(Scheme::FsoSq, 4.2, 500.0));
    // The claim is for links that are available. Near the cut-off a rare block carries all, and 48 prove nothing.
    let available = |point: u32| summary.rates()[3 * point as usize + 2].sum_rate.mean_mbps.unwrap() > 100.0;
    let gains = summary.gains().iter().filter(|gain| gain.scheme == Scheme::FsoVq && available(gain.point));
    let lows: Vec<f64> = gains.map(|gain| gain.interval_mbps.unwrap().0).collect();
    assert!(lows.len() > 40 && lows.iter().all(|&low| low > 0.0), "{lows:?}");

    // The blocks' own optima of alpha0 fall with fog too.
    let at_500_m = |entry: &&SchemeSummary| summary.swept_values(entry.point)[1].1 == 500.0;
    let optima: Vec<_> = summary.rates().iter().step_by(3).filter(at_500_m).map(|entry| entry.mean_alpha0).collect();
    assert!(optima[0] > optima[1] && optima[1] > optima[2], "{optima:?}");
}

//! Summaries of made-up rows whose statistics are known.

use super::*;
use crate::model::{Row, Scheme, Status};
use crate::store::tests::TestFolder;

const SCENARIO: &str = "blocks = 3001\nschemes = ['hybrid', 'fso-vq']\nsweep.network.users = [2, 3]\n\
                        output.user_rates = true\noutput.outage_rate_mbps = 300";

/// `hybrid` has the rate 0, 1, 2 and so on, and `fso-vq` has 10 less but fails in block 0.
fn fill(row: &mut Row) {
    let rate = row.block as f64 - if row.scheme == Scheme::Hybrid { 0.0 } else { 10.0 };
    if rate != -10.0 {
        (row.status, row.sum_rate_mbps, row.alpha0) = (Status::Converged, Some(rate), 0.25);
        row.double_precision = row.block < 7;
        row.user_rate_sic_mbps = vec![0.25 * rate, 0.75 * rate];
        row.user_rate_mmse_mbps = vec![0.1, 0.3];
    }
}

fn summary(bench: &TestFolder) -> Summary {
    summarise(bench.folder.root(), &SummaryOptions::default()).unwrap()
}

#[test]
fn figures_are_right_and_leave_failed_blocks_out() {
    let bench = TestFolder::new(SCENARIO);
    bench.write(0, 0..3001, fill);
    let summary = summary(&bench);
    let [hybrid, fso, empty, _] = summary.rates() else { panic!() };
    assert_eq!(hybrid.sum_rate.mean_mbps, Some(1500.0));
    assert_eq!(hybrid.sum_rate.percentiles_mbps, [30.0, 150.0, 1500.0, 2850.0].map(Some));
    assert_eq!((hybrid.outage_probability, hybrid.double_precision), (Some(300.0 / 3001.0), 7));
    assert_eq!((fso.failed, fso.sum_rate.count, fso.sum_rate.mean_mbps), (1, 3000, Some(1490.5)));
    assert_eq!(fso.mean_alpha0, Some(0.25));
    assert_eq!((empty.sum_rate.mean_mbps, empty.outage_probability), (None, None));
    let gain = &summary.gains()[0];
    assert_eq!((gain.blocks, gain.interval_mbps, gain.percent), (3000, Some((10.0, 10.0)), Some(1000.0 / 1490.5)));
    let median = |detector, user| {
        let entry = summary.users.iter().find(|entry| (entry.detector, entry.user) == (detector, user));
        entry.unwrap().rate.percentiles_mbps[2].unwrap()
    };
    assert_eq!(
        [median(Detector::Sic, Some(0)), median(Detector::Sic, Some(1)), median(Detector::Mmse, None)],
        [375.0, 1125.0, 0.2]
    );
    assert_eq!(summary.missing(), [Span { point: 1, start: 0, end: 3001 }]);
    assert!(summary.to_string().contains("Rows: 1 failed"));
}

#[test]
fn the_summary_says_which_rows_failed_and_why() {
    let bench = TestFolder::new(
        "blocks = 10\nschemes = ['hybrid', 'ideal']\nnetwork.users = 2\naccess.power_dbm = [16, 116]\n\
         sweep.access.tx_gain_dbi = [0, 10, 20]",
    );
    let solve = |row: &mut Row| {
        if row.scheme == Scheme::Hybrid || row.point == 0 || row.block < 3 {
            (row.status, row.sum_rate_mbps) = (Status::Converged, Some(1.0));
        }
    };
    bench.write(0, 0..10, solve);
    assert!(!summary(&bench).to_string().contains("Cause"));
    [(2, 0..10), (1, 5..10), (1, 0..5)].into_iter().for_each(|(point, blocks)| drop(bench.write(point, blocks, solve)));
    let text = summary(&bench).to_string();
    // Table I has 16.1 dB on the access links, and 18.7 dB on the RF fronthaul.
    for words in [
        "Failed rows: 14 of ideal, at the points 1, 2.",
        "Cause: even in f64",
        "26 to 126 dB on the access links, and 19 dB on the RF fronthaul",
        "foghaul explain FOLDER --point 1 --block 3",
    ] {
        assert!(text.contains(words), "{text}");
    }
}

#[test]
fn a_failed_rows_link_budget_takes_its_distances_from_the_drop() {
    let bench = TestFolder::new(
        "blocks = 1\nlayout = { side_m = 600, radio_units = [[500, 0], [0, 500]], central_unit = [0, 0] }",
    );
    bench.write(0, 0..1, |_| {});
    let text = summary(&bench).to_string();
    assert!(text.contains("19 dB on the RF fronthaul"), "{text}");
}

#[test]
fn the_cutting_of_parts_changes_nothing() {
    let (whole, cut) = (TestFolder::new(SCENARIO), TestFolder::new(SCENARIO));
    let rough = |row: &mut Row| {
        fill(row);
        row.sum_rate_mbps = Some((row.block as f64).sin().exp());
    };
    for point in 0..2 {
        whole.write(point, 0..3001, rough);
        [2000..3001, 0..1, 1..2000].into_iter().for_each(|blocks| drop(cut.write(point, blocks, rough)));
    }
    assert_eq!(summary(&whole).to_json().unwrap(), summary(&cut).to_json().unwrap());
}

#[test]
fn points_past_the_memory_budget_get_their_own_percentiles() {
    let bench = TestFolder::new(
        "blocks = 1100\nschemes = ['hybrid']\nsweep.network.users = [61, 62, 63, 64]\nsweep.fso.cn2 = [0, 1e-15]\noutput.user_rates = true",
    );
    for point in 0..8 {
        bench.write(point, 0..1100, |row| {
            row.sum_rate_mbps = Some((row.block + u64::from(point)) as f64);
            row.user_rate_sic_mbps = vec![0.0; 64];
            row.user_rate_mmse_mbps = vec![0.0; 64];
        });
    }
    let medians: Vec<_> = summary(&bench).rates().iter().map(|entry| entry.sum_rate.percentiles_mbps[2]).collect();
    assert_eq!(medians, Vec::from_iter((0..8).map(|point| Some(549.5 + f64::from(point)))));
}

const DROPS: &str = "blocks = 40\nschemes = ['hybrid', 'fso-vq']\nnetwork.users = 2\nobjective.weights = [1, 3]\n\
                     layout = { side_m = 100, blocks_per_drop = 10 }\noutput.outage_rate_mbps = 150";

/// The drops have the mean rates 0, 100, 200 and 300, and `fso-vq` half of that.
fn fill_drops(row: &mut Row) {
    let wobble = if row.block.is_multiple_of(2) { 7.0 } else { -7.0 };
    let rate = (100 * (row.block / 10)) as f64 * if row.scheme == Scheme::Hybrid { 1.0 } else { 0.5 } + wobble;
    (row.status, row.drop, row.sum_rate_mbps, row.objective_mbps) =
        (Status::Converged, Some(row.block / 10), Some(rate), Some(2.0 * rate));
    row.user_rate_sic_mbps = vec![rate, rate + 1000.0];
    row.user_rate_mmse_mbps = vec![0.0, 0.0];
}

#[test]
fn intervals_count_drops_and_users_rates_are_averaged_within_them() {
    let bench = TestFolder::new(DROPS);
    [13..25, 0..13, 39..40, 25..39].into_iter().for_each(|blocks| drop(bench.write(0, blocks, fill_drops)));
    let summary = summary(&bench);
    let (hybrid, gain) = (&summary.rates()[0], &summary.gains()[0]);
    let half_width = |interval: Option<(f64, f64)>| interval.map(|(low, high)| (high - low) / 2.0).unwrap();
    // Student's quantile for three degrees of freedom, times the standard error of 0, 100, 200 and 300.
    let margin = 3.182446305 * (50_000.0f64 / 3.0).sqrt() / 2.0;
    let objective = hybrid.objective.as_ref().unwrap();
    let intervals = [
        hybrid.sum_rate.interval_mbps,
        objective.interval_mbps,
        gain.interval_mbps,
        gain.objective.as_ref().unwrap().interval_mbps,
    ];
    for (interval, factor) in intervals.into_iter().zip([1.0, 2.0, 0.5, 1.0]) {
        assert!((half_width(interval) - factor * margin).abs() < 1e-6);
    }
    assert_eq!((hybrid.drops, hybrid.sum_rate.count, objective.mean_mbps), (4, 40, Some(300.0)));
    // Wilson's interval for two in four.
    assert!((half_width(hybrid.outage_interval) - 0.34996).abs() < 1e-4);
    let all = &summary.users[0];
    assert_eq!(
        (all.detector, all.user, all.rate.count, all.rate.percentiles_mbps[2]),
        (Detector::Sic, None, 8, Some(650.0))
    );
    assert!((all.likely_mbps.unwrap() - 35.0).abs() < 1e-9);
    assert!(
        ["95%-likely", "Objective (sic-sum)", "gain of the objective"]
            .iter()
            .all(|words| summary.to_string().contains(words))
    );
}

#[test]
fn an_unfinished_drop_counts_with_the_blocks_that_it_has() {
    let bench = TestFolder::new(DROPS);
    [0..12, 18..20].into_iter().for_each(|blocks| drop(bench.write(0, blocks, fill_drops)));
    let summary = summary(&bench);
    assert_eq!((summary.rates()[0].drops, summary.users[2].rate.mean_mbps), (2, Some(50.0)));
}

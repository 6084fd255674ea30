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
    assert_eq!([median("sic", Some(0)), median("sic", Some(1)), median("mmse", None)], [375.0, 1125.0, 0.2]);
    assert_eq!(summary.missing(), [Span { point: 1, start: 0, end: 3001 }]);
    assert!(summary.to_string().contains("Rows: 1 failed"));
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
        "blocks = 1100\nschemes = ['hybrid']\nsweep.network.users = [1, 2, 3, 4]\noutput.user_rates = true",
    );
    for point in 0..4 {
        bench.write(point, 0..1100, |row| {
            row.sum_rate_mbps = Some((row.block + u64::from(point)) as f64);
            row.user_rate_sic_mbps = vec![0.0; 256];
        });
    }
    let medians: Vec<_> = summary(&bench).rates().iter().map(|entry| entry.sum_rate.percentiles_mbps[2]).collect();
    assert_eq!(medians, [549.5, 550.5, 551.5, 552.5].map(Some));
}

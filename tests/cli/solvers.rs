//! The two solvers against each other, where no reference case reaches.

use foghaul::{SummaryOptions, summarise};

use crate::support::Workdir;

/// `gss-aco` starts from every row, so it finds the optima in which many RUs send the same dimensions.
#[test]
fn joint_keeps_up_with_gss_aco_when_many_rus_have_a_rich_fronthaul() {
    let dir = Workdir::new();
    let [joint, gss_aco] = ["joint", "gss-aco"].map(|solver| {
        dir.succeeds(&format!(
            "run paper --out {solver} --solver {solver} --blocks 8 --set schemes=[\"hybrid\"] \
             --set access.power_dbm=30 --set sweep.network.radio_units=[3,6] --set sweep.solver.alpha0=[0.3,0.4]"
        ));
        let summary = summarise(dir.path(solver), &SummaryOptions::default()).unwrap();
        summary.rates().iter().map(|entry| entry.sum_rate.mean_mbps.unwrap()).collect::<Vec<f64>>()
    });
    assert_eq!((joint.len(), gss_aco.len()), (4, 4));
    assert!(joint.iter().zip(&gss_aco).all(|(ours, theirs)| *ours > 0.995 * theirs), "{joint:?} against {gss_aco:?}");
}

//! Programs written against the released library. They stand for users' code, so they never change.
//!
//! Commits ebf29d6 and 0da751e have the same two examples in their docs.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use foghaul::{
    Backend, ChannelOptions, Distribution, Error, Event, Gain, Precision, Row, RunOptions, Scenario, Scheme,
    SchemeSummary, Shard, Share, Span, Status, Summary, SummaryOptions,
};

type Outcome = Result<(), Box<dyn std::error::Error>>;

#[test]
fn the_example_of_the_crate() -> Outcome {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    let scenario = Scenario::from_toml("blocks = 20\nfso.weather = 'heavy-fog'", &[])?;
    let summary = foghaul::run(&scenario, folder, &RunOptions::default())?;
    println!("{summary}");

    let gain = &summary.gains()[0];
    assert_eq!((gain.scheme, gain.baseline), (Scheme::Hybrid, Scheme::FsoVq));
    assert!(gain.mean_mbps > Some(500.0));

    let rows = foghaul::read_rows(folder)?.collect::<Result<Vec<_>, _>>()?;
    assert_eq!(rows.len(), 20 * scenario.schemes().len());
    Ok(())
}

#[test]
fn the_example_of_scenario() -> Outcome {
    let scenario = foghaul::Scenario::from_toml("blocks = 50", &["sweep.network.users=[2, 4]".into()])?;
    assert_eq!((scenario.blocks(), scenario.points()), (50, 2));
    Ok(())
}

#[test]
fn every_public_name_keeps_its_path_and_type() -> Outcome {
    let scratch = tempfile::tempdir()?;
    let scenario = Scenario::load("paper", &["blocks=4".into(), "sweep.network.users=[2]".into()])?;
    assert_eq!(Scenario::from_toml(&scenario.to_toml(), &[])?.seed(), 1u64);

    let mut options = RunOptions::default();
    (options.backend, options.precision) =
        ([Backend::Cpu, Backend::Auto, Backend::Gpu][0], [Precision::F64, Precision::F32][0]);
    (options.adapter, options.channels) = (None::<String>, None::<PathBuf>);
    (options.threads, options.batch, options.save_matrices) = (Some(1usize), Some(2usize), true);
    (options.channel_options, options.interrupt) = (ChannelOptions::default(), Arc::new(AtomicBool::new(false)));
    let ChannelOptions { users: None, interleave: false, gain_db: None, variables, axes, .. } =
        &options.channel_options
    else {
        panic!()
    };
    assert_eq!([variables, axes].map(Vec::<String>::len), [0, 0]);
    assert_eq!("1/2".parse::<Shard>()?.to_string(), "1/2");
    let last = Span { point: 0u32, start: 2u64, end: 4u64 };
    for (share, missing) in
        [(Share::Shard(Shard::new(0, 2)?), vec![last]), (Share::Spans(vec![last]), vec![]), (Share::All, vec![])]
    {
        options.share = share;
        let report = |event: Event<'_>| match event {
            Event::Progress { done, total } => assert!(done <= total),
            Event::Notice(message) => panic!("{message}"),
            _ => {}
        };
        assert_eq!(foghaul::run_with_events(&scenario, &scratch, &options, report)?.missing(), missing);
    }

    let mut wanted = SummaryOptions::default();
    (wanted.percentiles, wanted.outage_rate_mbps) = (vec![50.0], Some(1.0));
    let summary: Summary = foghaul::summarise(&scratch, &wanted)?;
    assert_eq!((summary.percentiles(), summary.swept_values(0)), (&[50.0][..], vec![("network.users", 2.0)]));
    let SchemeSummary { point: 0, scheme: Scheme::Hybrid, failed: 0, iteration_limit: 0, double_precision: 4, .. } =
        summary.rates()[0]
    else {
        panic!()
    };
    let SchemeSummary { mean_alpha0: Some(_), outage_probability: Some(0.0), outage_interval: Some((_, _)), .. } =
        summary.rates()[0]
    else {
        panic!()
    };
    let Distribution {
        count: 4,
        mean_mbps: Some(_),
        interval_mbps: Some((_, _)),
        std_mbps: Some(_),
        percentiles_mbps,
        ..
    } = &summary.rates()[0].sum_rate
    else {
        panic!()
    };
    assert!(percentiles_mbps[0] > Some(1.0));
    let Gain { point: 0, blocks: 4, interval_mbps: Some((_, _)), percent: Some(_), .. } = summary.gains()[0] else {
        panic!()
    };

    let row: Row = foghaul::read_rows(&scratch)?.next().unwrap()?;
    let Row { point: 0, block: 0, status: Status::Converged, iterations: 1.., double_precision: true, .. } = row else {
        panic!()
    };
    assert!(row.sum_rate_mbps > Some(row.alpha0) && row.upper_bound_mbps.is_none());
    let lists = [
        row.alpha,
        row.c_fso_mbps,
        row.c_rf_mbps,
        row.fronthaul_bits,
        row.antenna_bits,
        row.user_rate_sic_mbps,
        row.user_rate_mmse_mbps,
        row.transform_re,
        row.transform_im,
        row.h_re,
        row.h_im,
    ];
    assert_eq!(lists.map(|list: Vec<f64>| list.len()), [2, 2, 2, 2, 0, 0, 0, 128, 128, 32, 32]);
    assert_eq!([Status::IterationLimit, Status::Failed].map(Status::name), ["iteration-limit", "failed"]);
    let names = ["hybrid", "fso-vq", "fso-sq", "hybrid-wz", "fso-wz", "hybrid-sq", "cut-set"];
    let schemes = [
        Scheme::Hybrid,
        Scheme::FsoVq,
        Scheme::FsoSq,
        Scheme::HybridWz,
        Scheme::FsoWz,
        Scheme::HybridSq,
        Scheme::CutSet,
    ];
    assert!(Scheme::ALL.starts_with(&schemes) && schemes.map(Scheme::name) == names);
    assert_eq!(names.map(Scheme::from_name), schemes.map(Some));

    let refused: foghaul::Result<Scenario> = Scenario::from_toml("network.users = 0", &[]);
    assert!(matches!(refused, Err(Error::Input(_))));
    for kind in [Error::Storage, Error::Device, Error::Audit, Error::Interrupted] {
        assert_eq!(kind(String::from("cause")).to_string(), "cause");
    }
    Ok(())
}

#[test]
fn the_names_that_commit_0da751e_added_keep_their_paths_and_types() -> Outcome {
    let scratch = tempfile::tempdir()?;
    let text = "blocks = 4\nschemes = ['ideal', 'fso-sq']\nnetwork = { users = 2, ru_antennas = 2 }\n\
                layout = { side_m = 500, blocks_per_drop = 2 }\nobjective.weights = 2\nfso.fixed_capacity_mbps = 100";
    let mut options = RunOptions::default();
    options.backend = Backend::Cpu;
    (options.channel_options.antennas, options.channel_options.units) = (None::<String>, None::<String>);
    let summary = foghaul::run(&Scenario::from_toml(text, &[])?, &scratch, &options)?;

    // Each user weighs 2, so the objective is twice the sum rate.
    let is_twice = |objective: Option<f64>, rate: Option<f64>| (objective.unwrap() / rate.unwrap() - 2.0).abs() < 1e-3;
    let SchemeSummary { scheme: Scheme::Ideal, drops: 2u64, objective: Some(objective), sum_rate, .. } =
        &summary.rates()[0]
    else {
        panic!()
    };
    assert!(is_twice(objective.mean_mbps, sum_rate.mean_mbps));
    let gain: &Gain = &summary.gains()[0];
    assert!(is_twice(gain.objective.as_deref().and_then(|objective: &Gain| objective.mean_mbps), gain.mean_mbps));
    for row in foghaul::read_rows(&scratch)? {
        let Row { block, drop, objective_mbps, sum_rate_mbps, .. } = row?;
        assert!(drop == Some(block / 2) && is_twice(objective_mbps, sum_rate_mbps));
    }
    assert_eq!(Scheme::from_name("ideal"), Some(Scheme::Ideal));
    Ok(())
}

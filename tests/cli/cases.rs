//! Scenarios with `[[case]]` tables.

use std::fs;

use foghaul::Row;

use crate::support::Workdir;

const CASES: &str = r#"
[sweep]
"access.power_dbm" = [0, 20]

[[case]]
name = "plain"

[[case]]
name = "=3 RUs, fair & <mixed>"
network = { radio_units = 3, ru_antennas = 1 }
fronthaul.links = ["fso+rf", "mmwave", "fibre"]
objective.goal = "mmse-proportional"

[[case]]
name = "placed"
fso.visibility_km = 0.3
[case.layout]
side_m = 200
blocks_per_drop = 4
radio_units = [[1000, 1000], [1100, 1050]]
"#;

/// Each case as overrides of the scenario without cases.
const ALONE: [&str; 3] = [
    "",
    "--set network={radio_units=3,ru_antennas=1} --set fronthaul.links=fso+rf,mmwave,fibre --set objective.goal=mmse-proportional",
    "--set fso.visibility_km=0.3 --set layout={side_m=200,blocks_per_drop=4,radio_units=[[1000,1000],[1100,1050]]}",
];

fn with_cases() -> Workdir {
    let dir = Workdir::new();
    fs::write(dir.path("cases.toml"), dir.read("small.toml") + CASES).unwrap();
    dir
}

#[test]
fn each_case_has_the_rates_that_it_has_alone() {
    let dir = with_cases();
    dir.succeeds("run cases.toml --out all --blocks 24");
    let all = dir.rows("all");
    for (case, flags) in ALONE.iter().enumerate() {
        dir.succeeds(&format!("run small.toml --out {case} --blocks 24 --set sweep.access.power_dbm=[0,20] {flags}"));
        let figures =
            |row: &Row| (row.point % 2, row.sum_rate_mbps, row.objective_mbps.or(row.sum_rate_mbps), row.alpha.clone());
        let own = all.iter().filter(|row| row.point / 2 == case as u32);
        assert!(own.map(figures).eq(dir.rows(&case.to_string()).iter().map(figures)), "{flags}");
    }
    assert_eq!(dir.summary("all")["rates"][6]["case"], "=3 RUs, fair & <mixed>");
    assert!(dir.succeeds("summary all --format csv").contains("\"'=3 RUs, fair & <mixed>\""));
    assert!(dir.succeeds("explain all --point 2").contains("objective (mmse-proportional)"));
    dir.succeeds("plot all --format svg");

    dir.succeeds("run cases.toml --out one --blocks 24 --set case=placed");
    assert!(dir.rows("one").iter().map(|row| row.sum_rate_mbps).eq(dir.rows("2").iter().map(|row| row.sum_rate_mbps)));
}

#[test]
fn cases_resume_shard_and_stop_like_any_points() {
    let dir = with_cases();
    let stop = "--set schemes=fso-vq --set stop={relative_width=0.1,absolute_width_mbps=5,min_blocks=20}";
    dir.succeeds(&format!("run cases.toml --out whole --blocks 5000 {stop}"));
    dir.succeeds(&format!("run cases.toml --out pieces --blocks 20 --batch 7 {stop}"));
    (0..2).for_each(|shard| {
        drop(dir.succeeds(&format!("run pieces/scenario.toml --out pieces --blocks 5000 --shard {shard}/2")))
    });
    dir.assert_same("pieces", "whole");
    let summary = dir.summary("whole");
    assert_eq!(dir.summary("pieces")["case_gains"], summary["case_gains"]);
    assert!(summary["complete"] == true && summary["wide_points"] == serde_json::json!([]), "{summary}");

    fs::write(dir.path("other.toml"), dir.read("cases.toml").replace("side_m = 200", "side_m = 300")).unwrap();
    dir.refuses(
        &format!("run other.toml --out whole {stop}"),
        "layout.side_m of the case `placed` is 200 there and 300 here",
    );
    dir.refuses(&format!("run cases.toml --out whole {stop} --set case=plain"), "the cases are");
}

#[test]
fn gains_between_cases_pair_blocks_and_count_drops() {
    let dir = with_cases();
    (0..3).for_each(|shard| {
        drop(dir.succeeds(&format!("run cases.toml --out a --blocks 40 --batch 9 --shard {shard}/3")))
    });
    let (rows, summary) = (dir.rows("a"), dir.summary("a"));
    let gains = summary["case_gains"].as_array().unwrap();
    assert_eq!(gains.len(), 2 * 3 * 3);
    let is_wanted = |gain: &&serde_json::Value| {
        gain["point"] == 5 && gain["baseline_case"] == "plain" && gain["scheme"] == "fso-vq"
    };
    let gain = gains.iter().find(is_wanted).unwrap();
    let rates = |point: u32| rows.iter().filter(move |row| (row.point, row.scheme.name()) == (point, "fso-vq"));
    let differences =
        Vec::from_iter(rates(5).zip(rates(1)).map(|(a, b)| a.sum_rate_mbps.unwrap() - b.sum_rate_mbps.unwrap()));
    let mean = differences.iter().sum::<f64>() / 40.0;
    let variance = differences.chunks(4).map(|drop| (drop.iter().sum::<f64>() / 4.0 - mean).powi(2)).sum::<f64>() / 9.0;
    // Student's quantile for the ten drops.
    let high = mean + 2.262157 * (variance / 10.0).sqrt();
    for (column, wanted) in [("blocks", 40.0), ("gain_mbps", mean), ("ci_high_mbps", high)] {
        assert!((gain[column].as_f64().unwrap() - wanted).abs() < 1e-3, "{column} is not {wanted}: {gain}");
    }
    assert!(dir.succeeds("summary a --table case-gains").contains("Paired gain between cases in Mbps"));
}

#[test]
fn wrong_cases_are_refused() {
    let dir = Workdir::new();
    for (text, words) in [
        ("[[case]]\nnetwork.users = 2", "line 1: each case needs a name"),
        ("[[case]]\nname = 'a'\n[[case]]\nname = 'a'", "line 3: two cases are named `a`"),
        ("[case]\nname = 'a'", "each written [[case]]"),
        ("[[cases]]\nname = 'a'", "did you mean [[case]]?"),
        ("[[case]]\nname = 'a'\nseed = 2", "line 3: all cases share seed"),
        ("[[case]]\nname = 'a'\nsweep.fso.power_dbm = [1]", "all cases share the sweep"),
        ("sweep.fso.weather = ['haze']\n[[case]]\nname = 'a'\nfso.visibility_km = 1", "is swept in all cases"),
        ("weather.file = 'w.csv'\n[[case]]\nname = 'a'\nfso.weather = 'haze'", "weather.file holds for all cases"),
        (
            "access.power_dbm = [1, 2]\n[[case]]\nname = 'a'\nnetwork.users = 3",
            "a list of 3 (network.users) (in the case `a`)",
        ),
        ("[[case]]\nname = 'a'\nnetwork.user = 3", "did you mean `network.users`?"),
    ] {
        fs::write(dir.path("wrong.toml"), text).unwrap();
        dir.refuses("run wrong.toml --out a", words);
    }
    with_cases()
        .refuses("run cases.toml --out a --set case=plane", "there is no case `plane`; the scenario has `plain`");
}

#[test]
fn tables_to_paste_keep_a_name_as_text() {
    let dir = Workdir::new();
    let cases = r"case = [{ name = 'a' }, { name = '[b_1] 5% & $x^2$ | \<i>', access.power_dbm = -10 }]";
    fs::write(dir.path("odd.toml"), dir.read("small.toml") + cases).unwrap();
    dir.succeeds("run odd.toml --out a --set schemes=fso-sq --set output.outage_rate_mbps=1e9");
    let gain = dir.summary("a")["case_gains"][0]["gain_mbps"].as_f64().unwrap();
    let latex = dir.succeeds("summary a --table case-gains --format latex");
    let name = r"{[}b\_1{]} 5\% \& \$x\textasciicircum{}2\$ \textbar{} \textbackslash{}\textless{}i\textgreater{} & fso-sq & a ";
    assert!(latex.contains(name) && latex.contains(r"\begin{tabular}{lllrrr}"), "{latex}");
    assert!(latex.contains(&format!("$-${}.", -gain.trunc())), "{gain}: {latex}");
    let markdown = dir.succeeds("summary a --format markdown");
    assert!(markdown.contains(r"| \[b\_1\] 5% \& \$x^2\$ \| \\\<i\> | fso-sq |"), "{markdown}");
    // The interval is that of the availability, beside which it stands.
    assert!(markdown.contains("0.00% | 0.00% to 3.70% | 100.00% |"), "{markdown}");
}

use std::fs;

use super::table::{self, Column};
use super::*;
use crate::channel::weather::{CALM_SHAPE, gamma_gamma_shapes, kim_db_per_km};
use crate::input::scenario::tests::{assert_refused, load};
use crate::input::scenario::{Scenario, Spec};
use crate::input::text;

fn read(text: &str, unit_km: f64) -> Result<(Vec<f64>, u64), String> {
    table::read(text, &Column { name: "Vis", unit_km, missing_value: Some(-99.0) })
}

#[test]
fn kims_model_gives_its_known_values() {
    for (visibility_km, db_per_km) in [(0.2, 84.905), (1.0, 10.115), (2.0, 4.285), (10.0, 0.442)] {
        assert!((kim_db_per_km(visibility_km, 1550.0) - db_per_km).abs() < 5e-4);
    }
}

#[test]
fn turbulence_shapes_follow_the_rytov_variance() {
    // At 1550 nm and 1 km, Cn² = 1e-14 gives a Rytov variance of 0.1991. The shapes were computed apart, in Python.
    for (cn2, expected) in [(1e-14, [11.6955, 10.1662]), (1e-13, [3.9928, 1.7056]), (0.0, [CALM_SHAPE; 2])] {
        let shapes = gamma_gamma_shapes(cn2, 1550.0, 1000.0);
        assert!((0..2).all(|i| (shapes[i] - expected[i]).abs() < 1e-4), "{shapes:?}");
    }
}

#[test]
fn csv_is_read_as_people_save_it() {
    let saved = [
        "day,vis\n1,0.25\n2,NA\n3,10\n",
        "day,vis\n-,-\n1,0.25\n2,NA\n3,10\nTotal,10.25\nAverage:,5.125\n```",
        "day;VIS\n1;0,25\n2;\n3;10",
        "sep=;\nVis\n\nday;vis;\n\n1;0,250;\n;;\n2;n/a;\n3;10,000;\n",
        "Station 4, hourly, 2013\nday\tvis\n1\t2.5e-1\n2\t-99\n3\t+10\n",
        "day, \"vis\"\n1, \"0.25\"\n2\nday, \"vis\"\n3, 10\n# end, of file\n",
        "day,vis\n1,\"0,25\"\n2,NaN\n3,\"10\"\n",
        "vis\n0,25\nM\n10\n",
        "# vis | day\n.25 | 1\n- | 2\n10. | 3\n",
    ];
    for text in saved {
        assert_eq!(read(text, 1.0), Ok((vec![0.25, 10.0], 1)), "{text}");
    }
    for text in ["vis\n1.500\n250,0", "vis\n1,500\n250.0", "vis\n1 500\n250", "vis\n1.500,0\n250"] {
        assert_eq!(read(text, 1e-3), Ok((vec![1.5, 0.25], 0)), "{text}");
    }
}

#[test]
fn doubtful_csv_is_refused_with_its_line() {
    let unclosed = format!("vis,note\n1,\"a\n{}", "2,b\n".repeat(3));
    let cases = [
        ("day,vis\n\n1,fog", 1.0, "line 3: `fog` is not a number"),
        ("day,vis\n1,0,25", 1.0, "line 2 has 3 cells, but the header has 2"),
        ("day,vis,wind\n4,7", 1.0, "line 2 has 2 cells"),
        ("day;vis\n1;0,5\n2;0.5", 1.0, "line 3: `0.5` has `.` as its decimal mark"),
        ("day;vis\n1;1.500", 1e-3, "decimals or thousands"),
        ("day,vis\n1,\"1,500\"", 1e-3, "decimals or thousands"),
        ("vis\n9999", 1.0, "check weather.unit"),
        ("vis\n-1", 1.0, "weather.missing_value"),
        ("vis\ninf", 1.0, "is not a visibility"),
        ("day,sight\n1,2", 1.0, "one of: day, sight"),
        ("vis,VIS\n1,2", 1.0, "more than one column"),
        ("vis\nNA", 1.0, "holds no visibility (1 missing)"),
        (&unclosed, 1.0, "line 2 opens a quote"),
        ("", 1.0, "empty"),
    ];
    for (text, unit_km, phrase) in cases {
        let message = read(text, unit_km).unwrap_err();
        assert!(message.contains(phrase), "{message}");
    }
}

#[test]
fn damaged_csv_is_refused_or_gives_visibilities() {
    let samples = ["Title\nday,vis,note\n1,0.25,\"a, b\"\n2,NA,\n3,10,c\n", "day;vis\n1;1.250,5\n2;\n3;40\n"];
    let words = [",", ";", "\"", "\n", "\r", ".", "-", "e999", "000", "vis", "é", "\u{feff}", "\u{202f}"];
    let share =
        crate::tests::mutation::accepted_share(&samples.map(str::as_bytes), &words.map(str::as_bytes), |bytes| {
            let outcome = read(&text::decode(bytes).unwrap_or_default(), 1e-3);
            outcome.inspect(|(kms, _)| assert!(kms.iter().all(|km| (0.0..=MAX_VISIBILITY_KM).contains(km)))).is_ok()
        });
    assert!((0.02..0.8).contains(&share), "{share}");
}

#[test]
fn a_pass_meets_every_record_once_and_any_prefix_is_representative() {
    for count in (1..300).chain([8706, 8760, 30030, 105_120]) {
        let record = Record::new((0..count).rev().map(|index| index as f64).collect(), 0);
        let mut walk: Vec<f64> = (0..count).map(|block| record.visibility_km(block)).collect();
        for share in [0.01, 0.1, 0.5] {
            let foggy = (share * count as f64).ceil();
            let mut surplus = 0.0;
            for &index in &walk {
                surplus += f64::from(index < foggy) - foggy / count as f64;
                assert!(surplus.abs() < 5.0, "{count} records: {surplus} blocks too many below {share}");
            }
        }
        assert_eq!(record.visibility_km(1_000_000 * count), walk[0]);
        walk.sort_by(f64::total_cmp);
        assert!(walk.iter().enumerate().all(|(index, &met)| index as f64 == met), "{count}");
    }
}

#[test]
fn a_scenario_runs_over_its_record_and_outlives_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let (path, csv) = (folder.path().join("site.toml"), folder.path().join("site.csv"));
    let text = "[weather]\nfile = \"site.csv\"\ncolumn = \"vis\"\nunit = \"mi\"";
    fs::write(&path, text).unwrap();
    fs::write(&csv, "vis\n10\n0\nNA\n1\n").unwrap();
    let scenario = Scenario::load(&path, &[]).unwrap();
    let counts = Some(RecordCounts { valid: 3, missing: 1, zero: 1 });
    assert_eq!((scenario.blocks(), scenario.spec().weather()), (1002, counts));
    assert_eq!(scenario.visibility_km(0), Some(1.609344));
    assert_eq!(scenario.parameters(0, 0).fso.attenuation_db_per_km, kim_db_per_km(1.609344, 1550.0));
    let short = Scenario::load(&path, &["blocks=7".into()]).unwrap();
    assert!(short.blocks() == 7 && (0..7).all(|block| short.parameters(0, block) == scenario.parameters(0, block)));

    let stored = scenario.to_toml();
    let moved = folder.path().join("moved.csv");
    let at_moved = format!("weather.file={}", moved.display());
    fs::rename(&csv, &moved).unwrap();
    let spec = Spec::from_toml(&stored).unwrap();
    assert_eq!(spec.weather(), counts);
    assert_eq!(spec.differences(load(&stored, &[&at_moved]).unwrap().spec()), [""; 0]);
    assert_refused(load(&stored, &[]), "cannot read the weather record");
    assert_eq!(load(&stored, &["fso.weather=haze"]).unwrap().spec().weather(), None);
    assert_refused(load(&format!("fso.weather = \"haze\"\n{text}"), &[]), "set the same quantity");
    assert_refused(load(&format!("sweep.fso.visibility_km = [1]\n{text}"), &[]), "set the same quantity");

    fs::write(&csv, "vis\n10\n0\nNA\n2\n").unwrap();
    assert_refused(load(&stored, &[]), "has changed");
    let changed = spec.differences(Scenario::load(&path, &[]).unwrap().spec());
    assert!(changed.len() == 1 && changed[0].starts_with("weather.fingerprint"), "{changed:?}");
}

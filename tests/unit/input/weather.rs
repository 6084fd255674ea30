use std::fs;

use super::archive::{self, Readings};
use super::*;
use crate::channel::weather::{CALM_SHAPE, gamma_gamma_shapes, kim_db_per_km};
use crate::input::scenario::tests::{assert_refused, load};
use crate::input::scenario::{Scenario, Spec};
use crate::input::text;
use crate::input::units::MAX_VISIBILITY_KM;
use crate::model::Weather;

fn dry(visibility_km: f64) -> Weather {
    Weather { visibility_km, rain_mm_per_h: None }
}

impl Readings {
    fn visibilities_km(&self) -> Vec<f64> {
        self.weathers.iter().map(|weather| weather.visibility_km).collect()
    }
}

fn select<'a>(column: &'a str, unit: &'a str) -> Selection<'a> {
    Selection { column, unit, missing_value: Some("-99"), ..Selection::default() }
}

fn read(text: &str, unit_km: f64) -> Result<(Vec<f64>, u64), String> {
    archive::read(text, &select("Vis", if unit_km == 1.0 { "km" } else { "m" }))
        .map(|found| (found.visibilities_km(), found.missing))
}

#[track_caller]
fn assert_reads(text: &str, selection: &Selection, wanted_km: &[f64]) -> Readings {
    let found = archive::read(text, selection).unwrap_or_else(|why| panic!("{why}: {text}"));
    let close = |(got, wanted): (&f64, &f64)| (got - wanted).abs() < 1e-9;
    assert!(
        found.visibilities_km().len() == wanted_km.len() && found.visibilities_km().iter().zip(wanted_km).all(close),
        "{found:?}"
    );
    found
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
        let shapes = gamma_gamma_shapes(cn2, 1550.0, 1000.0, 0.0);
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
    let samples = [
        "Title\nday,vis,note\n1,0.25,\"a, b\"\n2,NA,\n3,10,c\n",
        "day;vis\n1;1.250,5\n2;\n3;40\n",
        "id,time,vis\nA,2024-01-31T23:00+01:00,1 1/2SM\nA,1/2/2024 1:00 AM,\"000400,1,N,1\"\n\nday,rain\n1,2\n",
    ];
    let words = [",", ";", "\"", "\n", "\r", ".", "-", "e999", "000", "vis", "é", "\u{feff}", "\u{202f}"];
    let share =
        crate::tests::mutation::accepted_share(&samples.map(str::as_bytes), &words.map(str::as_bytes), |bytes| {
            let text = text::decode(bytes).unwrap_or_default();
            if let Ok(weighed) = archive::read(&text, &Selection { time_column: Some("2"), ..select("3", "wmo-4377") })
            {
                assert!(Record::new(weighed).weather(u64::MAX).visibility_km <= MAX_VISIBILITY_KM);
            }
            let outcome = read(&text, 1e-3);
            outcome.inspect(|(kms, _)| assert!(kms.iter().all(|km| (0.0..=MAX_VISIBILITY_KM).contains(km)))).is_ok()
        });
    assert!((0.02..0.8).contains(&share), "{share}");
}

#[test]
fn a_pass_meets_every_record_once_and_any_prefix_is_representative() {
    for count in (1..300).chain([8706, 8760, 30030, 105_120]) {
        let record = Record::new(Readings {
            weathers: (0..count).rev().map(|index| dry(index as f64)).collect(),
            ..Readings::default()
        });
        let mut walk: Vec<f64> = (0..count).map(|block| record.weather(block).visibility_km).collect();
        for share in [0.01, 0.1, 0.5] {
            let foggy = (share * count as f64).ceil();
            let mut surplus = 0.0;
            for &index in &walk {
                surplus += f64::from(index < foggy) - foggy / count as f64;
                assert!(surplus.abs() < 5.0, "{count} records: {surplus} blocks too many below {share}");
            }
        }
        assert_eq!(record.weather(1_000_000 * count).visibility_km, walk[0]);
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
    assert_eq!(scenario.recorded_weather(0, 0), Some(dry(1.609344)));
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

#[test]
fn a_drop_has_one_weather_and_whole_passes_count_drops() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.csv");
    fs::write(&path, "vis\n1\n2\n3\n4\n5\n6\n7\n").unwrap();
    let text = format!("weather = {{ file = {:?}, column = 'vis', unit = 'km' }}", path.to_str().unwrap());
    let plain = load(&text, &[]).unwrap();
    let swept = load(&text, &["layout.side_m=100", "sweep.layout.blocks_per_drop=[1, 4, 6]"]).unwrap();
    assert_eq!((plain.blocks(), swept.blocks()), (1001, 1008));
    for (point, length) in [(0, 1), (1, 4), (2, 6)] {
        for (block, parameters) in (3..50).zip(swept.parameters_from(point, 3)) {
            let Weather { visibility_km, .. } = plain.recorded_weather(0, block / length).unwrap();
            assert_eq!(swept.recorded_weather(point, block), Some(dry(visibility_km)));
            assert_eq!(parameters.fso.attenuation_db_per_km, kim_db_per_km(visibility_km, 1550.0));
        }
    }

    // With one block a drop there is no rule to store, so such a study is the one that it always was.
    let single = load(&text, &["layout.side_m=100", "weather.changes_every=block"]).unwrap().to_toml();
    assert!(!single.contains("changes_every"));
    assert!(load(&single, &["layout.blocks_per_drop=4"]).unwrap().spec().drops_share_weather());
    // A stored scenario that lacks the rule keeps the old one, wherever its record has moved to.
    let old = swept.to_toml().replace("changes_every = \"drop\"\n", "");
    let moved = load(&old, &[&format!("weather.file={}", path.display())]).unwrap();
    assert!((0..50).all(|block| moved.recorded_weather(2, block) == plain.recorded_weather(0, block)));
    assert_refused(load(&text, &["layout.side_m=100", "layout.blocks_per_drop=1e12"]), "set blocks");
}

#[test]
fn the_notations_of_archives_give_their_visibilities() {
    const MILE: f64 = 1.609344;
    let column =
        |cells: &[&str]| format!("id,vis\n{}", cells.iter().map(|cell| format!("A,\"{cell}\"\n")).collect::<String>());
    let lcd = assert_reads(
        &column(&["0.50V", "7.00s", "10.00", "2.00Vs", "*"]),
        &select("vis", "mi"),
        &[0.5 * MILE, 10.0 * MILE],
    );
    assert_eq!(lcd.missing, 3);
    assert_reads(
        &column(&["016093,1,N,1", "999999,9,9,9", "000000,5,V,5", "999999"]),
        &select("vis", "m"),
        &[16.093, 0.0],
    );
    let metar = ["10SM", "1 1/2SM", "P6SM", "M1/4SM", "0350", "9999", "CAVOK", "4000NE", "9999NDV", "////", "20KM"];
    for unit in ["mi", "m"] {
        assert_reads(
            &column(&metar),
            &select("vis", unit),
            &[10.0 * MILE, 1.5 * MILE, 6.0 * MILE, 0.25 * MILE, 0.35, 9.999, 10.0, 4.0, 9.999, 20.0],
        );
    }
    assert_reads(&column(&["10+", "<1/4", "2 3/4"]), &select("vis", "mi"), &[10.0 * MILE, 0.25 * MILE, 2.75 * MILE]);
    let codes = ["0", "01", "50", "56", "80", "81", "88", "89", "90", "93", "99"];
    assert_reads(
        &column(&codes),
        &select("vis", "wmo-4377"),
        &[0.05, 0.1, 5.0, 6.0, 30.0, 35.0, 70.0, 75.0, 0.025, 0.5, 50.0],
    );
    for (cell, unit) in [
        ("53", "wmo-4377"),
        ("100", "wmo-4377"),
        ("1.5", "wmo-4377"),
        ("11/2SM", "mi"),
        ("1/3", "mi"),
        ("5 knots", "km"),
    ] {
        assert!(archive::read(&column(&[cell]), &select("vis", unit)).unwrap_err().starts_with("line 2"), "{cell}");
    }
}

#[test]
fn a_column_is_found_by_its_number_and_no_row_of_data_is_a_header() {
    let epw = "LOCATION,Town,-,DEU,IWEC,1,50.0\nDESIGN CONDITIONS,1,2,3,4,5,6,7,8,9\nCOMMENTS 1,\"a, b\"\nDATA PERIODS,1,1\n\
               1999,1,1,?9?9,5\n1999,1,2,?9?9,0.3\n1999,1,5,?9?9,12\n";
    for text in [
        epw,
        "a,b,c,d,5\na,b,c,d,0.3\na,b,c,d,12",
        "Title\ny,m,d,flags,sight\n1,1,5,x,5\n1,1,5,x,0.3\n1,1,5,x,12",
        "1;2;3;4;5\n1;2;3;4;0,3\n5;2;3;4;12",
    ] {
        assert_reads(text, &select("5", "km"), &[5.0, 0.3, 12.0]);
    }
    assert_reads("0,1\n7,0.3\n8,12", &select("1", "km"), &[0.3, 12.0]);
    assert_reads("day,2013,2014\n1,0.3,4\n2,12,4", &select("2013", "km"), &[0.3, 12.0]);
    for column in ["visibility", "6", "0", "1999"] {
        assert!(archive::read(epw, &select(column, "km")).unwrap_err().contains("a number from 1 to 5"), "{column}");
    }
}

#[test]
fn the_record_ends_where_another_table_begins() {
    for gap in ["\n", ",,\n", "\nDaily\n"] {
        for header in ["time,rain,snow", "time,rain", "day,sun,vis"] {
            let text = format!(
                "lat,lon\n50,8\n\ntime,wind,vis\n2024-01-01T00:00,1,24\n\n2024-01-01T01:00,1,0.3\n{gap}{header}\n2024-01-01,4,5\n"
            );
            assert!(assert_reads(&text, &select("vis", "km"), &[24.0, 0.3]).notices[0].contains("another table"));
        }
    }
}

#[test]
fn a_unit_that_the_header_contradicts_gets_a_warning() {
    let cases = [
        ("visibility (ft)", "m", Some("ft")),
        ("vis_km", "mi", Some("km")),
        ("visibility_statute_mi", "km", Some("mi")),
        ("VV", "km", Some("wmo-4377")),
        ("Visibility (10m)", "m", Some("dam")),
        ("시정(10 m)", "m", Some("dam")),
        ("VisibilityKm", "mi", Some("km")),
        ("vis_10m", "m", Some("dam")),
        ("visibility in tens of metres", "m", Some("dam")),
        ("vis [10s of m]", "m", Some("dam")),
        ("Visibility (decametres)", "m", Some("dam")),
        ("vis (0.1 km)", "km", Some("hm")),
        ("vis (1/100 km)", "km", Some("dam")),
        ("vis (x100m)", "m", Some("hm")),
        ("VIS (nmi)", "mi", Some("nmi")),
        ("vis_nautical_miles", "mi", Some("nmi")),
        ("Visibility (10m)", "dam", None),
        ("visibility at 2 m (km)", "km", None),
        ("vis_2 (km)", "km", None),
        ("Visibility [metres]", "m", None),
        ("VV", "wmo-4377", None),
        ("visib", "mi", None),
    ];
    for (header, unit, advice) in cases {
        let notices = archive::read(&format!("day,{header}\n1,25"), &select(header, unit)).unwrap().notices;
        assert_eq!(notices.first().map(|warning| warning.rsplit('"').nth(1).unwrap()), advice, "{header}");
    }
    assert!(archive::read("day,VV\n1,25000", &select("vv", "m")).unwrap().notices.is_empty());
}

#[test]
fn each_unit_has_its_length() {
    for (unit, km) in [("hm", 3.5), ("dam", 0.35), ("nmi", 64.82), ("yd", 0.032004)] {
        assert_reads("vis\n35", &select("vis", unit), &[km]);
    }
}

#[test]
fn a_unit_is_doubted_if_it_is_unknown_stated_elsewhere_or_leaves_no_clear_day() {
    let notices = |text: &str, column: &str, unit: &str| archive::read(text, &select(column, unit)).unwrap().notices;
    for (header, unit) in [("vis (leagues)", "leagues"), ("vis_dm", "dm"), ("vis [50 m]", "50 m")] {
        let found = notices(&format!("day,{header}\n1,25"), header, "m");
        assert!(
            found[0].contains(&format!("`{unit}`, which foghaul does not know; check that weather.unit")),
            "{found:?}"
        );
    }
    let hours: String = (0..200).map(|hour| format!("{hour},{}\n", 25 * hour)).collect();
    for text in [
        "long_name,vis,Visibility,Decametres\ntype,vis,int\ndata\nday,vis\n1,25".into(),
        "# vis: horizontal visibility at 2 m, in 10 m\nday,vis\n1,25".into(),
        "day,vis\nUTC,(10 m)\n1,25".into(),
        "day,vis\nUTC,dam\n1,25".into(),
        format!("hour,vis\n{hours}"),
    ] {
        let found = notices(&text, "vis", "m");
        assert!(found.len() == 1 && found[0].contains("weather.unit") && found[0].contains("dam"), "{found:?}");
        assert_eq!(notices(&text, "vis", "dam"), [""; 0]);
    }
    assert_eq!(assert_reads("day,vis\nUTC,m\n1,250", &select("vis", "m"), &[0.25]).missing, 0);
}

#[test]
fn cavok_is_ten_km_and_a_value_that_failed_its_check_is_missing() {
    let row = |ceiling: &str, visibility: &str| format!("\"200,1,N,0020,1\",\"{ceiling}\",\"{visibility}\"\n");
    let mut isd = format!("WND,CIG,VIS\n{}", row("99999,9,9,Y", "999999,9,9,9"));
    isd += &(row("99999,9,9,N", "999999,9,9,9") + &row("22000,1,9,Y", "030000,1,9,9"));
    isd.extend((0..10).map(|quality| row("00300,1,9,N", &format!("000{quality}00,{quality},9,9"))));
    let found = assert_reads(&isd, &select("vis", "m"), &[10.0, 30.0, 0.0, 0.1, 0.4, 0.5, 0.8, 0.9]);
    assert!(found.notices[0].starts_with("warning: 5 of 13 weather records (38%) are missing"), "{found:?}");
    for text in [
        "vis,metar\n,ZZZZ 20004KT CAVOK 08/06\n300,ZZZZ 0300 FG\nM,ZZZZ //// BECMG CAVOK",
        "vis,cavok_code\n999999,Y\n300,N\n999999,N",
    ] {
        assert_eq!(assert_reads(text, &select("vis", "m"), &[10.0, 0.3]).missing, 1);
    }
}

#[test]
fn a_bound_in_words_counts_as_its_number() {
    let text = "t;vis\n1;10.0 and more\n2;less than 0.1\n3;More than 50 km\n4;менее 0.05\n5;10.0 и более\n6;>= 20";
    assert_reads(text, &select("vis", "km"), &[10.0, 0.1, 50.0, 0.05, 10.0, 20.0]);
}

#[test]
fn a_text_can_mark_a_missing_record() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("synop.csv");
    fs::write(&path, "t;vv;\n280.15;mq;\n280.15;300;\n280.15;MQ;\n").unwrap();
    let text = format!("weather = {{ file = {:?}, column = 'vv', unit = 'm' }}", path.to_str().unwrap());
    assert_refused(
        load(&text, &[]),
        "line 2: `mq` is not a number; if it marks a missing record, give it as weather.missing",
    );
    let stored = load(&text, &["weather.missing_value=mq"]).unwrap().to_toml();
    let scenario = load(&stored, &[]).unwrap();
    assert_eq!((scenario.recorded_weather(0, 0), scenario.spec().weather().unwrap().missing), (Some(dry(0.3)), 2));
}

#[test]
fn the_header_is_found_under_any_number_of_notes() {
    let hours: String = (0..300).map(|hour| format!("2031-02-03,{hour},9000\n")).collect();
    let described = |field| format!("long_name,field_{field},made up,1\ntype,field_{field},float\n");
    let stations = |station| format!("# {station},4.43,52.17,-0.2,Town\n");
    let (descriptions, stations) =
        (String::from_iter((0..140).map(described)), String::from_iter((0..900).map(stations)));
    for (notes, column) in [(&descriptions, "vis"), (&descriptions, "3"), (&stations, "vis")] {
        let text =
            format!("long_name,vis,how far one sees,1\ntype,vis,int\n{notes}data\nday,hour,vis\n{hours}end data\n");
        assert_eq!(assert_reads(&text, &select(column, "m"), &[9.0; 300]).missing, 0);
    }
}

#[test]
fn a_record_weighs_the_time_until_the_next_in_any_order_and_notation() {
    let minutes = [(240, 5.0), (0, 1.0), (80, 3.0), (60, 2.0), (120, 4.0), (900, 6.0)];
    let notations: [&dyn Fn(u32, u32) -> String; 9] = [
        &|h, m| format!("2020-01-13 {h:02}:{m:02}"),
        &|h, m| format!("2020-01-13T{h:02}:{m:02}:00Z"),
        &|h, m| format!("2020-01-13T{:02}:{m:02}:00+0{}:00", h + h % 3, h % 3),
        &|h, m| format!("1/13/2020 {}:{m:02} {}", (h + 11) % 12 + 1, if h < 12 { "AM" } else { "PM" }),
        &|h, m| format!("13/01/2020 {h}:{m:02}"),
        &|h, m| format!("13.01.2020 {h:02}:{m:02}:00"),
        &|h, m| format!("20200113{h:02}{m:02}"),
        &|h, m| (1_578_873_600 + 3600 * h + 60 * m).to_string(),
        &|h, m| (43_843.0 + f64::from(60 * h + m) / 1440.0).to_string(),
    ];
    for notation in notations {
        let rows = minutes.map(|(minute, km)| format!("{},{km}\n", notation(minute / 60, minute % 60)));
        let text = format!("time,vis\n{}", rows.concat());
        let readings = archive::read(&text, &Selection { time_column: Some("time"), ..select("vis", "km") }).unwrap();
        assert!(readings.notices.is_empty());
        let record = Record::new(readings);
        // In units of 20 minutes. A long gap counts as three hours, and the last record as the median.
        let counts = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]
            .map(|km| (0..24).filter(|&block| record.weather(block).visibility_km == km).count());
        assert_eq!(counts, [3, 1, 2, 6, 9, 3], "{text}");
    }
    let bad = archive::read("time,vis\nnoon,1", &Selection { time_column: Some("time"), ..select("vis", "km") });
    assert!(bad.unwrap_err().contains("`noon` is no time"));
}

#[test]
fn even_times_change_nothing_and_get_no_warning() {
    let hour = |hour: u32| {
        format!(
            "260,202001{:02},{},{}\n",
            1 + hour / 24,
            1 + hour % 24,
            if hour % 15 == 3 { String::new() } else { hour.to_string() }
        )
    };
    let knmi = format!("# STN,YYYYMMDD,HH,vis\n{}", (0..60).map(hour).collect::<String>());
    let lcd = "DATE,vis\n2020-01-01T22:52:00,1\n2020-01-01T23:52:00,2\n2020-01-01T23:59:00,\n2020-01-02T00:52:00,3\n";
    for (text, time_column) in [(knmi.as_str(), "YYYYMMDD+HH"), (lcd, "date")] {
        let [plain, weighed] = [None, Some(time_column)].map(|time_column| {
            Record::new(archive::read(text, &Selection { time_column, ..select("vis", "km") }).unwrap())
        });
        assert_eq!(
            (plain.fingerprint(), &plain.notices, &weighed.notices),
            (weighed.fingerprint(), &Vec::new(), &Vec::new())
        );
    }
}

#[test]
fn the_advice_of_each_warning_works() {
    let folder = tempfile::tempdir().unwrap();
    let rows = ["0,0,10", "1,0,0.1", "1,20,0.1", "1,40,0.1", "2,0,10", "3,0,10"];
    let station = |id: &str| rows.map(|row| format!("{id},2020,1,1,{row}\n")).concat();
    let path = folder.path().join("two.csv");
    fs::write(
        &path,
        format!("station id,year,month,day,hour,minute,vis\n{}{}", station("007"), station("8").replace("10", "7")),
    )
    .unwrap();
    let mut text = format!("[weather]\nfile = {:?}\ncolumn = 7\nunit = 'km'\n", path.to_str().unwrap());
    let warnings = load(&text, &[]).unwrap().warnings();
    assert!(warnings.len() == 2 && warnings.iter().all(|warning| warning.starts_with("warning: ")), "{warnings:?}");
    warnings.iter().for_each(|warning| text += &format!("{}\n", warning.rsplit_once("weather.").unwrap().1));
    let scenario = load(&load(&text, &[]).unwrap().to_toml(), &[]).unwrap();
    assert_eq!(
        (
            scenario.warnings().len(),
            (0..12).filter(|&block| scenario.recorded_weather(0, block) == Some(dry(10.0))).count()
        ),
        (0, 9)
    );
    assert_eq!(load(&text, &["weather.where.station id=8.0"]).unwrap().recorded_weather(0, 0), Some(dry(7.0)));
    assert_eq!(load(&text, &["weather.where.station id="]).unwrap().warnings().len(), 1);
    assert_refused(load(&text, &["weather.where.day=2"]), "day has 1; station id has 007, 8");
    assert_refused(load(&text, &["weather.where.place=2"]), "take one of: station id, year");
}

#[test]
fn rain_is_read_from_the_rows_of_the_visibility() {
    let read = |text: &str, unit| archive::read(text, &Selection { rain: Some(("2", unit)), ..select("Vis", "km") });
    let pairs =
        |found: &Readings| Vec::from_iter(found.weathers.iter().map(|w| (w.visibility_km, w.rain_mm_per_h.unwrap())));
    let found = read("Vis,Rain\n9,0\n8,T\n7,0.5\n6,M\n5,0.02s\n4,-99\nNA,1\n3,\n", "in").unwrap();
    assert_eq!((pairs(&found), found.missing), (vec![(9.0, 0.0), (8.0, 0.0), (7.0, 12.7)], 5));
    assert_eq!(pairs(&read("Vis;Rain\n9.5;1,250\n8;2\n", "mm").unwrap()), [(9.5, 1.25), (8.0, 2.0)]);

    for (header, unit, warns) in
        [("Rain (in)", "mm", true), ("rain in mm", "in", true), ("rain in the hour", "mm", false)]
    {
        let notices = read(&format!("Vis,{header}\n9,1\n"), unit).unwrap().notices;
        assert_eq!(notices.iter().any(|notice| notice.contains("weather.rain_unit")), warns, "{header}");
    }
    for (rows, words) in [
        ("9,-1", "line 2: `-1` is not from 0"),
        ("9,999.9", "missing_value"),
        ("9,wet", "no amount"),
        ("9,NA", "beside a value"),
    ] {
        assert!(read(&format!("Vis,Rain\n{rows}\n"), "mm").unwrap_err().contains(words), "{rows}");
    }
}

#[test]
fn a_record_with_rain_weakens_both_links_and_is_told_from_a_dry_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.toml");
    let keys = "file = 'site.csv'\ncolumn = 'vis'\nunit = 'km'\nrain_column = 'rain'\nrain_unit = 'mm'";
    fs::write(&path, format!("fronthaul.links = 'fso+mmwave'\n[weather]\n{keys}")).unwrap();
    fs::write(folder.path().join("site.csv"), "vis,rain\n20,25\n20,0\n0.1,3\n").unwrap();
    let open =
        |overrides: &[&str]| Scenario::load(&path, &Vec::from_iter(overrides.iter().map(|text| text.to_string())));
    let recorded = open(&[]).unwrap();
    let mut met = Vec::new();
    for block in 0..3 {
        let Weather { visibility_km, rain_mm_per_h } = recorded.recorded_weather(0, block).unwrap();
        let rain = format!("weather.rain_mm_per_h={}", rain_mm_per_h.unwrap());
        // Steady rain takes the place of the column, and stays when a visibility takes the place of the record.
        assert_eq!(open(&[&rain]).unwrap().parameters(0, 0).mmwave, recorded.parameters(0, block).mmwave);
        let steady = open(&[&rain, &format!("fso.visibility_km={visibility_km}")]).unwrap();
        assert_eq!(steady.parameters(0, 0), recorded.parameters(0, block));
        met.push((visibility_km, rain_mm_per_h.unwrap()));
    }
    met.sort_by(|a, b| a.partial_cmp(b).unwrap());
    assert_eq!(met, [(0.1, 3.0), (20.0, 0.0), (20.0, 25.0)]);
    let dry = open(&["weather.rain_column=", "weather.rain_unit="]).unwrap();
    assert!(recorded.spec().differences(dry.spec()).iter().any(|phrase| phrase.contains("fingerprint")));
    assert_refused(open(&["weather.rain_unit="]), "add weather.rain_unit");
    assert_refused(open(&["weather.rain_column=vis"]), "the same column");
    assert_refused(open(&["weather.rain_column=snow"]), "weather.rain_column: there is no column");
}

//! Site files, and what a planner reads about the sites.

use std::fs;

use serde_json::Value;

use crate::support::Workdir;

const MASTS: &str = "name,lat,lon,height,links,owner\n=Harbour <&>,59.503,17.25,12,fso,a\nMill,59.5,17.26,20,mmwave,b\n\
                     Church,59.498,17.247,30,fibre,c\n";
const RUN: &str = "run small.toml --blocks 20 --set layout.side_m=1000 --set layout.radio_units=masts.csv";
const CENTRAL_UNIT: &str = "--set layout.central_unit_lat_lon=[59.5,17.25]";

fn with_file(text: &str) -> Workdir {
    let dir = Workdir::new();
    fs::write(dir.path("masts.csv"), text).unwrap();
    dir
}

fn stored_layout(dir: &Workdir, folder: &str) -> toml::Value {
    dir.read(&format!("{folder}/scenario.toml")).parse::<toml::Table>().unwrap()["layout"].clone()
}

fn position(pair: &toml::Value) -> [f64; 2] {
    [0, 1].map(|axis| pair[axis].as_float().or(pair[axis].as_integer().map(|whole| whole as f64)).unwrap())
}

#[test]
fn sites_in_degrees_are_stored_in_metres_and_run_again_without_their_file() {
    let dir = with_file(MASTS);
    let (_, notices) = dir.exits(0, &format!("{RUN} {CENTRAL_UNIT} --out a"));
    assert!(notices.contains("the column `owner` is not used") && notices.contains("centred"), "{notices}");
    let layout = stored_layout(&dir, "a");
    let [x, y] = position(&layout["central_unit"]);
    // Along a meridian and a parallel at 59.5°, a degree has 111,403.8 m and 56,642.0 m.
    for (unit, [east, north]) in [(0, [0.0, 334.21]), (1, [566.42, 0.04])] {
        let [unit_x, unit_y] = position(&layout["radio_units"][unit]);
        assert!((unit_x - x - east).abs() < 0.1 && (unit_y - y - north).abs() < 0.1, "{layout}");
    }
    assert_eq!(layout["ru_height_m"].to_string(), "[12, 20, 30]");
    fs::remove_file(dir.path("masts.csv")).unwrap();
    dir.succeeds("run a/scenario.toml --out b");
    dir.assert_same("b", "a");
    assert!(dir.succeeds("explain a").contains("=Harbour <&>"));
}

#[test]
fn sites_users_and_the_central_unit_move_together_from_any_origin() {
    let run = |[x, y]: [f64; 2]| {
        let dir = with_file(&format!("x,y\n{},{}\n{},{}\n", x + 100.0, y + 200.0, x + 900.0, y + 700.0));
        let users =
            format!("[[{},{}],[{},{}],[{},{}]]", x + 500.0, y + 800.0, x + 300.0, y + 300.0, x + 400.0, y + 400.0);
        dir.succeeds(&format!(
            "{RUN} --set layout.users={users} --set layout.central_unit=[{},{}] --out a",
            x - 50.0,
            y
        ));
        (stored_layout(&dir, "a"), dir.rows("a"))
    };
    assert!(run([0.0, 0.0]) == run([512_000.0, 5_403_000.0]) && run([0.0, 0.0]) == run([-500.0, -500.0]));
}

#[test]
fn wrong_sites_get_a_message_that_names_the_cause() {
    for (file, flags, words) in [
        (MASTS.into(), "--set layout.central_unit_lat_lon=[17.25,59.5]", "latitude and longitude seem to be swapped"),
        (MASTS.replace("59.5,17.26", "17.26,59.5"), CENTRAL_UNIT, "Site 2 of layout.radio_units"),
        (MASTS.replace("59.5,17.26", "17.26,59.5"), CENTRAL_UNIT, "swapped"),
        (MASTS.replace("59.5,17.26", "57.7,11.97"), CENTRAL_UNIT, "different towns"),
        (MASTS.replace("59.5,17.26", "59.5,17.29"), CENTRAL_UNIT, "raise layout.side_m to 2436"),
        (MASTS.replace("mmwave", "microwave"), CENTRAL_UNIT, "line 3: `microwave` is no link"),
        (MASTS.into(), "--set layout.central_unit=[1,2]", "set layout.central_unit_lat_lon"),
        (MASTS.into(), "--set layout.users=[[1,2],[3,4],[5,6]]", "give both in the same coordinates"),
        (MASTS.into(), "--set sweep.layout.side_m=[900,1000]", "cannot be swept"),
        ("x,y\n1,2\n".into(), CENTRAL_UNIT, "needs a site file with latitudes"),
        ("x,y\n500100,5e6\n500900,5e6\n".into(), "--set layout.central_unit=[500,500]", "the same coordinates"),
    ] {
        with_file(&file).refuses(&format!("{RUN} {flags} --out a"), words);
    }
    let (_, notices) = with_file("x,y,z\n1,2,410\n9,7,425\n").exits(0, &format!("{RUN} --out a"));
    assert!(notices.contains("span only 8.00 m") && notices.contains("not from sea level"), "{notices}");
    let (_, notices) = with_file(MASTS).exits(0, &format!("{RUN} --set fronthaul.links=fibre --out a"));
    assert!(notices.contains("the column of links is not used"), "{notices}");
}

#[test]
fn the_sites_table_has_the_means_of_the_rows() {
    let dir = with_file(MASTS);
    fs::write(dir.path("weather.csv"), "vis,rain\n20,0\n0.05,0\n20,0\n3,500\n").unwrap();
    let weather = "--set weather={file='weather.csv',column='vis',unit='km',rain_column='rain',rain_unit='mm'}";
    let output = "--set output.fronthaul_value=true --set output.user_outage_rate_mbps=30 --set fso.gamma_gamma=[1e4,1e4] --set mmwave.gap_db=20";
    dir.succeeds(&format!("{RUN} {CENTRAL_UNIT} {weather} {output} --set schemes=fso-vq,ideal --out a --batch 3"));
    let (summary, rows) = (dir.summary("a --table sites"), dir.rows("a"));
    let rows = Vec::from_iter(rows.iter().filter(|row| row.scheme.name() == "fso-vq"));
    let sites = summary["sites"].as_array().unwrap();
    assert_eq!((sites.len(), &sites[0]["name"], &sites[1]["links"]), (6, &"=Harbour <&>".into(), &"mmwave".into()));
    for (m, site) in sites[..3].iter().enumerate() {
        let mean = |figure: &dyn Fn(&foghaul::Row) -> f64| rows.iter().map(|row| figure(row)).sum::<f64>() / 20.0;
        for (column, wanted) in [
            ("c_fso_mbps", mean(&|row| row.c_fso_mbps[m])),
            ("c_mmwave_mbps", mean(&|row| row.c_mmwave_mbps[m])),
            ("c_fibre_mbps", mean(&|row| row.c_fibre_mbps[m])),
            ("load_mbps", mean(&|row| 40.0 * row.fronthaul_bits[m])),
            ("fronthaul_value", mean(&|row| row.fronthaul_value[m])),
            // Dense fog cuts off the light, and the cloudburst the radio.
            ("cut_off_share", [0.25, 0.25, 0.0][m]),
        ] {
            assert!((site[column].as_f64().unwrap() - wanted).abs() <= 1e-9 * wanted, "{column}: {wanted} and {site}");
        }
    }
    assert_eq!((&sites[3]["load_mbps"], &sites[3]["fronthaul_value"]), (&Value::Null, &0.0.into()));
    assert!(dir.succeeds("summary a --table sites --format csv").contains(",'=Harbour <&>,fso,"));
    assert!(dir.succeeds("summary a --table sites").contains("=Harbour <&>"));

    for (flag, rate) in [("", 30.0), ("--user-outage-rate 5", 5.0)] {
        let reached = rows.iter().flat_map(|row| &row.user_rate_sic_mbps).filter(|&&mbps| mbps >= rate).count();
        assert!((1..60).contains(&reached));
        let availability = dir.summary(&format!("a {flag}"))["users"][0]["availability"].as_f64().unwrap();
        assert!((availability - reached as f64 / 60.0).abs() < 1e-12);
    }
}

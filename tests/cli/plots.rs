//! Figures.

use std::collections::HashMap;
use std::fs;

use foghaul::Scheme;
use serde_json::Value;
use tiny_skia::Pixmap;

use crate::support::{SWEEP, Workdir, checked};

type Record = HashMap<String, String>;

fn records(dir: &Workdir, name: &str) -> Vec<Record> {
    csv::Reader::from_path(dir.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
}

fn number(record: &Record, column: &str) -> f64 {
    record[column].parse().unwrap()
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-12 * b.abs().max(1.0)
}

/// Asserts that a column of a figure's table is a column of one of the summary's, divided by `unit`.
fn assert_column(plotted: &[Record], column: &str, summary: &[Value], field: &str, unit: impl Fn(&Record) -> f64) {
    assert_eq!(plotted.len(), summary.len());
    for (record, entry) in plotted.iter().zip(summary) {
        assert_eq!(record["scheme"], entry["scheme"].as_str().unwrap());
        let expected = entry[field].as_f64().unwrap_or_else(|| panic!("no {field} in {entry}")) / unit(record);
        assert!(is_close(number(record, column), expected), "{record:?} against {entry}");
    }
}

/// Each piece of text in an SVG.
fn texts(svg: &str) -> Vec<&str> {
    svg.split("</text>").filter_map(|before| before.rsplit_once('>')).map(|(_, text)| text.trim()).collect()
}

/// The points of each of an SVG's shapes that has these words among its attributes.
fn shapes(svg: &str, words: &str) -> Vec<Vec<[f64; 2]>> {
    let point = |pair: &str| <[&str; 2]>::from(pair.split_once(',').unwrap()).map(|value| value.parse().unwrap());
    let lists = svg.lines().filter(|line| line.contains(words)).filter_map(|line| line.split_once("points=\""));
    lists.map(|(_, rest)| rest.split('"').next().unwrap().split(' ').map(point).collect()).collect()
}

#[test]
fn a_sweep_gets_curves_and_a_cdf_with_units_and_a_legend() {
    let dir = Workdir::new();
    dir.succeeds(&format!("run small.toml --out out {SWEEP}"));
    assert_eq!(dir.succeeds("plot out").lines().count(), 4);
    let curves = dir.read("out/plots/curves.svg");
    for words in ["Access power (dBm)", "Mean sum rate (Mbps)", "users = 2", "users = 3", "fso-sq"] {
        assert!(curves.contains(words), "{words}");
    }
    assert_eq!(shapes(&curves, "fill-opacity=\"0.25\"").len(), 6, "a band for each line");
    assert!(dir.read("out/plots/cdf.svg").contains("Cumulative probability"));

    // Only the y axis's label is this far to the left, so ink there means that the font was found.
    let image = Pixmap::decode_png(&fs::read(dir.path("out/plots/curves.png")).unwrap()).unwrap();
    let margin = (0..1200).flat_map(|y| (0..100).map(move |x| (x, y)));
    assert!(margin.filter(|&(x, y)| image.pixel(x, y).unwrap().red() < 100).count() > 1000);

    dir.succeeds("plot out --format svg --x network.users --where access_power_dbm=10 --schemes hybrid --y alpha0");
    let narrowed = dir.read("out/plots/curves.svg");
    assert!(narrowed.contains("access power 10 dBm") && !narrowed.contains("fso-sq"));
    dir.refuses("plot out --x seed", "sweeps network.users, access.power_dbm");
    dir.refuses("plot out --where network.users=9", "takes 2, 3");
    dir.refuses("plot out --schemes cut-set", "no scheme cut-set");
    dir.refuses("plot out --log-x", "above 0");
    dir.refuses("plot out --y availability", "--outage-rate");
    dir.refuses("plot out --y user-likely", "output.user_rates = true");
    dir.refuses("plot out --figures map", "the figure map needs a study with [layout]");
    dir.refuses("plot out --fronthaul-value", "--fronthaul-value needs a study with [layout]");
}

#[test]
fn a_title_stays_text() {
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out out --blocks 1");
    checked(0, dir.command("plot out --log-cdf --title").arg("</text><script>&\u{1}").output().unwrap());
    let svg = dir.read("out/plots/cdf.svg");
    assert!(svg.contains("&lt;/text&gt;&lt;script&gt;&amp;") && !svg.contains('\u{1}'));
}

#[test]
fn the_tables_hold_the_summarys_numbers_over_each_points_own_bandwidth() {
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out out --set sweep.rf.bandwidth_mhz=[10,40] --set output.user_rates=true");
    let written =
        dir.succeeds("plot out --format csv --rate-unit bit/s/hz --y sum-rate,user-mean,user-likely,user-mean");
    assert_eq!(written.lines().count(), 5);
    let summary = dir.summary("out");
    let rates = summary["rates"].as_array().unwrap();
    let bandwidth = |record: &Record| number(record, "rf_bandwidth_mhz");

    let curves = records(&dir, "out/plots/curves.csv");
    assert_column(&curves, "mean_sum_rate_bit_per_s_per_hz", rates, "mean_mbps", bandwidth);
    assert_column(&curves, "interval_low", rates, "ci_low_mbps", bandwidth);
    assert_column(&curves, "interval_high", rates, "ci_high_mbps", bandwidth);
    let mut medians = records(&dir, "out/plots/cdf.csv");
    medians.retain(|record| number(record, "cumulative_probability") == 0.5);
    assert_column(&medians, "sum_rate_bit_per_s_per_hz", rates, "p50_mbps", bandwidth);

    let mut users = summary["users"].as_array().unwrap().clone();
    users.retain(|entry| entry["user"].is_null() && entry["detector"] == "mmse");
    let [means, likely] = ["mean", "likely"].map(|name| records(&dir, &format!("out/plots/curves-user-{name}.csv")));
    assert_column(&means, "mean_user_rate_bit_per_s_per_hz", &users, "mean_mbps", bandwidth);
    assert_column(&likely, "likely_user_rate_bit_per_s_per_hz", &users, "p5_mbps", bandwidth);
}

#[test]
fn an_outage_that_was_never_seen_is_drawn_as_its_upper_bound() {
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out out --set schemes=['fso-vq'] --set sweep.fronthaul.distance_m=[100,700,800]");
    dir.succeeds("plot out --figures curves --format csv,svg --y outage --outage-rate 50");
    let (curve, summary) = (records(&dir, "out/plots/curves.csv"), dir.summary("out --outage-rate 50"));
    assert_column(&curve, "outage_probability", summary["rates"].as_array().unwrap(), "outage_probability", |_| 1.0);
    assert!(number(&curve[0], "outage_probability") == 0.0 && number(&curve[1], "outage_probability") > 0.0);
    // Wilson's bound for no event in n trials is z² / (n + z²).
    assert!((number(&curve[0], "interval_high") - 3.8415 / 103.8415).abs() < 1e-5);

    let svg = dir.read("out/plots/curves.svg");
    assert!(svg.contains("no outage seen") && texts(&svg).contains(&"0.1"));
    let line = &shapes(&svg, "stroke=\"#0072B2\" stroke-width=\"8\"")[0];
    assert_eq!(line.len(), 2, "the line joins only the points that have outages");
}

#[test]
fn limits_clip_lines_and_bands_and_go_to_the_chosen_figures() {
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out out --set schemes=['hybrid'] --set sweep.access.power_dbm=[-20,0,20]");
    dir.succeeds("plot out --format csv");
    let means: Vec<f64> =
        records(&dir, "out/plots/curves.csv").iter().map(|row| number(row, "mean_sum_rate_mbps")).collect();
    let top = means[1].midpoint(means[2]);
    dir.succeeds(&format!("plot out --format svg --x-limits -10,20 --y-limits ,{top} --x-label Power"));
    let svg = dir.read("out/plots/curves.svg");
    assert!(texts(&svg).contains(&"Power") && dir.read("out/plots/cdf.svg").contains("Sum rate (Mbps)"));
    let [[left, upper], [_, lower], [right, _]] = shapes(&svg, "stroke-width=\"4\"")[0][..] else { panic!("the axes") };
    let at = |dbm: f64, mbps: f64| [left + (dbm + 10.0) / 30.0 * (right - left), lower + mbps / top * (upper - lower)];
    let expected = [at(-10.0, means[0].midpoint(means[1])), at(0.0, means[1]), at(10.0, top)];
    let line = &shapes(&svg, "stroke-width=\"8\"")[0];
    assert!(
        line.len() == 3 && line.concat().iter().zip(expected.concat()).all(|(a, b)| (a - b).abs() < 0.2),
        "{line:?}"
    );
    let band = &shapes(&svg, "fill-opacity")[0];
    assert!(band.iter().all(|[x, y]| (left..=right).contains(x) && (upper..=lower).contains(y)), "{band:?}");

    assert_eq!(dir.succeeds("plot out --format svg --figures cdf --x-limits 0,20000").lines().count(), 1);
    let svg = dir.read("out/plots/cdf.svg");
    let right = shapes(&svg, "stroke-width=\"4\"")[0][2][0];
    assert!(texts(&svg).contains(&"20000") && right + 92.0 < 2100.0, "half of the last label is 92 pixels wide");

    dir.succeeds("plot out --figures curves,cdf --format png,pdf --x-limits 0,1e-90 --y-limits -1e100,1e100");
    dir.refuses("plot out --x-limits 5", "two limits");
    dir.refuses("plot out --x-limits 0,nan", "must be a number");
    dir.refuses("plot out --x-limits 30,", "from 30 to 20");
    dir.refuses("plot out --y-limits 1,1.0000000000001", "too short");
    dir.refuses("plot out --figures cdf --log-cdf --y-limits 0,1", "must stay above 0");
}

#[test]
fn further_keys_get_panels_and_words_get_an_axis_of_categories() {
    let dir = Workdir::new();
    dir.succeeds(
        "run small.toml --out out --blocks 4 --set schemes=['fso-vq'] --set sweep.fronthaul.links=['fso','fso+mmwave'] \
         --set sweep.fso.attenuation_db_per_km=[0,10,20,30,40] --set sweep.weather.rain_mm_per_h=[0,25,100]",
    );
    let (_, notes) = dir.exits(0, "plot out --format svg,csv");
    let svg = dir.read("out/plots/curves.svg");
    for words in ["no rain", "rain 100 mm/h", "optical", "optical + millimetre-wave", "scheme: vector quantisation"] {
        assert!(texts(&svg).contains(&words), "{words}");
    }
    assert_eq!(records(&dir, "out/plots/curves.csv").len(), 30);
    assert!(notes.contains("the CDFs show 3 of the 5 values of fso.attenuation_db_per_km (0, 20, 40)"), "{notes}");
    assert_eq!(records(&dir, "out/plots/cdf.csv").len(), 2 * 3 * 2 * 201, "both links in each of six panels");

    dir.succeeds("plot out --format svg --figures curves --panels none");
    assert!(texts(&dir.read("out/plots/curves.svg")).contains(&"optical, rain 25 mm/h"));
    dir.refuses("plot out --panels fso.weather", "along the x axis");

    dir.succeeds("plot out --format svg --where fso.attenuation_db_per_km=40 --where weather.rain_mm_per_h=0");
    let svg = dir.read("out/plots/curves.svg");
    assert!(texts(&svg).contains(&"Fronthaul links") && shapes(&svg, "stroke-width=\"8\"").is_empty());
    dir.refuses("plot out --x fronthaul.links --log-x", "to be a number");
    dir.refuses("plot out --x fronthaul.links --x-limits 0,1", "shows names");
}

const SITES: &str = "blocks = 4\nschemes = ['cut-set', 'hybrid']\nfso.weather = 'heavy-fog'\n\
    network = { users = 3, radio_units = 4, ru_antennas = 2, cu_antennas = 8 }\n\
    fronthaul.links = ['fso', 'fso+mmwave', 'fibre', 'fso+rf']\nfibre.capacity_mbps = 40\n\
    [layout]\nside_m = 1000\nblocks_per_drop = 2\nradio_units = [[100, 100], [900, 100], [100, 900], [900, 900]]\n\
    ru_names = ['Quay', 'Mill & <Lock>', '=1+1', 'Abbey']\n";

#[test]
fn the_map_shows_each_links_kind_and_capacity() {
    let dir = Workdir::new();
    fs::write(dir.path("sites.toml"), SITES).unwrap();
    dir.succeeds("run sites.toml --out out");
    dir.succeeds("plot out --figures map --format svg,csv --drop 1");
    let (map, mut rows) = (records(&dir, "out/plots/map.csv"), dir.rows("out"));
    rows.retain(|row| row.scheme == Scheme::Hybrid && row.drop == Some(1));
    let mean = |of: &dyn Fn(&foghaul::Row) -> f64| rows.iter().map(of).sum::<f64>() / 2.0;
    assert!(is_close(number(&map[1], "mmwave_mbps"), mean(&|row| row.c_mmwave_mbps[1])));
    assert!(is_close(number(&map[1], "fronthaul_mbps"), mean(&|row| row.c_mmwave_mbps[1] + row.c_fso_mbps[1])));
    assert!(is_close(number(&map[3], "rf_mbps"), mean(&|row| row.alpha[3] * row.c_rf_mbps[3])));
    assert!(is_close(number(&map[6], "user_rate_mbps"), mean(&|row| row.user_rate_mmse_mbps[2])));
    let fibre = ["name", "x_m", "y_m", "fso_mbps", "fibre_mbps"].map(|column| map[2][column].as_str());
    assert_eq!(fibre, ["'=1+1", "100", "900", "", "40"]);

    let svg = dir.read("out/plots/map.svg");
    for words in ["hybrid, drop 1", "millimetre-wave", "fibre", "dead (under 4 Mbps)", "Mill &amp; &lt;Lock&gt;"] {
        assert!(texts(&svg).contains(&words), "{words}");
    }
    assert_eq!(shapes(&svg, "stroke-dasharray").len(), 3 + 1, "three dead optical links, and the legend's");
    dir.refuses("plot out --fronthaul-value", "output.fronthaul_value = true");
}

#[test]
fn the_map_colours_sites_by_their_value_over_all_drops() {
    let dir = Workdir::new();
    fs::write(dir.path("sites.toml"), SITES).unwrap();
    dir.succeeds("run sites.toml --out out --set output.fronthaul_value=true");
    dir.succeeds("plot out --figures map --format svg,csv --fronthaul-value");
    fs::write(dir.path("sites.csv"), dir.succeeds("summary out --table sites --format csv")).unwrap();
    let (map, mut sites) = (records(&dir, "out/plots/map.csv"), records(&dir, "sites.csv"));
    sites.retain(|site| site["scheme"] == "hybrid");
    assert_eq!((map.len(), sites.len()), (4, 4), "users who move are left out");
    let values = |records: &[Record]| records.iter().map(|row| number(row, "fronthaul_value")).collect::<Vec<_>>();
    assert!(values(&map).into_iter().zip(values(&sites)).all(|(drawn, summarised)| is_close(drawn, summarised)));

    let svg = dir.read("out/plots/map.svg");
    assert!(texts(&svg).contains(&"hybrid, mean of 2 drops"));
    assert_eq!(shapes(&svg, "fill=\"#49006A\"").len(), 1, "the most valuable site has the darkest colour");
}

#[test]
fn cases_alone_stand_side_by_side_and_may_have_commas_in_their_names() {
    let dir = Workdir::new();
    let cases = "[[case]]\nname = 'few,large'\nlayout.side_m = 300\nrf.bandwidth_mhz = 20\n\
                 [[case]]\nname = 'few'\n[[case]]\nname = '=many'\nnetwork.radio_units = 4\n";
    fs::write(dir.path("cases.toml"), dir.read("small.toml") + cases).unwrap();
    dir.succeeds("run cases.toml --out out --blocks 8");
    dir.succeeds("plot out --format csv,svg --rate-unit bit/s/Hz");
    let (curves, summary) = (records(&dir, "out/plots/curves.csv"), dir.summary("out"));
    let bandwidth = |record: &Record| if record["case"] == "few,large" { 20.0 } else { 40.0 };
    assert_column(
        &curves,
        "mean_sum_rate_bit_per_s_per_hz",
        summary["rates"].as_array().unwrap(),
        "mean_mbps",
        bandwidth,
    );
    assert!(texts(&dir.read("out/plots/curves.svg")).contains(&"=many"));
    assert!(texts(&dir.read("out/plots/map.svg")).contains(&"hybrid, few,large, drop 0"), "the one case with a layout");

    dir.succeeds("plot out --format csv --schemes hybrid --where case=few,large,=many");
    let kept: Vec<String> = records(&dir, "out/plots/curves.csv").iter().map(|row| row["case"].clone()).collect();
    assert_eq!(kept, ["few,large", "'=many"]);
}

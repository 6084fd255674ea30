//! Figures.

use std::fs;

use tiny_skia::Pixmap;

use crate::support::{Desk, SWEEP, checked};

#[test]
fn a_sweep_gets_curves_and_a_cdf_with_units_and_a_legend() {
    let desk = Desk::new();
    desk.succeeds(&format!("run small.toml --out out {SWEEP}"));
    assert_eq!(desk.succeeds("plot out").lines().count(), 4);
    let curves = desk.read("out/plots/curves.svg");
    for words in ["Access power (dBm)", "Mean sum rate (Mbps)", "users = 2", "users = 3", "fso-sq"] {
        assert!(curves.contains(words), "{words}");
    }
    assert_eq!(curves.matches("<polygon opacity=\"0.25\"").count(), 6, "a band for each line");
    assert!(desk.read("out/plots/cdf.svg").contains("Cumulative probability"));

    // Only the y axis's label is this far to the left, so ink there means that the font was found.
    let image = Pixmap::decode_png(&fs::read(desk.path("out/plots/curves.png")).unwrap()).unwrap();
    let margin = (0..1200).flat_map(|y| (0..100).map(move |x| (x, y)));
    assert!(margin.filter(|&(x, y)| image.pixel(x, y).unwrap().red() < 100).count() > 1000);

    desk.succeeds("plot out --format svg --x network.users --where access_power_dbm=10 --schemes hybrid --y alpha0");
    let narrowed = desk.read("out/plots/curves.svg");
    assert!(narrowed.contains("access power 10 dBm") && !narrowed.contains("fso-sq"));
    desk.refuses("plot out --x seed", "sweeps network.users, access.power_dbm");
    desk.refuses("plot out --where network.users=9", "takes 2, 3");
    desk.refuses("plot out --schemes cut-set", "no scheme cut-set");
    desk.refuses("plot out --log-x", "above 0");
    desk.refuses("plot out --y availability", "--outage-rate");
}

#[test]
fn a_title_stays_text() {
    let desk = Desk::new();
    desk.succeeds("run small.toml --out out --blocks 1");
    checked(0, desk.command("plot out --log-cdf --title").arg("</text><script>&\u{1}").output().unwrap());
    let svg = desk.read("out/plots/cdf.svg");
    assert!(svg.contains("&lt;/text&gt;&lt;script&gt;&amp;") && !svg.contains('\u{1}'));
}

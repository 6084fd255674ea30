//! Figures.

use std::fs;

use tiny_skia::Pixmap;

use crate::support::{SWEEP, Workdir, checked};

#[test]
fn a_sweep_gets_curves_and_a_cdf_with_units_and_a_legend() {
    let dir = Workdir::new();
    dir.succeeds(&format!("run small.toml --out out {SWEEP}"));
    assert_eq!(dir.succeeds("plot out").lines().count(), 4);
    let curves = dir.read("out/plots/curves.svg");
    for words in ["Access power (dBm)", "Mean sum rate (Mbps)", "users = 2", "users = 3", "fso-sq"] {
        assert!(curves.contains(words), "{words}");
    }
    assert_eq!(curves.matches("<polygon opacity=\"0.25\"").count(), 6, "a band for each line");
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
}

#[test]
fn a_title_stays_text() {
    let dir = Workdir::new();
    dir.succeeds("run small.toml --out out --blocks 1");
    checked(0, dir.command("plot out --log-cdf --title").arg("</text><script>&\u{1}").output().unwrap());
    let svg = dir.read("out/plots/cdf.svg");
    assert!(svg.contains("&lt;/text&gt;&lt;script&gt;&amp;") && !svg.contains('\u{1}'));
}

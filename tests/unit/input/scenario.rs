use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::keys::{Absent, KEYS};
use super::*;
use crate::model::{Sizes, Solver};

const PAPER: &str = include_str!("../../../configs/paper.toml");

pub(crate) fn load(text: &str, overrides: &[&str]) -> Result<Scenario> {
    Scenario::from_toml(text, &overrides.iter().map(|text| text.to_string()).collect::<Vec<_>>())
}

#[track_caller]
pub(crate) fn assert_refused(outcome: Result<Scenario>, phrase: &str) {
    match outcome {
        Err(Error::Input(message)) => assert!(message.contains(phrase), "expected `{phrase}`, got: {message}"),
        other => panic!("expected `{phrase}`, got {:?}", other.map(|scenario| scenario.to_toml())),
    }
}

fn assert_reloads(scenario: &Scenario) {
    let again = load(&scenario.to_toml(), &[]).unwrap();
    assert_eq!(again.to_toml(), scenario.to_toml());
    assert_eq!(again.spec().differences(scenario.spec()), [""; 0]);
    for point in [0, scenario.points() - 1] {
        assert_eq!(again.parameters(point, 0), scenario.parameters(point, 0));
    }
}

fn axis_values(sweep: &str) -> Vec<f64> {
    load(&format!("[sweep]\n{sweep}"), &[]).unwrap().spec().axes()[0].values.clone()
}

#[test]
fn the_defaults_the_paper_and_the_template_are_table_one() {
    let table_one = Parameters::table_one(Sizes { users: 8, radio_units: 2, ru_antennas: 8, cu_antennas: 64 });
    for text in ["", PAPER, &template()] {
        let scenario = load(text, &[]).unwrap();
        assert_eq!(*scenario.parameters(0, 0), table_one);
        assert_eq!((scenario.seed(), scenario.blocks(), scenario.points()), (1, 1000, 1));
        assert_eq!(scenario.schemes(), [Scheme::Hybrid, Scheme::FsoVq, Scheme::FsoSq]);
        assert_eq!((scenario.spec().stop(), scenario.spec().user_rates()), (None, false));
    }
}

#[test]
fn bundled_scenarios_load_by_name() {
    for (name, _) in BUNDLED {
        assert_reloads(&Scenario::load(name, &[]).unwrap());
    }
    assert_refused(Scenario::load("elsewhere/paper.toml", &[]), "the bundled scenarios are");
}

#[test]
fn every_key_is_documented_and_has_a_valid_example() {
    let pages = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap();
    let manual: String = pages.filter_map(|page| std::fs::read_to_string(page.unwrap().path()).ok()).collect();
    for key in KEYS {
        assert!(manual.contains(&format!("`{}`", key.name)), "{}", key.name);
        if let Absent::Unset(example) | Absent::InTable(example) = key.absent {
            assert!(read::change(&format!("{}={example}", key.name)).is_ok(), "{}", key.name);
        }
    }
}

#[test]
fn every_model_key_reaches_its_own_parameter() {
    const OF_THE_RUN: [&str; 4] = ["", "output", "stop", "weather"];
    const OF_SITE_FILES: [&str; 2] = [keys::NAMES, keys::CENTRAL_UNIT_DEGREES];
    // The keys that cannot be 0.75 or 3 under their own name: a value, and what the parameters then show.
    let others = [
        ("network.sample_rate_mhz", "75", "sample_rate_mhz: 75.0"),
        ("rf.noise_density_dbm_per_mhz", "-75", "noise_density_dbm_per_mhz: -75.0"),
        ("layout.radio_units", "grid", "radio_units: Grid"),
        ("layout.users", "grid", "users: Grid"),
        ("layout.wrap_around", "true", "wrap_around: true"),
        ("layout.central_unit", "[3, 4]", "central_unit: Some([3.0, 4.0])"),
        ("fronthaul.links", "fibre", "links: Some([Links { fso: false, mmwave: false, rf: false, fibre: true }"),
        ("fibre.capacity_mbps", "75", "fibre_mbps: [75.0"),
        ("mmwave.frequency_ghz", "75", "frequency_ghz: 75.0"),
        ("mmwave.polarisation", "horizontal", "polarisation: Horizontal"),
        ("mmwave.combining", "switch", "combining: Switch"),
        ("lsfd.draws", "75", "lsfd_draws: Some(75)"),
        ("fso.wavelength_nm", "750", "wavelength_nm: 750.0"),
        ("fso.weather", "heavy-fog", "attenuation_db_per_km: 125.0"),
        ("fso.visibility_km", "0.2", "attenuation_db_per_km: 84.90"),
        ("fso.gamma_gamma", "[3, 4]", "Shapes([3.0, 4.0])"),
        ("fso.cn2", "3e-13", "cn2: 3e-13"),
        ("fso.aperture_averaging", "true", "aperture_averaging: true"),
        ("objective.receiver", "mmse", "goal: MmseSum"),
        ("objective.utility", "proportional", "goal: MmseProportional"),
        ("objective.goal", "mmse-sum", "goal: MmseSum"),
        ("solver.method", "gss-aco", "method: GssAco"),
        ("solver.effort", "thorough", "effort: Thorough"),
        ("solver.aco_variant", "original", "aco_variant: Original"),
    ];
    let base = "layout.side_m = 9\npilots = { count = 1, coherence_samples = 9 }\nfso.cn2 = 1e-14\n\
                access = { shadowing_db = 1, gain_at_1m_db = -30, path_loss_exponent = 2 }";
    let shown = |text: &str, overrides: &[&str]| {
        format!("{:?}", load(text, overrides).unwrap_or_else(|why| panic!("{why}")).point_parameters(0, 0))
    };
    let is_of_the_model = |name: &str| !OF_THE_RUN.contains(&keys::split(name).0) && !OF_SITE_FILES.contains(&name);
    for key in KEYS.iter().filter(|key| is_of_the_model(key.name)) {
        if let Some((name, value, wanted)) = others.iter().find(|other| other.0 == key.name) {
            let schemes = if name.starts_with("lsfd") { "schemes=fso-lsfd" } else { "schemes=fso-vq" };
            assert!(shown(base, &[&format!("{name}={value}"), schemes]).contains(wanted), "{name}");
            assert!(!shown(base, &[]).contains(wanted), "{name}");
            continue;
        }
        let value = if matches!(key.kind, value::Kind::Integer(..)) { "3" } else { "0.75" };
        let (table, leaf) = keys::split(key.name);
        let field = if key.name == "access.path_loss_exponent" { "exponent" } else { leaf };
        // A layout takes the place of the users' distance.
        let base = if key.name == "access.distance_m" { "" } else { base };
        for assignment in [format!("{}={value}", key.name), format!("sweep.{}=[{value}]", key.name)] {
            let shown = shown(base, &[&assignment]);
            let section = shown.split_once(&format!("{}: ", table.replace("network", "sizes"))).unwrap().1;
            let found = section.split_once('}').unwrap().0.split_once(&format!(" {field}: ")).unwrap().1;
            assert!(found.trim_start_matches("Some(").trim_start_matches('[').starts_with(value), "{assignment}");
        }
    }
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let text =
        format!("# 20 °C\n{}", PAPER.replace("= 40", "= 40.0").replace("= 8\n", "= 8.0\n")).replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let saved = [
        marked.clone().into_bytes(),
        text.replace('\n', "").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        utf16(&text, u16::to_be_bytes),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in saved {
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(Scenario::load(&file, &[]).unwrap().to_toml(), load(PAPER, &[]).unwrap().to_toml());
    }
    file.as_file().set_len((MAX_FILE_MIB << 20) + 1).unwrap();
    assert_refused(Scenario::load(&file, &[]), "limit of 4 MiB");
}

#[test]
fn a_wrong_value_gets_its_key_line_and_range() {
    let cases = [
        ("\n[network]\nusers = 0", "line 3: network.users is 0, but must be a whole number from 1 to 64"),
        ("network.users = 2.5", "whole number"),
        ("network.users = 1e30", "whole number"),
        ("seed = -1", "seed is -1"),
        ("[fso]\npower_dbm = nan", "line 2: fso.power_dbm is nan, but must be a number from -150 to 120"),
        ("fso.power_dbm = \"13\"", "fso.power_dbm is \"13\""),
        ("fso.gamma_gamma = [1, 0]", "two numbers above 0"),
        ("access.power_dbm = [1, 2]", "line 1: access.power_dbm is a list of 2, but must be one number or a list of 8"),
        (
            "\nnetwork.sample_rate_mhz = 20",
            "line 2: network.sample_rate_mhz is 20, but must be at least rf.bandwidth_mhz",
        ),
        ("schemes = [\"hybrid\", \"hybrid\"]", "without repeats"),
        ("schemes = []", "\"fso-vq\""),
        ("schemes = \"cut-set\"\nnetwork.radio_units = 9", "from 1 to 8 for cut-set"),
        ("solver.method = \"gss-aco\"\nnetwork.radio_units = 17", "from 1 to 16 for gss-aco"),
        ("network.radio_units = 513\nnetwork.ru_antennas = 1", "from 1 to 512"),
        ("network.radio_units = 129\nnetwork.ru_antennas = 32", "from 1 to 128 with 32 antennas each"),
        ("solver.effort = \"high\"", "\"thorough\""),
        ("solver.alpha0 = 1.1", "from 0 to 1"),
        ("stop.min_blocks = 10", "needs stop.relative_width"),
        ("blocks = 5\n[stop]\nrelative_width = 0.1\nmin_blocks = 10", "at most blocks"),
        ("weather.file = \"a.csv\"", "add weather.column"),
        ("fso = 3", "must be a table"),
        ("fso.cn2 = 0\n\"fso.cn2\" = 0", "given twice"),
        ("new = 1\nformat_version = 2", "upgrade"),
        ("seed = 1\nblocks = 1,5", "line 2: `blocks = 1,5` is not valid TOML"),
    ];
    for (text, phrase) in cases {
        assert_refused(load(text, &[]), phrase);
    }
    assert_refused(load("", &["blocks=many"]), "override `blocks=many`: blocks is many, but must be");
    assert_refused(load("", &["blocks"]), "KEY=VALUE");
}

#[test]
fn a_misspelt_key_gets_the_nearest() {
    let cases = [
        ("network.user", "network.users"),
        ("fronthaul.distance", "fronthaul.distance_m"),
        ("fso.attenuation", "fso.attenuation_db_per_km"),
        ("fso.Power_dBm", "fso.power_dbm"),
        ("fso.distance_m", "fronthaul.distance_m"),
        ("users", "network.users"),
        ("network.seed", "seed"),
        ("sweep.solver.alpha", "solver.alpha0"),
    ];
    for (typed, meant) in cases {
        assert_refused(load(&format!("{typed} = 1"), &[]), &format!("did you mean `{meant}`?"));
        assert_refused(load("", &[&format!("{typed}=1")]), &format!("did you mean `{meant}`?"));
    }
    assert_refused(load("[Fronthual]\ndistance_m = 1", &[]), "did you mean [fronthaul]?");
}

#[test]
fn extreme_but_physical_values_are_allowed() {
    let text =
        "access.power_dbm = [-60, 70]\nnetwork.users = 2\nfronthaul = { distance_m = 20e3, rician_factor_db = 60 }";
    assert_reloads(&load(text, &["fso.gamma_gamma=[0.05, 0.5]", "seed=18446744073709551615"]).unwrap());
    let dead = load(text, &["fso.visibility_km=0"]).unwrap();
    assert_eq!(dead.parameters(0, 0).fso.attenuation_db_per_km, f64::INFINITY);
}

#[test]
fn a_sweep_is_the_cross_product_with_the_last_key_fastest() {
    let text = "[sweep]\n\"solver.alpha0\" = [0.5, 0.25]\nnetwork.radio_units = { from = 1, to = 3, step = 1 }";
    let scenario = load(text, &[]).unwrap();
    assert_eq!((scenario.points(), scenario.spec().point_values(4)), (6, vec![0.25, 2.0]));
    let last = scenario.parameters(5, 0);
    assert_eq!((last.solver.alpha0, last.fronthaul.distance_m.len(), last.sizes.radio_units), (Some(0.25), 3, 3));
    let axes = scenario.spec().axes();
    assert_eq!((axes[0].column().as_str(), axes[0].integer, axes[1].integer), ("solver_alpha0", false, true));
}

#[test]
fn ranges_do_not_drift() {
    let hundredths: Vec<f64> = (1..=100).map(|i| f64::from(i) / 100.0).collect();
    assert_eq!(axis_values("solver.alpha0 = { from = 0.01, to = 1, step = 0.01 }"), hundredths);
    assert_eq!(axis_values("solver.alpha0 = { from = 0.3, to = 0, step = -0.1 }"), [0.3, 0.2, 0.1, 0.0]);
    assert_eq!(axis_values("solver.alpha0 = { from = 0, to = 1, step = 0.4 }"), [0.0, 0.4, 0.8]);
    assert_eq!(axis_values("fso.cn2 = { from = 1e-15, to = 3e-15, step = 1e-15 }"), [1e-15, 2e-15, 3e-15]);
    assert_eq!(axis_values("fso.weather = [\"haze\", \"Heavy fog\"]"), [4.2, 125.0]);
}

#[test]
fn every_point_is_checked_before_work_starts() {
    let cases = [
        ("network.users = [4, 0]", "holds 0, but each value must be a whole number"),
        ("network.users = { from = 1, to = 2, step = 0.5 }", "holds 1.5"),
        ("rf.bandwidth_mhz = [20, 80]", "at least rf.bandwidth_mhz, which is 80"),
        ("network.users = [2, 3]\n[access]\npower_dbm = [1, 2]", "a list of 3"),
        ("solver.alpha0 = []", "has 0 values"),
        ("solver.alpha0 = [1, 1.0]", "holds 1 twice"),
        ("solver.alpha0 = { from = 0, to = 1, step = 0 }", "never gets"),
        ("solver.alpha0 = { from = 1, to = 0, step = 0.1 }", "never gets"),
        ("solver.alpha0 = { from = 0, to = 1, step = 1e-300 }", "limit of 100000"),
        ("solver.alpha0 = { from = 0, stop = 1, step = 1 }", "unknown field `stop`"),
        (
            "solver.alpha0 = { from = 0, to = 1, step = 1e-3 }\nfso.power_dbm = { from = 0, to = 99, step = 1 }",
            "100100",
        ),
        ("seed = [1, 2]", "cannot be swept"),
        ("solver.method = [\"joint\"]", "cannot be swept"),
    ];
    for (sweep, phrase) in cases {
        assert_refused(load(&format!("[sweep]\n{sweep}"), &[]), phrase);
    }
}

#[test]
fn overrides_reach_sweeps_and_remove_keys() {
    let text = "solver.alpha0 = 0.5\n[sweep]\n\"fronthaul.distance_m\" = [1, 2]\n\"network.users\" = [1, 2, 3]";
    let with = |assignment| load(text, &[assignment]).unwrap();
    assert_eq!(with("sweep.\"fronthaul.distance_m\"=[7]").spec().point_values(2), [7.0, 3.0]);
    assert_eq!(with("sweep.solver.alpha0={from=0,to=1,step=0.5}").points(), 18);
    assert_eq!((with("sweep=").points(), with("sweep.network.users=").points()), (1, 2));
    let pinned = with("fronthaul.distance_m=400");
    assert_eq!((pinned.points(), pinned.parameters(0, 0).fronthaul.distance_m[0]), (3, 400.0));
    assert_eq!(with("solver.alpha0=").parameters(0, 0).solver.alpha0, None);
    assert_eq!(with("solver.method=gss-aco").parameters(0, 0).solver.method, Solver::GssAco);
    assert_eq!(with("schemes=[fso-sq, hybrid]").schemes(), [Scheme::FsoSq, Scheme::Hybrid]);
}

#[test]
fn one_key_sets_each_quantity_and_an_override_replaces_it() {
    let attenuation = |text, overrides| load(text, overrides).unwrap().parameters(0, 0).fso.attenuation_db_per_km;
    assert_eq!(attenuation(PAPER, &["fso.weather=heavy-fog"]), 125.0);
    assert_eq!(attenuation("fso.visibility_km = 1", &["fso.attenuation_db_per_km=7"]), 7.0);
    assert_eq!(attenuation("fso.weather = \"haze\"\nsweep.fso.visibility_km = [0]", &[]), f64::INFINITY);
    assert_refused(load(&format!("{PAPER}weather = \"haze\""), &[]), "set the same quantity");
    assert_refused(load(&format!("{PAPER}cn2 = 1e-14"), &[]), "fso.gamma_gamma and fso.cn2");
    let shapes = &load(PAPER, &["fso.cn2=1e-13", "fronthaul.distance_m=[200, 900]"]).unwrap().parameters(0, 0);
    assert_eq!(
        [0, 1].map(|m| shapes.turbulence_shapes(m)),
        [200.0, 900.0].map(|d| crate::channel::weather::gamma_gamma_shapes(1e-13, 1550.0, d, 0.0))
    );
}

#[test]
fn differences_name_each_key_but_not_the_block_count() {
    let differences = |there: &str, here: &str| {
        Spec::from_toml(there).unwrap().differences(load(here, &[]).unwrap().spec()).join("; ")
    };
    assert_eq!(differences(PAPER, "blocks = 5\nfso.weather = \"haze\"\nfronthaul.distance_m = [500.0, 500]"), "");
    assert_eq!(differences("sweep.fso.cn2 = [0]", "sweep.fso.cn2 = { from = 0, to = 0, step = 1 }"), "");
    assert_eq!(differences("", "seed = 2"), "seed is 1 there and 2 here");
    assert_eq!(differences("", "sweep.solver.alpha0 = [1]"), "solver.alpha0 is not set there and swept over [1] here");
    let (first, second) = ("sweep.solver.alpha0 = [0, 1]\n", "sweep.network.users = [1, 2]\n");
    assert!(differences(&format!("{first}{second}"), &format!("{second}{first}")).contains("order of the sweep"));
}

#[test]
fn random_scenarios_load_again_from_their_resolved_text() {
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..200 {
        let mut scenario = load("", &[]).unwrap();
        for _ in 0..12 {
            let (key, number) = (KEYS.choose(&mut rng).unwrap().name, 10f64.powf(rng.random_range(-16.0..4.0)));
            let assignments = [
                format!("{key}={number:e}"),
                format!("{key}={}", rng.random_range(1..9)),
                format!("{key}=[{number}, 2]"),
                format!("sweep.{key}={{ from = {number}, to = 2, step = 0.7 }}"),
            ];
            scenario = load(&scenario.to_toml(), &[assignments.choose(&mut rng).unwrap()]).unwrap_or(scenario);
        }
        assert_reloads(&scenario);
    }
}

#[test]
fn damaged_scenarios_and_overrides_are_refused_or_load_again() {
    let sweep =
        "fso.cn2 = 1e-14\n[stop]\nrelative_width = 0.1\n[sweep]\nsolver.alpha0 = { from = 0, to = 1, step = 0.5 }";
    let layout =
        "[layout]\nside_m = 50\nusers = [[1, 2], [3, 4]]\n[sweep]\nobjective.goal = [\"sic-sum\", \"mmse-sum\"]";
    let cases = "[[case]]\nname = 'a'\nlayout.side_m = 9\n[[case]]\nname = 'b'\nfronthaul.links = ['fibre', 'rf']";
    let samples = [PAPER, sweep, layout, cases, "sweep.fso.weather=[\"haze\", \"clear\"]", "schemes=[hybrid,fso-sq]"]
        .map(str::as_bytes);
    let words =
        ["[", "{a=", "\"", ".", "=", "\n", "-", "0", "9", "e308", "nan", "inf", "0x", "é", "\\u", "sweep.", "#"];
    let share = crate::tests::mutation::accepted_share(&samples, &words.map(str::as_bytes), |bytes| {
        let text = text::decode(bytes).unwrap_or_default();
        [load(&text, &[]), load("", &[&text])].iter().flatten().inspect(|scenario| assert_reloads(scenario)).count() > 0
    });
    assert!((0.02..0.8).contains(&share), "{share}");
}

#[test]
fn keys_that_conflict_or_lack_their_partner_are_refused() {
    let cases = [
        ("layout.side_m = 9\naccess.distance_m = 5", "set the same quantity"),
        ("layout.side_m = 9\nsweep.access.distance_m = [5]", "set the same quantity"),
        ("layout = { side_m = 9, central_unit = [0, 0] }\nsweep.fronthaul.distance_m = [5]", "set the same quantity"),
        ("layout.wrap_around = true", "add layout.side_m"),
        ("access.shadowing_db = 4", "add layout.side_m"),
        ("access.angular_spread_deg = 4", "add layout.side_m"),
        ("layout.side_m = 9\naccess.shadowing_decorrelation_m = 9", "add access.shadowing_db"),
        ("access.gain_at_1m_db = -30", "add access.path_loss_exponent"),
        ("sweep.access.path_loss_exponent = [3]", "add access.gain_at_1m_db"),
        ("pilots.count = 4", "add pilots.coherence_samples"),
        ("pilots.coherence_samples = 10\nsweep.pilots.count = [4, 10]", "less than pilots.coherence_samples"),
        ("layout = { side_m = 9, users = [[1, 1]] }\nnetwork.users = 2", "has 1 positions, but network.users is 2"),
        ("layout.users = [[1, 8]]\nsweep.layout.side_m = [9, 7]", "[1, 8], outside the square"),
        ("layout = { side_m = 9, users = [[1, 2, 3]] }", "a list of [x, y]"),
        ("layout = { side_m = 9, users = 'unifrom' }", "must be \"uniform\", \"grid\""),
        ("fso.aperture_averaging = true", "needs fso.cn2"),
        ("objective = { receiver = 'sic', utility = 'proportional' }", "needs objective.receiver"),
        ("objective = { utility = 'proportional', weights = 2 }", "takes none"),
        ("objective = { goal = 'sic-sum', receiver = 'mmse' }", "set the same quantity"),
        ("objective.weights = [1, 2]", "a list of 8"),
        ("objective.weights = -1", "from 0 to"),
        ("objective.weights = 1\nschemes = ['cut-set']", "cut-set is for the sum rate alone"),
        ("objective.weights = 1\nsolver.method = 'gss-aco'", "gss-aco maximises the sum rate alone"),
        ("objective.weights = 2\nschemes = ['fso-lsfd']", "cancels no interference"),
        ("sweep.objective.goal = ['sic-sum', 'sic-sum']", "without repeats"),
        (
            "layout.side_m = 9\naccess.angular_spread_deg = 4\npilots = { count = 1, coherence_samples = 9 }\nschemes = ['hybrid-sq']",
            "hybrid-sq cannot take [pilots] together with",
        ),
    ];
    for (text, phrase) in cases {
        assert_refused(load(text, &[]), phrase);
    }
}

#[test]
fn a_layout_replaces_the_distances_of_an_overridden_scenario() {
    let scenario =
        load(PAPER, &["layout.side_m=100", "layout.radio_units=[[0, 40], [30, 0]]", "layout.central_unit=[30, 40]"])
            .unwrap();
    assert_eq!(scenario.parameters(0, 0).fronthaul.distance_m, [30.0, 40.0]);
    assert!(scenario.spec().user_rates() && !scenario.to_toml().contains("distance_m = 100"));
    assert_reloads(&scenario);
}

#[test]
fn a_position_file_gives_its_count_and_is_stored_as_a_list() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("users.csv"), "x,y\n1,2\n3,4.5\n6,7\n").unwrap();
    std::fs::write(folder.path().join("site.toml"), "[layout]\nside_m = 10\nusers = 'users.csv'").unwrap();
    let scenario = Scenario::load(folder.path().join("site.toml"), &[]).unwrap();
    drop(folder);
    assert!(scenario.spec().sizes(0).users == 3 && scenario.to_toml().contains("users = [[1, 2], [3, 4.5], [6, 7]]"));
    assert_reloads(&scenario);
}

#[test]
fn the_blocks_of_a_drop_share_it_however_they_are_reached() {
    let scenario = load("layout = { side_m = 300, blocks_per_drop = 3 }\naccess.shadowing_db = 4", &[]).unwrap();
    let walked: Vec<_> = scenario.parameters_from(0, 1).take(30).collect();
    assert!(Arc::ptr_eq(&walked[0], &walked[1]) && walked[1] != walked[2]);
    assert!((1..31).rev().all(|block| scenario.parameters(0, block) == walked[block as usize - 1]));
}

#[test]
fn objectives_sweep_by_their_words() {
    let scenario = load("sweep.objective.goal = ['mmse-proportional', 'SIC sum']", &[]).unwrap();
    assert_eq!([0, 1].map(|point| scenario.spec().goal(point).unwrap().name()), ["mmse-proportional", "sic-sum"]);
    assert_reloads(&scenario);
    let pinned = load(&scenario.to_toml(), &["objective.receiver=mmse"]).unwrap();
    assert_eq!((pinned.points(), pinned.spec().goal(0).unwrap().name()), (1, "mmse-sum"));
}

#[test]
fn a_narrow_swaying_beam_gets_a_warning() {
    let warnings = |distance: &str| load("fso.pointing_jitter_mrad = 1", &[distance]).unwrap().warnings();
    assert_eq!((warnings("fronthaul.distance_m=301").len(), warnings("fronthaul.distance_m=299").len()), (0, 1));
}

#[test]
fn links_are_read_in_any_spelling_and_stored_in_one() {
    for (text, overrides) in
        [("fronthaul.links = ['RF + mmWave+fso', 'fiber']", &[][..]), ("", &["fronthaul.links=rf+mmwave+fso,fiber"])]
    {
        let scenario = load(text, overrides).unwrap();
        let stored = scenario.to_toml();
        assert!(stored.contains(r#"links = ["fso+mmwave+rf", "fibre"]"#), "{stored}");
        assert!(stored.contains("frequency_ghz = 80") && stored.contains("capacity_mbps = 10000"), "{stored}");
        assert_reloads(&scenario);
    }
    let swept = "[sweep]\n'fronthaul.links' = ['fso', 'mmwave+fso']\n'weather.rain_mm_per_h' = [0, 25]\n'mmwave.combining' = ['add', 'switch']";
    let swept = load(swept, &[]).unwrap();
    assert_reloads(&swept);
    let last = load("fronthaul.links = 'fso+mmwave'\nweather.rain_mm_per_h = 25\nmmwave.combining = 'switch'", &[]);
    assert_eq!(swept.parameters(7, 0), last.unwrap().parameters(0, 0));
    assert!(!load("", &[]).unwrap().to_toml().contains("mmwave"));

    for wrong in ["'laser'", "''", "'fso+fso'", "'fso+'", "['fso', 3]"] {
        assert_refused(load(&format!("fronthaul.links = {wrong}"), &[]), "any of fso, mmwave, rf and fibre");
    }
    assert_refused(load("fronthaul.links = ['fso']", &[]), "one name or a list of 2");
    assert_refused(load("sweep.fronthaul.links = ['fso+rf', 'rf+fso']", &[]), "without repeats");
}

#[test]
fn rain_counts_on_the_optical_link_only_where_it_is_the_larger_loss() {
    let loss = |weather: &str| {
        load("weather.rain_mm_per_h = 25", &[weather]).unwrap().parameters(0, 0).fso.attenuation_db_per_km
    };
    assert!((loss("fso.weather=haze") - 9.2989).abs() < 1e-4);
    assert_eq!(loss("fso.weather=heavy-fog"), 125.0);
}

#[test]
fn keys_without_effect_get_a_warning() {
    for (text, idle) in [
        ("fso = { fixed_capacity_mbps = 9, weather = 'heavy-fog' }", Some("fso.attenuation_db_per_km")),
        ("fso.fixed_capacity_mbps = 9\nweather.rain_mm_per_h = 5", Some("weather.rain_mm_per_h")),
        ("fronthaul.links = 'mmwave'\nfso.visibility_km = 1", Some("fso.visibility_km")),
        ("mmwave.power_dbm = 9", Some("[mmwave]")),
        ("fibre.capacity_mbps = 9", Some("[fibre]")),
        ("lsfd.draws = 9", Some("[lsfd]")),
        ("fso = { fixed_capacity_mbps = 9, weather = 'haze' }", None),
        ("fronthaul.links = 'mmwave'\nweather.rain_mm_per_h = 5", None),
        ("fso.weather = 'heavy-fog'\nsweep.fronthaul.links = ['fso', 'fibre']", None),
    ] {
        let warnings = load(text, &[]).unwrap().warnings();
        assert_eq!(warnings.len(), usize::from(idle.is_some()), "{text}: {warnings:?}");
        assert!(idle.is_none_or(|key| warnings[0].contains(&format!("{key} has no effect"))), "{warnings:?}");
    }
}

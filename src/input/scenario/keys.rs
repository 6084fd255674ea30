//! Every key of a scenario, with its range, default and meaning.

use super::names::WEATHER_NAMES;
use super::value::Kind::{
    self, Choice, Choices, Column, Filters, Flag, Integer, Links, Marker, Names, Number, Pair, PerUnit, PerUser,
    Policies, Positions, Schemes, Text,
};
use super::value::Range::{self, Between, Positive};
use crate::input::units::{MAX_RAIN_MM_PER_H, MAX_VISIBILITY_KM, UNIT_NAMES};
use crate::model::{Goal, Sizes};

/// One key, by its dotted name.
#[derive(Debug)]
pub(super) struct Key {
    pub name: &'static str,
    pub kind: Kind,
    pub absent: Absent,
    pub help: &'static str,
}

/// What holds when a scenario leaves a key out.
#[derive(Clone, Copy, Debug)]
pub(super) enum Absent {
    /// It takes this TOML value.
    Default(&'static str),
    /// It takes this TOML value if another key of its table is given, or the link or scheme that the table is named after is in use.
    InTable(&'static str),
    /// It has no value. This TOML is an example of one.
    Unset(&'static str),
    /// It is filled in from the weather record, or from the arguments of a run.
    Stamped,
}

/// The newest scenario format that this version reads.
pub(super) const FORMAT_VERSION: u64 = 1;

/// The key that says whether a drop has one weather.
pub(super) const WEATHER_RULE: &str = "weather.changes_every";

/// The one key of `[weather]` that needs no record, and what stands for all the others where a table's name can.
pub(super) const STEADY_RAIN: &str = "weather.rain_mm_per_h";
pub(super) const RECORD: &str = "weather record";

pub(super) const LINKS: &str = "fronthaul.links";
/// The name of the `[[case]]` tables, of their axis and of their column.
pub(super) const CASE: &str = "case";
pub(super) const SIDE: &str = "layout.side_m";
pub(super) const HEIGHTS: &str = "layout.ru_height_m";
pub(super) const NAMES: &str = "layout.ru_names";
pub(super) const CENTRAL_UNIT: &str = "layout.central_unit";
/// It becomes `CENTRAL_UNIT` once the sites are projected.
pub(super) const CENTRAL_UNIT_DEGREES: &str = "layout.central_unit_lat_lon";

pub(super) const MAX_BLOCKS: u64 = 1_000_000_000_000;
const POWER: Range = Between(-150.0, 120.0);
const GAIN: Range = Between(-100.0, 100.0);
const DISTANCE: Range = Between(0.01, 1e6);
/// Wide enough for a map's own coordinates.
const COORDINATE: Range = Between(-1e8, 1e8);
const FREQUENCY: Range = Between(1e-3, 1e6);

const fn size(most: usize) -> Kind {
    Integer(1, most as u64)
}

const fn key(name: &'static str, kind: Kind, default: &'static str, help: &'static str) -> Key {
    Key { name, kind, absent: Absent::Default(default), help }
}

const fn optional(name: &'static str, kind: Kind, example: &'static str, help: &'static str) -> Key {
    Key { name, kind, absent: Absent::Unset(example), help }
}

const fn in_table(name: &'static str, kind: Kind, default: &'static str, help: &'static str) -> Key {
    Key { name, kind, absent: Absent::InTable(default), help }
}

const fn stamp(name: &'static str, kind: Kind) -> Key {
    Key { name, kind, absent: Absent::Stamped, help: "" }
}

/// In the order in which scenarios are written.
pub(super) static KEYS: &[Key] = &[
    key("format_version", Integer(1, FORMAT_VERSION), "1", "The version of the scenario format."),
    key("seed", Integer(0, u64::MAX), "1", "With the block's index, fixes all fading."),
    key("blocks", Integer(1, MAX_BLOCKS), "1000", "Fading blocks at each point; under [stop], the most."),
    key("schemes", Schemes, r#"["hybrid", "fso-vq", "fso-sq"]"#, "The schemes to compare."),
    stamp("policies", Policies),
    key("network.users", size(Sizes::MAX.users), "8", "K, the single-antenna users."),
    key("network.radio_units", size(Sizes::MAX.radio_units), "2", "M, the radio units (RUs)."),
    key("network.ru_antennas", size(Sizes::MAX.ru_antennas), "8", "N, the antennas of each RU."),
    key("network.cu_antennas", size(Sizes::MAX.cu_antennas), "64", "L, the antennas of the central unit."),
    key("network.sample_rate_mhz", Number(FREQUENCY), "40", "The RUs' sample rate, at least rf.bandwidth_mhz."),
    key("rf.bandwidth_mhz", Number(FREQUENCY), "40", "Shared by access and RF fronthaul."),
    key("rf.wavelength_mm", Number(Between(0.01, 1e6)), "85.7", "The carrier's wavelength."),
    key("rf.noise_density_dbm_per_mhz", Number(Between(-200.0, 0.0)), "-114", "Thermal noise."),
    key("rf.noise_figure_db", Number(Between(0.0, 100.0)), "5", "Of every RF receiver."),
    key("rf.reference_distance_m", Number(DISTANCE), "5", "Free-space loss holds up to here."),
    key("rf.path_loss_exponent", Number(Between(0.0, 10.0)), "3.5", "Beyond the reference distance."),
    optional(
        "layout.side_m",
        Number(DISTANCE),
        "1000",
        "In place of access.distance_m: the side of a square of RUs and users.",
    ),
    in_table(
        "layout.radio_units",
        Positions,
        r#""uniform""#,
        "uniform, grid, a list of [x, y] in metres, or a site file: CSV or GeoJSON.",
    ),
    in_table("layout.users", Positions, r#""uniform""#, "The same for the users."),
    in_table("layout.wrap_around", Flag, "false", "Whether distances go to the nearest copy of the square."),
    in_table("layout.ru_height_m", PerUnit(Between(0.0, 1e6)), "10", "Above the users: one number, or one per RU."),
    optional("layout.ru_names", Names, r#"["Harbour", "Station"]"#, "What reports and maps call the RUs."),
    in_table("layout.blocks_per_drop", Integer(1, MAX_BLOCKS), "1", "The blocks that share positions and shadowing."),
    optional(
        "layout.central_unit",
        Pair(COORDINATE),
        "[500, 500]",
        "In place of fronthaul.distance_m: its [x, y], in the sites' coordinates.",
    ),
    optional(
        CENTRAL_UNIT_DEGREES,
        Pair(Between(-360.0, 360.0)),
        "[59.5, 17.25]",
        "In its place, with sites in degrees: its latitude and longitude.",
    ),
    key("access.distance_m", PerUser(DISTANCE), "100", "From a user to the RUs: one number, or one per user."),
    key("access.power_dbm", PerUser(POWER), "16", "A user's power: one number, or one per user."),
    key("access.tx_gain_dbi", Number(GAIN), "0", "A user's antenna."),
    key("access.rx_gain_dbi", Number(GAIN), "10", "An RU's antennas, towards the users."),
    optional(
        "access.gain_at_1m_db",
        Number(Between(-300.0, 100.0)),
        "-30.5",
        "With the next, the access links' own path loss.",
    ),
    optional("access.path_loss_exponent", Number(Between(0.0, 10.0)), "3.67", "From 1 m on."),
    optional(
        "access.shadowing_db",
        Number(Between(0.0, 50.0)),
        "4",
        "With [layout]: the shadowing's standard deviation.",
    ),
    optional(
        "access.shadowing_decorrelation_m",
        Number(Between(0.0, 1e6)),
        "9",
        "The shadowing of two users this far apart correlates by a half.",
    ),
    optional(
        "access.angular_spread_deg",
        Number(Between(0.0, 180.0)),
        "15",
        "With [layout]: local scattering, which correlates an RU's antennas.",
    ),
    optional(
        "access.power_control",
        Number(Between(-1.0, 1.0)),
        "-0.5",
        "Power goes with a user's summed gain to this power.",
    ),
    optional("pilots.count", Integer(1, 1_000_000), "10", "Channels are estimated from this many orthogonal pilots."),
    optional("pilots.coherence_samples", Integer(2, MAX_BLOCKS), "200", "The samples of a block, pilots included."),
    key("fronthaul.distance_m", PerUnit(DISTANCE), "500", "From an RU to the central unit: one number, or one per RU."),
    optional(LINKS, Links, r#""fso+rf""#, "Any of fso, mmwave, rf and fibre, joined by +: one name, or one per RU."),
    key("fronthaul.power_dbm", Number(POWER), "33", "An RU's RF power."),
    key("fronthaul.tx_gain_dbi", Number(GAIN), "10", "An RU's antennas, towards the central unit."),
    key("fronthaul.rx_gain_dbi", Number(GAIN), "10", "The central unit's antennas."),
    key("fronthaul.rician_factor_db", Number(GAIN), "6", "Line-of-sight power over scattered power."),
    key("fso.power_dbm", Number(POWER), "13", "The laser's power."),
    key("fso.bandwidth_mhz", Number(FREQUENCY), "1000", "On-off keying sends at most one bit per hertz."),
    key("fso.wavelength_nm", Number(Between(100.0, 1e5)), "1550", "Matters with visibility and with cn2."),
    key("fso.noise_variance_a2", Number(Between(1e-40, 1.0)), "1e-14", "Of the photocurrent."),
    key("fso.responsivity", Number(Between(0.0, 1000.0)), "0.5", "The photodetector's, in A/W."),
    key("fso.divergence_mrad", Number(Between(1e-6, 3000.0)), "2", "The beam's divergence angle."),
    key("fso.aperture_radius_cm", Number(Between(1e-4, 1e4)), "10", "The receiver's aperture."),
    key("fso.attenuation_db_per_km", Number(Between(0.0, 1e6)), "4.2", "Loss to the weather."),
    optional(
        "fso.weather",
        Choice(&WEATHER_NAMES),
        r#""heavy-fog""#,
        "In place of the attenuation: clear, haze, light-fog, moderate-fog or heavy-fog.",
    ),
    optional(
        "fso.visibility_km",
        Number(Between(0.0, MAX_VISIBILITY_KM)),
        "2",
        "In place of the attenuation, by Kim's model. 0 is a dead link.",
    ),
    key("fso.gamma_gamma", Pair(Positive(1e12)), "[2.23, 1.54]", "The two shapes of the turbulence."),
    optional(
        "fso.cn2",
        Number(Between(0.0, 1e-10)),
        "1e-14",
        "In place of gamma_gamma: Cn^2 in m^(-2/3), which gives shapes by distance.",
    ),
    optional("fso.aperture_averaging", Flag, "true", "With cn2: the aperture averages the turbulence."),
    optional(
        "fso.pointing_jitter_mrad",
        Number(Between(0.0, 3000.0)),
        "0.5",
        "The beam's sway: its standard deviation on each axis.",
    ),
    optional(
        "fso.fixed_capacity_mbps",
        PerUnit(Between(0.0, 1e9)),
        "1000",
        "In place of the optical link's own capacity: one number, or one per RU.",
    ),
    in_table("mmwave.frequency_ghz", Number(Between(1.0, 100.0)), "80", "For RUs with mmwave in fronthaul.links."),
    in_table("mmwave.bandwidth_mhz", Number(FREQUENCY), "250", "Each RU has this band to itself."),
    in_table("mmwave.power_dbm", Number(POWER), "15", "An RU's power."),
    in_table("mmwave.antenna_gain_dbi", Number(GAIN), "44", "At each end."),
    in_table("mmwave.noise_figure_db", Number(Between(0.0, 100.0)), "8", "Of the receiver."),
    in_table("mmwave.gap_db", Number(Between(0.0, 100.0)), "10", "The loss to coding, pointing and radomes."),
    in_table("mmwave.max_bits", Number(Positive(100.0)), "6", "The most bits per second and hertz."),
    in_table(
        "mmwave.polarisation",
        Choice(&["vertical", "horizontal"]),
        r#""vertical""#,
        "Or horizontal, which rain weakens more.",
    ),
    in_table(
        "mmwave.combining",
        Choice(&["add", "switch"]),
        r#""add""#,
        "With the optical link: add, or switch to the better.",
    ),
    in_table(
        "fibre.capacity_mbps",
        PerUnit(Between(0.0, 1e9)),
        "10000",
        "For RUs with fibre in fronthaul.links: one number, or one per RU.",
    ),
    in_table(
        "lsfd.draws",
        Integer(2, 100_000),
        "500",
        "For fso-lsfd: the draws of the fading behind a drop's statistics.",
    ),
    optional(
        "objective.receiver",
        Choice(&["sic", "mmse"]),
        r#""mmse""#,
        "sic, for successive cancellation, or linear mmse.",
    ),
    optional(
        "objective.utility",
        Choice(&["sum", "proportional"]),
        r#""proportional""#,
        "sum, or with mmse proportional fairness.",
    ),
    optional(
        "objective.goal",
        Choice(&Goal::NAMES),
        r#""mmse-sum""#,
        "Both in one word, for sweeps: sic-sum, mmse-sum or mmse-proportional.",
    ),
    optional("objective.weights", PerUser(Between(0.0, 1e9)), "1", "Of a sum: one number, or one per user."),
    key("solver.method", Choice(&["joint", "gss-aco"]), r#""joint""#, "joint, or the paper's gss-aco."),
    key(
        "solver.effort",
        Choice(&["standard", "thorough"]),
        r#""standard""#,
        "joint: standard, or thorough for more starts.",
    ),
    optional(
        "solver.alpha0",
        Number(Between(0.0, 1.0)),
        "0.6",
        "Fixes the users' share of RF time instead of searching.",
    ),
    key(
        "solver.aco_variant",
        Choice(&["modified", "original"]),
        r#""modified""#,
        "gss-aco: the convex step, modified or original.",
    ),
    key(
        "solver.gss_tolerance",
        Number(Between(1e-6, 1.0)),
        "0.02",
        "gss-aco: the interval of alpha0 at which the search ends.",
    ),
    key(
        "solver.aco_tolerance_mbps",
        Number(Between(0.0, 1e6)),
        "0.01",
        "gss-aco: the gain of a step at which the alternation ends.",
    ),
    key("solver.aco_max_steps", Integer(1, 1_000_000), "2000", "gss-aco: the most steps at one alpha0."),
    key("output.user_rates", Flag, "false", "Adds each user's rate to the results."),
    optional("output.fronthaul_value", Flag, "true", "Adds what one more Mbps of fronthaul would bring at each RU."),
    optional("output.outage_rate_mbps", Number(Between(0.0, 1e9)), "500", "The sum rate for outage and availability."),
    optional(
        "output.user_outage_rate_mbps",
        Number(Between(0.0, 1e9)),
        "10",
        "Adds the share of users who reach this rate to the summary.",
    ),
    optional(
        "output.curves",
        Choices(&["sum-rate", "objective", "alpha0", "availability", "outage", "user-mean", "user-likely"]),
        r#""availability""#,
        "What the curves of `foghaul plot` show by default.",
    ),
    optional(
        "stop.relative_width",
        Number(Positive(1.0)),
        "0.01",
        "Stops a point when the 95% interval's full width is this share of the mean.",
    ),
    optional(
        "stop.absolute_width_mbps",
        Number(Positive(1e9)),
        "5",
        "Stops a point when that width is this many Mbps.",
    ),
    optional("stop.min_blocks", Integer(2, MAX_BLOCKS), "100", "No point stops before this many blocks."),
    optional(
        STEADY_RAIN,
        Number(Between(0.0, MAX_RAIN_MM_PER_H)),
        "25",
        "Steady rain on the optical and millimetre-wave links.",
    ),
    optional(
        "weather.file",
        Text,
        r#""visibility.csv""#,
        "In place of the attenuation: a CSV of visibility records, relative to this file.",
    ),
    optional("weather.column", Column, r#""visibility""#, "The header of its visibility column, or its number from 1."),
    optional(
        "weather.unit",
        Choice(&UNIT_NAMES),
        r#""km""#,
        "That column's unit: km, hm, dam, m, mi, nmi, yd, ft, or wmo-4377 for class codes.",
    ),
    optional(
        "weather.rain_column",
        Column,
        r#""rain""#,
        "In place of steady rain: the record's column of rain in the hour.",
    ),
    optional("weather.rain_unit", Choice(&["mm", "in"]), r#""mm""#, "That column's unit: mm or in."),
    optional("weather.time_column", Column, r#""time""#, "With it, a record weighs the time until the next."),
    optional("weather.where", Filters, r#"{ station = "JFK" }"#, "Keeps only the rows with these values."),
    optional("weather.missing_value", Marker, "-9999", "A number or a text that marks a missing record."),
    optional(
        WEATHER_RULE,
        Choice(&["drop", "block"]),
        r#""drop""#,
        "With [layout]: drop, or block, which hides fog from the users' mean rates.",
    ),
    stamp("weather.fingerprint", Text),
    stamp("weather.valid_records", Integer(1, u64::MAX)),
    stamp("weather.missing_records", Integer(0, u64::MAX)),
    stamp("weather.zero_records", Integer(0, u64::MAX)),
];

/// Keys that set the same quantity, so that only one of a group can hold.
const ALTERNATIVES: &[&[&str]] = &[
    &["fso.attenuation_db_per_km", "fso.weather", "fso.visibility_km", "weather.file"],
    &[STEADY_RAIN, "weather.rain_column"],
    &[STEADY_RAIN, "weather.rain_unit"],
    &["fso.gamma_gamma", "fso.cn2"],
    &["access.distance_m", "layout.side_m"],
    &["fronthaul.distance_m", CENTRAL_UNIT, CENTRAL_UNIT_DEGREES],
    &["objective.receiver", "objective.goal"],
    &["objective.utility", "objective.goal"],
];

/// Keys that stand for more than a number, so that a sweep of an alternative must not silently replace them.
pub(super) const NEVER_SWEPT_AWAY: [&str; 5] =
    ["weather.file", "weather.rain_column", SIDE, CENTRAL_UNIT, CENTRAL_UNIT_DEGREES];

/// Each key that places something, with the key that counts it.
pub(super) const PLACED: [(&str, &str); 2] =
    [("layout.radio_units", "network.radio_units"), ("layout.users", "network.users")];

/// Whether a key belongs to the run as a whole, so that neither a sweep nor a case can change it.
pub(super) fn is_shared(name: &str) -> bool {
    matches!(split(name).0, "" | "stop" | "output" | "weather") && name != STEADY_RAIN
}

/// Whether two keys set the same quantity, as every key does with itself.
pub(super) fn same_quantity(one: &str, other: &str) -> bool {
    one == other || ALTERNATIVES.iter().any(|group| group.contains(&one) && group.contains(&other))
}

/// A dotted name's table, which is empty at the top level, and its last part.
pub(super) fn split(name: &str) -> (&str, &str) {
    name.rsplit_once('.').unwrap_or(("", name))
}

/// Whether a table of this name holds keys.
pub(super) fn is_table(name: &str) -> bool {
    !name.is_empty() && KEYS.iter().any(|key| split(key.name).0 == name)
}

pub(super) fn find(name: &str) -> Option<&'static Key> {
    KEYS.iter().find(|key| key.name == name)
}

/// The key that an unknown name most likely meant: misspelt, without its unit, or in the wrong table.
pub(super) fn nearest(name: &str) -> &'static str {
    let name: String = name.to_lowercase().chars().take(100).collect();
    let (table, leaf) = split(&name);
    let likeness = |key: &&Key| {
        let (key_table, key_leaf) = split(key.name);
        let spelling = strsim::normalized_damerau_levenshtein(leaf, key_leaf);
        let part = if key_leaf.contains(leaf) || leaf.contains(key_leaf) { 0.8 } else { 0.0 };
        spelling.max(part) + 0.1 * spelling + 0.4 * strsim::normalized_damerau_levenshtein(table, key_table)
    };
    // Reversed, so that the first of equals wins.
    KEYS.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).map_or("", |key| key.name)
}

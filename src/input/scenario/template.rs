//! The commented scenario that `foghaul init` writes.

use super::keys::{Absent, KEYS, split};

const OPENING: &str = "\
# A foghaul scenario. Run it with: foghaul run THIS_FILE --out results
# The values are the defaults: Table I of Najafi, Jamali, Ng and Schober (2017), in haze.
# Any key may be left out. Keys that start with # are optional.

";

const SWEEP: &str = r#"
[sweep]                            # Runs the cross product of lists and ranges, over any of the model's numbers.
# "fso.attenuation_db_per_km" = [4.2, 42, 125]
# "fronthaul.distance_m" = { from = 100, to = 1500, step = 100 }

# [[case]]                         # Each case changes any of the model's keys, and runs the whole sweep.
# name = "four small RUs"
# network = { radio_units = 4, ru_antennas = 4 }
"#;

/// Every key with its default, or an example, and its meaning.
pub(crate) fn template() -> String {
    let mut text = String::from(OPENING);
    let mut open_table = "";
    for key in KEYS {
        let (table, leaf) = split(key.name);
        let line = match key.absent {
            Absent::Default(value) => format!("{leaf} = {value}"),
            Absent::Unset(example) | Absent::InTable(example) => format!("# {leaf} = {example}"),
            Absent::Stamped => continue,
        };
        if table != std::mem::replace(&mut open_table, table) {
            text += &format!("\n[{table}]\n");
        }
        text += &format!("{line:34} # {}\n", key.help);
    }
    text + SWEEP
}

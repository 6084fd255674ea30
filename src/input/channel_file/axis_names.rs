//! What an axis can mean, and the names that `--channel-axes` and files give each meaning.

use super::array::UNREADABLE_NAME;
use super::options::Link;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Axis {
    /// Of several, the first varies slowest.
    Block,
    Unit,
    CentralAntenna,
    Antenna,
    User,
    /// The real part, and then the imaginary one.
    Part,
    /// An axis of which one index is taken.
    Fixed(usize),
}

use Axis::{Antenna, Block, CentralAntenna, Fixed, Part, Unit, User};

impl Axis {
    pub fn name(self) -> String {
        match self {
            Block => "block".into(),
            Unit => "ru".into(),
            Antenna => "antenna".into(),
            CentralAntenna => "cu".into(),
            User => "user".into(),
            Part => "part".into(),
            Fixed(index) => index.to_string(),
        }
    }
}

impl Link {
    /// The axes of the standard layout.
    pub(super) fn standard_axes(self) -> &'static [Axis] {
        match self {
            Link::Access => &[Block, Unit, Antenna, User],
            Link::Fronthaul => &[Block, Unit, CentralAntenna, Antenna],
            Link::Optical => &[Block, Unit],
        }
    }
}

/// In the singular. `rx` and `tx` are not here, since they change places between the uplink and the downlink.
const WORDS: [(Axis, &str); 6] = [
    (
        Block,
        "block batch draw drop sample snapshot realisation realization trial run setup frame slot symbol time timestep \
         subcarrier carrier frequency freq",
    ),
    (Unit, "ru rrh rru ap bs gnb"),
    (CentralAntenna, "cu central"),
    (Antenna, "antenna ant element"),
    (User, "user ue ut terminal"),
    (Part, "part complex ri reim re real iq"),
];

/// Names of several words, and single words that say too little within a longer name.
const WHOLE_NAMES: [(Axis, &str); 2] = [(Unit, "unit radiounit accesspoint basestation site"), (Block, "t f")];

/// `None` if the name does not tell, or tells of an axis that this link does not have.
pub(super) fn meaning(name: &str, link: Link) -> Option<Axis> {
    let words = words(name);
    let is_in =
        |list: &str, word: &str| list.split(' ').any(|known| word == known || word.strip_suffix('s') == Some(known));
    let by_word = WORDS.iter().filter(|(_, list)| words.iter().any(|word| is_in(list, word)));
    let as_whole = WHOLE_NAMES.iter().filter(|(_, list)| is_in(list, &words.concat()));
    let axis = match by_word.chain(as_whole).map(|&(axis, _)| axis).collect::<Vec<_>>()[..] {
        // Either end of a link may be meant.
        [Antenna] if words.iter().any(|word| word == "tx" || word == "rx" && link == Link::Fronthaul) => return None,
        [only] => only,
        [Unit, Antenna] => Antenna,
        [CentralAntenna, Antenna] => CentralAntenna,
        _ => return None,
    };
    (axis == Part || link.standard_axes().contains(&axis)).then_some(axis)
}

/// Whether a library made the name up, as xarray does `dim_0`.
pub(super) fn is_placeholder(name: &str) -> bool {
    name != UNREADABLE_NAME && words(name).iter().all(|word| ["dim", "phony", "axis"].contains(&word.as_str()))
}

/// The words of `num_ru_antennas` or of `ruAntennaIndex` that carry meaning, in lower case.
fn words(name: &str) -> Vec<String> {
    // A plural such as APs is one word.
    let name = name.strip_suffix('s').filter(|stem| stem.ends_with(char::is_uppercase)).unwrap_or(name);
    let spaced = heck::ToSnakeCase::to_snake_case(name);
    let words = spaced.split(|c: char| !c.is_alphabetic());
    words.filter(|word| !["", "n", "num", "id", "idx", "index"].contains(word)).map(String::from).collect()
}

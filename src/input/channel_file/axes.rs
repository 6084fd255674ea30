//! What each axis of an array means, from `--channel-axes`, its names or its shape, and which of its indices are taken.

use super::array::{Shape, UNREADABLE_NAME};
use super::axis_names::Axis::{self, Antenna, Block, CentralAntenna, Fixed, Part, Unit, User};
use super::axis_names::{is_placeholder, meaning};
use super::options::{ChannelOptions, Link, indices};
use super::variable::Variable;
use crate::input::text::excerpt;
use crate::model::Sizes;

/// The most axes that `--channel-axes` may name, and the most that are searched for an order that fits.
const MAX_NAMED: usize = 12;
const MAX_SEARCHED: usize = 6;
/// The most values that are read for one block, those between the chosen ones included.
pub(super) const MAX_BLOCK_VALUES: usize = 1 << 22;
/// How many orders a message suggests.
const SUGGESTED: usize = 4;

/// The orders of stacked antennas that are taken unasked.
const USUAL: [&[Axis]; 3] = [&[Block, Antenna, User], &[Antenna, User, Block], &[Antenna, User]];

fn spell(axes: &[Axis]) -> String {
    axes.iter().map(|axis| axis.name()).collect::<Vec<_>>().join(",")
}

/// An array's axes with their lengths, in the writer's order. Unnamed axes of length 1 are left out.
pub(super) type Axes = Vec<(Axis, usize)>;

/// For each RU, each of its antennas' index along `ru` and along `antenna`.
type Antennas = Vec<Vec<[usize; 2]>>;

/// How an array is read.
pub(super) struct Reading {
    pub axes: Axes,
    pub antennas: Antennas,
    /// The indices along `user` or `cu`.
    pub columns: Vec<usize>,
    /// The axes by name, for messages.
    pub order: String,
    /// How the axes' names in the file speak against this order, or leave it in doubt.
    pub warning: Option<String>,
}

/// An array's shape beside what the scenario and the options ask of it.
struct Fit<'a> {
    link: Link,
    shape: &'a Shape,
    complex: bool,
    sizes: Sizes,
    interleave: bool,
    units: Option<Vec<usize>>,
    antennas: Option<Vec<usize>>,
    users: Option<Vec<usize>>,
}

impl Reading {
    pub fn new(link: Link, variable: &Variable, sizes: Sizes, options: &ChannelOptions) -> Result<Reading, String> {
        let fit = Fit {
            link,
            shape: &variable.shape,
            complex: variable.is_complex(),
            sizes,
            interleave: options.interleave,
            units: indices(options.units.as_deref(), "units")?,
            antennas: indices(options.antennas.as_deref(), "antennas")?,
            users: indices(options.users.as_deref(), "users")?,
        };
        let (axes, warning) = match options.axis_order(link)? {
            Some(text) => {
                let axes = fit.assign(&fit.parse(text)?)?;
                let overruled = format!("{}, but --channel-axes {} overrules that", fit.names_in_file(), excerpt(text));
                let warning =
                    (!fit.agrees_with_names(&long_axes(&axes))).then_some(overruled + "; check it, or leave it out");
                (axes, warning)
            }
            None => fit.by_names()?,
        };
        let named: Vec<Axis> = axes.iter().map(|&(axis, _)| axis).collect();
        if options.interleave && link == Link::Access && named.contains(&Unit) {
            return Err("--channel-interleave splits stacked antennas, but this array has an ru axis".into());
        }
        let (antennas, columns) = fit.lists(&axes)?;
        Ok(Reading { antennas, columns, order: spell(&named), axes, warning })
    }
}

/// An axis that the array does not have counts as one of length 1.
fn length(axes: &Axes, wanted: Axis) -> usize {
    axes.iter().find(|(axis, _)| *axis == wanted).map_or(1, |&(_, length)| length)
}

/// Those that are longer than 1.
fn long_axes(axes: &Axes) -> Vec<Axis> {
    axes.iter().filter(|(_, length)| *length > 1).map(|&(axis, _)| axis).collect()
}

impl Fit<'_> {
    fn names_in_file(&self) -> String {
        match self.shape.names.iter().any(|name| name == UNREADABLE_NAME) {
            true => "the names of its axes cannot be read".into(),
            false => format!("the file names its axes {}", excerpt(&self.shape.names.join(","))),
        }
    }

    /// The name and the length of each axis that is longer than 1, if the file names its axes.
    fn long_names(&self) -> impl Iterator<Item = (&str, usize)> {
        self.shape
            .names
            .iter()
            .map(String::as_str)
            .zip(self.shape.lengths.iter().copied())
            .filter(|&(_, length)| length > 1)
    }

    /// Whether an order of the axes longer than 1 gives each the meaning of its name, where that has one.
    fn agrees_with_names(&self, order: &[Axis]) -> bool {
        let agrees =
            |((name, _), &axis)| matches!(axis, Fixed(_)) || meaning(name, self.link).is_none_or(|meant| meant == axis);
        self.long_names().zip(order).all(agrees)
    }

    /// The order that the file's names give. The shape decides what they leave open, with a warning if that is a guess.
    fn by_names(&self) -> Result<(Axes, Option<String>), String> {
        if self.long_names().all(|(name, _)| is_placeholder(name)) {
            return Ok((self.infer()?, None));
        }
        let names = self.names_in_file();
        let meant: Option<Axes> =
            self.long_names().map(|(name, length)| Some((meaning(name, self.link)?, length))).collect();
        let is_once =
            |axes: &Axes, axis: Axis| axis == Block || axes.iter().filter(|other| other.0 == axis).count() == 1;
        if let Some(axes) = meant.filter(|axes| axes.iter().all(|&(axis, _)| is_once(axes, axis))) {
            let Err(why) = self.lists(&axes) else { return Ok((axes, None)) };
            let (orders, plain) = self.orders();
            let other = (plain > 0).then(|| format!(". If the names mislead, {}", self.suggestion(&orders[..plain])));
            return Err(format!("{names}, and {why}{}", other.unwrap_or_default()));
        }
        let (mut orders, plain) = self.orders();
        let plain = orders[..plain].iter().filter(|order| self.agrees_with_names(order)).count();
        orders.retain(|order| self.agrees_with_names(order));
        let advice = self.suggestion(if plain > 0 { &orders[..plain] } else { &orders });
        match self.infer().ok().filter(|axes| self.agrees_with_names(&long_axes(axes))) {
            Some(axes) => {
                let guess =
                    format!("{names}, which leaves their order open; it is taken as {}", spell(&long_axes(&axes)));
                Ok((axes, (plain > 1).then(|| format!("{guess}. To be sure, {advice}"))))
            }
            None => Err(format!("{names}, which leaves their order open; {advice}")),
        }
    }

    fn parse(&self, text: &str) -> Result<Vec<Axis>, String> {
        let allowed = self.link.standard_axes();
        let refuse = |why: &str| format!("--channel-axes {} {why}", excerpt(text));
        let mut axes = Vec::new();
        for word in text.split(',').map(|word| word.trim().to_lowercase()) {
            let named =
                allowed.iter().chain([&Part]).find(|axis| axis.name() == word.strip_suffix('s').unwrap_or(&word));
            match named.copied().or(word.parse().ok().map(Fixed)) {
                Some(axis @ (Unit | CentralAntenna | Antenna | User | Part)) if axes.contains(&axis) => {
                    return Err(refuse(&format!("names {} twice; only block may repeat", axis.name())));
                }
                Some(axis) if axes.len() < MAX_NAMED => axes.push(axis),
                Some(_) => {
                    return Err(refuse(&format!("names more than {MAX_NAMED} axes; leave out those of length 1")));
                }
                None => {
                    return Err(refuse(&format!(
                        "must be an order of {}, with part or numbers if need be",
                        spell(allowed)
                    )));
                }
            }
        }
        Ok(axes)
    }

    /// The names on the array's axes one by one, if there are as many.
    fn in_place(&self, names: &[Axis]) -> Option<Axes> {
        let lengths = &self.shape.lengths;
        let spare_ones = self.shape.squeezed && lengths.iter().skip(names.len()).all(|&length| length == 1);
        let lengths = (names.len() == lengths.len() || spare_ones).then_some(lengths)?;
        Some(names.iter().copied().zip(lengths.iter().copied().chain(std::iter::repeat(1))).collect())
    }

    /// Every way to put the names on the axes in order that leaves out only axes of length 1.
    fn skipping_ones(&self, names: &[Axis]) -> Vec<Axes> {
        let place = |long: u32| {
            let mut lengths = self.shape.lengths.iter().copied().peekable();
            let next = |(index, &axis): (usize, &Axis)| match long >> index & 1 {
                1 => Some((axis, lengths.find(|&length| length > 1)?)),
                _ => lengths
                    .next_if_eq(&1)
                    .or((self.shape.squeezed && lengths.peek().is_none()).then_some(1))
                    .map(|one| (axis, one)),
            };
            let axes = names.iter().enumerate().map(next).collect::<Option<Axes>>()?;
            lengths.all(|length| length == 1).then_some(axes)
        };
        (0..1 << names.len()).filter_map(place).collect()
    }

    /// The one way in which the named axes fit.
    fn assign(&self, names: &[Axis]) -> Result<Axes, String> {
        let misfit = |why: String| format!("its shape {:?} does not fit {}: {why}", self.shape.lengths, spell(names));
        if let Some(axes) = self.in_place(names).filter(|axes| self.lists(axes).is_ok()) {
            return Ok(axes);
        }
        let ways = self.skipping_ones(names);
        let mut fitting: Vec<&Axes> = ways.iter().filter(|axes| self.lists(axes).is_ok()).collect();
        fitting.dedup_by_key(|axes| Vec::from_iter(axes.iter().filter(|(_, length)| *length > 1).copied()));
        match (&fitting[..], self.in_place(names).as_ref().or(ways.first())) {
            ([only], _) => Ok(Axes::clone(only)),
            ([], Some(likeliest)) => Err(misfit(self.lists(likeliest).err().unwrap_or_default())),
            ([], None) => {
                Err(misfit(format!("it has {} axes; {}", self.shape.lengths.len(), self.suggestion(&self.orders().0))))
            }
            _ => Err(misfit(
                "it is unclear which axes of length 1 are left out; name them all, with 0 for the spare ones".into(),
            )),
        }
    }

    /// The orders that fit the axes longer than 1, the likeliest first, and how many of them have only the standard axes.
    fn orders(&self) -> (Vec<Vec<Axis>>, usize) {
        let long: Vec<usize> = self.shape.lengths.iter().copied().filter(|&length| length > 1).collect();
        let names = [self.link.standard_axes(), &[Block, Block], if self.complex { &[] } else { &[Part] }].concat();
        let mut orders = if long.len() <= MAX_SEARCHED { arrangements(&names, long.len()) } else { Vec::new() };
        orders.retain(|order| {
            !order.is_empty() && self.lists(&order.iter().copied().zip(long.iter().copied()).collect()).is_ok()
        });
        let is_plain =
            |order: &[Axis]| !order.contains(&Part) && order.iter().filter(|&&axis| axis == Block).count() <= 1;
        let swaps = |order: &[Axis]| {
            (0..order.len()).map(|i| order[..i].iter().filter(|&&axis| axis > order[i]).count()).sum::<usize>()
        };
        let blocks = |order: &[Axis]| order.iter().filter(|&&axis| axis == Block).count().max(1);
        orders.sort_by_key(|order| (!is_plain(order), !USUAL.contains(&&order[..]), blocks(order), swaps(order)));
        let plain = orders.iter().filter(|order| is_plain(order)).count();
        (orders, plain)
    }

    /// The standard order if it fits. Otherwise a usual order of stacked antennas, if no other order fits.
    fn infer(&self) -> Result<Axes, String> {
        let (standard, shape) = (self.link.standard_axes(), &self.shape.lengths);
        let misfit = match self.assign(standard) {
            Ok(axes) => return Ok(axes),
            Err(misfit) => misfit,
        };
        let whole = |order: &Vec<Axis>| self.in_place(order).filter(|axes| self.lists(axes).is_ok());
        let as_stored: Vec<Axes> =
            arrangements(standard, shape.len().min(MAX_SEARCHED)).iter().filter_map(whole).collect();
        let (orders, plain) = self.orders();
        let is_usual = |axes: &Axes| USUAL.iter().any(|usual| usual.iter().eq(axes.iter().map(|(axis, _)| axis)));
        match (&as_stored[..], &orders[..plain]) {
            ([only], _) if is_usual(only) => Ok(only.clone()),
            ([], [only]) if USUAL.contains(&&only[..]) => self.assign(only),
            (_, [_, _, ..]) if shape.len() != standard.len() => {
                Err(format!("its shape {shape:?} is ambiguous; {}", self.suggestion(&orders[..plain])))
            }
            _ if orders.is_empty() && shape.len() == standard.len() => Err(misfit),
            _ if orders.is_empty() => {
                Err(format!("no order of axes fits its shape {shape:?}; {}", self.suggestion(&orders)))
            }
            _ => {
                // Choosing among RUs or users is good advice only if the axes could be the standard ones.
                let advice = if shape.len() == standard.len() { "; add " } else { "; " };
                let misfit = misfit.split(advice).next().unwrap_or_default();
                let orders = if plain > 0 { &orders[..plain] } else { &orders[..] };
                Err(format!("{misfit}. If its axes are in another order, {}", self.suggestion(orders)))
            }
        }
    }

    fn suggestion(&self, orders: &[Vec<Axis>]) -> String {
        let flag = |order: &Vec<Axis>| format!("--channel-axes {}{}", self.link.prefix(), spell(order));
        if !orders.is_empty() {
            return format!("add {}", orders.iter().take(SUGGESTED).map(flag).collect::<Vec<_>>().join(" or "));
        }
        let Sizes { users, radio_units, ru_antennas, cu_antennas } = self.sizes;
        let rest = match self.link {
            Link::Access => format!(" of {ru_antennas} antennas and {users} users"),
            Link::Fronthaul => format!(" of {ru_antennas} antennas and {cu_antennas} central antennas"),
            Link::Optical => String::new(),
        };
        format!(
            "the scenario has {radio_units} RUs{rest}. Change its [network] table, or name the axes with --channel-axes and \
             choose among them with --channel-units, --channel-antennas or --channel-users"
        )
    }

    /// The `wanted` count of indices among `held`: all of them, or those of the list of `--channel-{what}`.
    fn take(
        axis: &str,
        held: usize,
        (wanted, key): (usize, &str),
        list: Option<&Vec<usize>>,
        what: &str,
    ) -> Result<Vec<usize>, String> {
        match list {
            Some(list) if list.len() != wanted => {
                Err(format!("--channel-{what} lists {} {what}, but {key} is {wanted}", list.len()))
            }
            Some(list) => match list.iter().find(|&&index| index >= held) {
                Some(index) => Err(format!(
                    "it has {what} 0 to {}, but {} {index} is chosen",
                    held - 1,
                    what.trim_end_matches('s')
                )),
                None => Ok(list.clone()),
            },
            None if held == wanted => Ok((0..wanted).collect()),
            None => {
                let choose = format!("; choose some, as with --channel-{what} 0-{}", wanted - 1);
                let advice = if held > wanted && !what.is_empty() { choose.as_str() } else { "" };
                Err(format!("the {axis} axis has length {held}, but {key} is {wanted}{advice}"))
            }
        }
    }

    /// The indices that are taken: of each RU's antennas along `ru` and `antenna`, and along `cu` or `user`.
    fn lists(&self, axes: &Axes) -> Result<(Antennas, Vec<usize>), String> {
        for &(axis, length) in axes {
            match axis {
                Part if self.complex => return Err("it is complex already, so it has no part axis".into()),
                Part if length != 2 => return Err(format!("the part axis has length {length}, but must have 2")),
                Fixed(index) if index >= length => {
                    return Err(format!("index {index} is past an axis of length {length}, which counts from 0"));
                }
                _ => {}
            }
        }
        let Sizes { users, radio_units: count, ru_antennas: n, cu_antennas } = self.sizes;
        let take_units = |held| Fit::take("ru", held, (count, "network.radio_units"), self.units.as_ref(), "units");
        let antennas = length(axes, Antenna);
        let rows: Antennas = if self.link == Link::Optical {
            take_units(length(axes, Unit))?.into_iter().map(|unit| vec![[unit, 0]]).collect()
        } else if axes.iter().any(|&(axis, _)| axis == Unit) {
            let units = take_units(length(axes, Unit))?;
            let own = Fit::take("antenna", antennas, (n, "network.ru_antennas"), self.antennas.as_ref(), "antennas")?;
            units.into_iter().map(|unit| own.iter().map(|&antenna| [unit, antenna]).collect()).collect()
        } else {
            // The stacked antennas are split among as many RUs as they make, and then any are chosen of those.
            let listed = self.antennas.as_ref().map_or(antennas, Vec::len);
            let held = if self.units.is_some() && listed.is_multiple_of(n) && listed <= MAX_BLOCK_VALUES {
                listed / n
            } else {
                count
            };
            let wanted = (held * n, "network.radio_units × network.ru_antennas");
            let stacked = Fit::take("antenna", antennas, wanted, self.antennas.as_ref(), "antennas")?;
            let row = |unit: usize, antenna: usize| {
                [0, stacked[if self.interleave { antenna * held + unit } else { unit * n + antenna }]]
            };
            take_units(held)?.into_iter().map(|unit| (0..n).map(|antenna| row(unit, antenna)).collect()).collect()
        };
        let columns = match self.link {
            Link::Access => {
                Fit::take("user", length(axes, User), (users, "network.users"), self.users.as_ref(), "users")?
            }
            Link::Fronthaul => {
                Fit::take("cu", length(axes, CentralAntenna), (cu_antennas, "network.cu_antennas"), None, "")?
            }
            Link::Optical => vec![0],
        };
        Ok((rows, columns))
    }
}

/// Every ordered choice of `count` of the axes, without repeats.
fn arrangements(axes: &[Axis], count: usize) -> Vec<Vec<Axis>> {
    (0..count).fold(vec![Vec::new()], |shorter: Vec<Vec<Axis>>, _| {
        let times = |list: &[Axis], axis: Axis| list.iter().filter(|&&other| other == axis).count();
        let extend = |start: &Vec<Axis>| {
            let next = (0..axes.len()).filter(|&i| times(&axes[..i], axes[i]) == times(start, axes[i]));
            next.map(|i| [start.as_slice(), &[axes[i]]].concat()).collect::<Vec<_>>()
        };
        shorter.iter().flat_map(extend).collect()
    })
}

//! What each axis of an array means, and where a block's values lie in it.

use super::array::Array;
use super::options::{ChannelOptions, Link};
use crate::input::text::excerpt;
use crate::model::Sizes;

/// The most values that the file may hold for one block, users that are not chosen included.
const MAX_BLOCK_VALUES: usize = 1 << 22;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Axis {
    Block,
    Unit,
    Antenna,
    CentralAntenna,
    User,
}

use Axis::{Antenna, Block, CentralAntenna, Unit, User};

impl Axis {
    fn name(self) -> &'static str {
        match self {
            Block => "block",
            Unit => "ru",
            Antenna => "antenna",
            CentralAntenna => "cu",
            User => "user",
        }
    }
}

/// The axes of the standard layout.
fn standard(link: Link) -> &'static [Axis] {
    match link {
        Link::Access => &[Block, Unit, Antenna, User],
        Link::Fronthaul => &[Block, Unit, CentralAntenna, Antenna],
        Link::Optical => &[Block, Unit],
    }
}

fn spell(axes: &[Axis]) -> String {
    axes.iter().map(|axis| axis.name()).collect::<Vec<_>>().join(",")
}

/// As stored, an array is (outer, blocks, inner) in row-major order, whatever its axes.
pub(super) struct Layout {
    pub outer: usize,
    pub blocks: usize,
    pub inner: usize,
    /// The outer and inner index of each of a block's values, in the standard order.
    pub places: Vec<(usize, usize)>,
    /// The axes by name, for messages.
    pub order: String,
}

/// An array's shape beside what the scenario and the options ask of it.
struct Fit<'a> {
    link: Link,
    array: &'a Array,
    sizes: Sizes,
    users: Option<Vec<usize>>,
}

impl Layout {
    pub fn new(link: Link, array: &Array, sizes: Sizes, options: &ChannelOptions) -> Result<Layout, String> {
        let fit = Fit { link, array, sizes, users: options.chosen_users(sizes.users)? };
        let axes = match options.axis_order(link)? {
            Some(text) => fit.parse(text)?,
            None => fit.infer()?,
        };
        fit.check(&axes)?;
        if options.interleave && link == Link::Access && axes.contains(&Unit) {
            return Err("--channel-interleave splits stacked antennas, but this array has an ru axis".into());
        }
        fit.layout(axes, options.interleave)
    }
}

impl Fit<'_> {
    fn parse(&self, text: &str) -> Result<Vec<Axis>, String> {
        let allowed = standard(self.link);
        let refuse = |why: &str| format!("--channel-axes {} {why}", excerpt(text));
        let mut axes = Vec::new();
        for word in text.split(',').map(|word| word.trim().to_lowercase()) {
            match allowed.iter().find(|axis| axis.name() == word.strip_suffix('s').unwrap_or(&word)) {
                Some(axis) if axes.contains(axis) => return Err(refuse("names an axis twice")),
                Some(&axis) => axes.push(axis),
                None => return Err(refuse(&format!("must be an order of {}", spell(allowed)))),
            }
        }
        Ok(axes)
    }

    /// The standard order if it fits. Otherwise a usual order of stacked antennas, if no other order fits.
    fn infer(&self) -> Result<Vec<Axis>, String> {
        const USUAL: [&[Axis]; 3] = [&[Block, Antenna, User], &[Antenna, User, Block], &[Antenna, User]];
        let standard = standard(self.link);
        let Err(misfit) = self.check(standard) else { return Ok(standard.to_vec()) };
        let shape = &self.array.shape;
        let mut fitting = arrangements(standard, shape.len());
        fitting.retain(|axes| self.check(axes).is_ok());
        let usual = |axes: &[Axis]| USUAL.contains(&axes);
        fitting.sort_by_key(|axes| !usual(axes));
        let flag = format!("--channel-axes {}", self.link.prefix());
        let orders: Vec<_> = fitting.iter().take(4).map(|axes| format!("{flag}{}", spell(axes))).collect();
        match fitting.as_slice() {
            [only] if usual(only) => Ok(only.clone()),
            [] if shape.len() == standard.len() => Err(misfit),
            [] => Err(format!("no order of axes fits its shape {shape:?}; {}", self.needs())),
            [_, ..] if fitting.len() == 1 || shape.len() == standard.len() => {
                Err(format!("{misfit}. If its axes are in another order, add {}", orders.join(" or ")))
            }
            _ => Err(format!("its shape {shape:?} is ambiguous; add {}", orders.join(" or "))),
        }
    }

    fn needs(&self) -> String {
        let Sizes { users, radio_units, ru_antennas, cu_antennas } = self.sizes;
        let units = format!("the scenario has {radio_units} RUs");
        match self.link {
            Link::Access => format!(
                "{units} of {ru_antennas} antennas and {users} users. Change its [network] table, or give the order \
                 and choose users, as in --channel-axes antenna,user,block --channel-users 0-{}",
                users - 1
            ),
            Link::Fronthaul => format!("{units} of {ru_antennas} antennas and {cu_antennas} central antennas"),
            Link::Optical => units,
        }
    }

    /// An axis that the array does not have counts as one of length 1.
    fn length(&self, axes: &[Axis], axis: Axis) -> usize {
        let place = axes.iter().position(|&held| held == axis);
        place.and_then(|place| self.array.shape.get(place).copied()).unwrap_or(1)
    }

    fn check(&self, axes: &[Axis]) -> Result<(), String> {
        let explain = |why| format!("its shape {:?} does not fit {}: {why}", self.array.shape, spell(axes));
        self.check_lengths(axes).map_err(explain)
    }

    fn check_lengths(&self, axes: &[Axis]) -> Result<(), String> {
        let shape = &self.array.shape;
        let spare_ones = self.array.squeezed && shape.iter().skip(axes.len()).all(|&length| length == 1);
        if axes.len() != shape.len() && !spare_ones {
            return Err(format!("it has {} axes", shape.len()));
        }
        let Sizes { users, radio_units, ru_antennas, cu_antennas } = self.sizes;
        let stacked = !axes.contains(&Unit) && self.link != Link::Optical;
        for &axis in standard(self.link) {
            let length = self.length(axes, axis);
            let (wanted, key) = match (axis, &self.users) {
                (Block, _) => continue,
                (Unit, _) if stacked => continue,
                (Unit, _) => (radio_units, "network.radio_units"),
                (Antenna, _) if stacked => (radio_units * ru_antennas, "network.radio_units × network.ru_antennas"),
                (Antenna, _) => (ru_antennas, "network.ru_antennas"),
                (CentralAntenna, _) => (cu_antennas, "network.cu_antennas"),
                (User, None) => (users, "network.users"),
                (User, Some(chosen)) => match chosen.iter().find(|&&user| user >= length) {
                    Some(user) => return Err(format!("it has users 0 to {}, but user {user} is chosen", length - 1)),
                    None => continue,
                },
            };
            if length != wanted {
                let choose = format!("; choose some, as with --channel-users 0-{}", users - 1);
                let mend = if axis == User && length > wanted { choose.as_str() } else { "" };
                return Err(format!("the {} axis has length {length}, but {key} is {wanted}{mend}", axis.name()));
            }
        }
        Ok(())
    }

    fn layout(&self, axes: Vec<Axis>, interleave: bool) -> Result<Layout, String> {
        let length = |axis| self.length(&axes, axis);
        let mut fastest_first = axes.clone();
        if !self.array.fortran_order {
            fastest_first.reverse();
        }
        let inner: usize = fastest_first.iter().take_while(|&&axis| axis != Block).map(|&axis| length(axis)).product();
        fastest_first.retain(|&axis| axis != Block);
        let block_values: usize = fastest_first.iter().map(|&axis| length(axis)).product();
        if block_values > MAX_BLOCK_VALUES {
            return Err(format!("it has {block_values} values a block, but the limit is {MAX_BLOCK_VALUES}"));
        }
        // Strides within one block, as if the block axis were not there.
        let stride = |of| fastest_first.iter().take_while(|&&axis| axis != of).map(|&axis| length(axis)).product();
        let Sizes { users, radio_units, ru_antennas, cu_antennas } = self.sizes;
        let (unit_stride, antenna_stride): (usize, usize) = match (axes.contains(&Unit), interleave) {
            (true, _) => (stride(Unit), stride(Antenna)),
            (false, true) => (stride(Antenna), radio_units * stride(Antenna)),
            (false, false) => (ru_antennas * stride(Antenna), stride(Antenna)),
        };
        let steps = |count: usize, stride: usize| (0..count).map(|index| index * stride).collect::<Vec<_>>();
        let offsets = |axis| match (axis, &self.users) {
            (Block, _) => vec![0],
            (Unit, _) => steps(radio_units, unit_stride),
            (Antenna, _) => steps(ru_antennas, antenna_stride),
            (CentralAntenna, _) => steps(cu_antennas, stride(CentralAntenna)),
            (User, None) => steps(users, stride(User)),
            (User, Some(chosen)) => chosen.iter().map(|user| user * stride(User)).collect(),
        };
        let mut places = vec![0];
        for offsets in standard(self.link).iter().map(|&axis| offsets(axis)) {
            places = places.iter().flat_map(|place| offsets.iter().map(move |offset| place + offset)).collect();
        }
        let places = places.into_iter().map(|place| (place / inner, place % inner)).collect();
        Ok(Layout { outer: block_values / inner, blocks: length(Block), inner, places, order: spell(&axes) })
    }
}

/// Every ordered choice of `count` of the axes.
fn arrangements(axes: &[Axis], count: usize) -> Vec<Vec<Axis>> {
    (0..count).fold(vec![Vec::new()], |shorter: Vec<Vec<Axis>>, _| {
        let extend = |start: &Vec<Axis>| {
            let unused = axes.iter().filter(|axis| !start.contains(axis));
            unused.map(|&axis| [start.as_slice(), &[axis]].concat()).collect::<Vec<_>>()
        };
        shorter.iter().flat_map(extend).collect()
    })
}

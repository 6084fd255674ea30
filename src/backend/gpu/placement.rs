//! Where a job's matrices and lists lie: in workgroup memory as far as that goes, and otherwise in a storage buffer.

/// The bytes of a complex entry, and of a real item.
pub(super) const ENTRY_BYTES: usize = 8;
const ITEM_BYTES: usize = 4;

/// The scopes of `shaders/shared/memory.wgsl`. Earlier ones are used more often, and are placed first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::EnumString, strum::Display)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum Scope {
    EachSubset,
    InPanel,
    EachUnit,
    Once,
}

#[derive(Clone, Copy)]
pub(super) enum Shape {
    Matrices {
        scope: Scope,
        count: usize,
        rows: usize,
        columns: usize,
    },
    List {
        length: usize,
    },
    /// A list that outlives its dispatch, and so is never on chip.
    Carried {
        length: usize,
    },
}

/// The distance between rows on chip. For all but the shortest rows it is odd, so that a column's entries lie in different banks.
pub(super) fn padded(columns: usize) -> usize {
    if columns <= 4 { columns } else { columns | 1 }
}

/// The distance between matrices on chip. A warp reads the same few entries of several, which then lie in different banks too.
fn matrix_step(count: usize, rows: usize, columns: usize) -> usize {
    let size = rows * padded(columns);
    if count > 1 && size.is_multiple_of(8) { size + (size / 16).min(4) } else { size }
}

impl Shape {
    fn bytes_on_chip(self) -> usize {
        match self {
            Shape::Matrices { count, rows, columns, .. } => ENTRY_BYTES * count * matrix_step(count, rows, columns),
            Shape::List { length } => ITEM_BYTES * length,
            Shape::Carried { .. } => usize::MAX,
        }
    }

    fn priority(self) -> (Scope, usize) {
        match self {
            Shape::Matrices { scope, .. } if scope < Scope::EachUnit => (scope, 0),
            _ => (Scope::EachUnit, self.bytes_on_chip()),
        }
    }
}

/// One job's memory.
#[derive(Default)]
pub(super) struct Placement {
    /// The WGSL constant of each matrix and list.
    pub declarations: String,
    pub chip_entries: usize,
    pub chip_items: usize,
    /// The entries in the storage buffer, where an item takes a whole one.
    pub spilled: usize,
    /// Whether the team shares any of those within a dispatch.
    pub spills: bool,
}

impl Placement {
    pub fn new(mut named: Vec<(&str, Shape)>, mut room: usize) -> Placement {
        let mut placement = Placement::default();
        named.sort_by_key(|(_, shape)| shape.priority());
        for (name, shape) in named {
            let on_chip = shape.bytes_on_chip() <= room;
            room -= if on_chip { shape.bytes_on_chip() } else { 0 };
            placement.spills |= !on_chip && !matches!(shape, Shape::Carried { .. });
            let value = placement.place(shape, on_chip);
            placement.declarations += &format!("const {name} = {value};\n");
        }
        placement
    }

    fn place(&mut self, shape: Shape, on_chip: bool) -> String {
        let take = |end: &mut usize, length: usize| std::mem::replace(end, *end + length);
        match shape {
            Shape::Matrices { scope, count, rows, columns } => {
                let (end, step, size) = match on_chip {
                    true => (&mut self.chip_entries, padded(columns), matrix_step(count, rows, columns)),
                    false => (&mut self.spilled, columns, rows * columns),
                };
                let start = take(end, count * size);
                format!("Matrix({start}u, {rows}u, {columns}u, {step}u, 1u, {size}u, 1.0, {scope}, {on_chip})")
            }
            Shape::List { length } | Shape::Carried { length } => {
                let start = take(if on_chip { &mut self.chip_items } else { &mut self.spilled }, length);
                format!("List({start}u, {on_chip})")
            }
        }
    }
}

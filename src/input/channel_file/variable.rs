//! What a file holds, by name, and what a reader of one format must do.

use std::fmt;

use super::array::{Array, Record, Shape};
use super::fault::Fault;
use crate::input::text::excerpt;

/// The most variables that a file may list, and the deepest that groups, structs and cells may nest.
pub(super) const MAX_VARIABLES: usize = 100_000;
pub(super) const MAX_DEPTH: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Variable {
    /// With its path, such as `set{2}.channel` or `/run/h`.
    pub name: String,
    pub shape: Shape,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub(super) enum Content {
    /// The type of one part, and whether there are two.
    Numbers { part: String, complex: bool },
    /// A group, a struct or a cell array.
    Nested(&'static str),
    /// A dimension of NetCDF's or HDF5's, with any coordinates along it.
    Axis,
    /// An HDF5 link to another file, which is never followed.
    Link,
    /// What it is, and what to do about that.
    Unusable(String, &'static str),
}

impl Content {
    pub fn of(record: Record) -> Content {
        Content::Numbers { part: record.real.1.name(), complex: record.imaginary.is_some() }
    }

    pub fn text() -> Content {
        Content::Unusable("text".into(), NAME_ANOTHER)
    }

    pub fn sparse() -> Content {
        Content::Unusable("sparse".into(), "save full() of it")
    }

    pub fn object() -> Content {
        Content::Unusable("an object".into(), "save its numbers as an array of their own")
    }
}

pub(super) const NAME_ANOTHER: &str = "name another variable with --channel-variable";

impl Variable {
    pub fn is_numeric(&self) -> bool {
        matches!(self.content, Content::Numbers { .. })
    }

    pub fn is_complex(&self) -> bool {
        matches!(self.content, Content::Numbers { complex: true, .. })
    }

    /// The last step of its path, in lower case.
    pub fn own_name(&self) -> String {
        self.name.rsplit(['.', '/']).next().unwrap_or_default().to_lowercase()
    }

    /// How many of its axes are longer than 1. A scalar, or an empty array, has none.
    pub fn long_axes(&self) -> usize {
        let lengths = &self.shape.lengths;
        if lengths.contains(&0) { 0 } else { lengths.iter().filter(|&&length| length > 1).count() }
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (name, shape) = (excerpt(&self.name), &self.shape.lengths);
        match &self.content {
            Content::Numbers { part, complex } => {
                write!(f, "{name} ({shape:?}, {}{part})", if *complex { "complex " } else { "" })
            }
            Content::Nested(what) => write!(f, "{name} ({what})"),
            Content::Axis => write!(f, "{name} (an axis)"),
            Content::Link => write!(f, "{name} (a link to another file)"),
            Content::Unusable(what, _) => write!(f, "{name} ({what})"),
        }
    }
}

/// Which variables are wanted.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    /// Those that lie in no other.
    Top,
    /// Those too that lie in others, up to the limits.
    All,
    Named(&'a str),
}

impl Scope<'_> {
    pub fn includes(self, name: &str) -> bool {
        if let Scope::Named(wanted) = self { wanted == name } else { true }
    }

    /// Whether any may lie inside this one, which is at this depth from 1.
    pub fn enters(self, name: &str, depth: usize) -> Result<bool, Fault> {
        match self {
            Scope::Named(wanted)
                if wanted.strip_prefix(name).is_some_and(|rest| rest.starts_with(['.', '{', '(', '/'])) =>
            {
                (depth < MAX_DEPTH)
                    .then_some(true)
                    .ok_or_else(|| format!("it lies deeper than the limit of {MAX_DEPTH} levels").into())
            }
            _ => Ok(matches!(self, Scope::All) && depth < MAX_DEPTH),
        }
    }
}

/// One format.
pub(super) trait Reader {
    /// A name as a user may write it, in the form that this reader gives it.
    fn spelling(&self, name: &str) -> String {
        name.into()
    }

    /// In the file's order. The list ends early at `MAX_VARIABLES`.
    fn list(&mut self, scope: Scope) -> Result<Vec<Variable>, Fault>;

    /// The values of a listed variable that is numeric.
    fn array(&mut self, name: &str) -> Result<Array, Fault>;
}

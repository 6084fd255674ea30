//! The figures that a summary follows, as one list for each block and for each drop.

use super::drops::{DropMeans, Membership};
use crate::error::Result;
use crate::store::{Inventory, Part, RateColumns, Span};

/// The receiver behind a user's rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Detector {
    /// Successive cancellation
    Sic,
    /// Linear MMSE
    Mmse,
}

impl Detector {
    /// In the order of their columns.
    pub const ALL: [Detector; 2] = [Detector::Sic, Detector::Mmse];

    pub fn name(self) -> &'static str {
        ["sic", "mmse"][self as usize]
    }
}

/// A distribution of one scheme at one point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Series {
    SumRate,
    Objective,
    /// A user's rate, averaged within each drop. No user means all of them together.
    User(Detector, Option<usize>),
}

impl Series {
    pub(super) fn index(self) -> usize {
        match self {
            Series::SumRate => 0,
            Series::Objective => 1,
            Series::User(detector, user) => 2 + 2 * user.map_or(0, |user| user + 1) + detector as usize,
        }
    }

    /// In the order of their indices, for any number of users.
    pub(super) fn all() -> impl Iterator<Item = Series> {
        let users = std::iter::once(None).chain((0..).map(Some));
        [Series::SumRate, Series::Objective]
            .into_iter()
            .chain(users.flat_map(|user| Detector::ALL.map(|d| Series::User(d, user))))
    }
}

/// Every pair of schemes, the earlier first.
pub(super) fn pairs(schemes: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..schemes).flat_map(move |a| (a + 1..schemes).map(move |b| (a, b)))
}

/// The figures of one block, or their means over one drop.
///
/// Each scheme has its sum rate, its objective, whether it is an outage, and each detector's rates. Then each pair has its
/// differences in the sum rate and in the objective.
#[derive(Default)]
pub(super) struct Figures {
    values: Vec<Option<f64>>,
    schemes: usize,
    users: usize,
}

impl Figures {
    fn of_scheme(&self, scheme: usize) -> &[Option<f64>] {
        &self.values[scheme * (3 + 2 * self.users)..][..3 + 2 * self.users]
    }

    /// The sum rate and the objective.
    pub fn totals(&self, scheme: usize) -> [Option<f64>; 2] {
        [0, 1].map(|i| self.of_scheme(scheme)[i])
    }

    pub fn outage(&self, scheme: usize) -> Option<f64> {
        self.of_scheme(scheme)[2]
    }

    /// Like `totals`, for the pair at this place in `pairs`.
    pub fn differences(&self, pair: usize) -> [Option<f64>; 2] {
        [0, 1].map(|i| self.values[self.schemes * (3 + 2 * self.users) + 2 * pair + i])
    }

    /// Each user's rate, under its own series and under that of all users.
    pub fn user_rates(&self, scheme: usize) -> impl Iterator<Item = (Series, f64)> {
        let rates = self.of_scheme(scheme)[3..].iter().enumerate().filter_map(|(i, rate)| Some((i, (*rate)?)));
        let series =
            |i: usize| [None, Some(i % self.users)].map(|user| Series::User(Detector::ALL[i / self.users], user));
        rates.flat_map(move |(i, rate)| series(i).map(|series| (series, rate)))
    }
}

/// Whether figures are those of a block or of a drop.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Level {
    Block,
    Drop,
}

/// One pass over stored parts.
pub(super) struct Pass<'a> {
    inventory: &'a Inventory,
    /// A sum rate below this is an outage.
    outage_rate_mbps: Option<f64>,
    user_rates: bool,
    drops: DropMeans,
    figures: Figures,
}

impl<'a> Pass<'a> {
    pub fn new(inventory: &'a Inventory, outage_rate_mbps: Option<f64>, user_rates: bool) -> Pass<'a> {
        Pass { inventory, outage_rate_mbps, user_rates, drops: DropMeans::default(), figures: Figures::default() }
    }

    /// Shows `visit` each of a part's blocks at the `wanted` points, and each drop when its last stored block has come.
    pub fn read(
        &mut self,
        part: &Part,
        columns: &RateColumns<'_>,
        wanted: impl Fn(u32) -> bool,
        mut visit: impl FnMut(Level, u32, &Figures),
    ) -> Result<()> {
        let (study, mut row) = (&self.inventory.study, 0);
        let user_rates = self.user_rates.then(|| columns.user_rates()).transpose()?;
        let lists: Vec<[&[f64]; 2]> = user_rates.iter().flat_map(|lists| lists.rows()).collect();
        for &Span { point, start, end } in &part.contents.spans {
            let (first_row, schemes) = (row, study.schemes.len());
            row += (end - start) as usize * schemes;
            if !wanted(point) {
                continue;
            }
            let per_drop = study.spec.blocks_per_drop(point);
            (self.figures.schemes, self.figures.users) =
                (schemes, if self.user_rates { study.spec.sizes(point).users } else { 0 });
            for (block, row) in (start..end).zip((first_row..).step_by(schemes)) {
                self.fill(columns, &lists, row);
                visit(Level::Block, point, &self.figures);
                let drop = block / per_drop;
                let stored = || {
                    self.inventory.coverage.within(Span { point, start: drop * per_drop, end: (drop + 1) * per_drop })
                };
                let blocks = if per_drop == 1 { 1 } else { stored().into_iter().map(Span::blocks).sum() };
                if self.drops.add(Membership { point, drop, blocks }, &mut self.figures.values) {
                    visit(Level::Drop, point, &self.figures);
                }
            }
        }
        Ok(())
    }

    /// Takes the figures of the block whose rows begin at `first`.
    fn fill(&mut self, columns: &RateColumns<'_>, lists: &[[&[f64]; 2]], first: usize) {
        let Figures { values, schemes, users } = &mut self.figures;
        values.clear();
        for row in first..first + *schemes {
            let [rate, objective] = columns.figures(row);
            values.extend([
                rate,
                objective,
                rate.zip(self.outage_rate_mbps).map(|(rate, needed)| f64::from(rate < needed)),
            ]);
            for rates in lists.get(row).into_iter().flatten() {
                values.extend((0..*users).map(|user| rate.and(rates.get(user).copied())));
            }
        }
        for (a, b) in pairs(*schemes) {
            let both = columns.figures(first + a).into_iter().zip(columns.figures(first + b));
            values.extend(both.map(|(figure, baseline)| Some(figure? - baseline?)));
        }
    }
}

//! The positions of one drop, and the distances between them.

use rand::RngExt;

use super::distributions::OpenUniform;
use super::philox::{Draws, Stream};
use crate::model::{Layout, Position, Positions, Sites, Sizes};

/// No link is shorter, since the path loss has no limit at 0.
const SHORTEST_LINK_M: f64 = 1.0;

impl Layout {
    pub fn sites(&self, sizes: Sizes, drop: Draws) -> Sites {
        let place = |positions: &Positions, count: usize, stream: Stream| match positions {
            Positions::Listed(list) => list.clone(),
            Positions::Grid => grid(count).map(|cell| cell.map(|share| share * self.side_m)).collect(),
            Positions::Uniform => (0..count)
                .map(|i| drop.generator(stream, i, 0))
                .map(|mut rng| [rng.sample(OpenUniform) * self.side_m, rng.sample(OpenUniform) * self.side_m])
                .collect(),
        };
        Sites {
            radio_units: place(&self.radio_units, sizes.radio_units, Stream::UnitPosition),
            users: place(&self.users, sizes.users, Stream::UserPosition),
        }
    }

    /// The way from one position to another, or under wrap-around to its nearest copy.
    pub fn offset(&self, from: Position, to: Position) -> Position {
        let wrap =
            |along: f64| if self.wrap_around { along - self.side_m * (along / self.side_m).round() } else { along };
        [wrap(to[0] - from[0]), wrap(to[1] - from[1])]
    }

    /// The length in three dimensions of an RU's access link with this offset.
    pub fn access_distance_m(&self, unit: usize, [x, y]: Position) -> f64 {
        (x * x + y * y + self.ru_height_m[unit] * self.ru_height_m[unit]).sqrt().max(SHORTEST_LINK_M)
    }

    /// Each RU's true distance from the central unit, if that has a place.
    pub fn fronthaul_distances_m(&self, sites: &Sites) -> Option<Vec<f64>> {
        let [x, y] = self.central_unit?;
        Some(sites.radio_units.iter().map(|unit| length([unit[0] - x, unit[1] - y]).max(SHORTEST_LINK_M)).collect())
    }
}

pub(super) fn length([x, y]: Position) -> f64 {
    (x * x + y * y).sqrt()
}

/// The centres of `count` cells of the unit square, row after row. The rows' lengths differ by at most one.
fn grid(count: usize) -> impl Iterator<Item = Position> {
    let rows = (count as f64).sqrt().round() as usize;
    (0..rows).flat_map(move |row| {
        let columns = count / rows + usize::from(row < count % rows);
        (0..columns).map(move |column| [(column as f64 + 0.5) / columns as f64, (row as f64 + 0.5) / rows as f64])
    })
}

//! The content of one drop's map. Positions are drawn again from the seed, and the rest is averaged over the stored blocks.

use super::view::View;
use crate::channel::philox::Draws;
use crate::error::{Error, Result};
use crate::model::{Position, Row, Sites};
use crate::report::summary::Detector;
use crate::store::{Span, read_part};

pub(crate) struct Map {
    pub(super) headings: Vec<String>,
    pub(super) side_m: f64,
    pub(super) sites: Sites,
    pub(super) central_unit: Option<Position>,
    /// Empty if the run stored no user rates.
    pub(super) user_rates_mbps: Vec<f64>,
    pub(super) detector: Detector,
    /// Each RU's share of RF time.
    pub(super) alpha: Vec<f64>,
}

impl View<'_> {
    /// The first chosen scheme at the last chosen point, which in a sweep of the weather has the most RF time to show.
    pub fn map(&self) -> Result<Option<Map>> {
        let (point, scheme) = (self.points[self.points.len() - 1], self.scheme_list()[0]);
        let parameters = self.spec.parameters(point);
        let Some(layout) = &parameters.layout else {
            return self
                .options
                .drop
                .map_or(Ok(None), |_| Err(Error::Input("--drop needs a study with [layout]".into())));
        };
        let first_stored =
            self.inventory.coverage.spans().find(|span| span.point == point).map_or(0, |span| span.start);
        let drop = self.options.drop.unwrap_or(first_stored / layout.blocks_per_drop);
        let [start, end] = [drop, drop.saturating_add(1)].map(|drop| drop.saturating_mul(layout.blocks_per_drop));
        let (detector, mut sums, mut count) = (self.detector(point), [Vec::new(), Vec::new()], 0.0);
        let shares_blocks = |span: &Span| span.point == point && span.start < end && start < span.end;
        for part in self.inventory.parts.iter().filter(|part| part.contents.spans.iter().any(shares_blocks)) {
            let wanted = |row: &Row| {
                (row.point, row.drop, row.scheme) == (point, Some(drop), scheme) && row.sum_rate_mbps.is_some()
            };
            for row in read_part(part, &self.inventory.study)?.into_iter().filter(wanted) {
                let rates = if detector == Detector::Sic { row.user_rate_sic_mbps } else { row.user_rate_mmse_mbps };
                for (sums, list) in sums.iter_mut().zip([rates, row.alpha]) {
                    sums.resize(list.len(), 0.0);
                    sums.iter_mut().zip(list).for_each(|(sum, value)| *sum += value);
                }
                count += 1.0;
            }
        }
        if count == 0.0 {
            let why = format!("the folder has no {} rates of drop {drop}; choose another with --drop", scheme.name());
            return self.options.drop.map_or(Ok(None), |_| Err(Error::Input(why)));
        }
        let [user_rates_mbps, alpha] = sums.map(|sums| sums.iter().map(|sum| sum / count).collect());
        let case = [scheme.name().into(), self.case(point, None), format!("drop {drop}")];
        let case = case.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ");
        Ok(Some(Map {
            headings: self.options.title.clone().into_iter().chain([case]).collect(),
            side_m: layout.side_m,
            sites: layout.sites(parameters.sizes, Draws { seed: self.spec.seed(), index: drop }),
            central_unit: layout.central_unit,
            user_rates_mbps,
            detector,
            alpha,
        }))
    }
}

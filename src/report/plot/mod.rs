//! Figures from a results folder: curves with confidence bands, CDFs, and the map of a drop.

mod canvas;
mod cdf;
mod curves;
mod draw;
mod draw_map;
mod figure;
mod image;
mod label;
mod look;
mod map;
mod options;
mod raster;
mod scale;
mod view;

use std::path::Path;

pub(crate) use image::{ImageFormat, Picture};
pub(crate) use options::PlotOptions;
use view::{View, chosen_points, chosen_schemes};

use crate::error::{Error, Result};
use crate::report::summary::{Summary, SummaryOptions};
use crate::store::{Folder, Inventory};

const MAX_TITLE_CHARACTERS: usize = 200;

/// The figures by name: the curves if there is a sweep, the CDFs, and the map if there is a layout.
pub(crate) fn plot(
    folder: &Path,
    options: &PlotOptions,
    notify: &dyn Fn(&str),
) -> Result<Vec<(&'static str, Picture)>> {
    if options.title.as_ref().is_some_and(|title| title.chars().count() > MAX_TITLE_CHARACTERS) {
        return Err(Error::Input(format!("a title takes at most {MAX_TITLE_CHARACTERS} characters")));
    }
    let inventory = Inventory::take(&Folder::new(folder))?;
    let summary_options =
        SummaryOptions { percentiles: vec![50.0], outage_rate_mbps: options.outage_rate, ..SummaryOptions::default() };
    let summary = Summary::of(&inventory, &summary_options)?;
    summary.notices().chain(summary.unfinished_notes()).for_each(|note| notify(&note));
    let spec = &inventory.study.spec;
    let (points, schemes) = (chosen_points(spec, &options.filters)?, chosen_schemes(spec, &options.schemes)?);
    let mut view = View { inventory: &inventory, spec, summary, options, points: Vec::new(), schemes, notify };
    view.points =
        points.into_iter().filter(|&point| view.entries(point).any(|entry| entry.sum_rate.count > 0)).collect();
    if view.points.is_empty() {
        return Err(Error::Input(format!("{} holds no rates to plot yet", folder.display())));
    }
    let failed: u64 = view.points.iter().flat_map(|&point| view.entries(point)).map(|entry| entry.failed).sum();
    if failed > 0 {
        notify(&format!("{failed} failed rows are left out"));
    }
    let curves = view.x_axis()?.map(|axis| view.curves(axis)).transpose()?;
    let figures = curves.map(|figure| ("curves", figure)).into_iter().chain(view.cdfs()?);
    let figures =
        figures.map(|(name, figure)| (name, Picture::Lines(figure::Figure { title: options.title.clone(), ..figure })));
    Ok(figures.chain(view.map()?.map(|map| ("map", Picture::Map(map)))).collect())
}

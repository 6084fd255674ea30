//! Figures from a results folder: curves with confidence intervals, CDFs, and the map of a layout.
//!
//! `view` narrows the results, and `curves`, `cdf` and `map` turn them into a figure's content and its table of numbers.
//! `draw` lays that content out on a `canvas`, and `format` writes the canvas or the table as a file.

mod arrangement;
mod axes;
mod canvas;
mod cdf;
mod curves;
mod draw;
mod figure;
mod font;
mod format;
mod label;
mod look;
mod map;
mod options;
mod scale;
mod table;
mod view;

use std::collections::BTreeSet;
use std::path::Path;

use arrangement::Arrangement;
use axes::Axes;
use clap::ValueEnum;
use figure::Figure;
pub(crate) use format::{Format, Picture};
use options::Kind;
pub(crate) use options::PlotOptions;
use table::Table;
use view::{View, chosen_points, chosen_schemes};

use crate::error::{Error, Result};
use crate::report::summary::{Percentiles, Summary, SummaryOptions};
use crate::store::{Folder, Inventory};

/// The figures that were asked for, or else all that the study has.
pub(crate) fn plot(folder: &Path, options: &PlotOptions, notify: &dyn Fn(&str)) -> Result<Vec<Picture>> {
    options.check_labels()?;
    let inventory = Inventory::take(&Folder::new(folder))?;
    let summary_options =
        SummaryOptions { percentiles: vec![50.0], outage_rate_mbps: options.outage_rate, ..SummaryOptions::default() };
    let summary = Summary::without_case_gains(&inventory, &summary_options)?;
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
    let pictures = pictures(&view)?;
    let characters = pictures.iter().flat_map(|picture| picture.canvas.characters());
    let missing: BTreeSet<char> = characters.filter(|&character| font::glyph(character).0 == 0).collect();
    if !missing.is_empty() {
        let missing = String::from_iter(missing);
        notify(&format!("the figures' font lacks {missing}, so PNG and PDF show boxes there; SVG keeps the text"));
    }
    Ok(pictures)
}

/// The kinds of figure to draw. It is an error to ask for one that the study cannot give.
fn chosen_kinds(view: &View) -> Result<Vec<Kind>> {
    let PlotOptions { figures, drop, fronthaul_value, .. } = view.options;
    let (has_x_axis, has_layout) = (view.x_axis()?.is_some(), view.map_point().is_some());
    let unmet_need = |kind: Kind| match kind {
        Kind::Curves if !has_x_axis => Some("a swept key with more than one value"),
        Kind::ObjectiveCdf if !view.spec.has_objective() => Some("a study with [objective]"),
        Kind::UserCdf if !view.spec.user_rates() => Some("a study that was run with output.user_rates = true"),
        Kind::Map if !has_layout => Some("a study with [layout]"),
        _ => None,
    };
    let map_flags = [drop.map(|_| "--drop"), fronthaul_value.then_some("--fronthaul-value")];
    let asked = figures.iter().map(|&kind| (format!("the figure {kind}"), kind));
    for (asker, kind) in asked.chain(map_flags.into_iter().flatten().map(|flag| (flag.into(), Kind::Map))) {
        if let Some(need) = unmet_need(kind) {
            return Err(Error::Input(format!("{asker} needs {need}")));
        }
    }
    let is_chosen = |kind: &Kind| unmet_need(*kind).is_none() && (figures.is_empty() || figures.contains(kind));
    Ok(Kind::value_variants().iter().copied().filter(is_chosen).collect())
}

fn pictures(view: &View) -> Result<Vec<Picture>> {
    let (kinds, title) = (chosen_kinds(view)?, view.options.title.as_deref());
    // One set of limits and labels seldom suits all figures, so unless some are named it goes to the first kind alone.
    let adjust = |axes: &mut Axes, kind: Kind, name: &str| match kind == kinds[0] || !view.options.figures.is_empty() {
        true => view.options.axes.apply(axes, name),
        false => Ok(()),
    };
    let finish = |kind: Kind, name: String, (mut figure, table): (Figure, Table)| {
        adjust(&mut figure.axes, kind, &name)?;
        Ok::<_, Error>(Picture { name, canvas: draw::draw_figure(&figure, title), table })
    };
    let mut pictures = Vec::new();
    if let Some(x_axis) = view.x_axis()?.filter(|_| kinds.contains(&Kind::Curves)) {
        let arrangement = Arrangement::new(view, Some(x_axis), "curves")?;
        for quantity in view.quantities(x_axis) {
            let name = if pictures.is_empty() { "curves".into() } else { format!("curves-{quantity}") };
            pictures.push(finish(Kind::Curves, name, view.curves(x_axis, &arrangement, quantity)?)?);
        }
    }
    let cdfs: Vec<Kind> = kinds.iter().copied().filter(|kind| !matches!(kind, Kind::Curves | Kind::Map)).collect();
    if !cdfs.is_empty() {
        let (arrangement, stored) = (Arrangement::new(view, None, "CDFs")?, Percentiles::new(view.inventory)?);
        for kind in cdfs {
            pictures.push(finish(kind, kind.to_string(), view.cdf(kind, &arrangement, &stored)?)?);
        }
    }
    if let Some(point) = view.map_point().filter(|_| kinds.contains(&Kind::Map))
        && let Some((mut map, table)) = view.map(point)?
    {
        adjust(&mut map.axes, Kind::Map, "map")?;
        pictures.push(Picture { name: "map".into(), canvas: draw::draw_map(&map, title), table });
    }
    Ok(pictures)
}

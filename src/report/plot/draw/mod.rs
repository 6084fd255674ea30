//! Lays figures out on a canvas.

mod frame;
mod legend;
mod lines;
mod map;
mod rectangle;
mod site_names;
mod x_labels;

pub(super) use lines::draw_figure;
pub(super) use map::draw_map;

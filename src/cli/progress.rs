//! A run's progress and notices, on standard error.

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::console::{tell, tell_notice};
use crate::run::Event;

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub(super) enum Style {
    /// A bar, if standard error is a terminal
    #[default]
    Auto,
    /// One JSON object a line
    Json,
    /// Only notices
    None,
}

const BAR: &str = "{wide_bar} {human_pos}/{human_len} blocks, {rate} blocks/s, {eta} left";

pub(super) struct Progress {
    style: Style,
    bar: ProgressBar,
}

impl Progress {
    pub fn new(style: Style) -> Progress {
        let bar = if style == Style::Auto { ProgressBar::no_length() } else { ProgressBar::hidden() };
        if let Ok(look) = ProgressStyle::with_template(BAR) {
            bar.set_style(look.with_key("rate", |state: &indicatif::ProgressState, out: &mut dyn std::fmt::Write| {
                let _ = write!(out, "{:.0}", state.per_sec());
            }));
        }
        Progress { style, bar }
    }

    pub fn show(&self, event: Event<'_>) {
        match (event, self.style) {
            (Event::Progress { done, total }, Style::Json) => {
                tell(&json!({ "event": "progress", "done": done, "total": total }).to_string());
            }
            (Event::Notice(message), Style::Json) => {
                tell(&json!({ "event": "notice", "message": message }).to_string())
            }
            (Event::Progress { done, total }, _) => {
                let first = self.bar.length().is_none();
                self.bar.set_length(total);
                self.bar.set_position(done);
                if first {
                    // Blocks from an earlier run say nothing of the speed.
                    self.bar.reset_eta();
                }
            }
            (Event::Notice(message), _) => self.bar.suspend(|| tell_notice(message)),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

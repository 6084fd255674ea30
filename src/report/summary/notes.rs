//! What a reader of a summary should know about the run: its devices, its failures, its weather and what is still to do.

use super::Summary;
use crate::input::scenario::RecordCounts;
use crate::report::text_table::some_of;

impl Summary {
    pub(crate) fn notes(&self) -> String {
        let total = |count: fn(&super::SchemeSummary) -> u64| self.rates.iter().map(count).sum::<u64>();
        let mut notes = Vec::new();
        for (origin, blocks) in &self.origins {
            let software = if origin.software { ", a software adapter" } else { "" };
            notes.push(format!("{blocks} blocks on the {} backend ({}{software}).", origin.backend, origin.adapter));
        }
        notes.push(format!(
            "Rows: {} failed and left out, {} at the iteration limit, {} {} in f64.",
            total(|entry| entry.failed),
            total(|entry| entry.iteration_limit),
            total(|entry| entry.double_precision),
            if self.study.setup().double_precision { "computed" } else { "redone" },
        ));
        notes.extend(self.failure_notes());
        notes.push(match self.audited_blocks {
            0 => "Audit: no block yet.".into(),
            count => {
                format!("Audit: worst relative error {:.1e} in {count} blocks checked in f64.", self.worst_audit_error)
            }
        });
        notes.extend(self.weather_notes());
        if !self.wide_points.is_empty() {
            let (points, blocks) = (some_of(&self.wide_points, 10), self.study.blocks);
            notes.push(format!("Points whose interval is still too wide at the maximum of {blocks} blocks: {points}."));
        }
        notes.extend(self.unfinished_notes());
        notes.join("\n") + "\n"
    }

    fn weather_notes(&self) -> Vec<String> {
        let spec = &self.study.spec;
        let Some((RecordCounts { valid, missing, zero }, pass)) = spec.weather().zip(spec.blocks_per_weather_pass())
        else {
            return Vec::new();
        };
        let mut notes = vec![format!(
            "Weather: {valid} records, {zero} of them with zero visibility; {missing} missing and left out."
        )];
        let samples = if spec.drops_share_weather() { "drops" } else { "blocks" };
        if spec.given("weather.time_column").is_some() {
            notes.push(format!("The {samples} sample the records by how long each holds."));
        } else if !self.study.blocks.is_multiple_of(pass) && self.study.stop.is_none() {
            notes
                .push(format!("The {samples} sample the record: a multiple of {pass} blocks weighs all of it evenly."));
        }
        if spec.weather_changes_within_drops() {
            notes.push("The weather changes within each drop, which hides fog from the users' rates.".into());
        }
        notes
    }

    /// What is still to do, if anything.
    pub(crate) fn unfinished_notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if !self.missing.is_empty() {
            let least = if self.study.stop.is_some() { "at least " } else { "" };
            notes.push(format!(
                "Unfinished: {} of {least}{} blocks are done.",
                self.blocks_done,
                self.blocks_planned()
            ));
            notes.push(format!("Missing: {}.", some_of(&self.missing, 4)));
            let shards = self.missing_shards();
            notes.extend((!shards.is_empty()).then(|| format!("Missing shards: {}.", some_of(&shards, 100))));
        }
        notes
    }
}

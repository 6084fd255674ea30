//! A summary for people: aligned tables, then what they should know about the run.

use std::fmt;

use super::sites::SiteSummary;
use super::{Distribution, Gain, Summary, Table};
use crate::input::scenario::RecordCounts;
use crate::model::Scheme;
use crate::report::text_table::{Line, align};

/// The longest table that a run prints.
const BRIEF_ROWS: usize = 200;

/// Four significant digits or more, with an exponent only for the rates of all but dead links.
fn number(value: Option<f64>) -> String {
    match value {
        None => "-".into(),
        Some(0.0) => "0".into(),
        Some(value) if !(1e-3..1e9).contains(&value.abs()) => format!("{value:.1e}"),
        Some(value) => format!("{value:.*}", (3.0 - value.abs().log10().floor()).clamp(1.0, 4.0) as usize),
    }
}

fn interval(ends: Option<(f64, f64)>, show: impl Fn(Option<f64>) -> String) -> String {
    ends.map_or("-".into(), |(low, high)| format!("{} to {}", show(Some(low)), show(Some(high))))
}

/// With enough decimals to show one block among `count`.
fn percent(share: Option<f64>, count: u64) -> String {
    let decimals = count.max(1000).ilog10() as usize - 1;
    share.map_or("-".into(), |share| format!("{:.decimals$}%", 100.0 * share))
}

/// The first few of `items`, and how many more there are.
pub(crate) fn some_of<T: ToString>(items: &[T], few: usize) -> String {
    let shown = items.iter().take(few).map(T::to_string).collect::<Vec<_>>().join(", ");
    if items.len() > few { format!("{shown} and {} more", items.len() - few) } else { shown }
}

impl Line {
    fn distribution(&mut self, distribution: &Distribution, percentiles: &[f64]) {
        self.figure("mean", number(distribution.mean_mbps));
        self.figure("95% interval", interval(distribution.interval_mbps, number));
        for (level, &value) in percentiles.iter().zip(&distribution.percentiles_mbps) {
            self.figure(&format!("p{level}"), number(value));
        }
    }
}

impl Summary {
    fn line(&self, point: u32, scheme: Scheme) -> Line {
        let mut line = Line::default();
        for (axis, value) in self.study.spec.axes().iter().zip(self.study.spec.point_values(point)) {
            match axis.word(value) {
                Some(word) => line.word(axis.key, word),
                None => line.figure(axis.key, axis.label(value)),
            }
        }
        line.word("scheme", scheme.name());
        line
    }

    fn rates_text(&self, most: usize) -> String {
        let lines = self.rates.iter().take(most).map(|entry| {
            let mut line = self.line(entry.point, entry.scheme);
            line.figure("blocks", entry.sum_rate.count + entry.failed);
            if self.study.spec.has_layout() {
                line.figure("drops", entry.drops);
            }
            line.figure("failed", entry.failed);
            line.distribution(&entry.sum_rate, &self.percentiles);
            line.figure("mean alpha0", entry.mean_alpha0.map_or("-".into(), |alpha0| format!("{alpha0:.4}")));
            line
        });
        let objectives = self.rates.iter().take(most).filter_map(|entry| {
            let mut line = self.line(entry.point, entry.scheme);
            line.distribution(entry.objective.as_ref()?, &self.percentiles);
            Some(line)
        });
        let spec = &self.study.spec;
        let goal = spec.goal(0).filter(|&goal| (1..spec.points()).all(|point| spec.goal(point) == Some(goal)));
        let goal = goal.map_or(String::new(), |goal| format!(" ({})", goal.name()));
        align(&format!("Objective{goal} in Mbps"), objectives) + &align("Sum rate in Mbps", lines)
    }

    fn outage_text(&self, most: usize) -> String {
        let Some(rate) = self.outage_rate_mbps else { return String::new() };
        let lines = self.rates.iter().take(most).map(|entry| {
            let mut line = self.line(entry.point, entry.scheme);
            let percent = |share| percent(share, entry.sum_rate.count);
            line.figure("availability", percent(entry.outage_probability.map(|outage| 1.0 - outage)));
            line.figure("outage", percent(entry.outage_probability));
            line.figure("95% interval", interval(entry.outage_interval, percent));
            line
        });
        align(&format!("Availability of a sum rate of {rate} Mbps"), lines)
    }

    fn gains_text(&self) -> String {
        self.paired_text("Paired gain", self.gains.iter().map(|gain| (gain, gain.baseline.name())))
    }

    fn case_gains_text(&self, most: usize) -> String {
        let name = |point: u32| self.study.spec.case_name(point).unwrap_or_default();
        let gains = self.case_gains.iter().take(most).map(|entry| (&entry.gain, name(entry.baseline_point)));
        self.paired_text("Paired gain between cases", gains)
    }

    /// Each gain comes with the name of what it is measured against.
    fn paired_text<'a>(&self, title: &str, gains: impl Iterator<Item = (&'a Gain, &'a str)> + Clone) -> String {
        let line = |(gain, baseline): (&Gain, &str)| {
            let mut line = self.line(gain.point, gain.scheme);
            line.word("over", baseline);
            line.figure("gain", number(gain.mean_mbps));
            line.figure("95% interval", interval(gain.interval_mbps, number));
            line.figure("percent", number(gain.percent));
            line
        };
        let objectives = gains.clone().filter_map(|(gain, baseline)| Some((gain.objective.as_deref()?, baseline)));
        align(&format!("{title} of the objective in Mbps"), objectives.map(line))
            + &align(&format!("{title} in Mbps"), gains.map(line))
    }

    fn users_text(&self, each_user: bool, most: usize) -> String {
        let lines = self.users().iter().filter(|entry| each_user || entry.user.is_none()).take(most).map(|entry| {
            let mut line = self.line(entry.point, entry.scheme);
            line.word("detector", entry.detector.name());
            line.figure("user", entry.user.map_or("all".into(), |user| user.to_string()));
            line.distribution(&entry.rate, &self.percentiles);
            if self.study.spec.has_layout() {
                line.figure("95%-likely", number(entry.likely_mbps));
            }
            if let Some(rate) = self.user_outage_rate_mbps {
                line.figure(&format!("at {rate} Mbps or more"), percent(entry.availability, entry.rate.count));
            }
            line.retain(|heading| each_user || heading != "95% interval");
            line
        });
        let averaged = if self.study.spec.has_layout() { ", averaged within each drop" } else { "" };
        align(&format!("Rate per user in Mbps{averaged}"), lines)
    }

    /// A kind of link has a column if some RU has a capacity on it.
    fn sites_text(&self) -> String {
        type Capacity = fn(&SiteSummary) -> f64;
        let sites = self.sites.as_deref().unwrap_or_default();
        let mut links: Vec<(&str, Capacity)> = vec![
            ("optical", |site| site.fso_mbps),
            ("mmWave", |site| site.mmwave_mbps),
            ("RF", |site| site.rf_mbps),
            ("fibre", |site| site.fibre_mbps),
        ];
        links.retain(|(_, mbps)| sites.iter().any(|site| mbps(site) > 0.0));
        let has_names = sites.iter().any(|site| !site.name.is_empty());
        let lines = sites.iter().map(|site| {
            let mut line = self.line(site.point, site.scheme).right("RU", site.unit);
            if has_names {
                line.word("name", &site.name);
            }
            line.word("links", site.links);
            links.iter().for_each(|(heading, mbps)| line.figure(heading, number(Some(mbps(site)))));
            line.figure("cut off", percent(Some(site.cut_off), site.blocks));
            line.figure("load", number(site.load_mbps));
            if self.study.spec.fronthaul_value() {
                line.figure("fronthaul value", number(site.fronthaul_value));
            }
            line
        });
        align("Each site's mean capacities and load in Mbps", lines)
    }

    fn notes(&self) -> String {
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

    /// One table in full, and the notes.
    pub(crate) fn table_text(&self, table: Table) -> String {
        let table = match table {
            Table::Rates => self.rates_text(usize::MAX) + &self.outage_text(usize::MAX),
            Table::Gains => self.gains_text(),
            Table::CaseGains => self.case_gains_text(usize::MAX),
            Table::Users => self.users_text(true, usize::MAX),
            Table::Sites => self.sites_text(),
        };
        table + &self.notes()
    }

    /// What a run prints: the gains only without a sweep, and the start of a long table.
    pub(crate) fn brief_text(&self) -> String {
        let mut text = self.rates_text(BRIEF_ROWS) + &self.outage_text(BRIEF_ROWS);
        if self.study.points() == self.study.spec.case_count() {
            text += &(self.gains_text() + &self.case_gains_text(BRIEF_ROWS) + &self.users_text(false, BRIEF_ROWS));
        } else if self.study.spec.has_layout() && 2 * self.rates.len() <= BRIEF_ROWS {
            text += &self.users_text(false, BRIEF_ROWS);
        } else if self.rates.len() > BRIEF_ROWS {
            text += &format!("These are {BRIEF_ROWS} of {} lines: `foghaul summary` prints all.\n", self.rates.len());
        }
        text + &self.notes()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = usize::MAX;
        let parts = [
            self.rates_text(all),
            self.outage_text(all),
            self.gains_text(),
            self.case_gains_text(all),
            self.users_text(false, all),
        ];
        write!(f, "{}{}", parts.concat(), self.notes())
    }
}

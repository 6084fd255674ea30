//! A summary's tables for people.

use std::fmt;

use super::sites::SiteSummary;
use super::{Distribution, Gain, Summary, Table};
use crate::model::Scheme;
use crate::report::text_table::{Line, Markup, TextTable};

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

    fn rates_tables(&self, most: usize) -> Vec<TextTable> {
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
        vec![TextTable::new(format!("Objective{goal} in Mbps"), objectives), TextTable::new("Sum rate in Mbps", lines)]
    }

    fn outage_tables(&self, most: usize) -> Vec<TextTable> {
        let Some(rate) = self.outage_rate_mbps else { return Vec::new() };
        let lines = self.rates.iter().take(most).map(|entry| {
            let mut line = self.line(entry.point, entry.scheme);
            let percent = |share| percent(share, entry.sum_rate.count);
            line.figure("availability", percent(entry.availability()));
            line.figure("95% interval", interval(entry.availability_interval(), percent));
            line.figure("outage", percent(entry.outage_probability));
            line
        });
        vec![TextTable::new(format!("Availability of a sum rate of {rate} Mbps"), lines)]
    }

    fn gains_tables(&self) -> Vec<TextTable> {
        self.paired_tables("Paired gain", self.gains.iter().map(|gain| (gain, gain.baseline.name())))
    }

    fn case_gains_tables(&self, most: usize) -> Vec<TextTable> {
        let name = |point: u32| self.study.spec.case_name(point).unwrap_or_default();
        let gains = self.case_gains.iter().take(most).map(|entry| (&entry.gain, name(entry.baseline_point)));
        self.paired_tables("Paired gain between cases", gains)
    }

    /// Each gain comes with the name of what it is measured against.
    fn paired_tables<'a>(
        &self,
        title: &str,
        gains: impl Iterator<Item = (&'a Gain, &'a str)> + Clone,
    ) -> Vec<TextTable> {
        let line = |(gain, baseline): (&Gain, &str)| {
            let mut line = self.line(gain.point, gain.scheme);
            line.word("over", baseline);
            line.figure("gain", number(gain.mean_mbps));
            line.figure("95% interval", interval(gain.interval_mbps, number));
            line.figure("percent", number(gain.percent));
            line
        };
        let objectives = gains.clone().filter_map(|(gain, baseline)| Some((gain.objective.as_deref()?, baseline)));
        vec![
            TextTable::new(format!("{title} of the objective in Mbps"), objectives.map(line)),
            TextTable::new(format!("{title} in Mbps"), gains.map(line)),
        ]
    }

    fn users_tables(&self, each_user: bool, most: usize) -> Vec<TextTable> {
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
        vec![TextTable::new(format!("Rate per user in Mbps{averaged}"), lines)]
    }

    /// A kind of link has a column if some RU has a capacity on it.
    fn sites_tables(&self) -> Vec<TextTable> {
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
        vec![TextTable::new("Each site's mean capacities and load in Mbps", lines)]
    }

    /// One table in full. That of the rates comes with those of the objective and of the availability.
    pub(crate) fn table_text(&self, table: Table, markup: Markup) -> String {
        let all = usize::MAX;
        let tables = match table {
            Table::Rates => vec![self.rates_tables(all), self.outage_tables(all)],
            Table::Gains => vec![self.gains_tables()],
            Table::CaseGains => vec![self.case_gains_tables(all)],
            Table::Users => vec![self.users_tables(true, all)],
            Table::AllUsers => vec![self.users_tables(false, all)],
            Table::Sites => vec![self.sites_tables()],
        };
        write(&tables, markup)
    }

    /// What a run prints: the gains only without a sweep, and the start of a long table.
    pub(crate) fn brief_text(&self) -> String {
        let spec = &self.study.spec;
        let (mut tables, mut cut) =
            (vec![self.rates_tables(BRIEF_ROWS), self.outage_tables(BRIEF_ROWS)], String::new());
        if self.rates.len() > BRIEF_ROWS {
            cut = format!("These are {BRIEF_ROWS} of {} lines: `foghaul summary` prints all.\n", self.rates.len());
        } else if spec.points() == spec.case_count() {
            tables.extend([
                self.gains_tables(),
                self.case_gains_tables(BRIEF_ROWS),
                self.users_tables(false, BRIEF_ROWS),
            ]);
        } else if spec.has_layout() && 2 * self.rates.len() <= BRIEF_ROWS {
            tables.push(self.users_tables(false, BRIEF_ROWS));
        }
        write(&tables, Markup::Plain) + &cut + &self.notes()
    }
}

fn write(tables: &[Vec<TextTable>], markup: Markup) -> String {
    tables.iter().flatten().map(|table| table.write(markup)).collect()
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tables = [Table::Rates, Table::Gains, Table::CaseGains, Table::AllUsers];
        write!(f, "{}{}", tables.map(|table| self.table_text(table, Markup::Plain)).concat(), self.notes())
    }
}

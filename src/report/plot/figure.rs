//! A figure's content: its lines, their looks and its legend.

use super::look::{Look, Marker};
use crate::model::Scheme;

#[derive(PartialEq)]
pub(super) struct Sample {
    pub x: f64,
    pub y: f64,
    /// The 95% interval of `y`.
    pub band: Option<(f64, f64)>,
}

pub(super) struct Line {
    pub look: Look,
    pub samples: Vec<Sample>,
    /// The sample that gets a star.
    pub peak: Option<usize>,
}

#[derive(Default)]
pub(crate) struct Figure {
    pub(super) title: Option<String>,
    pub(super) x_label: String,
    pub(super) y_label: String,
    pub(super) log_x: bool,
    pub(super) log_y: bool,
    /// Whether the x axis runs on to round numbers, instead of ending with the data.
    pub(super) round_x: bool,
    /// Whether the y axis ends at 1.
    pub(super) is_share: bool,
    pub(super) lines: Vec<Line>,
    /// Groups of entries. One with no look is a remark.
    pub(super) legend: Vec<Vec<(Option<Look>, String)>>,
}

impl Figure {
    /// One line for each case and scheme, from `samples` of their indices.
    ///
    /// Where both vary, the case sets the marker and colour and the scheme sets the dashes, so colour is never needed.
    pub(super) fn new(
        x_label: String,
        y_label: String,
        cases: Vec<String>,
        schemes: Vec<Scheme>,
        samples: impl Fn(usize, usize) -> Vec<Sample>,
    ) -> Figure {
        let look = |case, scheme| match (cases.len(), schemes.len()) {
            (1, _) => Look::numbered(scheme),
            (_, 1) => Look::numbered(case),
            _ => Look { dashes: Look::numbered(scheme).dashes, ..Look::numbered(case) },
        };
        // A scheme that no case changes, such as `ideal` in any weather, is drawn once, in black and on top.
        let is_fixed = |&scheme: &usize| {
            cases.len() > 1
                && schemes.len() > 1
                && (1..cases.len()).all(|case| samples(case, scheme) == samples(0, scheme))
        };
        let (fixed, varying): (Vec<usize>, Vec<usize>) = (0..schemes.len()).partition(is_fixed);
        let keys = (0..cases.len()).flat_map(|case| varying.iter().map(move |&scheme| (case, scheme)));
        let looks = keys.map(|(c, s)| (c, s, look(c, s))).chain(fixed.iter().map(|&s| (0, s, Look::dashes_only(s))));
        let lines = looks.map(|(c, s, look)| Line { look, samples: samples(c, s), peak: None }).collect();
        let scheme_look = |scheme| match (cases.len(), schemes.len()) {
            (1, _) => Some(Look::numbered(scheme)),
            (_, 1) => None,
            _ => Some(Look::dashes_only(scheme)),
        };
        let prefix = if scheme_look(0).is_none() { "scheme: " } else { "" };
        let by_scheme = schemes
            .iter()
            .enumerate()
            .map(|(index, scheme)| (scheme_look(index), format!("{prefix}{}", scheme.name())));
        let by_case = cases.iter().enumerate().filter(|(_, label)| !label.is_empty());
        let by_case = by_case.map(|(index, label)| ((cases.len() > 1).then(|| look(index, 0)), label.clone()));
        let mut legend: Vec<Vec<_>> = vec![by_case.collect(), by_scheme.collect()];
        legend.retain(|group| !group.is_empty());
        legend.sort_by_key(|group| group[0].0.is_none());
        Figure { x_label, y_label, lines, legend, ..Figure::default() }
    }

    /// Stars the highest sample of every line that is not flat.
    pub(super) fn mark_peaks(&mut self) {
        for Line { samples, peak, .. } in &mut self.lines {
            let highest = (0..samples.len()).max_by(|&a, &b| samples[a].y.total_cmp(&samples[b].y));
            *peak = highest.filter(|&index| samples.iter().any(|sample| sample.y < samples[index].y));
        }
        if let Some(group) = self.legend.first_mut() {
            let star = Look { marker: Some(Marker::STAR), dashes: None, ..Look::dashes_only(0) };
            group.push((Some(star), "peak of the mean".into()));
        }
    }
}

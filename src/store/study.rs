//! What a folder's rows are the results of.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::table::{Cell, Kind};
use crate::error::{Error, Result};
use crate::input::scenario::{Axis, Spec, Stop};
use crate::model::Scheme;

/// The version of the folder's layout, its columns and its metadata.
pub(crate) const FORMAT_VERSION: u32 = 1;

pub(super) fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|cause| Error::Storage(format!("cannot encode metadata: {cause}")))
}

/// The channel file of a run. Its path is only for messages.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ChannelSource {
    pub path: String,
    pub fingerprint: String,
}

/// The options of a run that the folder remembers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Setup {
    pub channels: Option<ChannelSource>,
    pub save_matrices: bool,
    pub double_precision: bool,
    /// The number of shards last used, by which a summary names the missing ones.
    pub shards: Option<u32>,
}

/// A study as stored, in `run.json` and in every footer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format_version: u32,
    #[serde(flatten)]
    pub setup: Setup,
    pub scenario: String,
}

impl Manifest {
    pub(super) const KEY: &str = "foghaul.study";

    /// `None` if the text is no manifest, and an error if a later version wrote it.
    pub(super) fn from_json(text: &str, path: &Path) -> Result<Option<Manifest>> {
        let Ok(value) = serde_json::from_str::<serde_json::Value>(text) else { return Ok(None) };
        match value.get("format_version").and_then(serde_json::Value::as_u64) {
            Some(version) if version > FORMAT_VERSION.into() => Err(Error::Input(format!(
                "{} has format version {version}, and this foghaul reads up to {FORMAT_VERSION}: update foghaul",
                path.display()
            ))),
            _ => Ok(serde_json::from_value(value).ok()),
        }
    }
}

/// A manifest with its scenario read, and the keys at hand that are looked up for every row.
#[derive(Clone, Debug)]
pub(crate) struct Study {
    pub manifest: Manifest,
    pub spec: Spec,
    pub blocks: u64,
    pub schemes: Vec<Scheme>,
    pub stop: Option<Stop>,
    pub user_rates: bool,
}

impl Study {
    pub fn new(spec: Spec, setup: Setup) -> Study {
        Study {
            manifest: Manifest { format_version: FORMAT_VERSION, setup, scenario: spec.to_toml() },
            blocks: spec.blocks(),
            schemes: spec.schemes().to_vec(),
            stop: spec.stop(),
            user_rates: spec.user_rates(),
            spec,
        }
    }

    pub(super) fn read(manifest: Manifest) -> Result<Study> {
        let study = Study::new(Spec::from_toml(&manifest.scenario)?, Setup::default());
        Ok(Study { manifest, ..study })
    }

    pub fn setup(&self) -> &Setup {
        &self.manifest.setup
    }

    pub fn points(&self) -> u32 {
        self.spec.points()
    }

    /// Each swept key's column at `point`.
    pub fn swept_cells(&self, point: u32) -> impl Iterator<Item = (&Axis, Kind, Cell)> {
        self.spec.axes().iter().zip(self.spec.point_values(point)).map(|(axis, value)| match axis.word(value) {
            Some(word) => (axis, Kind::Text, Cell::Text(word.to_string().into())),
            None if axis.integer => (axis, Kind::Int64, Cell::Integer(value as i64)),
            None => (axis, Kind::Real, Cell::Real(value)),
        })
    }

    /// What keeps the rows of `new` ("here") from joining this study's ("there"). The block count does not.
    pub(super) fn difference(&self, new: &Study) -> Option<String> {
        let (there, here) = (self.setup(), new.setup());
        let mut found = self.spec.differences(&new.spec);
        let channels = [there, here].map(|setup| setup.channels.as_ref());
        if channels[0].map(|source| &source.fingerprint) != channels[1].map(|source| &source.fingerprint) {
            let name = |source: &ChannelSource| format!("from {} with fingerprint {}", source.path, source.fingerprint);
            let [there, here] = channels.map(|source| source.map_or("drawn".into(), name));
            found.push(format!("the channels are {there} there and {here} here"));
        }
        let mut compare = |flag: &str, there: bool, here: bool, words: [&str; 2]| {
            let [there, here] = [there, here].map(|value| words[usize::from(value)]);
            found.extend((there != here).then(|| format!("{flag} is {there} there and {here} here")));
        };
        compare("--save-matrices", there.save_matrices, here.save_matrices, ["off", "on"]);
        compare("--precision", there.double_precision, here.double_precision, ["f32", "f64"]);
        (!found.is_empty()).then(|| found.join("; "))
    }

    /// The footer entries that parts and `summary.parquet` share.
    pub fn metadata(&self) -> Result<Vec<(&'static str, String)>> {
        Ok(vec![
            ("foghaul.format_version", FORMAT_VERSION.to_string()),
            ("foghaul.version", env!("CARGO_PKG_VERSION").into()),
            ("foghaul.scenario", self.manifest.scenario.clone()),
            ("foghaul.seed", self.spec.seed().to_string()),
            (Manifest::KEY, to_json(&self.manifest)?),
        ])
    }
}

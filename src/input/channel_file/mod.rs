//! Channel files from NumPy, MATLAB, HDF5 and NetCDF-4, whose gains take the place of drawn ones.

mod array;
mod axes;
mod axis_names;
mod choice;
mod fault;
mod formats;
mod gains;
mod options;
mod paths;
mod plausibility;
mod tiles;
mod variable;

use std::fs::File;
use std::path::{Path, PathBuf};

use array::Source;
use axes::Reading;
use choice::Choice;
use fault::Fault;
use gains::Gains;
pub use options::ChannelOptions;
use options::Link;
use tiles::Tiles;

use crate::channel::Given;
use crate::error::{Error, Result};
use crate::input::scenario::Scenario;
use crate::input::text::excerpt;
use crate::model::{Scheme, Sizes};

/// A channel file whose shapes and values have all been checked.
#[derive(Debug)]
pub(crate) struct ChannelFile {
    path: PathBuf,
    /// At least one, all with the same number of blocks.
    links: Vec<Gains>,
    fingerprint: String,
    notices: Vec<String>,
}

impl ChannelFile {
    pub fn open(path: &Path, options: &ChannelOptions, scenario: &Scenario) -> Result<ChannelFile> {
        let refuse = |why: String| Error::Input(format!("cannot read the channel file {}: {why}", path.display()));
        if !path.metadata().map_err(|error| refuse(error.to_string()))?.is_file() {
            return Err(refuse("it is not a regular file".into()));
        }
        let file = File::open(path).map_err(|error| refuse(error.to_string()))?;
        ChannelFile::read(Box::new(file), path, options, scenario).map_err(|fault| fault.about(path))
    }

    fn read(
        source: Box<dyn Source>,
        path: &Path,
        options: &ChannelOptions,
        scenario: &Scenario,
    ) -> std::result::Result<ChannelFile, Fault> {
        let mut reader = formats::open(source)?;
        let chosen = choice::choose(&mut *reader, options, scenario.spec().sizes(0).radio_units)?;
        check_options_apply(options, &chosen)?;
        let (mut links, mut notices) = (Vec::<Gains>::new(), Vec::new());
        for choice in chosen {
            let (link, name) = (choice.link, excerpt(&choice.variable.name));
            let about_variable = |fault| match fault {
                Fault::Input(why) => Fault::Input(format!("{name}: {why}")),
                scratch => scratch,
            };
            let sizes = fixed_sizes(link, scenario)?;
            let scale = if link == Link::Access { options.amplitude_gain()? } else { 1.0 };
            choice.variable.shape.data_bytes(1).map_err(about_variable)?;
            let reading = Reading::new(link, &choice.variable, sizes, options)
                .map_err(|why| format!("{name}: {why}. In all, {}", choice::contents(&mut *reader)))?;
            let tiles =
                Tiles::new(&reading, choice.variable.shape.fortran_order).map_err(|why| about_variable(why.into()))?;
            let gains = choice.read(&mut *reader).and_then(|array| Gains::copy(link, array, &reading, &tiles, scale));
            let gains = gains.map_err(about_variable)?;
            if let Some(first) = links.first().filter(|first| first.blocks != gains.blocks) {
                let (symbol, theirs, ours) = (first.link.symbol(), first.blocks, gains.blocks);
                return Err(format!("{name} has {ours} blocks but {symbol} has {theirs}; save as many of each").into());
            }
            notices.push(describe(&gains, &name, &reading.order));
            notices.extend(reading.warning.map(|warning| format!("warning: {name}: {warning}")));
            notices.extend(choice::paths_warning(&mut *reader, &choice));
            notices.extend(plausibility::warnings(&gains, scenario.spec(), options));
            links.push(gains);
        }
        let (held, wanted) = (links[0].blocks, scenario.blocks());
        if wanted > held && scenario.blocks_given() {
            notices.push(format!("running the file's {held} blocks instead of the scenario's {wanted}"));
        }
        let hashes: Vec<_> = links.iter().map(|gains| format!("{}:{:016x}", gains.link.symbol(), gains.hash)).collect();
        Ok(ChannelFile { path: path.into(), links, fingerprint: hashes.join(" "), notices })
    }

    pub fn blocks(&self) -> u64 {
        self.links[0].blocks
    }

    /// Equal for two files exactly when, with their options, they give the same gains.
    pub fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    /// A line for each link on how it was read, for standard error.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// Gives the scenario the file's block count, unless it asks for fewer. An override that asks for more is refused.
    pub fn fit(&self, scenario: &mut Scenario) -> Result<()> {
        let (held, wanted) = (self.blocks(), scenario.blocks());
        if wanted > held && scenario.blocks_overridden() {
            let why = format!("it holds {held} blocks, but {wanted} are asked for; use --blocks {held}");
            Err(Fault::Input(why).about(&self.path))
        } else if wanted > held || !scenario.blocks_given() {
            scenario.set_blocks(held)
        } else {
            Ok(())
        }
    }

    pub fn given(&self, block: u64) -> Result<Given> {
        let mut given = Given::default();
        for gains in &self.links {
            let values = gains.block(block).map_err(|error| Fault::Scratch(error).about(&self.path))?;
            match gains.link {
                Link::Access => given.access = Some(values),
                Link::Fronthaul => given.fronthaul = Some(values),
                Link::Optical => given.optical = Some(values.iter().map(|gain| gain.re).collect()),
            }
        }
        Ok(given)
    }
}

/// Refuses an option for a link that is drawn, since it would do nothing.
fn check_options_apply(options: &ChannelOptions, chosen: &[Choice]) -> std::result::Result<(), String> {
    if options.antennas.is_some() && chosen.iter().all(|choice| choice.link == Link::Optical) {
        return Err("--channel-antennas is given, but it has neither H nor F; add --channel-variable NAME".into());
    }
    for link in Link::ALL.into_iter().filter(|link| chosen.iter().all(|choice| choice.link != *link)) {
        let for_access = options.users.is_some() || options.gain_db.is_some();
        if options.axis_order(link)?.is_some() || (link == Link::Access && for_access) {
            let (symbol, prefix) = (link.symbol(), link.prefix());
            return Err(format!(
                "options are given for {symbol}, but it has none; add --channel-variable {prefix}NAME"
            ));
        }
    }
    Ok(())
}

/// The scenario's sizes, of which the sweep must leave alone those that shape this link. Nor may a key say how it is drawn.
fn fixed_sizes(link: Link, scenario: &Scenario) -> std::result::Result<Sizes, String> {
    let drawing: &[&str] = match link {
        Link::Access => &["layout", "pilots", "access.gain_at_1m_db", "access.power_control"],
        Link::Fronthaul => &[],
        Link::Optical => &["fso.pointing_jitter_mrad", "fso.aperture_averaging"],
    };
    if link == Link::Access && scenario.schemes().contains(&Scheme::FsoLsfd) {
        return Err(
            "it gives H, but fso-lsfd needs the statistics of the fading, which only drawn channels have; remove \
                    that scheme, or draw H with --channel-variable H="
                .into(),
        );
    }
    if let Some((name, key)) = drawing.iter().find_map(|name| Some((name, scenario.spec().given(name)?))) {
        let (symbol, pair) =
            (link.symbol(), if *name == "access.gain_at_1m_db" { " --set access.path_loss_exponent=" } else { "" });
        let shaping = ["access.shadowing_db", "access.shadowing_decorrelation_m", "access.angular_spread_deg"];
        let with_layout = shaping.iter().filter(|key| *name == "layout" && scenario.spec().given(key).is_some());
        let more: String = with_layout.map(|key| format!(" --set {key}=")).collect();
        return Err(format!(
            "it gives {symbol}, so {key} cannot apply to it; remove that with --set {name}={pair}{more}, or draw {symbol} \
             with --channel-variable {symbol}="
        ));
    }
    let keys: &[&str] = match link {
        Link::Access => &["network.radio_units", "network.ru_antennas", "network.users"],
        Link::Fronthaul => &["network.radio_units", "network.ru_antennas", "network.cu_antennas"],
        Link::Optical => &["network.radio_units"],
    };
    if let Some(key) = keys.iter().find(|key| scenario.spec().differs_between_cases(key)) {
        return Err(format!("{} has one shape, so {key} cannot differ between cases", link.symbol()));
    }
    match scenario.spec().axes().iter().find(|axis| axis.values.len() > 1 && keys.contains(&axis.key)) {
        Some(axis) => Err(format!("{} has one shape, so {} cannot be swept with it", link.symbol(), axis.key)),
        None => Ok(scenario.spec().sizes(0)),
    }
}

fn describe(gains: &Gains, name: &str, order: &str) -> String {
    let read = format!("{} is `{name}` as {order}: {} blocks", gains.link.symbol(), gains.blocks);
    match gains.link {
        Link::Optical => read,
        Link::Access | Link::Fronthaul => format!("{read}, mean power gain {:.1} dB", 10.0 * gains.mean_power.log10()),
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/input/channel_file.rs"]
mod tests;

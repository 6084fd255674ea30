//! Finds the variable for each link: by its name, or as the file's only array.

use super::array::{Array, PART_NAMES};
use super::fault::Fault;
use super::options::{ChannelOptions, Link};
use super::paths::{self, SUM_THE_PATHS};
use super::variable::{Content, MAX_VARIABLES, NAME_ANOTHER, Reader, Scope, Variable};
use crate::input::text::excerpt;

/// How many variables a message lists.
const LISTED: usize = 20;

/// One link's array, which may be two variables.
pub(super) struct Choice {
    pub link: Link,
    /// With the name that the user knows it by.
    pub variable: Variable,
    /// The variables of its values, and of any imaginary parts.
    names: (String, Option<String>),
}

impl Choice {
    pub fn read(&self, reader: &mut dyn Reader) -> Result<Array, Fault> {
        let mut array = reader.array(&self.names.0)?;
        if let Some(name) = &self.names.1 {
            array.imaginary = Some(reader.array(name)?.values);
        }
        Ok(array)
    }

    fn whole(link: Link, variable: Variable) -> Choice {
        Choice { link, names: (variable.name.clone(), None), variable }
    }

    fn of_parts(link: Link, real: Variable, imaginary: Variable) -> Result<Choice, Fault> {
        let is_real = |part: &Variable| part.is_numeric() && !part.is_complex();
        if !is_real(&real) || !is_real(&imaginary) || real.shape != imaginary.shape {
            let why = "must be real arrays of one shape, with the same axes and order in memory, to be the parts of one array";
            return Err(format!("{real} and {imaginary} {why}").into());
        }
        let mut variable = Variable { name: format!("{}+{}", real.name, imaginary.name), ..real.clone() };
        if let Content::Numbers { complex, .. } = &mut variable.content {
            *complex = true;
        }
        Ok(Choice { link, variable, names: (real.name, Some(imaginary.name)) })
    }

    fn uses(&self, variable: &Variable) -> bool {
        self.names.0 == variable.name || self.names.1.as_ref() == Some(&variable.name)
    }
}

/// Each link that the file gives to a network of this many RUs. There is at least one.
pub(super) fn choose(reader: &mut dyn Reader, options: &ChannelOptions, units: usize) -> Result<Vec<Choice>, Fault> {
    let (mut chosen, mut open) = (Vec::<Choice>::new(), Vec::new());
    for link in Link::ALL {
        match options.variable(link)? {
            Some("") => {}
            Some(name) => chosen.push(by_name(reader, link, name)?),
            None => open.push(link),
        }
    }
    for &link in &open {
        let Some(variable) =
            find(reader, link.symbol())?.filter(|found| !chosen.iter().any(|choice| choice.uses(found)))
        else {
            continue;
        };
        // A carrier frequency or a note may well be called F or g. Only one block of one RU has a scalar g.
        let has_one_link = chosen.iter().all(|choice| choice.variable.long_axes() < 3) && units == 1;
        if link == Link::Access
            || !is_aside(&variable)
            || link == Link::Optical && variable.is_numeric() && has_one_link
        {
            chosen.push(resolve(reader, link, variable)?);
        }
    }
    if chosen.is_empty() && open.contains(&Link::Access) {
        chosen.extend(only_array(reader)?);
    }
    // Drawing g beside an array G would silently ignore what was probably meant.
    for link in open.into_iter().filter(|&link| chosen.iter().all(|choice| choice.link != link)) {
        let (symbol, other_case) = (link.symbol(), link.symbol_in_other_case());
        // A real list called f holds the subcarriers' frequencies.
        let is_frequencies =
            |found: &Variable| link == Link::Fronthaul && found.long_axes() == 1 && !found.is_complex();
        let is_ignored = |found: &Variable| {
            is_aside(found) || is_frequencies(found) || chosen.iter().any(|choice| choice.uses(found))
        };
        if let Some(found) = find(reader, other_case)?.filter(|found| !is_ignored(found)) {
            if link == Link::Access && is_of_paths(reader, &found) {
                let (contents, advice) = (contents(reader), advice(reader));
                return Err(format!("it gives no H, and h seems to hold paths; {contents}; {advice}").into());
            }
            return Err(format!(
                "it holds {other_case} but no {symbol}; add --channel-variable {symbol}={other_case} to use it, or \
                 --channel-variable {symbol}= to draw {symbol}"
            )
            .into());
        }
    }
    if chosen.is_empty() {
        return Err(format!("it gives no H, F or g; {}; {}", contents(reader), advice(reader)).into());
    }
    chosen.sort_by_key(|choice| choice.link as usize);
    Ok(chosen)
}

fn is_of_paths(reader: &mut dyn Reader, variable: &Variable) -> bool {
    let scope = if variable.name.contains(['.', '/', '{']) { Scope::All } else { Scope::Top };
    paths::is_of_paths(variable, &paths::delays(&reader.list(scope).unwrap_or_default()))
}

/// A warning if the chosen array seems to hold the coefficients of paths.
pub(super) fn paths_warning(reader: &mut dyn Reader, choice: &Choice) -> Option<String> {
    (choice.link == Link::Access && is_of_paths(reader, &choice.variable)).then(|| {
        let name = excerpt(&choice.variable.name);
        format!("warning: {name} lies beside delays, so it may hold paths, and one path is no channel; if so, {SUM_THE_PATHS}")
    })
}

/// Whether a variable is a scalar, text or the like, which cannot be meant as gains.
fn is_aside(variable: &Variable) -> bool {
    match &variable.content {
        Content::Numbers { .. } => variable.long_axes() == 0,
        Content::Unusable(what, _) => what == "text",
        Content::Axis => true,
        Content::Nested(_) | Content::Link => false,
    }
}

fn find(reader: &mut dyn Reader, name: &str) -> Result<Option<Variable>, Fault> {
    let name = reader.spelling(name);
    Ok(reader.list(Scope::Named(&name))?.pop())
}

/// `NAME`, or `REAL+IMAGINARY`.
fn by_name(reader: &mut dyn Reader, link: Link, name: &str) -> Result<Choice, Fault> {
    if let Some(variable) = find(reader, name)? {
        return resolve(reader, link, variable);
    }
    let mut required = |name: &str| match find(reader, name.trim())? {
        Some(variable) => Ok(variable),
        None => Err(Fault::from(format!("there is no variable {}; {}", excerpt(name), contents(reader)))),
    };
    let (real, imaginary) = name.split_once('+').unwrap_or((name, name));
    Choice::of_parts(link, required(real)?, required(imaginary)?)
}

/// A variable as numbers: as it is, or from its members if they are the two parts.
fn resolve(reader: &mut dyn Reader, link: Link, variable: Variable) -> Result<Choice, Fault> {
    let name = excerpt(&variable.name);
    match &variable.content {
        Content::Numbers { .. } => Ok(Choice::whole(link, variable)),
        Content::Nested(what) => {
            for parts in PART_NAMES {
                let [real, imaginary] = parts.map(|part| find(reader, &format!("{}/{part}", variable.name)));
                if let Some((real, imaginary)) = real?.zip(imaginary?) {
                    return Choice::of_parts(link, real, imaginary);
                }
            }
            Err(format!("{name} is {what}, not a numeric array; {}; {}", contents(reader), advice(reader)).into())
        }
        Content::Axis => Err(format!("{name} is an axis of other arrays; {NAME_ANOTHER}").into()),
        Content::Link => {
            Err(format!("{name} is a link to another file, which is not followed; give that file to --channels").into())
        }
        Content::Unusable(what, advice) => Err(format!("{name} is {what}, not a numeric array; {advice}").into()),
    }
}

/// What could be gains, wherever it lies.
fn candidates(all: &[Variable]) -> Vec<&Variable> {
    all.iter().filter(|variable| !is_aside(variable) && !matches!(variable.content, Content::Nested(_))).collect()
}

/// H, if the file has only one array, or only the two parts of one.
fn only_array(reader: &mut dyn Reader) -> Result<Option<Choice>, Fault> {
    let all = reader.list(Scope::All)?;
    match (if all.len() == 1 { all.iter().collect() } else { candidates(&all) })[..] {
        _ if all.len() >= MAX_VARIABLES => Ok(None),
        [only] if !["f", "G"].contains(&only.name.as_str()) => resolve(reader, Link::Access, only.clone()).map(Some),
        [a, b] => {
            let mut orders = [[a, b], [b, a]].into_iter();
            let parts = orders.find(|[real, imaginary]| {
                PART_NAMES.iter().any(|names| [real.own_name(), imaginary.own_name()] == *names)
            });
            parts.map(|[real, imaginary]| Choice::of_parts(Link::Access, real.clone(), imaginary.clone())).transpose()
        }
        _ => Ok(None),
    }
}

/// The file's variables with their shapes and types, arrays first.
pub(super) fn contents(reader: &mut dyn Reader) -> String {
    let Ok(mut all) = reader.list(Scope::All).or_else(|_| reader.list(Scope::Top)) else {
        return "the file's variables cannot be listed".into();
    };
    if all.iter().any(|variable| !matches!(variable.content, Content::Nested(_))) {
        all.retain(|variable| !matches!(variable.content, Content::Nested(_)));
    }
    all.sort_by_key(is_aside);
    let listed: Vec<String> = all.iter().take(LISTED).map(Variable::to_string).collect();
    match all.len() {
        0 => "the file holds nothing".into(),
        count if count > LISTED => format!("the file holds {} and more", listed.join(", ")),
        _ => format!("the file holds {}", listed.join(", ")),
    }
}

/// The flag that would choose the likeliest array.
fn advice(reader: &mut dyn Reader) -> String {
    let all = reader.list(Scope::All).unwrap_or_default();
    let delays = paths::delays(&all);
    let (of_paths, arrays): (Vec<&Variable>, Vec<&Variable>) = (candidates(&all).into_iter())
        .filter(|variable| variable.is_numeric())
        .partition(|variable| paths::is_of_paths(variable, &delays));
    let likelihood = |variable: &&&Variable| {
        (variable.is_complex(), variable.long_axes() > 1 && paths::is_response(variable), variable.long_axes())
    };
    // Beside complex paths, a real array is more likely their angles or the frequencies than their response.
    let has_paths = of_paths.iter().any(|variable| variable.is_complex());
    let may_be_channel =
        |best: &&&Variable| !has_paths || best.is_complex() || best.long_axes() > 1 && paths::is_response(best);
    let Some(best) = arrays.iter().rev().max_by_key(likelihood).filter(may_be_channel) else {
        return match of_paths.len() > delays.len() {
            true => format!("these are paths with their delays, so {SUM_THE_PATHS}"),
            false => "save the gains as a numeric array".into(),
        };
    };
    let alike: Vec<&str> =
        arrays.iter().filter(|other| other.shape == best.shape).map(|other| other.name.as_str()).collect();
    let as_imaginary = |name: &str, other: &str| {
        PART_NAMES.iter().any(|[real, imaginary]| {
            let (name, other) = (name.to_lowercase(), other.to_lowercase());
            name.match_indices(real)
                .any(|(at, _)| format!("{}{imaginary}{}", &name[..at], &name[at + real.len()..]) == other)
        })
    };
    let mut pairs = alike.iter().take(LISTED).flat_map(|a| alike.iter().take(LISTED).map(move |b| (a, b)));
    let parts = pairs.find(|(a, b)| !best.is_complex() && as_imaginary(a, b));
    let name = parts.map_or(best.name.clone(), |(real, imaginary)| format!("{real}+{imaginary}"));
    let quote = if name.contains(['{', '(', ' ']) { "'" } else { "" };
    format!("name one, as with --channel-variable {quote}{}{quote}", excerpt(&name))
}

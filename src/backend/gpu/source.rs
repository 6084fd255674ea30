//! A stage's WGSL, with its imports resolved and its sizes and memory filled in.

use std::cmp::Reverse;

use heck::ToShoutySnakeCase;
use strum::VariantArray;

use super::placement::{Placement, Scope, Shape};
use super::stage::{Name, Stage};
use super::team::{MOST_WIDTH, OwnVariables, REDUCTIONS, Team, WorkgroupLimits};
use crate::channel::philox::{GAMMA_TRIES, Stream};
use crate::kernels::Problem;
use crate::kernels::constants;
use crate::model::{Goal, Quantiser, Sizes};

/// What an invocation that saw a factorisation fail adds to its job's count of finished ones.
pub(super) const FAILURE: u32 = 1 << 16;

macro_rules! shared {
    ($($name:literal),+) => { [$(($name, include_str!(concat!("../../../shaders/shared/", $name, ".wgsl")))),+] };
}

/// What `#import` can name. Some names have two forms, of which the adapter or the problem picks one.
const SHARED: &[(&str, &str)] = &shared!(
    "batch",
    "channel",
    "constraint_budgets",
    "constraint_cuts",
    "derivatives_cuts",
    "derivatives_given",
    "derivatives_none",
    "factor",
    "history",
    "information_subsets",
    "information_whole",
    "lbfgs",
    "links",
    "math",
    "memory",
    "orthogonal",
    "product",
    "quantiser",
    "random",
    "received",
    "reduce",
    "save",
    "spilled_atomic",
    "spilled_coherent",
    "team",
    "tile",
    "time_split",
    "triangle",
    "used_rows",
    "utility"
);

/// The file that an import stands for.
fn chosen_file(name: &str, team: Team, problem: Problem) -> &str {
    match (name, problem.all_subsets()) {
        ("spilled", _) if team.coherent => "spilled_coherent",
        ("spilled", _) => "spilled_atomic",
        ("information", false) => "information_whole",
        ("information", true) => "information_subsets",
        ("constraint", false) => "constraint_budgets",
        ("constraint", true) => "constraint_cuts",
        ("derivatives", true) => "derivatives_cuts",
        ("derivatives", false) if problem.quantiser == Quantiser::Given => "derivatives_given",
        ("derivatives", false) => "derivatives_none",
        _ => name,
    }
}

/// One stage at fixed sizes.
pub(crate) struct Shader {
    /// Names the pipeline in profilers and in the simulator's reports.
    pub(super) label: String,
    pub wgsl: String,
    pub(super) team: Team,
    /// One job's entries in the `spilled` buffer.
    pub(super) spilled: usize,
    /// Whether a job does not fit in workgroup memory.
    spills: bool,
    /// Each binding's number and buffer.
    pub(super) bindings: Vec<(u32, Name)>,
}

impl Shader {
    /// With the smallest team whose workgroup memory holds a job, or else the largest. A small team wastes the least on
    /// barriers and on work that every lane repeats.
    pub fn new(stage: Stage, sizes: Sizes, problem: Problem, limits: WorkgroupLimits) -> Shader {
        let (sizes, problem) = Shader::key(stage, sizes, problem);
        let shaders = Team::choices(stage, sizes, problem, limits)
            .map(|team| Shader::from_source(stage.source(), team, sizes, problem));
        let rank = |shader: &Shader| shader.spills.then_some(Reverse(shader.team.invocations));
        let shader = shaders.min_by_key(rank).expect("every stage has a team");
        Shader { label: format!("{stage:?}").to_lowercase(), ..shader }
    }

    /// The sizes and the problem as a stage sees them. Those that are equal share a shader.
    pub(super) fn key(stage: Stage, sizes: Sizes, problem: Problem) -> (Sizes, Problem) {
        // All goals share a shader, and only two stages see them.
        let goal = problem.goal.filter(|_| matches!(stage, Stage::Ascend | Stage::Measure)).map(|_| Goal::SicSum);
        let vector = Problem { quantiser: Quantiser::Vector, goal, ..problem };
        match stage {
            Stage::Prepare => (Sizes { radio_units: 1, ..sizes }, Problem { rows: sizes.ru_antennas, ..vector }),
            Stage::Ascend | Stage::Measure if !problem.quantiser.has_budgets() => {
                (Sizes { cu_antennas: 1, ..sizes }, Problem { goal, ..problem })
            }
            _ => (Sizes { cu_antennas: 1, ..sizes }, vector),
        }
    }

    /// # Panics
    /// If a directive in `source` is malformed.
    pub(super) fn from_source(source: &str, team: Team, sizes: Sizes, problem: Problem) -> Shader {
        let (mut numbers, mut lines) = (numbers(team, sizes, problem), Vec::new());
        resolve_imports(source, &|name| chosen_file(name, team, problem), &mut Vec::new(), &mut lines);
        let named = lines.iter().filter_map(|line| line.strip_prefix('#')).flat_map(|line| declared(line, &numbers));
        let Placement { declarations, chip_entries, chip_items, spilled, spills } =
            Placement::new(named.collect(), team.bytes);
        numbers.extend([
            ("CHIP_ENTRIES", chip_entries.max(1)),
            ("CHIP_ITEMS", chip_items.max(1)),
            ("SPILLED", spilled),
        ]);

        let mut wgsl: String = numbers.iter().map(|(name, value)| format!("const {name} = {value}u;\n")).collect();
        for (name, flag) in [
            ("LOSSLESS", !problem.quantiser.compresses()),
            ("WHITENS", problem.quantiser.has_budgets()),
            ("GIVEN", problem.quantiser == Quantiser::Given),
            ("SPILLS", spills),
        ] {
            wgsl += &format!("const {name} = {flag};\n");
        }
        let variant = |name: String, value: u32| format!("const {} = {value}u;\n", name.to_shouty_snake_case());
        wgsl.extend(Stream::VARIANTS.iter().map(|&stream| variant(format!("{stream:?}Stream"), stream as u32)));
        wgsl.extend(Goal::VARIANTS.iter().map(|&goal| variant(format!("{goal:?}Goal"), goal as u32)));
        wgsl.extend([constants::wgsl(), declarations]);
        wgsl.extend(lines.iter().flat_map(|line| [if line.starts_with('#') { "// " } else { "" }, line, "\n"]));
        Shader {
            label: String::new(),
            wgsl,
            team,
            spilled,
            spills,
            bindings: lines.into_iter().filter_map(binding).collect(),
        }
    }
}

/// The constants that the directives and the code can use.
fn numbers(team: Team, sizes: Sizes, problem: Problem) -> Vec<(&'static str, usize)> {
    let own = OwnVariables::new(team, sizes, problem);
    vec![
        ("USERS", sizes.users),
        ("UNITS", sizes.radio_units),
        ("ANTENNAS", sizes.ru_antennas),
        ("CU_ANTENNAS", sizes.cu_antennas),
        ("ROWS", problem.rows),
        ("TRIMMING", team.trims.into()),
        ("UTILITY", problem.goal.is_some().into()),
        ("MOST_USERS", Sizes::MAX.users),
        ("SUBSETS", problem.subsets(sizes.radio_units)),
        ("MEMORY", own.memory),
        ("OWN_ROOTS", own.roots),
        ("STRIP_WIDTH", own.strip_width),
        ("OWN_VARIABLES", own.count),
        ("STORED_HISTORIES", own.stored()),
        ("TEAM", team.invocations),
        ("JOBS", team.jobs),
        ("PANEL", team.panel),
        ("MOST_WIDTH", MOST_WIDTH),
        ("REDUCTIONS", REDUCTIONS),
        ("GAMMA_TRIES", GAMMA_TRIES as usize),
        ("FAILURE", FAILURE as usize),
    ]
}

/// Appends the lines of `source`, with each file that it imports in place of the first `#import` of that file.
fn resolve_imports<'a>(
    source: &'a str,
    choose: &dyn Fn(&str) -> &str,
    imported: &mut Vec<&'a str>,
    lines: &mut Vec<&'a str>,
) {
    for line in source.lines() {
        match line.strip_prefix("#import ") {
            None => lines.push(line),
            Some(name) if imported.contains(&name) => {}
            Some(name) => {
                imported.push(name);
                let name = choose(name);
                let (_, file) = SHARED.iter().find(|(known, _)| *known == name).expect("an import names a shared file");
                resolve_imports(file, choose, imported, lines);
            }
        }
    }
}

/// The names in `matrix SCOPE ROWS COLUMNS: NAME …`, `list LENGTH: NAME …` or `carried LENGTH: NAME …`.
/// A size is a product of constants.
fn declared<'a>(directive: &'a str, numbers: &[(&str, usize)]) -> Vec<(&'a str, Shape)> {
    let number = |word: &str| match numbers.iter().find(|(name, _)| *name == word) {
        Some(&(_, value)) => value,
        None => word.parse().expect("a size is a number or a known constant"),
    };
    let size = |product: &str| product.split('*').map(number).product();
    let (head, names) = directive.split_once(':').expect("a directive has a colon");
    let shape = match head.split(' ').collect::<Vec<_>>()[..] {
        ["list", length] => Shape::List { length: size(length) },
        ["carried", length] => Shape::Carried { length: size(length) },
        ["matrix", scope, rows, columns] => {
            let scope = scope.parse().expect("a matrix has a scope");
            let count = match scope {
                Scope::EachSubset => "SUBSETS",
                Scope::InPanel | Scope::Once => "1",
                Scope::EachUnit => "UNITS",
            };
            Shape::Matrices { scope, count: number(count), rows: size(rows), columns: size(columns) }
        }
        _ => panic!("#{directive} is no directive"),
    };
    names.split_whitespace().map(|name| (name, shape)).collect()
}

/// The number and the buffer in a line such as `@group(0) @binding(4) var<storage> jobs: …`.
fn binding(line: &str) -> Option<(u32, Name)> {
    let (number, rest) = line.strip_prefix("@group(0) @binding(")?.split_once(')')?;
    let name = rest.split_once(':')?.0.rsplit(' ').next()?;
    Some((number.parse().expect("a binding has a number"), name.parse().expect("a binding names a buffer")))
}

//! Imports run one way: down the list of folders, and in no circle between files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};

/// From the top down. A module may use those on later lines, but not another on its own line.
const LAYERS: &[&[&str]] = &[
    &["python"],
    &["cli"],
    &["run"],
    &["report"],
    &["store"],
    &["library"],
    &["input"],
    &["engine"],
    &["solver", "audit"],
    &["backend::cpu", "backend::gpu"],
    &["kernels"],
    &["channel"],
    &["model"],
    &["error", "cache", "sync"],
];

type Segments = Vec<String>;

/// The paths that one file names.
#[derive(Default)]
struct Paths {
    used: Vec<Segments>,
    /// By `pub use`, which makes a name another file's and is no use of it.
    reexported: Vec<Segments>,
}

fn flatten(tree: &syn::UseTree, prefix: &[String], out: &mut Vec<Segments>) {
    let with = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
    match tree {
        syn::UseTree::Path(path) => flatten(&path.tree, &with(&path.ident), out),
        syn::UseTree::Group(group) => group.items.iter().for_each(|item| flatten(item, prefix, out)),
        syn::UseTree::Name(name) => out.push(with(&name.ident)),
        syn::UseTree::Rename(rename) => out.push(with(&rename.ident)),
        syn::UseTree::Glob(_) => out.push(prefix.to_vec()),
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        let private = matches!(item.vis, syn::Visibility::Inherited);
        flatten(&item.tree, &[], if private { &mut self.used } else { &mut self.reexported });
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.used.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }
}

/// Every file of the library, by its module's path.
struct Modules(BTreeMap<Segments, Paths>);

impl Modules {
    fn read(&mut self, folder: &Path, module: &[String]) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap().to_string();
            let inner = [module, std::slice::from_ref(&name)].concat();
            if path.is_dir() {
                self.read(&path, &inner);
            } else if name != "main" {
                let text = fs::read_to_string(&path).unwrap();
                assert_eq!(
                    text.matches("#[cfg(test)]").count(),
                    text.matches("#[cfg(test)]\n#[path").count(),
                    "{path:?}"
                );
                let mut paths = Paths::default();
                paths.visit_file(&syn::parse_file(&text).unwrap());
                self.0.insert(if name == "mod" || name == "lib" { module.to_vec() } else { inner }, paths);
            }
        }
    }

    /// The module that defines what `path` names in `module`, unless that is another crate.
    fn resolve(&self, module: &[String], path: &[String]) -> Option<Segments> {
        let mut at = module.to_vec();
        for (index, name) in path.iter().enumerate() {
            let child = [&at[..], std::slice::from_ref(name)].concat();
            match name.as_str() {
                "crate" => at.clear(),
                "super" => drop(at.pop()),
                "self" => {}
                _ if self.0.contains_key(&child) => at = child,
                _ if index == 0 => return None,
                _ => {
                    let mut passed_on =
                        self.0[&at].reexported.iter().chain(&self.0[&at].used).filter(|_| !at.is_empty());
                    let source = passed_on.find(|other| other.last() == Some(name));
                    return source.map_or(Some(at.clone()), |source| self.resolve(&at, source));
                }
            }
        }
        Some(at)
    }
}

/// The files that each file uses. `lib.rs` has the empty name.
fn imports() -> BTreeMap<String, BTreeSet<String>> {
    let mut modules = Modules(BTreeMap::new());
    modules.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]);
    let of = |(module, paths): (&Segments, &Paths)| {
        let targets = paths.used.iter().filter_map(|path| modules.resolve(module, path));
        (module.join("::"), targets.filter(|target| target != module).map(|target| target.join("::")).collect())
    };
    modules.0.iter().map(of).collect()
}

#[test]
fn each_folder_uses_only_those_below_it() {
    let place = |module: &str| {
        let holds = |folder: &&&str| module == **folder || module.starts_with(&format!("{folder}::"));
        LAYERS.iter().enumerate().find_map(|(depth, layer)| Some((depth, layer.iter().find(holds)?)))
    };
    let imports = imports();
    assert!(imports["engine::batch"].contains("kernels"));
    for (module, target) in imports.iter().flat_map(|(module, targets)| targets.iter().map(move |t| (module, t))) {
        let allowed = place(module).zip(place(target)).is_some_and(|(from, to)| from == to || from.0 < to.0);
        assert!(allowed, "{module} uses `{target}`");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut rest = imports();
    // What remains after files without imports or without importers are dropped again and again lies on circles.
    while let Some(end) = rest.keys().find(|&m| rest[m].is_empty() || rest.values().all(|t| !t.contains(m))).cloned() {
        rest.remove(&end);
        rest.values_mut().for_each(|targets| targets.retain(|target| *target != end));
    }
    assert!(rest.is_empty(), "{rest:#?}");
}

//! The folder's guarantees, on made-up rows.

use std::fs;
use std::ops::Range;
use std::path::PathBuf;

use tempfile::TempDir;

use super::*;
use crate::error::Error;
use crate::model::Status;

/// A folder to fill with rows by hand.
pub(crate) struct TestFolder {
    _scratch: TempDir,
    pub folder: Folder,
    pub study: Study,
}

impl TestFolder {
    pub fn new(scenario: &str) -> TestFolder {
        let scratch = TempDir::new().unwrap();
        TestFolder {
            folder: Folder::new(&scratch.path().join("out")),
            _scratch: scratch,
            study: Study::example(scenario),
        }
    }

    fn claim(&self, study: &Study, blocks: Range<u64>) -> Result<(Claim, Inventory)> {
        Claim::take(&self.folder, study, &[Span { point: 0, start: blocks.start, end: blocks.end }], &|_| {})
    }

    /// Writes one part, whose rows `fill` completes.
    pub fn write(&self, point: u32, blocks: Range<u64>, fill: impl Fn(&mut Row)) -> Vec<Row> {
        let keys = blocks.flat_map(|block| self.study.schemes.iter().map(move |&scheme| (block, scheme)));
        let mut rows: Vec<Row> = keys.map(|(block, scheme)| Row::blank(point, block, scheme)).collect();
        rows.iter_mut().for_each(fill);
        let (claim, _) = self.claim(&self.study, 0..0).unwrap();
        claim.write_part(&self.study, &Batch::new(&self.study, &rows, |_| None, Origin::default())).unwrap();
        rows
    }

    fn parts(&self) -> Vec<PathBuf> {
        self.folder.part_paths().unwrap()
    }

    fn blocks_held(&self) -> u64 {
        Inventory::take(&self.folder).unwrap().coverage.blocks()
    }
}

fn refusal<T>(result: Result<T>) -> String {
    match result {
        Err(Error::Input(message)) => message,
        Err(other) => panic!("{other}"),
        Ok(_) => panic!("not refused"),
    }
}

#[test]
fn every_field_of_a_row_comes_back() {
    let mut bench = TestFolder::new("schemes = ['hybrid-wz', 'hybrid-sq', 'cut-set']\noutput.user_rates = true");
    bench.study.manifest.setup.save_matrices = true;
    let rows = bench.write(0, 5..3000, |row| {
        let n = row.block + row.scheme.name().len() as u64;
        let list = |salt: u64| (0..(n + salt) % 4).map(|i| (n * salt + i) as f64 / 7.0).collect();
        *row = Row {
            status: [Status::Converged, Status::IterationLimit, Status::Failed][n as usize % 3],
            iterations: n as u32,
            double_precision: n.is_multiple_of(5),
            sum_rate_mbps: (n % 3 != 2).then_some(n as f64 / 3.0),
            upper_bound_mbps: n.is_multiple_of(2).then_some(n as f64),
            alpha0: 1.0 / n as f64,
            alpha: list(1),
            c_fso_mbps: list(2),
            c_rf_mbps: list(3),
            fronthaul_bits: list(4),
            antenna_bits: list(5),
            user_rate_sic_mbps: list(6),
            user_rate_mmse_mbps: list(7),
            transform_re: list(8),
            transform_im: list(9),
            h_re: list(10),
            h_im: list(11),
            ..row.clone()
        };
    });
    assert_eq!(read_rows(bench.folder.root()).unwrap().collect::<Result<Vec<_>>>().unwrap(), rows);
}

#[test]
fn damage_to_any_byte_of_a_part_is_found() {
    let bench = TestFolder::new("");
    bench.write(0, 0..3, |row| row.sum_rate_mbps = Some(1.0));
    let path = &bench.parts()[0];
    let sound = fs::read(path).unwrap();
    for index in (0..sound.len()).step_by(13) {
        let mut flipped = sound.clone();
        flipped[index] ^= 1 << (index % 8);
        for damaged in [&flipped[..], &sound[..index]] {
            fs::write(path, damaged).unwrap();
            let inventory = Inventory::take(&bench.folder).unwrap();
            assert_eq!((inventory.parts.len(), inventory.rejected.len()), (0, 1), "byte {index}");
        }
    }
}

#[test]
fn overlapping_parts_count_once_and_the_smaller_is_set_aside() {
    let bench = TestFolder::new("");
    bench.write(0, 0..10, |_| {});
    bench.write(0, 8..12, |_| {});
    assert_eq!((bench.parts().len(), bench.blocks_held()), (2, 10));
    bench.claim(&bench.study, 0..20).unwrap();
    assert_eq!((bench.parts().len(), bench.blocks_held()), (1, 10));
    assert_eq!(fs::read_dir(bench.folder.root().join("set-aside")).unwrap().count(), 1);
}

#[test]
fn blocks_have_one_writer_at_a_time() {
    let bench = TestFolder::new("");
    let first = bench.claim(&bench.study, 0..10).unwrap();
    let _beside = bench.claim(&bench.study, 10..20).unwrap();
    assert!(refusal(bench.claim(&bench.study, 5..8)).contains("is writing blocks 5 to 7 of point 0"));
    drop(first);
    bench.claim(&bench.study, 5..8).unwrap();
}

#[test]
fn parts_suffice_without_the_other_files() {
    let bench = TestFolder::new("seed = 4");
    bench.write(0, 0..10, |_| {});
    fs::write(bench.folder.manifest(), "{ torn").unwrap();
    assert_eq!(bench.blocks_held(), 10);
    assert!(refusal(bench.claim(&Study::example("seed = 5"), 0..1)).contains("seed is 4 there and 5 here"));
    bench.claim(&bench.study, 0..1).unwrap();
    assert_eq!(bench.folder.read_manifest().unwrap().as_ref(), Some(&bench.study.manifest));
}

#[test]
fn files_from_elsewhere_are_refused_and_left_alone() {
    let (bench, other) = (TestFolder::new(""), TestFolder::new("seed = 9"));
    bench.write(0, 0..10, |_| {});
    other.write(0, 10..20, |_| {});
    let stray = bench.folder.blocks().join("stray.parquet");
    fs::copy(&other.parts()[0], &stray).unwrap();
    assert!(refusal(bench.claim(&bench.study, 0..20)).contains("stray.parquet belongs to another study (seed is 9"));
    fs::write(&stray, table::encode(&[table::Column::new("x", table::Kind::Real)], Vec::new()).unwrap()).unwrap();
    assert!(refusal(Inventory::take(&bench.folder)).contains("stray.parquet is not a part"));
    fs::write(bench.folder.manifest(), r#"{"format_version": 2}"#).unwrap();
    assert!(refusal(Inventory::take(&bench.folder)).contains("format version 2"));

    let own = TestFolder::new("");
    fs::create_dir(own.folder.root()).unwrap();
    fs::write(own.folder.scenario(), "# mine").unwrap();
    assert!(refusal(own.claim(&own.study, 0..1)).contains("would overwrite"));
    assert_eq!(fs::read_to_string(own.folder.scenario()).unwrap(), "# mine");
}

use std::io::Cursor;

use clap::Parser;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::model::Complex;

macro_rules! fixture {
    ($name:literal) => {
        include_bytes!(concat!("../../fixtures/channels/", $name)).as_slice()
    };
}

#[derive(Parser)]
struct Command {
    #[arg(long)]
    channels: String,
    #[command(flatten)]
    options: ChannelOptions,
}

fn scenario([units, antennas, users]: [usize; 3], overrides: &[&str]) -> Scenario {
    let text = format!("[network]\nradio_units = {units}\nru_antennas = {antennas}\nusers = {users}\ncu_antennas = 7");
    Scenario::from_toml(&text, &overrides.iter().map(|text| text.to_string()).collect::<Vec<_>>()).unwrap()
}

fn read_for(scenario: &Scenario, bytes: &[u8], flags: &str) -> Result<ChannelFile> {
    let options =
        Command::parse_from(["run", "--channels", "file"].into_iter().chain(flags.split_whitespace())).options;
    let path = Path::new("file");
    ChannelFile::read(Box::new(Cursor::new(bytes.to_vec())), path, &options, scenario)
        .map_err(|fault| fault.about(path))
}

/// At the fixtures' sizes.
fn read(bytes: &[u8], flags: &str) -> Result<ChannelFile> {
    read_for(&scenario([2, 3, 4], &[]), bytes, flags)
}

fn npy(descr: &str, fortran_order: bool, shape: &[usize], values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    let shape: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let order = if fortran_order { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    let mut bytes = [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat();
    bytes.extend(values.into_iter().flat_map(f64::to_le_bytes));
    bytes
}

fn filled(shape: &[usize], value: f64) -> Vec<u8> {
    npy("<f8", false, shape, vec![value; shape.iter().product()])
}

fn counting(block: u64, values: u64, factor: Complex) -> Option<Vec<Complex>> {
    Some((block * values..(block + 1) * values).map(|index| factor * index as f64).collect())
}

fn expected(block: u64) -> Given {
    Given {
        capacities: None,
        access: counting(block, 24, Complex::new(1.0, -2.0)),
        fronthaul: counting(block, 42, Complex::new(1.0, 3.0)),
        optical: Some(vec![2.0 * block as f64, 2.0 * block as f64 + 1.0]),
    }
}

#[track_caller]
fn assert_refused(outcome: Result<ChannelFile>, phrase: &str) {
    match outcome {
        Err(Error::Input(message)) => assert!(message.contains(phrase), "{message}"),
        other => panic!("expected `{phrase}`, got {other:?}"),
    }
}

#[test]
fn every_format_gives_the_same_gains_and_fingerprint() {
    let plain = read(fixture!("plain.npz"), "").unwrap();
    for bytes in [fixture!("plain.npz"), fixture!("compressed.npz"), fixture!("plain.mat"), fixture!("plain.h5")] {
        let file = read(bytes, "").unwrap();
        assert_eq!((file.blocks(), file.fingerprint()), (5, plain.fingerprint()));
        (0..5).rev().for_each(|block| assert_eq!(file.given(block).unwrap(), expected(block)));
    }
}

#[test]
fn what_the_file_lacks_is_left_to_be_drawn() {
    let files = [
        (fixture!("stacked.npy"), ""),
        (fixture!("big-endian.mat"), ""),
        (fixture!("plain.npz"), "--channel-variable F= --channel-variable g="),
        (fixture!("compressed.mat"), "--channel-variable uplink --channel-variable g="),
    ];
    for (bytes, flags) in files {
        assert_eq!(
            read(bytes, flags).unwrap().given(3).unwrap(),
            Given { access: expected(3).access, ..Given::default() }
        );
    }
}

#[test]
fn each_link_takes_its_own_variable_and_axes() {
    let flags = "--channel-variable uplink --channel-variable g=G --channel-axes g=ru,block";
    let given = read(fixture!("compressed.mat"), flags).unwrap().given(4).unwrap();
    assert_eq!(given, Given { fronthaul: None, ..expected(4) });
}

#[test]
fn matlab_may_drop_a_last_axis_of_one() {
    let flags = "--channel-variable once --channel-variable g= --channel-axes antennas,users,blocks";
    let file = read(fixture!("compressed.mat"), flags).unwrap();
    assert_eq!((file.blocks(), file.given(0).unwrap().access), (1, expected(0).access));
}

#[test]
fn any_order_of_axes_and_choice_of_users_finds_the_right_entries() {
    let mut rng = StdRng::seed_from_u64(1);
    for case in 0..300 {
        // The first cases have more blocks than one tile holds.
        let [blocks, units, antennas, held] =
            if case < 4 { [999, 4, 9, 31] } else { [0; 4].map(|_| rng.random_range(1..5)) };
        let mut users: Vec<usize> = (0..held).collect();
        users.shuffle(&mut rng);
        users.truncate(rng.random_range(1..=held));
        let (stacked, interleave, fortran_order) = (case % 3 > 0, case % 3 == 2, rng.random());
        // Each entry's value is its place in (block, ru, antenna, user), or in (block, stacked antenna, user).
        let mut axes = vec![("block", blocks, units * antennas * held), ("user", held, 1)];
        axes.push(("antenna", if stacked { units * antennas } else { antennas }, held));
        axes.extend((!stacked).then_some(("ru", units, antennas * held)));
        axes.shuffle(&mut rng);
        let mut values = vec![0];
        let mut slowest_first = axes.clone();
        if fortran_order {
            slowest_first.reverse();
        }
        for (_, length, weight) in slowest_first {
            values = values.iter().flat_map(|value| (0..length).map(move |index| value + index * weight)).collect();
        }
        let shape: Vec<_> = axes.iter().map(|axis| axis.1).collect();
        let bytes = npy("<f8", fortran_order, &shape, values.iter().map(|&value| value as f64 / 8.0));
        let flags = format!(
            "--channel-axes {} --channel-users {} {}",
            axes.iter().map(|axis| axis.0).collect::<Vec<_>>().join(","),
            users.iter().map(usize::to_string).collect::<Vec<_>>().join(","),
            if interleave { "--channel-interleave" } else { "" }
        );
        let file = read_for(&scenario([units, antennas, users.len()], &[]), &bytes, &flags).unwrap();
        for block in 0..blocks {
            for (index, gain) in file.given(block as u64).unwrap().access.unwrap().into_iter().enumerate() {
                let (unit, antenna) = (index / users.len() / antennas, index / users.len() % antennas);
                let row = if interleave { antenna * units + unit } else { unit * antennas + antenna };
                let place = (block * units * antennas + row) * held + users[index % users.len()];
                assert_eq!(gain, Complex::from(place as f64 / 8.0), "{flags}");
            }
        }
    }
}

#[test]
fn the_gain_scales_power_and_changes_the_fingerprint() {
    let normalised = read(&filled(&[5, 2, 3, 4], 1.0), "").unwrap();
    let scaled = read(&filled(&[5, 2, 3, 4], 1.0), "--channel-gain-db -100").unwrap();
    assert!((scaled.given(0).unwrap().access.unwrap()[0].re - 1e-5).abs() < 1e-19);
    assert_ne!(scaled.fingerprint(), normalised.fingerprint());
    assert!(normalised.notices().iter().any(|notice| notice.starts_with("warning: H gives a mean SNR of 109 dB")));
    assert!(scaled.notices()[0].ends_with("mean power gain -100.0 dB"));
}

#[test]
fn the_block_count_follows_the_file() {
    let fitted = |text: &str, overrides: &[String]| {
        let mut scenario = Scenario::from_toml(text, overrides)?;
        read_for(&scenario, &filled(&[5, 2, 8, 8], 0.0), "")?.fit(&mut scenario).map(|()| scenario.blocks())
    };
    assert_eq!(fitted("", &[]).unwrap(), 5);
    assert_eq!(fitted("blocks = 3", &[]).unwrap(), 3);
    assert_eq!(fitted("blocks = 1000", &[]).unwrap(), 5);
    assert!(fitted("", &["blocks=6".into()]).unwrap_err().to_string().contains("use --blocks 5"));
}

#[test]
fn an_unclear_shape_is_never_guessed() {
    let square = scenario([2, 8, 16], &[]);
    let ambiguous = "ambiguous; add --channel-axes antenna,user,block or --channel-axes user,antenna,block";
    assert_refused(read_for(&square, &filled(&[16, 16, 100], 0.0), ""), ambiguous);
    assert_refused(read(&filled(&[4, 2, 3, 9], 0.0), ""), "another order, add --channel-axes user,ru,antenna,block");
    assert_refused(read(&filled(&[5, 2, 3, 9], 0.0), ""), "network.users is 4; choose some");
    assert_refused(read(&filled(&[9, 9, 9], 0.0), ""), "2 RUs of 3 antennas and 4 users");
    assert_refused(read(&filled(&[], 0.0), ""), "no order of axes fits");
    let swept = scenario([2, 3, 4], &["sweep.network.users=[3, 4]"]);
    assert_refused(read_for(&swept, fixture!("plain.npz"), ""), "network.users cannot be swept");
}

#[test]
fn bad_files_and_options_name_their_cause() {
    let plain = fixture!("plain.npz");
    let mut flipped = plain.to_vec();
    flipped[1000] ^= 1;
    let nan = npy("<f8", false, &[5, 2, 3, 4], (0..120).map(|index| if index == 80 { f64::NAN } else { 0.0 }));
    let cases: &[(&[u8], &str, &str)] = &[
        (&nan, "", "block 3 (from 0) holds a NaN"),
        (&filled(&[5, 2, 3, 4], f64::INFINITY), "", "infinite"),
        (&filled(&[5, 2], -1.0), "--channel-variable g=array", "negative"),
        (&filled(&[0, 2, 3, 4], 0.0), "", "is empty"),
        (&npy("<c16", false, &[1 << 40, 2, 3, 4], []), "", "limit of 64 GiB"),
        (&npy("<c16", false, &[1 << 20, 2, 3, 4], []), "", "ends too early"),
        (&npy("|O", false, &[5], []), "", "pickled Python objects"),
        (&npy("<c32", false, &[5], []), "", "astype(complex)"),
        (&fixture!("stacked.npy").repeat(2), "", "more data follows"),
        (&flipped, "", "damaged"),
        (&plain[..3000], "", "damaged"),
        (&fixture!("plain.mat")[..3000], "", "ends too early"),
        (b"MATLAB 7.3 MAT-file, Platform: GLNXA64", "", "damaged"),
        (b"", "", "empty"),
        (fixture!("compressed.mat"), "--channel-variable uplink", "holds G but no g"),
        (
            fixture!("compressed.mat"),
            "--channel-variable g=",
            "holds uplink ([6, 4, 5], complex float64), G ([2, 5], float64), once",
        ),
        (fixture!("plain.mat"), "--channel-variable cell", "cell array"),
        (fixture!("plain.mat"), "--channel-variable settings", "struct"),
        (plain, "--channel-variable h", "no variable h; the file holds H ([5, 2, 3, 4], complex float64), F ("),
        (plain, "--channel-variable X=H", "only H, F or g"),
        (plain, "--channel-variable H= --channel-gain-db 3", "options are given for H"),
        (plain, "--channel-axes block,user", "it has 4 axes"),
        (plain, "--channel-axes block,ru,user,user", "twice"),
        (plain, "--channel-axes b,m,n,k", "an order of block,ru,antenna,user"),
        (plain, "--channel-users 1-4", "users 0 to 3, but user 4 is chosen"),
        (plain, "--channel-users 0-4000000000", "more than any network has"),
        (plain, "--channel-users 0-4", "but network.users is 4"),
        (plain, "--channel-units 1,2", "units 0 to 1, but unit 2 is chosen"),
        (plain, "--channel-antennas 0-1", "lists 2 antennas, but network.ru_antennas is 3"),
        (plain, "--channel-axes block,part,antenna,user", "complex already"),
        (plain, "--channel-axes 5,ru,antenna,user", "index 5 is past an axis of length 5"),
        (fixture!("parts.npz"), "--channel-variable H_r+parts", "of one shape"),
        (fixture!("refused.h5"), "", "H is a link to another file"),
        (fixture!("refused.h5"), "--channel-variable outside", "lie in another file"),
        (fixture!("refused.h5"), "--channel-variable virtual", "lie in another file"),
        (fixture!("refused.h5"), "--channel-variable unwritten", "never written"),
        (fixture!("refused.h5"), "--channel-variable coarse", "limit of 256 MiB"),
        (fixture!("refused.h5"), "--channel-variable vast", "limit of 64 GiB"),
        (fixture!("refused.h5"), "--channel-variable a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a/a", "limit of 16 levels"),
        (fixture!("growing.h5"), "", "can grow along several axes"),
        (&fixture!("plain.h5")[..6000], "", "damaged"),
        (plain, "--channel-users 0,1,1,2", "user 1 twice"),
        (plain, "--channel-interleave", "has an ru axis"),
        (plain, "--channel-gain-db NaN", "from -300 to 300"),
    ];
    for (bytes, flags, phrase) in cases {
        assert_refused(read(bytes, flags), phrase);
    }
}

#[test]
fn damaged_files_are_refused_or_give_finite_gains() {
    let samples = [
        fixture!("plain.npz"),
        fixture!("compressed.npz"),
        fixture!("stacked.npy"),
        fixture!("plain.mat"),
        fixture!("compressed.mat"),
        fixture!("big-endian.mat"),
        fixture!("parts.npz"),
        fixture!("plain.h5"),
        fixture!("groups.h5"),
        fixture!("latest.h5"),
        fixture!("nested.mat"),
        fixture!("nested-v73.mat"),
        fixture!("octave.mat"),
        fixture!("octave.h5"),
        fixture!("native.h5"),
        fixture!("named.nc"),
    ];
    let words: &[&[u8]] = &[
        &[0xff; 4],
        &[0xff; 8],
        &[0xff, 0xff, 0xff, 0x7f],
        &[0; 4],
        &[1],
        &[15],
        b"(",
        b"9999999999",
        b"-1",
        b"PK\x06\x06",
    ];
    let scenario = scenario([2, 3, 4], &[]);
    let share = crate::tests::mutation::accepted_share(&samples, words, |bytes| {
        [
            "",
            "--channel-variable uplink --channel-variable g=",
            "--channel-variable set{2}.channel",
            "--channel-variable fields",
        ]
        .into_iter()
        .any(|flags| match read_for(&scenario, bytes, flags) {
            Ok(file) => {
                let gains = file.given(file.blocks() - 1).unwrap().access.unwrap_or_default();
                assert!(gains.iter().all(|gain| gain.norm_sqr().is_finite()));
                true
            }
            Err(Error::Input(_)) => false,
            Err(other) => panic!("{other}"),
        })
    });
    assert!((0.02..0.8).contains(&share), "{share}");
}

#[test]
fn an_array_is_found_in_parts_groups_structs_and_cells() {
    let matlab = ["sim.out.H", "set{2}.channel", "split", "split.real+split.imag", "runs(2).h"];
    let files = [
        (fixture!("nested.mat"), &matlab[..]),
        (fixture!("nested-v73.mat"), &matlab[..]),
        (fixture!("octave.mat"), &matlab[..]),
        (fixture!("octave.h5"), &matlab[..4]),
        (fixture!("parts.npz"), &["H_r+H_i", "fields", "parts --channel-axes block,part,ru,antenna,user"][..]),
        (fixture!("soft-link.h5"), &["/run/h", "run/h"][..]),
    ];
    let wanted = read(fixture!("stacked.npy"), "").unwrap();
    for (index, (bytes, names)) in files.into_iter().enumerate() {
        for name in names {
            let file =
                read(bytes, &format!("--channel-variable {name}")).unwrap_or_else(|why| panic!("{index}: {why}"));
            assert_eq!(file.fingerprint(), wanted.fingerprint(), "{index}: {name}");
        }
    }
    assert_eq!(read(fixture!("groups.h5"), "").unwrap().fingerprint(), wanted.fingerprint());
}

#[test]
fn a_damaged_hdf5_header_does_not_leave_its_link_to_be_drawn() {
    let (whole, mut refused) = (fixture!("latest.h5"), 0);
    let wanted = read(fixture!("plain.npz"), "").unwrap();
    assert_eq!(read(whole, "").unwrap().fingerprint(), wanted.fingerprint());
    for start in (0..whole.len()).filter(|&start| whole[start..].starts_with(b"OHDR")) {
        let mut damaged = whole.to_vec();
        damaged[start + 40] ^= 1;
        assert_refused(read(&damaged, ""), "damaged");
        refused += 1;
    }
    assert_eq!(refused, 4);
}

/// Follows the first flag of each refusal.
fn read_as_advised(bytes: &[u8], mut flags: String) -> ChannelFile {
    for _ in 0..3 {
        let message = match read(bytes, &flags) {
            Ok(file) => return file,
            Err(error) => error.to_string(),
        };
        assert!(message.contains("float"), "the contents are not listed: {message}");
        let mut words = message.split(' ').skip_while(|word| !word.starts_with("--channel"));
        flags += &format!(" {} {}", words.next().unwrap(), words.next().unwrap().trim_matches(['\'', '.']));
    }
    panic!("{flags} does not read it")
}

#[test]
fn the_advice_of_a_refusal_reads_the_file() {
    for bytes in [fixture!("nested.mat"), fixture!("nested-v73.mat"), fixture!("octave.h5"), fixture!("parts.npz")] {
        assert_eq!(read_as_advised(bytes, String::new()).blocks(), 5);
    }
    let shapes: [(&[usize], u64); 5] = [
        (&[5, 2, 3, 4, 2], 5),
        (&[5, 7, 2, 3, 4], 35),
        (&[1, 3, 4, 2, 1, 5], 5),
        (&[5, 2, 9, 4], 5),
        (&[5, 8, 3, 7], 5),
    ];
    for (shape, blocks) in shapes {
        assert_eq!(read_as_advised(&filled(shape, 0.0), String::new()).blocks(), blocks, "{shape:?}");
    }
}

#[test]
fn spare_fixed_repeated_and_part_axes_find_the_right_entries() {
    let mut rng = StdRng::seed_from_u64(2);
    for case in 0..300 {
        // The first cases have more blocks than one tile holds, or axes too long to be read whole.
        let mut length = |most: usize| rng.random_range(2..=most);
        let [slow, fast, spare] = [[40, 300, 3], [300, 40, 3], [3, 2, 5000]].get(case / 3).copied().unwrap_or([
            length(4),
            length(4),
            length(4),
        ]);
        let (held_units, held_antennas, index) = (length(3), length(4), length(spare) - 1);
        let index_name = index.to_string();
        // Each entry's value is its index along each axis, as the digits of one number.
        let mut axes =
            vec![("ru", held_units, 1.0), ("antenna", held_antennas, 4.0), ("user", 2, 16.0), ("part", 2, 32.0)];
        axes.extend([
            ("block", fast, 64.0),
            ("block", slow, 64.0),
            (index_name.as_str(), spare, 0.0),
            ("", 1, 0.0),
            ("", 1, 0.0),
        ]);
        axes.shuffle(&mut rng);
        let block_places: Vec<usize> = (0..axes.len()).filter(|&place| axes[place].0 == "block").collect();
        axes[block_places[0]].2 *= axes[block_places[1]].1 as f64;
        let (fortran_order, mut slowest_first, mut values) = (rng.random(), axes.clone(), vec![0.0]);
        if fortran_order {
            slowest_first.reverse();
        }
        for (name, length, weight) in slowest_first {
            let step = |i: usize| if name == index_name && i != index { f64::NAN } else { i as f64 * weight / 1024.0 };
            values = values.iter().flat_map(|value| (0..length).map(move |i| value + step(i))).collect();
        }
        let bytes = npy("<f8", fortran_order, &axes.iter().map(|axis| axis.1).collect::<Vec<_>>(), values);
        let names: Vec<&str> = axes.iter().map(|axis| axis.0).filter(|name| !name.is_empty()).collect();
        let flags =
            format!("--channel-axes {} --channel-units {},0 --channel-antennas 1", names.join(","), held_units - 1);
        let file = read_for(&scenario([2, 1, 2], &[]), &bytes, &flags).unwrap();
        assert_eq!(file.blocks(), (slow * fast) as u64);
        for block in 0..file.blocks() {
            let wanted = [held_units - 1, held_units + 15, 0, 16].map(|place| (64 * block as usize + 4 + place) as f64);
            assert_eq!(
                file.given(block).unwrap().access.unwrap(),
                wanted.map(|re| Complex::new(re, re + 32.0) / 1024.0),
                "{flags}"
            );
        }
    }
}

#[test]
fn stacked_antennas_are_chosen_one_by_one_or_by_unit() {
    let bytes = npy("<f8", false, &[1, 12, 4], (0..48).map(|index| f64::from(index / 4)));
    let cases = [
        ("--channel-antennas 11,0-4", [11, 0, 1, 2, 3, 4]),
        ("--channel-units 3,1", [9, 10, 11, 3, 4, 5]),
        ("--channel-units 3,1 --channel-interleave", [3, 7, 11, 1, 5, 9]),
    ];
    for (flags, rows) in cases {
        let gains = read(&bytes, &format!("--channel-axes block,antenna,user {flags}"))
            .unwrap()
            .given(0)
            .unwrap()
            .access
            .unwrap();
        assert!(gains.iter().step_by(4).map(|gain| gain.re as i32).eq(rows), "{flags}");
    }
}

#[test]
fn a_chunked_array_larger_than_a_slab_is_put_together() {
    let values: Vec<f64> = (0..100_003 * 24).map(f64::from).map(|value| value / 4.0).collect();
    let mut builder = hdf5_pure::FileBuilder::new();
    builder
        .create_dataset("H")
        .with_f64_data(&values)
        .with_shape(&[2, 3, 4, 100_003])
        .with_chunks(&[2, 2, 3, 5000])
        .with_shuffle();
    let chunked = read(&builder.finish().unwrap(), "--channel-axes ru,antenna,user,block").unwrap();
    let plain = read(&npy("<f8", false, &[2, 3, 4, 100_003], values), "--channel-axes ru,antenna,user,block").unwrap();
    assert_eq!(chunked.fingerprint(), plain.fingerprint());
}

#[test]
fn a_real_channel_and_one_divided_by_the_noise_get_warnings() {
    let warnings = |bytes: &[u8], flags: &str| read(bytes, flags).unwrap().notices()[1..].join("\n");
    let real = npy("<f8", false, &[5, 2, 3, 4], [1e-5, -1e-5].repeat(60));
    assert!(warnings(&real, "").starts_with("warning: H is real; if its imaginary parts"));
    assert!(
        warnings(fixture!("stacked.npy"), "--channel-gain-db -80")
            .contains("divided by the noise in mW, use --channel-gain-db -173.0")
    );
    assert_eq!(warnings(fixture!("stacked.npy"), "--channel-gain-db -110"), "");
}

#[test]
fn keys_for_drawing_a_link_are_refused_where_the_file_gives_it() {
    let cases: [&[&str]; 5] = [
        &["layout.side_m=100", "access.shadowing_db=4"],
        &["pilots.count=2", "pilots.coherence_samples=9"],
        &["access.power_control=-0.5"],
        &["access.gain_at_1m_db=-30", "access.path_loss_exponent=3"],
        &["fso.pointing_jitter_mrad=1"],
    ];
    for keys in cases {
        let message = read_for(&scenario([2, 3, 4], keys), fixture!("plain.npz"), "").unwrap_err().to_string();
        let advice = message.split([' ', ',']).filter(|word| word.ends_with('=') && word.len() > 2);
        read_for(
            &scenario([2, 3, 4], &keys.iter().copied().chain(advice).collect::<Vec<_>>()),
            fixture!("plain.npz"),
            "",
        )
        .unwrap();
        read_for(&scenario([2, 3, 4], keys), fixture!("plain.npz"), "--channel-variable H= --channel-variable g=")
            .unwrap();
    }
}

#[test]
fn large_scale_gains_and_a_very_low_snr_get_warnings() {
    let warnings = |bytes: &[u8], flags: &str| read(bytes, flags).unwrap().notices()[1..].to_vec();
    let powers = warnings(&filled(&[5, 2, 3, 4], 1e-9), "");
    assert!(powers[0].contains("large-scale gains, powers") && powers[1].contains("SNR of only -71 dB"), "{powers:?}");
    let decibels = warnings(&filled(&[5, 2, 3, 4], -90.0), "");
    assert!(decibels.len() == 1 && decibels[0].contains("large-scale gains in dB"), "{decibels:?}");
    let over_the_noise = npy("<f8", false, &[5, 2, 3, 4], [20.0, -10.0].repeat(60));
    assert!(warnings(&over_the_noise, "")[0].contains("large-scale gains in dB"));
    assert!(warnings(fixture!("stacked.npy"), "--channel-gain-db -185")[0].contains("SNR of only -32 dB"));
    assert_eq!(warnings(fixture!("stacked.npy"), "--channel-gain-db -180"), [""; 0]);
}

#[test]
fn the_native_complex_type_named_axes_and_packed_values_give_the_same_gains() {
    for bytes in [fixture!("native.h5"), fixture!("native-latest.h5")] {
        assert_eq!(read(bytes, "").unwrap().given(4).unwrap(), Given { optical: None, ..expected(4) });
    }
    let wanted = read(fixture!("stacked.npy"), "").unwrap();
    for (bytes, flags) in [(fixture!("named.nc"), ""), (fixture!("packed.nc"), "--channel-variable run")] {
        assert_eq!(read(bytes, flags).unwrap().fingerprint(), wanted.fingerprint(), "{flags}");
    }
    assert_refused(
        read(fixture!("packed.nc"), "--channel-variable run/holed"),
        "block 3 (from 0) holds a NaN or a fill",
    );
    assert_refused(read(fixture!("packed.nc"), "--channel-variable run/re+run/unturned"), "with the same axes");
}

/// An HDF5 file of complex arrays, and of real ones where the name is `tau`, with any names on their axes.
fn hdf5(arrays: &[(&str, &[u64], &str)]) -> Vec<u8> {
    let mut builder = hdf5_pure::FileBuilder::new();
    for &(name, shape, labels) in arrays {
        let counting = (0..shape.iter().product()).map(|index: u64| 1e-7 * index as f64);
        let dataset = builder.create_dataset(name);
        match name {
            "tau" => dataset.with_f64_data(&Vec::from_iter(counting)),
            _ => dataset.with_complex64_data(&Vec::from_iter(counting.map(|value| (value, -value)))),
        };
        let labels = hdf5_pure::AttrValue::StringArray(labels.split(',').map(String::from).collect());
        dataset.with_shape(shape).set_attr("DIMENSION_LABELS", labels);
    }
    builder.finish().unwrap()
}

#[test]
fn the_names_of_axes_decide_between_orders_that_fit() {
    let read =
        |labels: &str, flags: &str| read_for(&scenario([2, 4, 4], &[]), &hdf5(&[("H", &[5, 2, 4, 4], labels)]), flags);
    let [standard, swapped] = ["block,ru,antenna,user", "block,ru,user,antenna"]
        .map(|axes| read("", &format!("--channel-axes {axes}")).unwrap().fingerprint().to_string());
    let cases = [
        ("block,ru,user,antenna", "", &swapped, ""),
        ("realizations,APs,num_ue,rxAntennaIndex", "", &swapped, ""),
        ("subcarrier,base_station,element,terminal", "", &standard, ""),
        ("dim_0,dim_1,dim_2,dim_3", "", &standard, ""),
        ("draw,rx,rx_ant,tx", "", &standard, ""),
        ("draw,site,i,j", "", &standard, "To be sure, add --channel-axes block,ru,antenna,user or"),
        ("block,ru,user,antenna", "--channel-axes block,ru,antenna,user", &standard, "overrules that"),
    ];
    for (labels, flags, wanted, warning) in cases {
        let file = read(labels, flags).unwrap();
        let warnings = file.notices()[1..].join("\n");
        assert_eq!((file.fingerprint(), warnings.is_empty()), (wanted.as_str(), warning.is_empty()), "{labels}");
        assert!(warnings.contains(warning), "{warnings}");
    }
    assert_refused(read("draw,rx,tx,rx_ant", ""), "order open; add --channel-axes block,ru,user,antenna. In all");
    assert_refused(
        read("user,ru,antenna,block", ""),
        "the user axis has length 5, but network.users is 4; choose some",
    );
}

#[test]
fn advice_names_the_frequency_response_and_never_the_paths() {
    let (paths, delays): (&[u64], &[u64]) = (&[1, 1, 6, 4, 1, 9, 7], &[1, 1, 4, 9]);
    for name in ["a", "h", "gains"] {
        let beside = hdf5(&[(name, paths, ""), ("tau", delays, ""), ("h_freq", &[1, 1, 6, 4, 1, 1, 9], "")]);
        assert_refused(read(&beside, ""), "--channel-variable h_freq");
        assert_eq!(read_as_advised(&beside, String::new()).notices().len(), 1);
        let alone = hdf5(&[(name, paths, ""), ("tau", delays, "")]);
        assert_refused(read(&alone, ""), "paths with their delays, so save the frequency response");
        let insisted = read(&alone, &format!("--channel-variable {name} --channel-axes antenna,user,block,block"));
        assert!(insisted.unwrap().notices()[1].contains("one path is no channel"));
    }
}

#[test]
fn a_format_that_cannot_be_read_is_named() {
    let mut torch = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for member in ["tensor/data.pkl", "tensor/data/0"] {
        torch.start_file(member, zip::write::SimpleFileOptions::default()).unwrap();
    }
    let cases: [(&[u8], &str); 5] = [
        (&torch.finish().unwrap().into_inner(), "PyTorch file, which cannot be read; save the tensor as an array"),
        (b"\x80\x02\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19.", "PyTorch file"),
        (b"\x80\x04\x95", "Python pickle"),
        (b"\x40\0\0\0\0\0\0\0{\"H\":", "safetensors"),
        (b"CDF\x02\0\0\0\0", "save it as NetCDF-4"),
    ];
    for (bytes, phrase) in cases {
        assert_refused(read(bytes, ""), phrase);
    }
}

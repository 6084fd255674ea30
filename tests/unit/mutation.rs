//! Seeded damage to sample files, for testing that readers refuse bad input instead of panicking.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// Gives `read` damaged copies of the samples, into some of which `words` are spliced. Returns the share it accepted.
///
/// `FOGHAUL_MUTATIONS` raises the count for a long search.
pub(crate) fn accepted_share(samples: &[&[u8]], words: &[&[u8]], mut read: impl FnMut(&[u8]) -> bool) -> f64 {
    let count = std::env::var("FOGHAUL_MUTATIONS").map_or(3000, |count| count.parse().expect("a count"));
    let accepted = (0..count).filter(|&seed| {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut bytes = samples[seed as usize % samples.len()].to_vec();
        for _ in 0..rng.random_range(1..4) {
            mutate(&mut bytes, words, &mut rng);
        }
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&bytes)));
        outcome.unwrap_or_else(|_| panic!("mutation {seed} failed: {}", bytes.escape_ascii()))
    });
    accepted.count() as f64 / count as f64
}

fn mutate(bytes: &mut Vec<u8>, words: &[&[u8]], rng: &mut StdRng) {
    // Headers and directories lie at the ends.
    let near_end = rng.random_range(0..=bytes.len().min(256));
    let start = [near_end, bytes.len() - near_end, rng.random_range(0..=bytes.len())][rng.random_range(0..3)];
    let word = words[rng.random_range(0..words.len())].to_vec();
    let (replaced, new) = match rng.random_range(0..12) {
        0..=2 => (1, vec![rng.random()]),
        3..=5 => (word.len(), word),
        6..=7 => (0, word),
        8 => (0, word.repeat(rng.random_range(2..300))),
        9 => (rng.random_range(1..40), Vec::new()),
        10 => (0, bytes[start..bytes.len().min(start + 40)].to_vec()),
        _ => (bytes.len(), Vec::new()),
    };
    bytes.splice(start..bytes.len().min(start + replaced), new);
}

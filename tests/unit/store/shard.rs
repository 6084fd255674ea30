use super::*;
use crate::store::Coverage;

#[test]
fn shards_divide_a_study_with_no_gap_or_overlap() {
    for (points, blocks, count) in [(1, 10, 3), (5, 1, 4), (7, 1000, 16), (2, 3, 9), (3, 1_000_000_000, 7)] {
        let sweep = format!("sweep.network.users = {{ from = 1, to = {points}, step = 1 }}");
        for stop in ["", "stop.relative_width = 0.1"] {
            let study = Study::example(&format!("blocks = {blocks}\n{stop}\n{sweep}"));
            let mut all = Coverage::default();
            for shard in (0..count).map(|index| Shard::new(index, count).unwrap()) {
                let spans = shard.spans(&study);
                assert_eq!(all.first_shared(&spans), None);
                assert_eq!(Shard::owners(&study, count, &spans), Vec::from_iter(spans.first().map(|_| shard)));
                all.extend(spans);
            }
            assert_eq!(all, Shard::WHOLE.spans(&study).into_iter().collect());
        }
    }
}

#[test]
fn only_a_share_that_exists_is_read() {
    assert_eq!("3/4".parse::<Shard>().unwrap().to_string(), "3/4");
    for text in ["4/4", "0/0", "1", "-1/2", "a/b", "0/100001"] {
        assert!(matches!(text.parse::<Shard>(), Err(Error::Input(_))), "{text}");
    }
}

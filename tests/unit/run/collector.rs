use std::sync::atomic::AtomicBool;
use std::sync::mpsc::sync_channel;

use super::*;
use crate::store::{Coverage, Origin, Span, Study};

/// The first blocks of each part's spans, when batches of one block arrive in this order from these backends.
fn parts(arrivals: &[(u64, &str)]) -> Vec<Vec<u64>> {
    let (study, interrupt) = (Study::example(""), AtomicBool::new(false));
    let ((sender, batches), (writer, parts)) = (sync_channel(8), sync_channel(8));
    for &(sequence, backend) in arrivals {
        let origin = Origin { backend: backend.into(), ..Origin::default() };
        let mut batch = Batch::new(&study, &[], |_| None, origin);
        batch.contents.spans.push(Span { point: 0, start: 10 * sequence, end: 10 * sequence + 1 });
        sender.send(Finished { sequence, batch, notices: Vec::new() }).unwrap();
    }
    drop(sender);
    collect(batches, writer, &Scheduler::new(&[], Coverage::default(), None, 1, &interrupt), &|_| {});
    parts.into_iter().map(|part| part.contents.spans.iter().map(|span| span.start).collect()).collect()
}

#[test]
fn parts_are_in_order_and_from_one_device_each() {
    assert_eq!(parts(&[(1, "gpu"), (0, "gpu"), (4, "cpu"), (2, "cpu")]), [[0, 10], [20, 40]]);
}

#[test]
fn nothing_is_stored_if_the_first_batch_fails_its_audit() {
    assert!(parts(&[(1, "gpu"), (2, "gpu")]).is_empty());
}

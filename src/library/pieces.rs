//! Spreads a call's blocks over the workers in pieces, each of which writes its own part of the results.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use bytemuck::Zeroable;

use crate::backend::cpu::MAX_WIDTH;
use crate::engine::{Engine, Request, Worker};
use crate::error::Result;
use crate::model::Parameters;
use crate::sync::lock;

/// What a call runs on.
#[derive(Clone, Copy)]
pub(crate) struct Call<'a> {
    pub engine: &'a Engine,
    /// Called on the caller's thread between pieces. An error ends the call.
    pub check_interrupt: &'a dyn Fn() -> Result<()>,
}

/// How a call's blocks are cut.
#[derive(Clone, Copy)]
pub(super) struct Pieces {
    pub blocks: usize,
    /// The blocks of every piece but the last.
    pub length: usize,
}

impl Call<'_> {
    /// A GPU wants whole batches, whereas a short call on the CPU is best spread over the cores.
    pub(super) fn cut(self, blocks: usize, parameters: &Parameters, request: &Request) -> Pieces {
        let ways = if self.engine.accelerator().is_some() { 1 } else { self.engine.workers() };
        let share = blocks.div_ceil(ways).next_multiple_of(MAX_WIDTH);
        Pieces { blocks, length: share.min(self.engine.batch_size(parameters, request)) }
    }

    /// Does the work on every piece, or until one fails. This thread is one of the workers.
    pub(super) fn run(
        self,
        pieces: Pieces,
        work: impl Fn(&mut Worker, Range<usize>) -> Result<()> + Sync,
    ) -> Result<()> {
        let (engine, Pieces { blocks, length }, next) = (self.engine, pieces, AtomicUsize::new(0));
        let take_pieces = |check_interrupt: &dyn Fn() -> Result<()>| {
            let (mut worker, mut outcome) = (engine.worker(), Ok(()));
            while outcome.is_ok() {
                let first = next.fetch_add(length, Ordering::Relaxed);
                if first >= blocks {
                    return Ok(());
                }
                outcome = work(&mut worker, first..blocks.min(first + length)).and_then(|()| check_interrupt());
            }
            next.store(blocks, Ordering::Relaxed);
            outcome
        };
        thread::scope(|scope| {
            let helpers = engine.workers().min(blocks.div_ceil(length)) - 1;
            let helpers: Vec<_> = (0..helpers).map(|_| scope.spawn(|| take_pieces(&|| Ok(())))).collect();
            take_pieces(self.check_interrupt)?;
            helpers
                .into_iter()
                .try_for_each(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }
}

/// One array of results, which all pieces can write at once.
pub(super) struct Output<'a, T> {
    parts: Vec<Mutex<&'a mut [T]>>,
    /// The entries of a block. With 0, the array is left empty.
    size: usize,
    piece_length: usize,
}

impl Pieces {
    /// Gives the array `size` entries for each block. Its memory is first touched by the piece that writes it.
    pub fn output<T: Zeroable>(self, array: &mut Vec<T>, size: usize) -> Output<'_, T> {
        *array = bytemuck::zeroed_vec(self.blocks * size);
        let parts = array.chunks_mut((self.length * size).max(1)).map(Mutex::new).collect();
        Output { parts, size, piece_length: self.length }
    }
}

impl<T: Copy> Output<'_, T> {
    /// Sets the entries of a piece, given those of each of its blocks. A block with too few gets `missing` for the rest.
    pub fn write<B: IntoIterator<Item = T>>(&self, piece: &Range<usize>, blocks: impl Iterator<Item = B>, missing: T) {
        let Some(part) = self.parts.get(piece.start / self.piece_length) else { return };
        for (places, entries) in lock(part).chunks_mut(self.size).zip(blocks) {
            let written = places.iter_mut().zip(entries).map(|(place, entry)| *place = entry).count();
            places[written..].fill(missing);
        }
    }
}

//! A uniform sample of a stream of unknown length.

use fastrand::Rng;

use crate::row::Word;

/// Keeps about every `gap`-th row that it is offered, and halves its rows whenever they fill it. Its cost
/// follows the rows that it keeps, so it can be offered a million at once.
#[derive(Debug)]
pub(crate) struct Reservoir {
    pub words: Vec<Word>,
    width: usize,
    capacity: usize,
    gap: usize,
    /// How many more rows go by before the next is kept.
    skip: usize,
    offered: usize,
    random: Rng,
}

impl Reservoir {
    /// It holds between half of `capacity` rows and all, once it has been offered that many. Samples that
    /// are compared need different seeds, or they take the same rows of the same data.
    pub fn new(width: usize, capacity: usize, seed: u64) -> Self {
        let (width, random) = (width.max(1), Rng::with_seed(seed));
        Self { words: Vec::new(), width, capacity, gap: 1, skip: 0, offered: 0, random }
    }

    /// Offers `count` rows. `write` appends the one with a given number.
    #[inline]
    pub fn offer(&mut self, count: usize, mut write: impl FnMut(usize, &mut Vec<Word>)) {
        self.offered += count;
        while self.offered > self.capacity * self.gap {
            self.halve();
        }
        while self.skip < count {
            write(self.skip, &mut self.words);
            // Even gaps could fall into step with a pattern in the rows.
            self.skip += self.random.usize(1..2 * self.gap);
        }
        self.skip -= count;
    }

    /// Offers the rows that begin the records of `stride` words in `words`.
    pub fn offer_rows(&mut self, words: &[Word], stride: usize) {
        let width = self.width;
        self.offer(words.len() / stride, |at, kept| kept.extend(&words[at * stride..][..width]));
    }

    fn halve(&mut self) {
        let (mut kept, rows) = (0, self.len());
        for pair in (0..rows).step_by(2) {
            let row = pair + usize::from(self.random.bool());
            if row < rows {
                self.words.copy_within(row * self.width..(row + 1) * self.width, kept);
                kept += self.width;
            }
        }
        self.words.truncate(kept);
        self.skip += if self.random.bool() { self.gap } else { 0 };
        self.gap *= 2;
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.width
    }

    pub fn offered(&self) -> usize {
        self.offered
    }

    /// How many rows each kept one stands for.
    pub fn weight(&self) -> f64 {
        self.offered.max(1) as f64 / self.len().max(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_of_a_stream_gets_its_share() {
        let (mut reservoir, mut next) = (Reservoir::new(1, 2000, 1), 0);
        for count in [1, 5, 100_000, 3].into_iter().chain([7; 20_000]).chain([759_991]) {
            reservoir.offer(count, |at, words| words.push((next + at) as Word));
            next += count;
        }
        assert_eq!(reservoir.offered(), 1_000_000);
        assert!((1000..2200).contains(&reservoir.len()));
        let share = |keep: &dyn Fn(Word) -> bool| {
            reservoir.words.iter().filter(|&&it| keep(it)).count() as f64 * reservoir.weight() / 1e6
        };
        assert!((share(&|it| it < 100_000) - 0.1).abs() < 0.03);
        assert!((share(&|it| it >= 500_000) - 0.5).abs() < 0.05);
        assert!((share(&|it| it % 4 == 0) - 0.25).abs() < 0.05);
    }
}

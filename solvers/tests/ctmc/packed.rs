//! Exploration of packed states, against the general explorer.

use erlangen_solvers::ctmc::{
    Error, ExploredChain, ListedChain, Model, Options, PackedChain, PackedModel, PackedTransitions, Transitions,
};

/// Jumps all over `0..size`, with loops, repeats and zero rates. The number is spread over `words`.
struct Scatter {
    size: u64,
    words: usize,
}

impl Scatter {
    fn jumps(&self, from: u64) -> [(u64, f64); 4] {
        let next = (from + 1) % self.size;
        [(next, 1.0), ((from * from + 7) % self.size, (from % 3) as f64), (from / 2, 0.5), (next, 0.25)]
    }

    fn pack(&self, number: u64) -> Vec<u64> {
        (0..self.words)
            .rev()
            .map(|word| if word + 1 == self.words { number >> (2 * word) } else { number >> (2 * word) & 3 })
            .collect()
    }
}

fn unpack(state: &[u64]) -> u64 {
    state.iter().fold(0, |number, word| number << 2 | word)
}

impl PackedModel for Scatter {
    type Error = Error;
    type Scratch = ();

    fn words(&self) -> usize {
        self.words
    }

    fn transitions(&self, state: &[u64], (): &mut (), to: &mut PackedTransitions) -> Result<(), Error> {
        for (target, rate) in self.jumps(unpack(state)) {
            to.add(state, rate).copy_from_slice(&self.pack(target));
        }
        Ok(())
    }
}

impl Model for Scatter {
    type State = u64;

    fn initial(&self) -> u64 {
        5
    }

    fn transitions(&self, state: &u64, to: &mut Transitions<u64>) {
        self.jumps(*state).into_iter().for_each(|(target, rate)| to.add(target, rate));
    }
}

#[test]
fn every_width_and_thread_count_gives_the_sorted_chain() {
    const SIZE: usize = 40_000;
    let explored = ExploredChain::new(&Scatter { size: SIZE as u64, words: 1 }, &Options::default()).unwrap();
    let number = |index: usize| *explored.state(index).unwrap() as usize;
    let expected = explored.generator();
    for (words, threads) in [(1, 1), (1, 3), (2, 2), (5, 2)] {
        let model = Scatter { size: SIZE as u64, words };
        let packed = PackedChain::new(&model, &model.pack(5), &Options::default().with_threads(threads)).unwrap();
        assert!(packed.states.chunks(words).map(unpack).eq(0..SIZE as u64));
        assert_eq!((packed.initial, packed.listed.loops[0]), (vec![5], (0, 0.5)));
        let found = packed.listed.chain.generator();
        assert_eq!(found.nnz(), expected.nnz());
        assert!(expected.iter().all(|(rate, (from, to))| found.get(number(from), number(to)) == Some(rate)));
    }
}

#[test]
fn exploration_stops_at_the_memory_limit() {
    let endless = Scatter { size: 1 << 31, words: 1 };
    let refused = PackedChain::new(&endless, &[5], &Options::default().with_max_memory(5_000_000));
    assert!(matches!(refused, Err(Error::TooLarge { lower_bound: true, .. })));
}

#[test]
fn a_list_keeps_its_loops_and_refuses_bad_entries() {
    let options = Options::default();
    let listed =
        ListedChain::new(4, vec![(1, 2, 1.0), (0, 1, 2.0), (1, 1, 3.0), (1, 0, 4.0), (2, 3, 0.0)], &options).unwrap();
    let mut rows = Vec::new();
    let visited = listed.visit_rows(|state, row| {
        rows.push(row.to_vec());
        if row == listed.row(state) { Ok(()) } else { Err(state) }
    });
    assert_eq!(visited, Ok(()));
    assert_eq!(rows, [vec![(1, 2.0)], vec![(0, 4.0), (1, 3.0), (2, 1.0)], vec![], vec![]]);
    assert_eq!((listed.transitions, listed.deadlocks), (4, vec![2, 3]));
    assert!(matches!(ListedChain::new(2, vec![(0, 2, 1.0)], &options), Err(Error::InvalidValue { .. })));
    assert!(matches!(ListedChain::new(2, vec![(0, 0, -1.0)], &options), Err(Error::InvalidRate { .. })));
}

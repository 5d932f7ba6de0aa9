//! Rows that are generated a range at a time, against the generator of the whole chain.

use erlangen_solvers::ctmc::rows::{Rows, StoredRows, share};
use erlangen_solvers::ctmc::{CounterModel, Event, Options, Rate};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Overlapping capacities, and jumps that may be empty, blocked or alike. Rates are whole numbers,
/// so their sums are exact.
fn random_model(random: &mut Xoshiro256PlusPlus) -> CounterModel {
    let mut model = CounterModel::new();
    let count: usize = random.random_range(1..=5);
    let counters: Vec<_> = (0..count).map(|_| model.counter("n", random.random_range(1..=4))).collect();
    for _ in 0..random.random_range(0..=3) {
        let terms: Vec<_> = counters.iter().map(|&counter| (counter, random.random_range(0..=2))).collect();
        model.weighted_capacity(terms, random.random_range(2..=7));
    }
    for _ in 0..10 {
        let [jump, fallback, named] =
            [(); 3].map(|()| [(); 2].map(|()| (counters[random.random_range(0..count)], random.random_range(-1..=2))));
        let event =
            Event::new("event", jump, Rate::of([named[0].0, named[1].0], |[a, b]| f64::from((1 + a + 2 * b) % 4)));
        model.event(if random.random() { event.when_blocked(fallback) } else { event });
    }
    model
}

/// The entries of the generator that one part's rows stand for, as `(target, source, rate)`.
fn entries(chain: &dyn Rows, part: usize, parts: usize) -> Vec<(usize, usize, f64)> {
    let mut entries = Vec::new();
    let listed = chain.for_each_row(share(chain.states(), part, parts), &mut |row| {
        assert!(row.inflows.is_sorted_by(|left, right| left.0 < right.0));
        entries.extend(row.inflows.iter().map(|&(source, rate)| (row.state, source, rate)));
        entries.extend((row.exit_rate > 0.0).then_some((row.state, row.state, -row.exit_rate)));
    });
    listed.map(|()| entries).unwrap()
}

#[test]
fn the_parts_make_up_the_generator() {
    let (mut random, options) = (Xoshiro256PlusPlus::seed_from_u64(9), Options::default());
    let sorted = |mut entries: Vec<(usize, usize, f64)>| {
        entries.sort_by_key(|entry| (entry.0, entry.1));
        entries
    };
    for parts in (1..=5).cycle().take(300) {
        let model = random_model(&mut random);
        let generator = model.build(&options).unwrap().generator(&options).unwrap();
        let transitions: Vec<_> = generator.iter().map(|(&rate, (source, target))| (source, target, rate)).collect();
        let whole =
            sorted(transitions.iter().filter(|entry| entry.2 != 0.0).map(|&(a, b, rate)| (b, a, rate)).collect());

        let (rows, states) = (model.rows(&options).unwrap(), generator.rows());
        assert_eq!(sorted((0..parts).flat_map(|part| entries(&rows, part, parts)).collect()), whole, "{model:?}");
        let stored = |part| StoredRows::new(states, share(states, part, parts), transitions.iter().copied()).unwrap();
        assert_eq!(sorted((0..parts).flat_map(|part| entries(&stored(part), part, parts)).collect()), whole);
    }
}

#[test]
fn the_last_row_of_a_trillion_takes_no_memory() {
    let mut model = CounterModel::new();
    for _ in 0..6 {
        let digit = model.counter("digit", 99);
        model.event(Event::new("up", [(digit, 1)], Rate::constant(2.0)));
        model.event(Event::new("down", [(digit, -1)], Rate::each(digit, 1.0)));
    }
    let (rows, states) = (model.rows(&Options::default().with_max_memory(100_000)).unwrap(), 100usize.pow(6));
    let last = states - 1;
    let inflows = (0..6).rev().map(|place| (last, last - 100usize.pow(place), 2.0));
    assert_eq!(entries(&rows, last, states), inflows.chain([(last, last, -6.0 * 99.0)]).collect::<Vec<_>>());
    assert!(rows.for_each_row(last..states + 1, &mut |_| {}).unwrap_err().is_bad_input());
}

#[test]
fn stored_rows_refuse_what_is_out_of_range() {
    let stored = |transition: (usize, usize, f64)| StoredRows::new(3, 0..2, [transition].into_iter());
    assert!(stored((0, 3, 1.0)).is_err() && stored((0, 1, -1.0)).is_err() && stored((0, 1, f64::NAN)).is_err());
    let rows = stored((0, 1, 1.0)).unwrap();
    assert!(rows.for_each_row(1..3, &mut |_| {}).is_err() && rows.with_initial_state(3).is_err());
}

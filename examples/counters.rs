//! A counter model: narrow and wide calls share a link, and the last circuits are kept for wide ones.

use erlangen::ctmc::{CounterModel, Error, Event, Options, Rate};

const CIRCUITS: u32 = 100;
const WIDTH: u32 = 5;

fn main() -> Result<(), Error> {
    let mut model = CounterModel::new();
    let narrow = model.counter("narrow", CIRCUITS);
    let wide = model.counter("wide", CIRCUITS / WIDTH);
    model.weighted_capacity([(narrow, 1), (wide, WIDTH)], CIRCUITS);

    let has_room = |narrow: u32, wide: u32| narrow + WIDTH * wide + WIDTH <= CIRCUITS;
    let admitted = Rate::of([narrow, wide], move |[narrow, wide]| if has_room(narrow, wide) { 10.0 } else { 0.0 });
    model.event(Event::new("narrow call", [(narrow, 1)], admitted));
    model.event(Event::new("wide call", [(wide, 1)], Rate::constant(1.0)));
    model.event(Event::new("narrow hang-up", [(narrow, -1)], Rate::each(narrow, 1.0)));
    model.event(Event::new("wide hang-up", [(wide, -1)], Rate::each(wide, 1.0)));

    let options = Options::default();
    let chain = model.build(&options)?;
    let solution = chain.stationary(&options)?;
    let blocking = chain.probability(&solution.distribution, |state| !has_room(state[narrow], state[wide]));
    println!("{} states; both kinds of call are blocked with probability {blocking:.7e}", chain.states());
    Ok(())
}

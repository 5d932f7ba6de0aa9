//! The path as counters and events.

use erlangen_solvers::ctmc::{Counter, CounterModel, Event, Rate};

use super::BurstPath;

/// The bursts that hold a wavelength on one link.
#[derive(Clone, Copy)]
pub(super) struct Link {
    /// Long bursts whose head is here; their tail is on the link before, or still at the source.
    pub long_head: Counter,
    pub short: Counter,
    /// Long bursts whose tail is here; their head is on the next link, or at the destination.
    pub long_tail: Counter,
}

pub(super) struct Network {
    pub model: CounterModel,
    pub links: Vec<Link>,
}

impl Link {
    pub fn holders(self) -> [Counter; 3] {
        [self.long_head, self.short, self.long_tail]
    }
}

impl Network {
    pub fn new(path: &BurstPath) -> Self {
        let &BurstPath { wavelengths, sources, short_share, .. } = path;
        let mut model = CounterModel::new();
        let mut links = Vec::new();
        let mut long_head = model.counter("1L", wavelengths);
        for number in 1..=path.links {
            let short = model.counter(number.to_string(), wavelengths);
            let tail_name =
                if number == path.links { format!("{number}L") } else { format!("({number},{})", number + 1) };
            let link = Link { long_head, short, long_tail: model.counter(tail_name, wavelengths) };
            model.capacity(link.holders(), if number == 1 { wavelengths.min(sources) } else { wavelengths });
            links.push(link);
            long_head = link.long_tail;
        }

        let idle = Rate::of(links[0].holders(), move |busy| f64::from(sources - busy.iter().sum::<u32>()));
        let from_sources = idle.times(path.idle_rate / path.holding_rate);
        let local = Rate::constant(path.local_rate / path.holding_rate);
        for (index, link) in links.iter().enumerate() {
            let (arrivals, long) = if index == 0 { (&from_sources, link.long_head) } else { (&local, link.long_tail) };
            model.event(Event::new("short arrival", [(link.short, 1)], arrivals.clone().times(short_share)));
            model.event(Event::new("long arrival", [(long, 1)], arrivals.clone().times(1.0 - short_share)));
            model.event(moving_on(link.short, links.get(index + 1).map(|next| next.short)));
            model.event(moving_on(link.long_head, Some(link.long_tail)));
        }
        model.event(moving_on(long_head, None));
        Self { model, links }
    }
}

/// Bursts finish the node `from`, and leave the path if there is no next node or no room in it.
fn moving_on(from: Counter, to: Option<Counter>) -> Event {
    let jump = [(from, -1)].into_iter().chain(to.map(|to| (to, 1)));
    let event = Event::new("move", jump, Rate::each(from, 1.0));
    if to.is_some() { event.when_blocked([(from, -1)]) } else { event }
}

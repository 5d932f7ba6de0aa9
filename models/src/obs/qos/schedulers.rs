//! What each scheduler remembers of the channels, and where it books a burst.

use rand::Rng;

use erlangen_solvers::simulation::Random;

/// A burst as its header announces it.
#[derive(Clone, Copy)]
pub(super) struct Burst {
    pub class: usize,
    /// When the header arrives.
    pub announced: f64,
    pub start: f64,
    pub length: f64,
}

pub(super) trait Bookings: Clone + Send {
    /// Takes a header, and tells `decided` of each burst that it books (true) or drops (false).
    fn offer(&mut self, burst: Burst, random: &mut Random, decided: impl FnMut(&Burst, bool));

    /// Moves the origin of time forward.
    fn rebase(&mut self, by: f64);

    /// The time at which each channel's last burst ends, if nothing else matters to the scheduler.
    fn horizons(&self) -> Option<&[f64]> {
        None
    }
}

/// The latest available unused channel. Channels are alike, so their horizons are kept in order.
#[derive(Clone)]
pub(super) struct Lauc {
    horizons: Vec<f64>,
}

/// A random channel of the latest available regime.
#[derive(Clone)]
pub(super) struct Blauc {
    channels: Lauc,
    tops: Vec<f64>,
}

/// LAUC on the headers of each period, in the order in which their bursts start.
#[derive(Clone)]
pub(super) struct GroupLauc {
    channels: Lauc,
    window: f64,
    /// When the present period ends.
    closes: f64,
    waiting: Vec<Burst>,
}

/// The channel with room for the burst that leaves the least void before it.
#[derive(Clone)]
pub(super) struct VoidFilling {
    /// By channel: the start and end of its bursts, in order. The first has always ended.
    booked: Vec<Vec<(f64, f64)>>,
}

impl Lauc {
    pub fn new(channels: usize) -> Self {
        Self { horizons: vec![0.0; channels] }
    }

    #[inline]
    fn free_at(&self, time: f64) -> usize {
        self.horizons.partition_point(|&horizon| horizon <= time)
    }

    /// Books on one of the channels that are free in time, which `choose` picks from their number.
    #[inline]
    fn book(&mut self, burst: &Burst, choose: impl FnOnce(&Self, usize) -> usize) -> bool {
        let free = self.free_at(burst.start);
        if free > 0 {
            let (channel, end) = (choose(self, free), burst.start + burst.length);
            let place = self.free_at(end) - 1;
            self.horizons.copy_within(channel + 1..place + 1, channel);
            self.horizons[place] = end;
        }
        free > 0
    }
}

impl Bookings for Lauc {
    #[inline]
    fn offer(&mut self, burst: Burst, _: &mut Random, mut decided: impl FnMut(&Burst, bool)) {
        decided(&burst, self.book(&burst, |_, free| free - 1));
    }

    fn rebase(&mut self, by: f64) {
        self.horizons.iter_mut().for_each(|horizon| *horizon -= by);
    }

    fn horizons(&self) -> Option<&[f64]> {
        Some(&self.horizons)
    }
}

impl Blauc {
    pub fn new(channels: usize, tops: Vec<f64>) -> Self {
        Self { channels: Lauc::new(channels), tops }
    }
}

impl Bookings for Blauc {
    #[inline]
    fn offer(&mut self, burst: Burst, random: &mut Random, mut decided: impl FnMut(&Burst, bool)) {
        let choose = |channels: &Lauc, free: usize| {
            let latest = channels.horizons[free - 1];
            match self.tops.partition_point(|top| burst.announced + top < latest) {
                // Idle channels are all the same.
                0 => free - 1,
                regime => {
                    let first = channels.free_at(burst.announced + self.tops[regime - 1]);
                    random.random_range(first as u32..free as u32) as usize
                }
            }
        };
        decided(&burst, self.channels.book(&burst, choose));
    }

    fn rebase(&mut self, by: f64) {
        self.channels.rebase(by);
    }

    fn horizons(&self) -> Option<&[f64]> {
        self.channels.horizons()
    }
}

impl GroupLauc {
    pub fn new(channels: usize, window: f64) -> Self {
        Self { channels: Lauc::new(channels), window, closes: window, waiting: Vec::new() }
    }
}

impl Bookings for GroupLauc {
    #[inline]
    fn offer(&mut self, burst: Burst, random: &mut Random, mut decided: impl FnMut(&Burst, bool)) {
        if burst.announced >= self.closes {
            self.waiting.sort_unstable_by(|first, second| first.start.total_cmp(&second.start));
            for waiting in self.waiting.drain(..) {
                self.channels.offer(waiting, random, &mut decided);
            }
            let periods = ((burst.announced - self.closes) / self.window).floor() + 1.0;
            self.closes += periods * self.window;
        }
        self.waiting.push(burst);
    }

    fn rebase(&mut self, by: f64) {
        self.channels.rebase(by);
        self.closes -= by;
        self.waiting.iter_mut().for_each(|burst| burst.start -= by);
    }
}

impl VoidFilling {
    pub fn new(channels: usize) -> Self {
        Self { booked: vec![vec![(0.0, 0.0)]; channels] }
    }
}

impl Bookings for VoidFilling {
    fn offer(&mut self, burst: Burst, _: &mut Random, mut decided: impl FnMut(&Burst, bool)) {
        let end = burst.start + burst.length;
        let (mut latest, mut chosen) = (f64::NEG_INFINITY, None);
        for (channel, bursts) in self.booked.iter().enumerate() {
            let next = bursts.partition_point(|booked| booked.1 <= burst.start);
            let before = bursts[next - 1].1;
            if before > latest && bursts.get(next).is_none_or(|booked| booked.0 >= end) {
                (latest, chosen) = (before, Some((channel, next)));
            }
        }
        if let Some((channel, next)) = chosen {
            let bursts = &mut self.booked[channel];
            bursts.insert(next, (burst.start, end));
            let ended = bursts.partition_point(|booked| booked.1 <= burst.announced);
            bursts.drain(..ended - 1);
        }
        decided(&burst, chosen.is_some());
    }

    fn rebase(&mut self, by: f64) {
        self.booked.iter_mut().flatten().for_each(|(start, end)| (*start, *end) = (*start - by, *end - by));
    }
}

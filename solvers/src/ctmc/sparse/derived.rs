//! Chains made from another: a part of it, or the same with a way to stop or to start again.

use super::Generator;
use super::rows::RowWriter;
use crate::ctmc::operator::Operator;

impl Generator {
    /// The chain on one closed class. `position` maps each of `members`, which increase, to its place.
    pub fn restricted(&self, members: &[usize], position: impl Fn(usize) -> Option<usize>) -> Self {
        let mut incoming = RowWriter::default();
        for &member in members {
            incoming.push(self.incoming(member).filter_map(|(source, rate)| Some((position(source)?, rate))));
        }
        Self { incoming: incoming.rows, exit: members.iter().map(|&member| self.exit[member]).collect() }
    }

    /// The chain on `members`, which increase, and after them `sinks` absorbing states. `image` maps
    /// each member to its place, and each other state to the place of its sink.
    pub(super) fn stopped(&self, members: &[usize], sinks: usize, image: &[u32]) -> Self {
        let from_members = |target: usize| {
            let sources = self.incoming(target).map(|(source, rate)| (image[source] as usize, rate));
            sources.filter(|&(source, _)| source < members.len())
        };
        let mut incoming = RowWriter::default();
        let mut into_sinks = vec![Vec::new(); sinks];
        for (state, &place) in image.iter().enumerate() {
            match (place as usize).checked_sub(members.len()) {
                Some(sink) => into_sinks[sink].extend(from_members(state)),
                None => _ = incoming.push(from_members(state)),
            }
        }
        into_sinks.into_iter().for_each(|row| _ = incoming.push(row));
        let exit = members.iter().map(|&member| self.exit[member]).chain(vec![0.0; sinks]);
        Self { incoming: incoming.rows, exit: exit.collect() }
    }

    /// With one more state, which absorbing states lead to, and which leads to each state in
    /// proportion to `start`. Both are left at `rate`.
    pub(super) fn restarting(&self, start: &[f64], rate: f64) -> Self {
        let restart = self.states();
        let mut incoming = RowWriter::default();
        for (state, share) in start.iter().enumerate() {
            incoming.push(self.incoming(state).chain([(restart, rate * share)]));
        }
        incoming.push((0..restart).filter(|&state| self.exit[state] == 0.0).map(|state| (state, rate)));
        let exit = self.exit.iter().map(|&exit| if exit == 0.0 { rate } else { exit });
        Self { incoming: incoming.rows, exit: exit.chain([rate * start.iter().sum::<f64>()]).collect() }
    }

    /// With one more state, which is absorbing, and which every state leads to at `rate`.
    pub fn with_clock(&self, rate: f64) -> Self {
        let mut incoming = RowWriter::default();
        (0..self.states()).for_each(|state| _ = incoming.push(self.incoming(state)));
        incoming.push((0..self.states()).map(|state| (state, rate)));
        Self { incoming: incoming.rows, exit: self.exit.iter().map(|exit| exit + rate).chain([0.0]).collect() }
    }
}

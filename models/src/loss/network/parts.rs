//! The statement of a network.

use crate::Error;

/// The most circuits on a link, in a reservation or in a call.
pub const MOST_CIRCUITS: u32 = 10_000_000;
/// The most erlangs on a route.
pub const MOST_LOAD: f64 = 1e15;

/// Links, and the routes over them. Values are checked when the network is solved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Network {
    /// Routes name a link by its position here.
    pub links: Vec<Link>,
    /// Results come in this order.
    pub routes: Vec<Route>,
    /// What a refused call holds. Default: [`Switching::Circuit`].
    pub switching: Switching,
}

/// A group of circuits, wavelengths or other units of capacity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// For reports and errors.
    pub name: String,
    /// The number of circuits, from 0 to [`MOST_CIRCUITS`].
    pub capacity: u32,
    /// Trunk reservation: a call without priority must leave this many circuits free. Default: 0.
    pub reservation: u32,
}

/// A Poisson stream of calls. Where holding times matter, they are exponential with one mean.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// For reports and errors.
    pub name: String,
    /// Erlangs offered, from 0 to [`MOST_LOAD`].
    pub load: f64,
    /// `(link, circuits)` in the order of travel, with at least one circuit and each link once.
    pub uses: Vec<(usize, u32)>,
    /// Whether its calls may take reserved circuits. Default: no.
    pub priority: bool,
}

/// What a call holds when one of its links has no room.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Switching {
    /// Nothing: it takes all its links or none.
    #[default]
    Circuit,
    /// The links before that one, for its whole length.
    Burst,
}

/// What a route asks of one link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hop {
    pub link: usize,
    pub circuits: u32,
    /// Circuits that it must leave free.
    pub reserved: u32,
}

impl Hop {
    /// The circuits that must be free.
    pub fn need(self) -> u32 {
        self.circuits + self.reserved
    }
}

impl Link {
    /// A link with no reservation.
    pub fn new(name: impl Into<String>, capacity: u32) -> Self {
        Self { name: name.into(), capacity, reservation: 0 }
    }

    /// Sets [`Self::reservation`].
    #[must_use]
    pub fn with_reservation(self, reservation: u32) -> Self {
        Self { reservation, ..self }
    }
}

impl Route {
    /// A route with no priority.
    pub fn new(name: impl Into<String>, load: f64, uses: impl IntoIterator<Item = (usize, u32)>) -> Self {
        Self { name: name.into(), load, uses: uses.into_iter().collect(), priority: false }
    }

    /// Sets [`Self::priority`].
    #[must_use]
    pub fn with_priority(self, priority: bool) -> Self {
        Self { priority, ..self }
    }
}

impl Network {
    /// A circuit-switched network.
    pub fn new(links: Vec<Link>, routes: Vec<Route>) -> Self {
        Self { links, routes, switching: Switching::Circuit }
    }

    /// Sets [`Self::switching`].
    #[must_use]
    pub fn with_switching(self, switching: Switching) -> Self {
        Self { switching, ..self }
    }

    pub(super) fn hops<'a>(&'a self, route: &'a Route) -> impl Iterator<Item = Hop> + Clone + 'a {
        route.uses.iter().map(|&(link, circuits)| Hop {
            link,
            circuits,
            reserved: if route.priority { 0 } else { self.links[link].reservation },
        })
    }

    /// Whether the hop has room on an empty link.
    pub(super) fn fits(&self, hop: Hop) -> bool {
        hop.need() <= self.links[hop.link].capacity
    }

    /// How many of its hops a call holds, when the first `passed` of them have room.
    pub(super) fn held(&self, route: &Route, passed: usize) -> usize {
        if self.switching == Switching::Burst || passed == route.uses.len() { passed } else { 0 }
    }

    pub(super) fn capacities(&self) -> Vec<u32> {
        self.links.iter().map(|link| link.capacity).collect()
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        for link in &self.links {
            for (what, circuits) in [("capacity", link.capacity), ("reservation", link.reservation)] {
                if circuits > MOST_CIRCUITS {
                    return Err(link.fault(format!("has a {what} of {circuits}; it must be at most {MOST_CIRCUITS}")));
                }
            }
        }
        let mut last_user = vec![usize::MAX; self.links.len()];
        for (index, route) in self.routes.iter().enumerate() {
            let refuse = |fault: String| Err(Error::InvalidNetwork { part: format!("route {:?}", route.name), fault });
            if !(0.0..=MOST_LOAD).contains(&route.load) {
                return refuse(format!("has a load of {:?}; it must be between 0 and {MOST_LOAD:e}", route.load));
            }
            if route.uses.is_empty() {
                return refuse("uses no link".to_owned());
            }
            for &(link, circuits) in &route.uses {
                let Some(Link { name, .. }) = self.links.get(link) else {
                    return refuse(format!("uses link number {link}, but there are only {}", self.links.len()));
                };
                if !(1..=MOST_CIRCUITS).contains(&circuits) {
                    return refuse(format!("takes {circuits} circuits on {name:?}; it must take 1 to {MOST_CIRCUITS}"));
                }
                if std::mem::replace(&mut last_user[link], index) == index {
                    return refuse(format!("lists link {name:?} twice"));
                }
            }
        }
        Ok(())
    }
}

impl Link {
    pub(super) fn fault(&self, fault: String) -> Error {
        Error::InvalidNetwork { part: format!("link {:?}", self.name), fault }
    }
}

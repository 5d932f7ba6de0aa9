//! Choosing capacities that meet a target: a plan with fixed loads, corrected by solving the network.

use erlangen_solvers::ctmc::Options;

use super::link_model::LinkModel;
use super::reduced_load::{Grain, ReducedLoad, Term};
use super::{MOST_CIRCUITS, Method, Network, Solution};
use crate::Error;

/// Up to this size the network is solved anew for each circuit that a link might spare.
const MOST_TRIMMED_LINKS: usize = 100;
const MOST_TRIMMED_ROUTES: usize = 5000;

pub(super) fn dimension(
    network: &Network,
    target: f64,
    method: Method,
    options: &Options,
) -> Result<(Network, Solution), Error> {
    let mut network = network.clone();
    network.links.iter_mut().for_each(|link| link.capacity = 2 * MOST_CIRCUITS);
    let grain = if method == Method::ErlangFixedPoint { Grain::Circuit } else { Grain::Call };
    for (link, capacity) in plan(&network, target, grain).into_iter().enumerate() {
        resize(&mut network, link, capacity)?;
    }
    let trimmed = network.links.len() <= MOST_TRIMMED_LINKS && network.routes.len() <= MOST_TRIMMED_ROUTES;
    // The network is solved a few times for each link, always by the same method.
    let mut solution = network.solve_valid(method, (2.0 / network.links.len() as f64).min(1.0), options)?;
    let method = solution.method;

    let mut step = 1;
    loop {
        let short = bottlenecks(&network, &solution, target);
        if short.is_empty() {
            break;
        }
        for link in short {
            let capacity = network.links[link].capacity + step;
            resize(&mut network, link, capacity)?;
        }
        step += step.div_ceil(4);
        solution = network.solve_valid(method, 1.0, options)?;
    }

    if trimmed {
        let mut trial = network.clone();
        trim(&mut network.capacities(), |link, capacity| {
            trial.links[link].capacity = capacity;
            let found = trial.solve_valid(method, 1.0, options)?;
            let meets = found.routes.iter().all(|route| route.blocking <= target);
            if meets {
                (network.links[link].capacity, solution) = (capacity, found);
            }
            trial.links[link].capacity = network.links[link].capacity;
            Ok::<_, Error>(meets)
        })?;
    }
    Ok((network, solution))
}

fn resize(network: &mut Network, link: usize, capacity: u32) -> Result<(), Error> {
    let link = &mut network.links[link];
    link.capacity = capacity;
    if capacity > MOST_CIRCUITS {
        Err(link.fault(format!("would need more than {MOST_CIRCUITS} circuits")))
    } else {
        Ok(())
    }
}

/// The link with the most blocking on each route that misses the target.
fn bottlenecks(network: &Network, solution: &Solution, target: f64) -> Vec<usize> {
    let missing = network.routes.iter().zip(&solution.routes).filter(|(_, figures)| figures.blocking > target);
    let badness = |hop| if network.fits(hop) { solution.links[hop.link].blocking } else { f64::INFINITY };
    let worst = |(route, _)| network.hops(route).max_by(|&left, &right| badness(left).total_cmp(&badness(right)));
    let mut links: Vec<usize> = missing.filter_map(worst).map(|hop| hop.link).collect();
    links.sort_unstable();
    links.dedup();
    links
}

/// Takes circuits from the links in turn, more at a time while that works, until none can spare one.
/// `accept(link, capacity)` says whether the target is still met, and if so keeps the change.
fn trim<E>(capacities: &mut [u32], mut accept: impl FnMut(usize, u32) -> Result<bool, E>) -> Result<(), E> {
    let mut steps = vec![1; capacities.len()];
    let mut unyielding = 0;
    for link in (0..capacities.len()).cycle() {
        let step = steps[link];
        if step <= capacities[link] && accept(link, capacities[link] - step)? {
            capacities[link] -= step;
            (steps[link], unyielding) = (2 * step, 0);
        } else {
            steps[link] = (step / 4).max(1);
            unyielding = if step == 1 { unyielding + 1 } else { 0 };
        }
        if unyielding == capacities.len() {
            break;
        }
    }
    Ok(())
}

/// Splits each route's allowance evenly over its links, sizes each link for the strictest of its
/// routes, and then spends what the routes have left. Every hop of `network` must fit.
fn plan(network: &Network, target: f64, grain: Grain) -> Vec<u32> {
    let allowance = -(-target).ln_1p();
    let mut map = ReducedLoad::new(network, grain);
    let mut tolls = vec![allowance; map.distinct.hops.len()];
    let mut users = vec![Vec::new(); network.links.len()];
    for (route, terms) in map.routes().enumerate() {
        let part = allowance / terms.iter().map(|term| f64::from(term.times)).sum::<f64>();
        for &term in terms {
            tolls[term.hop as usize] = part.min(tolls[term.hop as usize]);
            users[map.distinct.hops[term.hop as usize].link].push((route, term));
        }
    }
    let loads = map.offer(&tolls).to_vec();
    let mut least = vec![0; network.links.len()];
    network
        .routes
        .iter()
        .flat_map(|route| network.hops(route))
        .for_each(|hop| least[hop.link] = hop.need().max(least[hop.link]));
    let tolls_at = |link: usize, capacity: u32| {
        let on = map.distinct.on(link);
        (capacity >= least[link])
            .then(|| LinkModel { capacity, hops: &map.distinct.hops[on.clone()], loads: &loads[on] }.tolls())
    };

    let mut capacities = Vec::new();
    for link in 0..network.links.len() {
        let tolls = &mut tolls[map.distinct.on(link)];
        let within = |found: Vec<f64>| found.iter().zip(&*tolls).all(|(found, allowed)| found <= allowed);
        let capacity = least_capacity(|capacity| tolls_at(link, capacity).is_some_and(within));
        if let Some(found) = tolls_at(link, capacity) {
            tolls.copy_from_slice(&found);
        }
        capacities.push(capacity);
    }

    let paid = |terms: &[Term]| terms.iter().map(|term| f64::from(term.times) * tolls[term.hop as usize]).sum::<f64>();
    let mut left: Vec<f64> = map.routes().map(|terms| allowance - paid(terms)).collect();
    let Ok(()) = trim::<std::convert::Infallible>(&mut capacities, |link, capacity| {
        let (Some(found), on) = (tolls_at(link, capacity), map.distinct.on(link)) else { return Ok(false) };
        let rise = |Term { hop, times }| f64::from(times) * (found[hop as usize - on.start] - tolls[hop as usize]);
        let meets = users[link].iter().all(|&(route, term)| rise(term) <= left[route]);
        if meets {
            users[link].iter().for_each(|&(route, term)| left[route] -= rise(term));
            tolls[on].copy_from_slice(&found);
        }
        Ok(meets)
    });
    capacities
}

/// By doubling and bisection; above [`MOST_CIRCUITS`] if no capacity `suffices`.
fn least_capacity(suffices: impl Fn(u32) -> bool) -> u32 {
    let (mut low, mut high) = (0, 0);
    while high <= MOST_CIRCUITS && !suffices(high) {
        (low, high) = (high + 1, (2 * high + 1).min(MOST_CIRCUITS.max(high + 1)));
    }
    while low < high {
        let middle = low.midpoint(high);
        if suffices(middle) { high = middle } else { low = middle + 1 }
    }
    high
}

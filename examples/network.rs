//! Two links in a line: their blocking, and the capacities for a target of 1%.

use erlangen::ModelError;
use erlangen::ctmc::Options;
use erlangen::loss::network::{Link, Method, Network, Route};

fn main() -> Result<(), ModelError> {
    let links = vec![Link::new("west", 30), Link::new("east", 40)];
    let routes = vec![Route::new("voice", 18.5, [(0, 1), (1, 1)]), Route::new("video", 2.0, [(1, 4)])];
    let (network, options) = (Network::new(links, routes), Options::default());
    for (route, figures) in network.routes.iter().zip(network.solve(Method::Exact, &options)?.routes) {
        println!("{} loses {:.4} of its calls", route.name, figures.blocking);
    }
    for link in network.dimension(0.01, Method::Exact, &options)?.0.links {
        println!("{} needs {} circuits", link.name, link.capacity);
    }
    Ok(())
}

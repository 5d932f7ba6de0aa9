//! What loss networks and decompositions build on: fixed points, product forms and simulated chains.

mod fixed_point;
mod product_form;
mod simulated_chains;

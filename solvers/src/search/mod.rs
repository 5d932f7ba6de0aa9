//! Searches in a few variables, on functions that are costly and may fail.
//!
//! Each search passes on the first error of its function, and gives `None` if it finds nothing.
//!
//! ```
//! use erlangen_solvers::search;
//!
//! let cosine = |x: &[f64]| Ok::<_, ()>(vec![x[0].cos()]);
//! let fixed = search::fixed_point(cosine, &[1.0], 1e-12)?.unwrap();
//! let [low, _] = search::root(|x| Ok::<_, ()>(x - x.cos()), [0.0, 1.0], 1e-12)?.unwrap();
//! assert!((fixed[0] - low).abs() < 1e-11);
//! # Ok::<(), ()>(())
//! ```

mod fixed_point;
mod maximum;
mod root;

pub use fixed_point::{continued_fixed_point, fixed_point};
pub use maximum::maximum;
pub use root::{greatest_allowed, root};

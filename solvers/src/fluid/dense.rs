//! Dense products on faer's kernels, shared among threads once they are large.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// Multiplications that are worth handing to another thread.
const WORK_FOR_A_THREAD: usize = 1 << 21;

pub(super) type Matrix = Mat<f64>;

/// Runs `work` on groups of the columns of `target`, each with the index of its first column. One
/// column takes `cost` multiplications.
///
/// Plain joins let these threads and those that solve regimes steal from one pool.
pub(super) fn in_columns(target: MatMut<f64>, cost: usize, work: &(dyn Fn(MatMut<f64>, usize) + Sync)) {
    fn share(target: MatMut<f64>, first: usize, shares: usize, work: &(dyn Fn(MatMut<f64>, usize) + Sync)) {
        if shares <= 1 {
            return work(target, first);
        }
        let cut = target.ncols() * (shares / 2) / shares;
        let (left, right) = target.split_at_col_mut(cut);
        rayon::join(|| share(left, first, shares / 2, work), || share(right, first + cut, shares - shares / 2, work));
    }
    match (cost * target.ncols() / WORK_FOR_A_THREAD).min(target.ncols()) {
        0 | 1 => work(target, 0),
        shares => share(target, 0, shares.min(rayon::current_num_threads()), work),
    }
}

/// Runs two tasks, side by side if their `cost` in multiplications is worth it.
pub(super) fn both<T: Send>(
    cost: usize,
    first: impl FnOnce() -> T + Send,
    second: impl FnOnce() -> T + Send,
) -> [T; 2] {
    if cost < WORK_FOR_A_THREAD { [first(), second()] } else { rayon::join(first, second).into() }
}

/// Adds `factor · left · right` to `target`.
pub(super) fn add_product(target: MatMut<f64>, factor: f64, left: MatRef<f64>, right: MatRef<f64>) {
    in_columns(target, left.nrows() * left.ncols(), &|target, first| {
        let right = right.subcols(first, target.ncols());
        matmul(target, Accum::Add, left, right, factor, Par::Seq);
    });
}

pub(super) fn product(left: MatRef<f64>, right: MatRef<f64>) -> Matrix {
    let mut result = Matrix::zeros(left.nrows(), right.ncols());
    add_product(result.as_mut(), 1.0, left, right);
    result
}

pub(super) fn row_sums(matrix: &Matrix) -> Vec<f64> {
    let mut sums = vec![0.0; matrix.nrows()];
    for column in 0..matrix.ncols() {
        sums.iter_mut().zip(matrix.col_as_slice(column)).for_each(|(sum, entry)| *sum += entry);
    }
    sums
}

pub(super) fn as_row(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(values, 1, values.len())
}

pub(super) fn as_column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub(super) fn first_row(matrix: &Matrix) -> Vec<f64> {
    matrix.row(0).iter().copied().collect()
}

pub(super) fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

/// `2^exponent` for a whole `exponent` of any size.
pub(super) fn power_of_two(exponent: f64) -> f64 {
    libm::scalbn(1.0, exponent as i32)
}

/// The whole part of `log2(value)`, or 0 if `value` is too small to be rescaled.
pub(super) fn exponent_of(value: f64) -> f64 {
    if value.is_normal() { f64::from(libm::ilogb(value)) } else { 0.0 }
}

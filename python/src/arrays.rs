//! Arrays cross as bytes in the machine's order, which ties the wheel to no version of NumPy.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// An array on its way to `numpy.frombuffer`.
pub struct Array(Vec<u8>);

impl Array {
    pub fn new<T, const N: usize>(values: impl IntoIterator<Item = T>, encode: fn(T) -> [u8; N]) -> Self {
        Self(values.into_iter().map(encode).collect::<Vec<_>>().into_flattened())
    }
}

impl<'py> IntoPyObject<'py> for Array {
    type Target = PyByteArray;
    type Output = Bound<'py, PyByteArray>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Ok(PyByteArray::new(py, &self.0))
    }
}

/// The values of `ndarray.tobytes()`.
pub fn values<T, const N: usize>(bytes: &[u8], decode: fn([u8; N]) -> T) -> Vec<T> {
    bytes.as_chunks().0.iter().map(|&chunk| decode(chunk)).collect()
}

//! Settings of the fluid solver.

/// Resources that a solve may use. The method is direct, so there is no tolerance to set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Threads to use. Default: those of the current rayon pool.
    pub threads: Option<usize>,
    /// The most bytes to allocate. Default: what the machine has free.
    pub max_memory: Option<u64>,
}

impl Options {
    /// Sets [`Self::threads`].
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets [`Self::max_memory`].
    #[must_use]
    pub fn with_max_memory(self, bytes: u64) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }
}

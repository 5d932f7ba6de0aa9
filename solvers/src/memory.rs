//! Deciding whether an allocation fits, before it is made.

use sysinfo::System;

/// Requests this small are granted without asking the operating system what is free.
const ALWAYS_FREE: f64 = 8e6;

/// The memory that a computation may use, and how much of it is taken.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    limit: Option<u64>,
    held: f64,
}

/// A request that does not fit. Both figures include what is already held.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shortfall {
    pub needed: f64,
    pub limit: f64,
}

impl Budget {
    /// With no limit, the budget is whatever the machine has free at each request.
    pub fn new(limit: Option<u64>) -> Self {
        Self { limit, held: 0.0 }
    }

    /// The same budget once `bytes` more are in use.
    pub fn holding(self, bytes: f64) -> Self {
        Self { held: self.held + bytes, ..self }
    }

    pub fn held(self) -> f64 {
        self.held
    }

    /// Settles an open limit at what is free now, for callers that ask again and again.
    pub fn fixed(self) -> Self {
        Self { limit: Some(self.limit() as u64), ..self }
    }

    pub fn require(self, bytes: f64) -> Result<(), Shortfall> {
        if self.limit.is_none() && bytes <= ALWAYS_FREE {
            return Ok(());
        }
        let (needed, limit) = (self.held + bytes, self.limit());
        if needed <= limit { Ok(()) } else { Err(Shortfall { needed, limit }) }
    }

    fn limit(self) -> f64 {
        self.limit.map_or_else(|| self.held + free_bytes() as f64, |limit| limit as f64)
    }
}

fn free_bytes() -> u64 {
    let mut system = System::new();
    system.refresh_memory();
    let on_machine = match system.available_memory() {
        0 => isize::MAX as u64, // The platform does not say.
        bytes => bytes,
    };
    // A container's page cache counts as used but is given back on demand, so go by its resident set.
    let in_container = system.cgroup_limits().map(|group| group.total_memory.saturating_sub(group.rss));
    in_container.map_or(on_machine, |bytes| bytes.min(on_machine))
}

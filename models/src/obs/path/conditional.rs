//! Means over one stretch, given the nodes that it shares with another.

use foldhash::HashMap;

/// `N` means for each value of the shared nodes.
pub(super) struct Conditional<const N: usize> {
    /// For each shared node, one more than the most that it can hold.
    radices: Vec<u128>,
    /// The probability of the values, and the sums of probability times each quantity.
    sums: HashMap<u128, (f64, [f64; N])>,
    /// For values whose probability is 0 or has underflowed.
    otherwise: [f64; N],
}

impl<const N: usize> Conditional<N> {
    pub fn new(maxima: impl Iterator<Item = u32>, otherwise: [f64; N]) -> Self {
        Self { radices: maxima.map(|most| u128::from(most) + 1).collect(), sums: HashMap::default(), otherwise }
    }

    /// The number of shared nodes.
    pub fn nodes(&self) -> usize {
        self.radices.len()
    }

    /// Counts one state of the stretch.
    pub fn add(&mut self, shared: &[u32], probability: f64, quantities: [f64; N]) {
        let (total, sums) = self.sums.entry(self.key(shared)).or_insert((0.0, [0.0; N]));
        *total += probability;
        sums.iter_mut().zip(quantities).for_each(|(sum, quantity)| *sum += probability * quantity);
    }

    pub fn given(&self, shared: &[u32]) -> [f64; N] {
        match self.sums.get(&self.key(shared)) {
            Some(&(total, sums)) if total > 0.0 => sums.map(|sum| sum / total),
            _ => self.otherwise,
        }
    }

    /// No stretch that fits in memory comes near the range of the key.
    fn key(&self, shared: &[u32]) -> u128 {
        let digits = shared.iter().zip(&self.radices);
        digits.fold(0, |key: u128, (&value, &radix)| key.wrapping_mul(radix).wrapping_add(value.into()))
    }
}

//! Gaussian elimination, one equation at a time.

use std::collections::BTreeMap;

use super::field::{add_multiple, invert, multiply};

/// Says that the sum of the unknowns, each times its coefficient, is these bytes.
pub(super) struct Equation<K> {
    /// No coefficient is 0.
    pub terms: BTreeMap<K, u8>,
    pub sum: Vec<u8>,
}

impl<K: Copy + Ord> Equation<K> {
    fn add_multiple(&mut self, factor: u8, other: &Self) {
        for (&unknown, &coefficient) in &other.terms {
            *self.terms.entry(unknown).or_default() ^= multiply(factor, coefficient);
        }
        self.terms.retain(|_, coefficient| *coefficient != 0);
        add_multiple(&mut self.sum, factor, &other.sum);
    }

    /// Takes `unknown` out by means of an equation in which its coefficient is 1.
    fn eliminate(&mut self, unknown: K, by: &Self) {
        if let Some(&factor) = self.terms.get(&unknown) {
            self.add_multiple(factor, by);
        }
    }
}

/// A system in reduced row echelon form. Each equation is filed under its greatest unknown, its
/// *pivot*, which has the coefficient 1 there and is in no other.
pub(super) struct Equations<K>(BTreeMap<K, Equation<K>>);

impl<K> Default for Equations<K> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<K: Copy + Ord> Equations<K> {
    pub fn insert(&mut self, mut new: Equation<K>) {
        self.0.iter().for_each(|(&pivot, old)| new.eliminate(pivot, old));
        let Some((&pivot, &coefficient)) = new.terms.last_key_value() else {
            return;
        };
        let mut scaled = Equation { terms: BTreeMap::new(), sum: Vec::new() };
        scaled.add_multiple(invert(coefficient), &new);
        self.0.values_mut().for_each(|old| old.eliminate(pivot, &scaled));
        self.0.insert(pivot, scaled);
    }

    pub fn mentions(&self, unknown: K) -> bool {
        self.0.values().any(|equation| equation.terms.contains_key(&unknown))
    }

    /// Takes out the unknowns whose values have become certain, in order.
    pub fn take_solved(&mut self) -> Vec<(K, Vec<u8>)> {
        let solved: Vec<_> = self.pivots().filter(|pivot| self.0[pivot].terms.len() == 1).collect();
        solved.into_iter().filter_map(|pivot| Some((pivot, self.0.remove(&pivot)?.sum))).collect()
    }

    /// The unknowns that would follow from all the others.
    pub fn pivots(&self) -> impl Iterator<Item = K> {
        self.0.keys().copied()
    }

    /// Forgets every equation that has an unknown for which `keep` fails.
    pub fn retain(&mut self, keep: impl Fn(K) -> bool) {
        self.0.retain(|_, equation| equation.terms.keys().all(|&unknown| keep(unknown)));
    }

    /// Forgets all but `most` equations, those of the least pivots first.
    pub fn truncate(&mut self, most: usize) {
        while self.0.len() > most {
            self.0.pop_first();
        }
    }
}

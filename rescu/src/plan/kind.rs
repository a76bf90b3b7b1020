//! The three kinds of picture, and a value for each.

use std::fmt;
use std::ops::{Index, IndexMut};

/// What a picture is to the others in its group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The intra picture, which every other picture needs.
    I,
    /// A predicted picture that later ones predict from: MPEG's P, or a periodic picture.
    P,
    /// A picture that nothing predicts from: MPEG's B, or a non-periodic picture.
    B,
}

impl Kind {
    /// Every kind, the most important first.
    pub const ALL: [Self; 3] = [Self::I, Self::P, Self::B];

    /// The kind of a RESCU picture.
    pub fn of(intra: bool, periodic: bool) -> Self {
        match (intra, periodic) {
            (true, _) => Self::I,
            (false, true) => Self::P,
            (false, false) => Self::B,
        }
    }
}

/// One value for each [`Kind`] of picture, in the order I, P, B.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ByKind<T>(pub [T; 3]);

impl<T> ByKind<T> {
    /// The values that `value` gives for each kind.
    pub fn from_fn(value: impl FnMut(Kind) -> T) -> Self {
        Self(Kind::ALL.map(value))
    }

    /// The result of `change` on each value.
    pub fn map<U>(self, change: impl FnMut(T) -> U) -> ByKind<U> {
        ByKind(self.0.map(change))
    }
}

impl<T> Index<Kind> for ByKind<T> {
    type Output = T;

    fn index(&self, kind: Kind) -> &T {
        &self.0[kind as usize]
    }
}

impl<T> IndexMut<Kind> for ByKind<T> {
    fn index_mut(&mut self, kind: Kind) -> &mut T {
        &mut self.0[kind as usize]
    }
}

/// The values with commas between them, each with the precision asked for.
impl<T: fmt::Display> fmt::Display for ByKind<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [i, p, b] = &self.0;
        match f.precision() {
            Some(digits) => write!(f, "{i:.digits$},{p:.digits$},{b:.digits$}"),
            None => write!(f, "{i},{p},{b}"),
        }
    }
}

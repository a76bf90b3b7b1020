//! What a picture is to the pictures around it.

/// What a picture is to the pictures around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It predicts from nothing, and later pictures predict from it.
    Intra,
    /// It predicts from an earlier picture, and later pictures predict from it.
    Periodic,
    /// Nothing predicts from it.
    NonPeriodic,
}

impl Role {
    pub(super) const ALL: [Self; 3] = [Self::Intra, Self::Periodic, Self::NonPeriodic];
}

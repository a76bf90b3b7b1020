//! Groups of pictures: which pictures there are, and which predicts from which.

use std::cmp::Reverse;
use std::fmt::{self, Write};
use std::str::FromStr;

use super::error::{PlanError, within};
use super::kind::{ByKind, Kind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Slot {
    Intra,
    Predicted,
    Bidirectional,
    NonPeriodic,
    Dropped,
}

const LETTERS: [(char, Slot); 5] = [
    ('I', Slot::Intra),
    ('P', Slot::Predicted),
    ('B', Slot::Bidirectional),
    ('N', Slot::NonPeriodic),
    ('-', Slot::Dropped),
];

/// A repeating group of pictures in display order, written as in `IBBPBB` or `INNPN-`.
///
/// `P` and `N` predict from the last `I` or `P`. `B` predicts from the next one too, which may be
/// the following group's `I`. `-` is a picture that is not sent. So an MPEG GOP is written with
/// `B`, and RESCU's periods with `N` for the non-periodic pictures; both are of [`Kind::B`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gop(Vec<Slot>);

impl Gop {
    /// The most pictures that a group may have.
    pub const MAX_LENGTH: usize = 1000;

    /// An MPEG GOP of `p_pictures` P pictures, with `b_run` B pictures after each I and P.
    pub fn mpeg(p_pictures: usize, b_run: usize) -> Result<Self, PlanError> {
        let period = b_run.saturating_add(1);
        Self::regular(
            period,
            period.saturating_mul(p_pictures.saturating_add(1)),
            Slot::Bidirectional,
        )
    }

    /// The `length` pictures from one intra picture to the next, every `ptdd`-th one periodic.
    pub fn periodic(ptdd: usize, length: usize) -> Result<Self, PlanError> {
        Self::regular(ptdd.max(1), length, Slot::NonPeriodic)
    }

    /// An MPEG GOP with these types, of which only the first is I.
    pub(crate) fn of_mpeg(kinds: Vec<Kind>) -> Self {
        let slot = |kind| match kind {
            Kind::I => Slot::Intra,
            Kind::P => Slot::Predicted,
            Kind::B => Slot::Bidirectional,
        };
        Self(kinds.into_iter().map(slot).collect())
    }

    fn regular(period: usize, length: usize, between: Slot) -> Result<Self, PlanError> {
        check_length(length)?;
        let slot = |position| match (position, position % period) {
            (0, _) => Slot::Intra,
            (_, 0) => Slot::Predicted,
            _ => between,
        };
        Ok(Self((0..length).map(slot).collect()))
    }

    /// The number of picture intervals that the group lasts.
    pub fn length(&self) -> usize {
        self.0.len()
    }

    /// The distance from the intra picture to the first P picture, or else the group's length.
    pub fn period(&self) -> usize {
        let first = self.0.iter().position(|&slot| slot == Slot::Predicted);
        first.unwrap_or(self.length())
    }

    /// The kind of the picture at `position`, or `None` if none is sent there.
    pub fn kind(&self, position: usize) -> Option<Kind> {
        match self.0.get(position)? {
            Slot::Intra => Some(Kind::I),
            Slot::Predicted => Some(Kind::P),
            Slot::Bidirectional | Slot::NonPeriodic => Some(Kind::B),
            Slot::Dropped => None,
        }
    }

    /// The position and kind of each picture that is sent.
    pub fn pictures(&self) -> impl Iterator<Item = (usize, Kind)> {
        (0..self.length()).filter_map(|position| Some((position, self.kind(position)?)))
    }

    /// How many pictures of each kind are sent.
    pub fn counts(&self) -> ByKind<usize> {
        ByKind::from_fn(|kind| self.pictures().filter(|&(_, other)| other == kind).count())
    }

    /// The positions of the pictures that the one at `position` predicts from.
    /// [`length`](Self::length) stands for the next group's intra picture.
    pub fn parents(&self, position: usize) -> impl Iterator<Item = usize> {
        let is_reference = |&other: &usize| matches!(self.kind(other), Some(Kind::I | Kind::P));
        let before = self.kind(position).and_then(|_| (0..position).rfind(is_reference));
        let after = (self.0.get(position) == Some(&Slot::Bidirectional))
            .then(|| (position..self.length()).find(is_reference).unwrap_or(self.length()));
        before.into_iter().chain(after)
    }

    /// The longest wait of a B picture for its later parent, in picture intervals.
    pub fn reordering_delay(&self) -> usize {
        let wait = |position| {
            self.parents(position).filter_map(move |parent| parent.checked_sub(position))
        };
        (0..self.length()).flat_map(wait).max().unwrap_or(0)
    }

    /// The pictures that are sent, each after its parents.
    pub(super) fn decoding_order(&self) -> impl Iterator<Item = (usize, Kind)> {
        Kind::ALL
            .into_iter()
            .flat_map(|kind| self.pictures().filter(move |&(_, other)| other == kind))
    }

    /// How many pictures can be played, given which positions `arrived` whole.
    /// [`length`](Self::length) stands for the next group's intra picture.
    pub fn playable(&self, arrived: impl Fn(usize) -> bool) -> usize {
        let mut playable = vec![false; self.length()];
        playable.push(arrived(self.length()));
        for (position, _) in self.decoding_order() {
            playable[position] =
                arrived(position) && self.parents(position).all(|parent| playable[parent]);
        }
        playable[..self.length()].iter().filter(|&&playable| playable).count()
    }

    /// The temporal scaling levels, from the whole group down to its intra picture, each one
    /// picture short of the one before. The last B picture of each run goes first, from the back
    /// of the group forward, then the one before it likewise, then the P pictures from the back.
    pub(super) fn temporal_levels(&self) -> impl Iterator<Item = Self> {
        let mut victims: Vec<_> = self.pictures().skip(1).collect();
        victims.sort_by_cached_key(|&(position, kind)| {
            let reference = self.parents(position).next().filter(|_| kind == Kind::B);
            Reverse((reference.map(|reference| position - reference), position))
        });
        let mut victims = victims.into_iter();
        std::iter::successors(Some(self.clone()), move |level| {
            let mut next = level.clone();
            next.0[victims.next()?.0] = Slot::Dropped;
            Some(next)
        })
    }
}

fn check_length(length: usize) -> Result<f64, PlanError> {
    within("GOP length", length as f64, 1.0, Gop::MAX_LENGTH as f64)
}

impl FromStr for Gop {
    type Err = PlanError;

    fn from_str(text: &str) -> Result<Self, PlanError> {
        check_length(text.chars().count())?;
        let slot = |(position, letter): (usize, char)| {
            let known = LETTERS.iter().find(|(known, _)| known.eq_ignore_ascii_case(&letter));
            let &(_, slot) = known.ok_or(PlanError::GopLetter { letter })?;
            match (position, slot) {
                (0, Slot::Intra) => Ok(slot),
                (0, _) => Err(PlanError::GopStart { letter }),
                (_, Slot::Intra) => Err(PlanError::GopSecondIntra { position }),
                _ => Ok(slot),
            }
        };
        text.chars().enumerate().map(slot).collect::<Result<_, _>>().map(Self)
    }
}

impl fmt::Display for Gop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letters =
            self.0.iter().flat_map(|slot| LETTERS.iter().find(|(_, known)| known == slot));
        letters.into_iter().try_for_each(|&(letter, _)| f.write_char(letter))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gop(text: &str) -> Gop {
        text.parse().unwrap()
    }

    #[test]
    fn temporal_levels_follow_the_adjusted_fec_papers_table_1() {
        let levels: Vec<_> =
            Gop::mpeg(3, 2).unwrap().temporal_levels().map(|level| level.to_string()).collect();
        assert_eq!(
            levels.join(" "),
            "IBBPBBPBBPBB IBBPBBPBBPB- IBBPBBPB-PB- IBBPB-PB-PB- IB-PB-PB-PB- IB-PB-PB-P-- \
             IB-PB-P--P-- IB-P--P--P-- I--P--P--P-- I--P--P----- I--P-------- I-----------"
        );
    }

    #[test]
    fn a_b_picture_needs_both_neighbours_and_a_non_periodic_picture_one() {
        assert_eq!(Gop::periodic(3, 7).unwrap(), gop("innpnnp"));
        assert_eq!(gop("IBBPBB").playable(|position| position != 3), 1);
        assert_eq!(gop("INNPNN").playable(|position| position != 3), 3);
        assert_eq!(gop("IBBPBB").playable(|position| position != 6), 4);
        assert_eq!(gop("INNPNN").playable(|position| position != 6), 6);
        assert_eq!((gop("IBPBBB").reordering_delay(), gop("INNN").reordering_delay()), (3, 0));
    }

    #[test]
    fn a_malformed_gop_is_refused_with_its_cause() {
        let message = |text: &str| text.parse::<Gop>().unwrap_err().to_string();
        assert_eq!(message(""), "GOP length 0 is outside 1..=1000");
        assert_eq!(message("BBIP"), "a GOP starts with I, not 'B'");
        assert_eq!(message("IBXP"), "'X' is not a picture type: a GOP is made of I, P, B, N and -");
        assert!(message("IBBI").starts_with("the GOP has a second I after 3 pictures"));
        assert!(Gop::mpeg(usize::MAX, usize::MAX).is_err());
    }
}

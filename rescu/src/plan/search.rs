//! Searches for the best plan.

use super::error::PlanError;
use super::kind::{ByKind, Kind};

/// The first of the `candidates` with the highest `worth`.
///
/// Candidates that fail for want of capacity are passed over. If all do, the error is that of the
/// one which came closest. Any other error ends the search.
pub fn best_of<T>(
    candidates: impl IntoIterator<Item = Result<T, PlanError>>,
    worth: impl Fn(&T) -> f64,
) -> Result<T, PlanError> {
    let mut best = None;
    let (mut closest, mut error) = (f64::INFINITY, PlanError::NoCandidates);
    for candidate in candidates {
        match candidate {
            Ok(plan) if best.as_ref().is_none_or(|best| worth(&plan) > worth(best)) => {
                best = Some(plan)
            }
            Err(too_small @ PlanError::Capacity { least, .. }) if least < closest => {
                (closest, error) = (least, too_small)
            }
            Ok(_) | Err(PlanError::Capacity { .. }) => {}
            Err(other) => return Err(other),
        }
    }
    best.ok_or(error)
}

/// Amounts of protection, and what they are worth.
pub(super) type Choice = (ByKind<usize>, f64);

/// The most valuable amounts up to `most` that fit, if any are worth more than `floor`.
///
/// More protection must never be worth less, nor fit where less does not. The answer is then that
/// of the papers' exhaustive search, but a box of choices whose top corner cannot win is passed
/// over whole.
pub(super) fn best_protection(
    most: ByKind<usize>,
    mut floor: f64,
    fits: impl Fn(ByKind<usize>) -> bool,
    worth: impl Fn(ByKind<usize>) -> f64,
) -> Option<Choice> {
    let mut best = None;
    let mut boxes = vec![(ByKind::default(), most)];
    while let Some((low, high)) = boxes.pop() {
        if !fits(low) {
            continue;
        }
        let high = ByKind::from_fn(|kind| last_fitting(low, kind, high[kind], &fits));
        let bound = worth(high);
        if bound <= floor {
            continue;
        }
        if fits(high) {
            (best, floor) = (Some((high, bound)), bound);
            continue;
        }
        let widest = Kind::ALL.into_iter().fold(Kind::I, |widest, kind| {
            if high[kind] - low[kind] > high[widest] - low[widest] { kind } else { widest }
        });
        let middle = low[widest].midpoint(high[widest]);
        boxes.push((low, with(high, widest, middle)));
        boxes.push((with(low, widest, middle + 1), high));
    }
    best
}

/// The most that `kind` can have, up to `limit`, while the others stay as in `base`, which fits.
fn last_fitting(
    base: ByKind<usize>,
    kind: Kind,
    limit: usize,
    fits: impl Fn(ByKind<usize>) -> bool,
) -> usize {
    let (mut low, mut high) = (base[kind], limit);
    while low < high {
        let middle = (low + high).div_ceil(2);
        if fits(with(base, kind, middle)) { low = middle } else { high = middle - 1 }
    }
    low
}

fn with(mut amounts: ByKind<usize>, kind: Kind, amount: usize) -> ByKind<usize> {
    amounts[kind] = amount;
    amounts
}

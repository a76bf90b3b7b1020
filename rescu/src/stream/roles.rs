//! Which pictures are intra, which periodic and which lie between.

use rescu_codec::Role;

use crate::units::{PictureNumber, Ptdd};

/// Gives each picture its role. Periods count from the last picture that was really coded in that
/// role, so when one is left out the next takes its place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Roles {
    pub ptdd: Ptdd,
    /// 0 for no intra picture but the first.
    intra_period: u32,
    next: u64,
    last_periodic: u64,
    /// `None` while an intra picture is owed.
    last_intra: Option<u64>,
}

impl Roles {
    pub fn new(ptdd: Ptdd, intra_period: u32) -> Self {
        Self { ptdd, intra_period, next: 0, last_periodic: 0, last_intra: None }
    }

    pub fn next_number(&self) -> PictureNumber {
        PictureNumber::new(self.next)
    }

    pub fn next_role(&self) -> Role {
        let is_due = |last: u64, period: u32| period > 0 && self.next - last >= u64::from(period);
        if self.last_intra.is_none_or(|last| is_due(last, self.intra_period)) {
            Role::Intra
        } else if is_due(self.last_periodic, self.ptdd.get()) {
            Role::Periodic
        } else {
            Role::NonPeriodic
        }
    }

    /// How many pictures can inherit from the next one, before an intra picture ends its line.
    pub fn next_heirs(&self) -> u32 {
        let since_intra = match (self.next_role(), self.last_intra) {
            (Role::NonPeriodic, _) => return 0,
            (Role::Periodic, Some(last)) => self.next - last,
            _ => 0,
        };
        // A period of 0 never ends. Any other is longer than the time since it began.
        self.intra_period.checked_sub(1).map_or(u32::MAX, |last| last - since_intra as u32)
    }

    pub fn request_intra(&mut self) {
        self.last_intra = None;
    }

    /// Moves past a picture that was left out.
    pub fn skip(&mut self) {
        self.next += 1;
    }

    /// Moves past a picture that was coded, and returns the role that it had.
    pub fn advance(&mut self) -> Role {
        let role = self.next_role();
        if role == Role::Intra {
            self.last_intra = Some(self.next);
        }
        if role != Role::NonPeriodic {
            self.last_periodic = self.next;
        }
        self.next += 1;
        role
    }

    /// The roles of the next picture and of all that follow, if nothing changes.
    pub fn outlook(mut self) -> impl Iterator<Item = Role> {
        std::iter::repeat_with(move || self.advance())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn roles(ptdd: u32, intra_period: u32) -> Roles {
        Roles::new(Ptdd::new(ptdd).unwrap(), intra_period)
    }

    fn play(roles: &mut Roles, pictures: usize) -> String {
        let letter = |role| match role {
            Role::Intra => 'I',
            Role::Periodic => 'P',
            Role::NonPeriodic => 'n',
        };
        (0..pictures).map(|_| letter(roles.advance())).collect()
    }

    #[test]
    fn an_intra_picture_restarts_the_period() {
        let mut roles = roles(3, 8);
        assert_eq!(play(&mut roles, 13), "InnPnnPnInnPn");
        roles.request_intra();
        assert_eq!(play(&mut roles, 9), "InnPnnPnI");
    }

    #[test]
    fn heirs_end_at_the_next_intra_picture() {
        let mut ending = roles(2, 5);
        let heirs = [(); 6].map(|()| (ending.next_heirs(), ending.advance()).0);
        assert_eq!(heirs, [4, 0, 2, 0, 0, 4]);
        assert_eq!(roles(2, 0).next_heirs(), u32::MAX);
    }

    #[test]
    fn a_new_ptdd_counts_from_the_last_periodic_picture() {
        let mut roles = roles(10, 0);
        assert_eq!(play(&mut roles, 4), "Innn");
        roles.ptdd = Ptdd::new(2).unwrap();
        assert_eq!(play(&mut roles, 3), "PnP");
        roles.ptdd = Ptdd::new(4).unwrap();
        assert_eq!(play(&mut roles, 4), "nnnP");
    }

    #[test]
    fn the_next_picture_takes_the_role_of_one_left_out() {
        let mut roles = roles(2, 0);
        roles.skip();
        assert_eq!(play(&mut roles, 2), "In");
        roles.skip();
        assert_eq!(play(&mut roles, 3), "PnP");
    }
}

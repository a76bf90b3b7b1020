//! Dependent-block lists.

use rescu_codec::{Grid, Parsed, Position, Region, Size};

/// One member of a list, and the place of the next.
#[derive(Clone, Copy)]
struct Member {
    dependant: Position,
    next: Option<u32>,
}

/// For each macroblock of a reference picture, the received macroblocks of one picture that predict
/// from it. A macroblock is on at most twenty lists, so their size goes with the picture's area.
pub(super) struct Dependents {
    size: Size,
    /// Where each list starts in `members`.
    heads: Grid<Option<u32>>,
    members: Vec<Member>,
    listed: Region,
}

impl Dependents {
    /// Lists with nothing in them.
    pub fn new(size: Size) -> Self {
        Self { size, heads: Grid::new(size, None), members: Vec::new(), listed: Region::default() }
    }

    pub fn clear(&mut self) {
        self.heads.cells_mut().fill(None);
        self.members.clear();
        self.listed = Region::default();
    }

    /// The received macroblocks that predict from any of `sources`. The lists are brought up to date
    /// only now, so a picture whose reference is never repaired does not pay for them.
    pub fn of(&mut self, sources: &Region, macroblocks: &dyn Parsed) -> Region {
        if sources.is_empty() {
            return Region::default();
        }
        self.extend(macroblocks);
        sources.iter().flat_map(|source| self.list(source)).collect()
    }

    /// All the lists: each source, paired with each of its dependants.
    pub fn pairs(mut self, macroblocks: &dyn Parsed) -> Vec<(Position, Position)> {
        self.extend(macroblocks);
        let pairs_of = |source| {
            self.list(source).collect::<Region>().iter().map(move |dependant| (source, dependant))
        };
        self.size.macroblocks().flat_map(pairs_of).collect()
    }

    fn extend(&mut self, macroblocks: &dyn Parsed) {
        for dependant in (*macroblocks.received() - self.listed).iter() {
            macroblocks.motion(dependant).for_each_source(self.size, dependant, 0, |source| {
                let next = self.heads[source].replace(self.members.len() as u32);
                self.members.push(Member { dependant, next });
            });
        }
        self.listed = *macroblocks.received();
    }

    fn list(&self, source: Position) -> impl Iterator<Item = Position> {
        let member = |place: Option<u32>| place.map(|place| self.members[place as usize]);
        std::iter::successors(member(self.heads[source]), move |last| member(last.next))
            .map(|member| member.dependant)
    }
}

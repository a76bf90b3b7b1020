//! Keeping the few cheapest of many.

/// Up to `N` items, cheapest first. Of equals, the earlier comes first.
#[derive(Debug)]
pub(super) struct Shortlist<T, const N: usize> {
    items: [(f32, T); N],
    len: usize,
    limit: usize,
}

impl<T: Copy, const N: usize> Shortlist<T, N> {
    /// An empty list of at most `limit` items, which is from 1 to `N`.
    #[inline(always)]
    pub fn new(limit: usize, filler: T) -> Self {
        Self {
            items: [(f32::INFINITY, filler); N],
            len: 0,
            limit,
        }
    }

    /// Takes the item if it is among the cheapest so far, and its cost is finite.
    #[inline(always)]
    pub fn offer(&mut self, cost: f32, item: T) {
        let mut place = self.limit - 1;
        if cost < self.items[place].0 {
            place = place.min(self.len);
            self.len = place + 1;
            while place > 0 && cost < self.items[place - 1].0 {
                self.items[place] = self.items[place - 1];
                place -= 1;
            }
            self.items[place] = (cost, item);
        }
    }

    /// The cheapest, or the filler at an infinite cost.
    #[inline(always)]
    pub fn best(&self) -> (f32, T) {
        self.items[0]
    }

    #[inline(always)]
    pub fn items(&self) -> &[(f32, T)] {
        &self.items[..self.len]
    }
}

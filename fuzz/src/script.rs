//! An input read as a list of choices.

use std::time::Duration;

/// Past its end, every byte is 0.
pub struct Script<'a>(pub &'a [u8]);

impl<'a> Script<'a> {
    pub fn is_over(&self) -> bool {
        self.0.is_empty()
    }

    pub fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    pub fn below(&mut self, limit: usize) -> usize {
        usize::from(self.byte()) % limit
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Up to `count` bytes.
    pub fn take(&mut self, count: usize) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(count.min(self.0.len()));
        taken
    }

    /// Bytes that follow their count.
    pub fn bytes(&mut self) -> &'a [u8] {
        let count = self.byte();
        self.take(count.into())
    }

    /// From nothing to 16 s, with short times the likeliest.
    pub fn span(&mut self) -> Duration {
        Duration::from_micros(u64::from(self.byte()).pow(3))
    }

    pub fn edit(&mut self) -> Edit<'a> {
        let (kind, place, count) = (self.below(5), self.byte().into(), 1 + self.below(4));
        let bytes = self.take(count);
        match kind {
            0 => Edit::Add(place, bytes),
            1 => Edit::Set(place, bytes),
            2 => Edit::Flip(place, bytes),
            3 => Edit::Cut(place),
            _ => Edit::Extend(place, bytes),
        }
    }
}

/// A change to a datagram, at a place in it.
#[derive(Clone, Copy)]
pub enum Edit<'a> {
    /// Adds to a big-endian field, which moves a counter and keeps its steps.
    Add(usize, &'a [u8]),
    Set(usize, &'a [u8]),
    Flip(usize, &'a [u8]),
    Cut(usize),
    /// Appends the bytes so many times.
    Extend(usize, &'a [u8]),
}

impl Edit<'_> {
    pub fn apply(self, datagram: &mut Vec<u8>) {
        let length = datagram.len().max(1);
        match self {
            Self::Add(place, bytes) => {
                let mut carry = 0;
                for (old, &new) in datagram[place % length..].iter_mut().zip(bytes).rev() {
                    [carry, *old] =
                        (u16::from(*old) + u16::from(new) + u16::from(carry)).to_be_bytes();
                }
            }
            Self::Set(place, bytes) => {
                let field = datagram[place % length..].iter_mut().zip(bytes);
                field.for_each(|(old, new)| *old = *new);
            }
            Self::Flip(place, bytes) => {
                let field = datagram[place % length..].iter_mut().zip(bytes);
                field.for_each(|(old, new)| *old ^= new);
            }
            Self::Cut(place) => datagram.truncate(place),
            Self::Extend(times, bytes) => datagram.extend(bytes.repeat(times)),
        }
    }
}

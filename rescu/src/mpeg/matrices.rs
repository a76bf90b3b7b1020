//! MPEG-2's quant matrix extension (H.262, 6.3.11).
//!
//! What one picture loads stays in force until the next sequence header, even if that picture is
//! one from which nothing predicts. So each later picture gets a copy, in case the first is lost.

use super::units::Fields;

/// The matrices that have been loaded since the sequence header: intra and non-intra, and then the
/// same two for chroma.
#[derive(Default)]
pub(super) struct Matrices([Option<Vec<u8>>; 4]);

impl Matrices {
    /// Takes an extension. `None` if it is too short, or has a weight of 0. The standard forbids that,
    /// and in another place such bits could spell a start code.
    pub fn load(&mut self, unit: &[u8]) -> Option<()> {
        let mut fields = Fields::of(unit);
        fields.skip(4);
        for place in 0..self.0.len() {
            if fields.flag()? {
                let weights = (0..64).map(|_| Some(fields.read(8)? as u8).filter(|&it| it > 0));
                self.0[place] = Some(weights.collect::<Option<_>>()?);
                // A matrix for luma serves chroma too.
                if let Some(chroma) = self.0.get_mut(place + 2) {
                    *chroma = None;
                }
            }
        }
        Some(())
    }

    /// Appends the extension that loads them all, if there are any.
    pub fn write(&self, data: &mut Vec<u8>) {
        if self.0.iter().all(Option::is_none) {
            return;
        }
        data.extend([0, 0, 1, 0xb5]);
        // After the identifier's four bits, each flag moves the weights one bit further on.
        let mut pending = 3;
        for (matrix, pending_bits) in self.0.iter().zip(5..) {
            pending = pending << 1 | u16::from(matrix.is_some());
            for &weight in matrix.iter().flatten() {
                let bits = pending << 8 | u16::from(weight);
                data.push((bits >> pending_bits) as u8);
                pending = bits & ((1 << pending_bits) - 1);
            }
        }
        data.push(pending as u8);
    }
}

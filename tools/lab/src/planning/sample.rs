//! What is known about one way of coding a clip.

use anyhow::{Result, ensure};
use rescu::plan::{ByKind, Gop, Kind, Video};

/// The papers' frame rate, for sizes that come without one.
pub const PAPER_FPS: f64 = 30.0;

/// The sizes of a clip's pictures, and the pattern that it was coded in.
#[derive(Clone, Debug)]
pub struct Sample {
    /// The pattern of a typical group.
    pub gop: Gop,
    /// The bytes of each picture of each kind, in their order.
    pub sizes: ByKind<Vec<f64>>,
    /// Pictures a second.
    pub fps: f64,
}

impl Sample {
    /// Gathers pictures in display order, each a letter of a [`Gop`] and a size in bytes.
    pub fn of_pictures(pictures: &[(char, f64)], fps: f64) -> Result<Self> {
        let mut sizes = ByKind::<Vec<f64>>::default();
        for &(letter, bytes) in pictures {
            let kind = match letter {
                'I' => Kind::I,
                'P' => Kind::P,
                _ => Kind::B,
            };
            sizes[kind].push(bytes.max(1.0));
        }
        ensure!(!sizes[Kind::I].is_empty(), "there is no I picture");
        Ok(Self { gop: typical_group(pictures).parse()?, sizes, fps })
    }

    /// The same sizes with the pattern `gop`, if there is one.
    pub fn with_pattern(self, gop: Option<&Gop>) -> Self {
        Self { gop: gop.cloned().unwrap_or(self.gop), ..self }
    }

    /// The mean size of each kind of picture; 0 for a kind that was not seen.
    pub fn means(&self) -> ByKind<f64> {
        let mean = |sizes: &[f64]| {
            sizes.iter().fold(0.0, |sum, size| sum + size) / sizes.len().max(1) as f64
        };
        ByKind::from_fn(|kind| mean(&self.sizes[kind]))
    }

    /// The stream with these sizes and the pattern `gop`.
    pub fn video(&self, gop: Gop) -> Result<Video> {
        if let Some(kind) = self.lacks(&gop) {
            anyhow::bail!("the pattern {gop} has {kind:?} pictures, but no size is known for them");
        }
        Ok(Video::new(gop, self.means(), self.fps)?)
    }

    /// A kind of picture in `gop` whose size is unknown.
    pub fn lacks(&self, gop: &Gop) -> Option<Kind> {
        let counts = gop.counts();
        Kind::ALL.into_iter().find(|&kind| counts[kind] > 0 && self.sizes[kind].is_empty())
    }

    /// The mean number of pictures between two references, to the nearest whole.
    pub fn run(&self) -> usize {
        let [i, p, b] = self.gop.counts().0;
        (b as f64 / (i + p) as f64).round() as usize
    }

    /// The regular pattern with `p_pictures` P pictures and `run` pictures after each reference.
    /// They are B pictures, unless this sample's are non-periodic.
    pub fn pattern(&self, p_pictures: usize, run: usize) -> Result<Gop> {
        let periodic = self.gop.counts()[Kind::B] > 0 && self.gop.reordering_delay() == 0;
        Ok(if periodic {
            Gop::periodic(run + 1, (run + 1) * (p_pictures + 1))?
        } else {
            Gop::mpeg(p_pictures, run)?
        })
    }
}

/// The commonest pattern from one I picture to the next, or of equally common ones the middle one
/// by length. The last group counts only if it is the only one, as the clip's end cuts it short.
fn typical_group(pictures: &[(char, f64)]) -> String {
    let letters: String = pictures.iter().map(|(letter, _)| letter).collect();
    let mut tails: Vec<_> = letters.split('I').skip(1).collect();
    tails.truncate(tails.len().saturating_sub(1).max(1));
    tails.sort_unstable_by_key(|&tail| (tail.len(), tail));
    let repeats = || tails.chunk_by(|a, b| a == b);
    let most = repeats().map(<[_]>::len).max();
    let commonest: Vec<_> = repeats().filter(|equal| Some(equal.len()) == most).collect();
    let tail = commonest[commonest.len() / 2][0];
    format!("I{}", &tail[..tail.len().min(Gop::MAX_LENGTH - 1)])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pattern(letters: &str) -> Result<String> {
        let pictures: Vec<_> = letters.chars().map(|letter| (letter, 100.0)).collect();
        Ok(Sample::of_pictures(&pictures, 30.0)?.gop.to_string())
    }

    #[test]
    fn the_typical_group_is_the_commonest_whole_one() {
        assert_eq!(pattern("BBIPIBBPBBIBBPBBIPPPPPPPIB").unwrap(), "IBBPBB");
        assert_eq!(pattern("IPIPPPPIPPI").unwrap(), "IPP");
        assert_eq!(pattern("IPPP").unwrap(), "IPPP");
        assert_eq!(pattern("III").unwrap(), "I");
        assert_eq!(pattern("PBB").unwrap_err().to_string(), "there is no I picture");
    }
}

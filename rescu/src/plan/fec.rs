//! Adjusted FEC with temporal scaling, after Wu, Claypool and Kinicki.

use super::delivery::Delivery;
use super::error::{PlanError, within};
use super::gop::Gop;
use super::kind::{ByKind, Kind};
use super::link::Link;
use super::model::{Ancestry, Video, whole_packets};
use super::search::best_protection;

/// The risk of losing a picture below which [`Parity::Adjusted`] gives it no more parity.
const NO_RISK: f64 = 1e-9;

/// The number of discarded pictures at which a predicted picture is as large as an intra picture:
/// Δ in equation 11 of *Guidelines for Selecting Practical MPEG Group of Pictures*.
const UNRELATED_DISTANCE: f64 = 9.0;

/// The most pictures that scaling before encoding discards between two that it keeps.
const MAX_DISCARDED: usize = 299;

/// How many parity packets follow each picture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Parity {
    /// As many as give the highest playable frame rate.
    Adjusted,
    /// The same, but a picture gets no more once its risk of being lost is below this, however
    /// much capacity is left.
    AdjustedToRisk(f64),
    /// This many for each kind of picture.
    Fixed(ByKind<usize>),
    /// This share of each picture's packets, rounded up.
    Share(f64),
}

impl Parity {
    /// No parity at all.
    pub const NONE: Self = Self::Fixed(ByKind([0; 3]));
}

/// How a stream is made to fit its link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scaling {
    /// Every picture is sent.
    None,
    /// Coded pictures are dropped, the least needed first.
    AfterEncoding,
    /// Source pictures are discarded evenly and the rest are coded with the whole pattern (PETS).
    /// Predicted pictures grow with the distance between them.
    BeforeEncoding,
}

/// What to send, and what to expect of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FecPlan {
    /// The pictures that are sent.
    pub gop: Gop,
    /// One source picture in this many is coded: more than 1 only with
    /// [`Scaling::BeforeEncoding`].
    pub step: usize,
    /// The bytes of each kind of picture.
    pub sizes: ByKind<f64>,
    /// The packets of each kind of picture, without parity.
    pub packets: ByKind<usize>,
    /// The parity packets that follow each kind of picture.
    pub parity: ByKind<usize>,
    /// Packets a second, parity included.
    pub packet_rate: f64,
    /// The mean number of pictures a second that arrive whole, with all that they predict from.
    pub playable_fps: f64,
}

/// The parity and temporal scaling that give the highest playable frame rate within the link's
/// capacity.
///
/// The rate is exact under independent loss. Under bursts each picture's chance is exact, and a
/// burst that runs from one picture into the next is counted as two.
///
/// ```
/// use rescu::plan::{self, ByKind, Link, Loss, Parity, Scaling, Video};
///
/// let video = Video::new("IBBPBBPBBPBB".parse()?, ByKind([25e3, 8e3, 3e3]), 30.0)?;
/// let link = Link::new(Loss::independent(0.02)?, 1000, 146.5)?;
/// let plan = plan::fec(&video, &link, Parity::Adjusted, Scaling::AfterEncoding)?;
/// assert_eq!(plan.gop.to_string(), "IB-P--P--P--");
/// assert_eq!(plan.parity, ByKind([3, 1, 0]));
/// # Ok::<(), plan::PlanError>(())
/// ```
pub fn fec(
    video: &Video,
    link: &Link,
    parity: Parity,
    scaling: Scaling,
) -> Result<FecPlan, PlanError> {
    let mut search = Search { link, best: None, least_rate: f64::INFINITY };
    let options = |video: &Video| Options::new(video, link, parity);
    match scaling {
        Scaling::None => search.consider(video, video.gop.clone(), 1, &options(video)?),
        Scaling::AfterEncoding => {
            let options = options(video)?;
            video.gop.temporal_levels().for_each(|gop| search.consider(video, gop, 1, &options));
        }
        Scaling::BeforeEncoding => {
            let mut current = options(video)?;
            for discarded in 0..=MAX_DISCARDED {
                let step = discarded + 1;
                if video.fps / step as f64 <= search.floor() {
                    break;
                }
                if (1.0..=UNRELATED_DISTANCE).contains(&(discarded as f64)) {
                    current = options(&further_apart(video, discarded))?;
                }
                search.consider(video, video.gop.clone(), step, &current);
            }
        }
    }
    search.best.ok_or(PlanError::Capacity {
        capacity: link.capacity(),
        least: search.least_rate,
        unit: "packets/s",
    })
}

/// The stream with the sizes that it has when `discarded` pictures go between any two coded ones.
fn further_apart(video: &Video, discarded: usize) -> Video {
    let intra = video.sizes[Kind::I];
    let grow = |size: f64| size + (intra - size) * discarded as f64 / UNRELATED_DISTANCE;
    Video {
        sizes: video.sizes.map(|size| if size > 0.0 { grow(size) } else { 0.0 }),
        ..video.clone()
    }
}

/// The amounts of parity worth trying for each kind of picture.
struct Options {
    sizes: ByKind<f64>,
    packets: ByKind<usize>,
    least: ByKind<usize>,
    /// The chance that the picture arrives, with `least` parity packets, one more, and so on.
    chances: ByKind<Vec<f64>>,
}

impl Options {
    fn new(video: &Video, link: &Link, parity: Parity) -> Result<Self, PlanError> {
        let (packets, loss) = (video.packets(link.payload)?, link.loss);
        let (least, risk) = match parity {
            Parity::Adjusted => (ByKind::default(), NO_RISK),
            Parity::AdjustedToRisk(risk) => {
                (ByKind::default(), within("risk", risk, NO_RISK, 1.0)?)
            }
            Parity::Fixed(counts) => (counts, 1.0),
            Parity::Share(share) => {
                within("parity share", share, 0.0, 1.0)?;
                (packets.map(|packets| whole_packets(packets as f64 * share, 1)), 1.0)
            }
        };
        for count in least.0 {
            within("parity", count as f64, 0.0, Video::MAX_PACKETS as f64)?;
        }
        let chances = ByKind::from_fn(|kind| {
            let mut picture = Delivery::new(loss, packets[kind]);
            (0..least[kind]).for_each(|_| picture.send_parity(0));
            let mut chances = vec![picture.whole()];
            // The paper stops at the picture's own size, where fixed parity on a small picture
            // would overtake it.
            let most = if loss.rate() < 1.0 { 4 * packets[kind] + 32 } else { 0 };
            while chances.len() <= most && picture.whole() < 1.0 - risk {
                picture.send_parity(0);
                chances.push(picture.whole());
            }
            chances
        });
        Ok(Self { sizes: video.sizes, packets, least, chances })
    }
}

struct Search<'a> {
    link: &'a Link,
    best: Option<FecPlan>,
    /// The lowest packet rate of any plan considered, for the error when none fits.
    least_rate: f64,
}

impl Search<'_> {
    fn floor(&self) -> f64 {
        self.best.as_ref().map_or(f64::NEG_INFINITY, |best| best.playable_fps)
    }

    /// Tries every amount of parity with one pattern of pictures.
    fn consider(&mut self, video: &Video, gop: Gop, step: usize, options: &Options) {
        let (group_rate, counts) = (video.group_rate() / step as f64, gop.counts());
        let parity =
            |extra: ByKind<usize>| {
                ByKind::from_fn(|kind| {
                    if counts[kind] == 0 { 0 } else { options.least[kind] + extra[kind] }
                })
            };
        let packet_rate = |extra| {
            let parity = parity(extra);
            let packets =
                Kind::ALL.map(|kind| counts[kind] * (options.packets[kind] + parity[kind]));
            group_rate * packets.iter().sum::<usize>() as f64
        };
        let fits = |extra| packet_rate(extra) <= self.link.capacity() * (1.0 + 1e-12);
        self.least_rate = self.least_rate.min(packet_rate(ByKind::default()));
        if !fits(ByKind::default()) || group_rate * gop.pictures().count() as f64 <= self.floor() {
            return;
        }
        let ancestry = Ancestry::of(&gop);
        let playable_fps = |extra: ByKind<usize>| {
            group_rate
                * ancestry.playable(ByKind::from_fn(|kind| options.chances[kind][extra[kind]]))
        };
        let most =
            ByKind::from_fn(
                |kind| {
                    if counts[kind] == 0 { 0 } else { options.chances[kind].len() - 1 }
                },
            );
        if let Some((extra, playable_fps)) = best_protection(most, self.floor(), fits, playable_fps)
        {
            let (packets, parity, packet_rate) =
                (options.packets, parity(extra), packet_rate(extra));
            self.best = Some(FecPlan {
                gop,
                step,
                sizes: options.sizes,
                packets,
                parity,
                packet_rate,
                playable_fps,
            });
        }
    }
}

//! Frame loss on a constant-rate circuit with priority encoding transmission, after Wolfinger.

use super::delivery::Delivery;
use super::error::{PlanError, within};
use super::kind::{ByKind, Kind};
use super::loss::Loss;
use super::model::{Ancestry, Video, whole_packets};
use super::search::best_protection;

/// The most packets that a group may be coded across.
const MAX_BLOCK: f64 = 32_768.0;

/// A constant-rate circuit of packets or cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Circuit {
    loss: Loss,
    kbps: f64,
    payload: usize,
    header: usize,
    cells: bool,
}

impl Circuit {
    /// A circuit for packets of at most `size` bytes, `header` of them not video.
    pub fn packets(loss: Loss, kbps: f64, size: usize, header: usize) -> Result<Self, PlanError> {
        within("header size", header as f64, 0.0, 65_534.0)?;
        within("packet size", size as f64, header as f64 + 1.0, 65_535.0)?;
        let kbps = within("circuit rate", kbps, 0.0, f64::INFINITY)?;
        Ok(Self { loss, kbps, payload: size - header, header, cells: false })
    }

    /// A circuit for cells, which take all `size` bytes however little they hold.
    pub fn cells(loss: Loss, kbps: f64, size: usize, header: usize) -> Result<Self, PlanError> {
        Ok(Self { cells: true, ..Self::packets(loss, kbps, size, header)? })
    }

    /// The rate that a stream takes with `bytes` a group in `packets` packets, if it fits.
    fn carry(&self, video: &Video, bytes: f64, packets: usize) -> Result<f64, PlanError> {
        let payload = if self.cells { (packets * self.payload) as f64 } else { bytes };
        let kbps = (payload + (packets * self.header) as f64) * video.group_rate() * 8.0 / 1000.0;
        if kbps > self.kbps * (1.0 + 1e-12) {
            return Err(PlanError::Capacity { capacity: self.kbps, least: kbps, unit: "kb/s" });
        }
        Ok(kbps)
    }
}

/// How a group of pictures is coded across its packets. A redundancy is a share of the group's
/// bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Coding {
    /// No redundancy: each picture has its own packets, and needs them all.
    Plain,
    /// One erasure code with this redundancy: any 1 / (1 + r) of the packets restore every picture.
    Equal(f64),
    /// This redundancy, and the share of the packets that restores each kind of picture. As in
    /// the paper, the shares are taken on trust: see [`PetPlan::needed_redundancy`].
    Priorities(f64, ByKind<f64>),
    /// This redundancy, divided among the kinds of picture so that the fewest pictures are lost.
    BestPriorities(f64),
}

impl Coding {
    /// The redundancy that is paid for.
    pub fn redundancy(self) -> f64 {
        match self {
            Self::Plain => 0.0,
            Self::Equal(redundancy)
            | Self::Priorities(redundancy, _)
            | Self::BestPriorities(redundancy) => redundancy,
        }
    }
}

/// What a coding costs on a circuit, and what it loses.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PetPlan {
    /// The packets of a group.
    pub packets: usize,
    /// The packets of each kind of picture, if each picture has its own: [`Coding::Plain`].
    pub own_packets: Option<ByKind<usize>>,
    /// The rate on the circuit, headers included.
    pub kbps: f64,
    /// How many of the group's packets may be lost before each kind of picture is.
    pub tolerated: ByKind<usize>,
    /// The redundancy that an ideal code needs to tolerate that many. If it is above the
    /// redundancy paid for, no real code gives this plan.
    pub needed_redundancy: f64,
    /// The chance that a picture cannot be played, through its own loss or an ancestor's.
    pub frame_loss: f64,
}

/// The frame loss of one stream and coding, if they fit the circuit.
///
/// It is exact under independent loss. Under bursts the losses of one block of packets are exact,
/// and a burst that runs from one block into the next is counted as two.
pub fn pet(video: &Video, circuit: &Circuit, coding: Coding) -> Result<PetPlan, PlanError> {
    let (counts, ancestry) = (video.gop.counts(), Ancestry::of(&video.gop));
    let pictures = video.gop.pictures().count() as f64;
    let bytes = ByKind::from_fn(|kind| counts[kind] as f64 * video.sizes[kind]);
    let total: f64 = bytes.0.iter().sum();

    if coding == Coding::Plain {
        let sizes = video.packets(circuit.payload)?;
        let packets = Kind::ALL.iter().map(|&kind| counts[kind] * sizes[kind]).sum();
        let kbps = circuit.carry(video, total, packets)?;
        let risk = sizes.map(|size| Delivery::new(circuit.loss, size).lacks_more_than(0));
        let frame_loss = ancestry.lost_apart(risk) / pictures;
        return Ok(PetPlan {
            packets,
            own_packets: Some(sizes),
            kbps,
            tolerated: ByKind::default(),
            needed_redundancy: 0.0,
            frame_loss,
        });
    }

    let redundancy = within("redundancy", coding.redundancy(), 0.0, 10.0)?;
    let coded = total * (1.0 + redundancy);
    let packets = whole_packets(coded, circuit.payload);
    let kbps = circuit.carry(video, coded, packets)?;
    within("packets a group", packets as f64, 1.0, MAX_BLOCK)?;

    let tails = Delivery::new(circuit.loss, packets).tails();
    let frame_loss = |tolerated: ByKind<usize>| {
        ancestry.lost_together(tolerated.map(|losses| tails.get(losses).copied().unwrap_or(0.0)))
            / pictures
    };
    let needed_redundancy = |tolerated: ByKind<usize>| {
        let spare =
            |kind| bytes[kind] * tolerated[kind] as f64 / (packets - tolerated[kind]) as f64;
        Kind::ALL.map(spare).iter().sum::<f64>() / total
    };
    let tolerance =
        |share: f64| (((1.0 - share) * packets as f64 + 1e-9) as usize).min(packets - 1);
    let tolerated = match coding {
        Coding::Priorities(_, shares) => {
            for share in shares.0 {
                within("priority", share, 0.01, 1.0)?;
            }
            shares.map(tolerance)
        }
        Coding::BestPriorities(_) => {
            let fits = |tolerated| needed_redundancy(tolerated) <= redundancy + 1e-9;
            let best = best_protection(ByKind([packets - 1; 3]), f64::NEG_INFINITY, fits, |t| {
                -frame_loss(t)
            });
            // A picture gains nothing by outliving its parent.
            let [i, p, b] = best.unwrap_or_default().0.0;
            ByKind([i, p.min(i), b.min(p).min(i)])
        }
        _ => ByKind([tolerance(1.0 / (1.0 + redundancy)); 3]),
    };
    Ok(PetPlan {
        packets,
        own_packets: None,
        kbps,
        tolerated,
        needed_redundancy: needed_redundancy(tolerated),
        frame_loss: frame_loss(tolerated),
    })
}

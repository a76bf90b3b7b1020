//! Rate control: one quantiser for each picture, chosen without looking ahead.
//!
//! Before each picture it finds the quantiser that, held for the next second or so, would bring the
//! buffer to its resting level. A picture that turns out too large for the buffer is coded again.

mod allocation;
mod buffer;
mod model;

use allocation::Allocation;
use buffer::Buffer;
pub use buffer::Channel;
use model::{Mean, Model, quant_for};

use crate::{Format, Picture, PictureEncoder, PictureJob, Quant, Reference};

fn tune(_name: &str, value: f64) -> f64 {
    value
}

const FINEST: f64 = 1.0;
/// Beyond 31 the step stays, and the encoder only weighs bits more heavily.
const COARSEST: f64 = 62.0;
/// Bounds the work of a plan.
const LONGEST_PLAN: usize = 256;
/// How often one picture may be coded.
const TRIES: usize = 4;

/// What a picture is to the pictures around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It predicts from nothing, and later pictures predict from it.
    Intra,
    /// It predicts from an earlier picture, and later pictures predict from it.
    Periodic,
    /// Nothing predicts from it.
    NonPeriodic,
}

/// Keeps a stream inside its [`Channel`].
///
/// For each picture that the source offers, call either [`encode`](Self::encode) or
/// [`leave_out`](Self::leave_out).
#[derive(Clone, Debug)]
pub struct RateControl {
    format: Format,
    buffer: Buffer,
    model: Model,
    allocation: Allocation,
    quant_ratio: Option<f32>,
    /// The roles of the pictures that the current plan covers.
    plan: Vec<Role>,
    /// Traffic beside the pictures, in this interval.
    charged: f64,
    /// The pictures' share of all traffic is the first of these over their sum.
    picture_bits: Mean,
    other_bits: Mean,
    /// The share of the source's pictures that are coded.
    coded_share: Mean,
    /// The size of the last predicted picture, if even QUANT 31 was too fine for it.
    struggling: Option<f64>,
}

impl RateControl {
    /// Starts with an empty buffer.
    pub fn new(format: Format, channel: Channel) -> Self {
        Self {
            format,
            buffer: Buffer::new(channel),
            model: Model::new(format),
            allocation: Allocation::new(format),
            quant_ratio: None,
            plan: Vec::with_capacity(LONGEST_PLAN),
            charged: 0.0,
            picture_bits: Mean::default(),
            other_bits: Mean::default(),
            coded_share: Mean::default(),
            struggling: None,
        }
    }

    /// Changes the channel. What is in the buffer stays there.
    pub fn set_channel(&mut self, channel: Channel) {
        self.buffer.set_channel(channel);
    }

    /// Fixes the QUANT of non-periodic pictures over that of periodic ones; `None` adapts it.
    pub fn set_quant_ratio(&mut self, ratio: Option<f32>) {
        self.quant_ratio = ratio;
    }

    /// Counts other traffic that shares the channel.
    pub fn charge(&mut self, bits: u64) {
        self.buffer.charge(bits as f64);
        self.charged += bits as f64;
    }

    /// Whether the buffer is too full for the next picture at any quantiser.
    pub fn must_drop(&self, role: Role) -> bool {
        let smallest = match role {
            Role::Intra => self.buffer.drain(),
            _ => self
                .struggling
                .unwrap_or(0.0)
                .max(self.format.macroblock_count() as f64),
        };
        let would_drain = self.buffer.level() >= self.buffer.drain();
        self.buffer.is_jammed()
            || self.buffer.room() < 0.0
            || (would_drain && self.room() < smallest)
    }

    /// Lets a picture's interval pass with nothing coded.
    pub fn leave_out(&mut self) {
        self.end_interval(None);
    }

    /// Codes one picture as [`PictureEncoder::encode`] does, and chooses the job's quantiser and
    /// size limits. The result is [`PictureEncoder::coded`].
    ///
    /// `outlook` gives the role of this picture and of those expected after it.
    pub fn encode(
        &mut self,
        encoder: &mut PictureEncoder,
        source: &Picture,
        reference: Option<&Reference>,
        job: &PictureJob<'_>,
        reconstruction: &mut Reference,
        outlook: impl Iterator<Item = Role>,
    ) {
        self.look_at(outlook);
        let (role, room) = (self.plan[0], self.room());
        let mut job = job.clone();
        let least = self.buffer.least().ceil() as u32;
        job.min_bits = Some(least);
        let mut attempt = |quant: f64, max_bits: Option<u32>| {
            job.fine_quant = Some(quant as f32);
            job.max_bits = max_bits.map(|bits| bits.max(least + 32));
            encoder
                .encode(source, reference, &job, reconstruction)
                .bit_len() as f64
        };

        let mut quant = self.choose_quant();
        let mut bits = attempt(quant, None);
        if role == Role::Intra && !self.model.knows(role) {
            self.model.learn(role, quant, bits, 0.0);
            quant = self.choose_quant();
            bits = attempt(quant, None);
        }
        for tries in 2..=TRIES {
            if bits <= room || quant >= COARSEST {
                break;
            }
            let aim = room * (1.0 - 0.05 * tries as f64);
            quant = quant_for(role, quant, bits, aim).min(COARSEST);
            bits = attempt(quant, None);
        }
        if role != Role::Intra {
            self.struggling = (quant >= f64::from(Quant::MAX.get())).then_some(bits);
            if bits > room {
                attempt(quant, Some(room as u32));
            }
        }

        let coded = encoder.coded();
        let sharers = self.plan.iter().filter(|&&other| other == role).count();
        let memory = self
            .memory(tune("MEMORY", 0.7))
            .powf(self.plan.len() as f64 / sharers as f64);
        let unstuffed = coded
            .macroblocks()
            .last()
            .map_or(self.format.macroblock_count(), |last| last.end);
        self.model.learn(
            role,
            quant,
            unstuffed as f64,
            if role == Role::Intra { 0.0 } else { memory },
        );
        self.allocation.learn(role, coded, memory);
        self.end_interval(Some(8.0 * coded.bytes().len() as f64));
    }

    /// Plans for whole periods, so that the buffer is always judged at the same point of its
    /// sawtooth: just before a periodic picture.
    fn look_at(&mut self, outlook: impl Iterator<Item = Role>) {
        let shortest =
            (tune("HORIZON", 1.0) * self.buffer.channel().pictures_per_second).max(2.0) as usize;
        let planned = outlook
            .enumerate()
            .take_while(|&(n, role)| n < shortest || role == Role::NonPeriodic);
        self.plan.clear();
        self.plan
            .extend(planned.map(|(_, role)| role).take(LONGEST_PLAN));
    }

    /// The quantiser of the plan's first picture.
    fn choose_quant(&self) -> f64 {
        let periods = self
            .plan
            .iter()
            .filter(|&&role| role != Role::NonPeriodic)
            .count();
        let period = self.plan.len() as f64 / periods.max(1) as f64;
        let ratio = self
            .quant_ratio
            .map_or_else(|| self.allocation.ratio(period), f64::from);
        let quant = |role, base: f64| {
            let factor = match role {
                Role::Intra => tune("INTRA", 0.8),
                Role::Periodic => 1.0,
                Role::NonPeriodic => ratio,
            };
            (base * factor).clamp(FINEST, COARSEST)
        };
        let floor = self.buffer.floor();
        let resting = floor + tune("REST", 0.25) * (self.buffer.capacity() - floor);
        let (mut fine, mut coarse) = (FINEST / ratio.max(1.0), 2.0 * COARSEST);
        for _ in 0..12 {
            let base = (fine * coarse).sqrt();
            let roles = [Role::Intra, Role::Periodic, Role::NonPeriodic];
            let sizes = roles.map(|role| self.model.bits(role, quant(role, base)));
            if self.level_after_plan(sizes) > resting {
                fine = base;
            } else {
                coarse = base;
            }
        }
        let role = self.plan[0];
        let planned = quant(role, coarse);
        let fitting = quant_for(
            role,
            planned,
            self.model.bits(role, planned),
            tune("FILL", 0.85) * self.room(),
        );
        planned.max(fitting).min(COARSEST)
    }

    /// Where the buffer would stand if each role's pictures had these sizes, room allowing.
    fn level_after_plan(&self, sizes: [f64; 3]) -> f64 {
        let scale = self.coded_share.get().unwrap_or(1.0) / self.picture_share();
        let (drain, capacity) = (self.buffer.drain(), self.buffer.capacity());
        self.plan.iter().fold(self.buffer.level(), |level, &role| {
            level + (sizes[role as usize] * scale).min(capacity.max(level) + drain - level) - drain
        })
    }

    /// The most that the next picture may take, leaving room for the traffic that comes with it.
    fn room(&self) -> f64 {
        (self.buffer.room() * self.picture_share()).min(f64::from(self.format.max_picture_bits()))
            - 7.0
    }

    fn picture_share(&self) -> f64 {
        match (self.picture_bits.get(), self.other_bits.get()) {
            (Some(pictures), Some(other)) if other > 0.0 => {
                (pictures / (pictures + other)).max(0.1)
            }
            _ => 1.0,
        }
    }

    /// The weight that a mean over about `seconds` keeps from one picture to the next.
    fn memory(&self, seconds: f64) -> f64 {
        (-(seconds * self.buffer.channel().pictures_per_second).recip()).exp()
    }

    fn end_interval(&mut self, picture: Option<f64>) {
        let memory = self.memory(2.0);
        self.picture_bits.add(picture.unwrap_or(0.0), memory);
        self.other_bits
            .add(std::mem::take(&mut self.charged), memory);
        self.coded_share.add(f64::from(picture.is_some()), memory);
        self.buffer.advance(picture);
    }
}

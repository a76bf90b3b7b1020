//! Rate control: one quantiser for each picture, chosen without looking ahead.
//!
//! Before each picture it finds the quantiser that, held for the next second or so, would bring the
//! buffer to its resting level. A picture that would overfill the buffer, or leave the channel
//! idle, is coded again.

mod allocation;
mod buffer;
mod ledge;
mod model;
mod plan;
mod role;
mod traffic;

pub use buffer::Channel;
pub use role::Role;

use self::allocation::Allocation;
use self::buffer::Buffer;
use self::ledge::Ledge;
use self::model::{Model, quant_for};
use self::plan::{ALL_AT_31, COARSEST, FINEST, Plan};
use self::traffic::Traffic;
use crate::encoder::{CodedPicture, PictureEncoder, PictureJob, Reference};
use crate::picture::Picture;
use crate::syntax::{Codec, Syntax};

/// The shares of the room that a picture aims for at each try.
const AIMS: [f64; 4] = [0.95, 0.92, 0.85, 0.75];
/// A picture is coded again if its size changes the plan for it by this factor.
const SURPRISE: f64 = 1.25;
/// A picture that takes less than this share of what would otherwise go idle is coded again.
const LEAST_USE: f64 = 0.7;
/// How long the cost of pictures is remembered.
const MODEL_SECONDS: f64 = 0.3;
/// How long other traffic is remembered.
const TRAFFIC_SECONDS: f64 = 2.0;

/// Keeps a stream inside its [`Channel`].
///
/// For each picture that the source offers, call either [`encode`](Self::encode) or
/// [`leave_out`](Self::leave_out).
#[derive(Clone, Debug)]
pub struct RateControl {
    syntax: Syntax,
    buffer: Buffer,
    traffic: Traffic,
    model: Model,
    allocation: Allocation,
    plan: Plan,
    /// The size of the last predicted picture, if it needed QUANT 31.
    struggling: Option<f64>,
    /// One for each role.
    ledges: [Ledge; 3],
}

impl RateControl {
    /// Starts with an empty buffer.
    pub fn new(syntax: Syntax, channel: Channel) -> Self {
        Self {
            syntax,
            buffer: Buffer::new(channel),
            traffic: Traffic::default(),
            model: Model::new(syntax.size()),
            allocation: Allocation::new(syntax.size()),
            plan: Plan::new(),
            struggling: None,
            ledges: Default::default(),
        }
    }

    /// Changes the channel. What is in the buffer stays there.
    pub fn set_channel(&mut self, channel: Channel) {
        self.buffer.set_channel(channel);
    }

    /// Says that the last picture's interval was really this long, before the channel is changed.
    pub fn retime(&mut self, seconds: f64) {
        self.buffer.retime(seconds);
    }

    /// Counts other traffic that shares the channel.
    pub fn charge(&mut self, bits: u64) {
        self.buffer.charge(bits as f64);
        self.traffic.charge(bits as f64);
    }

    /// Says how many bits on the channel each bit of the first picture will cost. For later
    /// pictures that is learnt from [`charge`](Self::charge).
    pub fn expect_overhead(&mut self, factor: f64) {
        self.traffic.expected_overhead = factor;
    }

    /// Whether the buffer is too full for the next picture at any quantiser.
    pub fn must_drop(&self, role: Role) -> bool {
        let smallest = match role {
            Role::Intra => self.buffer.drain() / self.traffic.overhead(),
            _ => self.struggling.unwrap_or(0.0).max(self.headers()),
        };
        let waiting_helps = self.buffer.level() >= self.buffer.drain();
        self.buffer.is_jammed() || (waiting_helps && self.room() < smallest.min(self.largest()))
    }

    /// Lets a picture's interval pass with nothing coded.
    pub fn leave_out(&mut self) {
        self.traffic.close_interval(self.memory(TRAFFIC_SECONDS));
        self.spend(None);
    }

    /// Codes one picture as [`PictureEncoder::encode`] does, and chooses the job's quantiser and
    /// size limits. The result is [`PictureEncoder::coded`].
    ///
    /// `outlook` gives the role of this picture and of those expected after it.
    ///
    /// # Panics
    /// If `outlook` is empty, or a picture is not of the encoder's size.
    pub fn encode(
        &mut self,
        encoder: &mut PictureEncoder,
        source: &Picture,
        reference: Option<&Reference>,
        job: &PictureJob,
        reconstruction: &mut Reference,
        outlook: impl Iterator<Item = Role>,
    ) {
        self.traffic.close_interval(self.memory(TRAFFIC_SECONDS));
        self.plan.look_at(outlook, self.buffer.channel().pictures_per_second);
        let least = self.buffer.least();
        let (ceiling, mut job) = (job.max_bits, job.clone());
        job.min_bits = Some(least.ceil() as u32);
        let role = self.plan.first();
        let mut ledge = self.ledges[role as usize];
        let (quant, bits) = self.fit(|quant, limit| {
            job.fine_quant = Some(quant as f32);
            let limit = limit.map(|bits| bits.max(least + buffer::STUFFING_SLACK) as u32);
            job.max_bits = limit.into_iter().chain(ceiling).min();
            let coded = encoder.encode(source, reference, &job, reconstruction);
            // Stuffing says nothing of what pictures cost.
            let bits = if coded.bit_len() as f64 > least + buffer::STUFFING_SLACK {
                coded.bit_len() as f64
            } else {
                coded.content_bits as f64
            };
            ledge.tried(quant, bits);
            bits
        });
        // With a ledge, H.261 gains less, and follows a change of rate less closely.
        if role != Role::Intra && self.syntax.codec() != Codec::H261 {
            ledge.settle(quant);
            self.ledges[role as usize] = ledge;
        }
        self.learn(quant, bits, encoder.coded());
        self.spend(Some(8.0 * encoder.coded().bytes().len() as f64));
    }

    /// Calls `code` with a quantiser and perhaps a hard limit, until the size that it returns suits
    /// the buffer. Returns the quantiser and size for the model to learn from.
    fn fit(&self, mut code: impl FnMut(f64, Option<f64>) -> f64) -> (f64, f64) {
        let (role, room) = (self.plan.first(), self.room());
        let mut quant = self.planned_quant(&self.model);
        let mut bits = code(quant, None);

        let mut wiser = self.model.clone();
        wiser.learn(role, quant, bits, self.model_memory());
        let revised = self.planned_quant(&wiser);
        if !self.model.knows(role) || (revised / quant).max(quant / revised) > SURPRISE {
            quant = revised;
            bits = code(quant, None);
        }

        // Bits spent only to fill the channel are kept from the model. It would take them for what
        // such pictures need, and starve the periodic ones.
        let (planned, idle) = ((quant, bits), self.idle());
        let is_filling = bits < LEAST_USE * idle && quant > FINEST;
        if is_filling {
            // Below its reference's quantiser a picture grows far faster than the model says.
            quant = quant_for(role, quant, bits, idle).max(quant * LEAST_USE).max(FINEST);
            bits = code(quant, None);
        }

        for aim in &AIMS[1..] {
            if bits > room && quant < COARSEST {
                quant = quant_for(role, quant, bits, aim * room).min(COARSEST);
                bits = code(quant, None);
            }
        }
        // An intra picture squeezed any further would be of no use. Later pictures pay instead.
        if bits > room && role != Role::Intra {
            code(quant, Some(room));
        }
        if is_filling { planned } else { (quant, bits) }
    }

    fn planned_quant(&self, model: &Model) -> f64 {
        let ratio = self.allocation.ratio(self.plan.spacing(|role| role != Role::NonPeriodic));
        let quant = self.plan.quant(ratio, model, &self.buffer, &self.traffic);
        let fitting = model.quant(self.plan.first(), AIMS[0] * self.room());
        let ledge = self.ledges[self.plan.first() as usize].finest();
        quant.max(fitting).max(ledge).min(COARSEST)
    }

    fn learn(&mut self, quant: f64, bits: f64, coded: &CodedPicture) {
        let (role, memory) = (self.plan.first(), self.model_memory());
        self.model.learn(role, quant, bits, memory);
        if role == Role::Periodic {
            self.allocation.learn(coded, memory);
        }
        if role != Role::Intra {
            self.struggling = (quant >= ALL_AT_31).then_some(bits);
        }
    }

    /// The weight that earlier pictures of the next one's role keep beside it.
    fn model_memory(&self) -> f64 {
        let spacing = self.plan.spacing(|role| role == self.plan.first());
        self.memory(MODEL_SECONDS).powf(spacing)
    }

    /// The least that the next picture must take if the channel is not to go idle.
    fn idle(&self) -> f64 {
        ((self.buffer.drain() - self.buffer.level()) / self.traffic.overhead()).min(self.room())
    }

    fn spend(&mut self, picture: Option<f64>) {
        self.traffic.open_interval(picture);
        self.buffer.advance(picture);
    }

    /// The most that the next picture may take, leaving space for the traffic that comes with it
    /// and for padding to a byte.
    fn room(&self) -> f64 {
        (self.buffer.room() / self.traffic.overhead() - 7.0).min(self.largest())
    }

    fn largest(&self) -> f64 {
        self.syntax.max_picture_bits().into()
    }

    /// The bits of a picture with every macroblock skipped.
    fn headers(&self) -> f64 {
        self.syntax.standard().least_picture_bits().into()
    }

    /// The weight that a mean over about `seconds` keeps from one picture to the next.
    fn memory(&self, seconds: f64) -> f64 {
        (-(seconds * self.buffer.channel().pictures_per_second).recip()).exp()
    }
}

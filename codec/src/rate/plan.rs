//! Choosing a quantiser by playing the next few pictures through the buffer.

use super::buffer::Buffer;
use super::model::Model;
use super::role::Role;
use super::traffic::Traffic;

/// The encoder sets each macroblock's QUANT between 0.5 and 1.5 times the picture's quantiser. Here
/// they are all 1,
pub(super) const FINEST: f64 = 0.5;
/// here they are all 31,
pub(super) const ALL_AT_31: f64 = 60.0;
/// and from there to here the encoder only weighs bits more heavily.
pub(super) const COARSEST: f64 = 100.0;
/// The share of the buffer that a periodic picture may plan to fill. The rest takes up surprises.
const TALLEST_TOOTH: f64 = 0.8;
/// The buffer's errors are made good over at least this long.
const SECONDS: f64 = 0.7;
/// Bounds the work of a plan.
const MOST_PICTURES: usize = 256;

/// The roles of the next picture and of some after it.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    roles: Vec<Role>,
    /// The role of the picture after them.
    then: Role,
}

impl Plan {
    pub fn new() -> Self {
        Self { roles: Vec::with_capacity(MOST_PICTURES + 1), then: Role::Periodic }
    }

    /// Stops just before a periodic picture, so that the buffer is always judged at the foot of its
    /// sawtooth. If an intra picture is in sight it stops there: the buffer may not come to rest so
    /// soon after one, and trying would starve the pictures before it.
    pub fn look_at(&mut self, outlook: impl Iterator<Item = Role>, pictures_per_second: f64) {
        let fewest = (SECONDS * pictures_per_second).max(2.0) as usize;
        self.roles.clear();
        for role in outlook.take(MOST_PICTURES + 1) {
            self.roles.push(role);
            if self.roles.len() > fewest && role != Role::NonPeriodic {
                break;
            }
        }
        let last_intra = self.roles.iter().rposition(|&role| role == Role::Intra);
        let end = last_intra.filter(|&end| end > 0).unwrap_or(self.roles.len() - 1);
        self.then = self.roles[end];
        self.roles.truncate(end.max(1));
    }

    pub fn first(&self) -> Role {
        self.roles[0]
    }

    /// The mean distance between the pictures that `counts`.
    pub fn spacing(&self, counts: impl Fn(Role) -> bool) -> f64 {
        self.roles.len() as f64
            / self.roles.iter().filter(|&&role| counts(role)).count().max(1) as f64
    }

    /// The first picture's quantiser, if the plan is to leave the buffer at rest, and non-periodic
    /// pictures are `ratio` times as coarse as periodic ones.
    pub fn quant(&self, ratio: f64, model: &Model, buffer: &Buffer, traffic: &Traffic) -> f64 {
        let tallest = buffer.drain() + TALLEST_TOOTH * (buffer.capacity() - buffer.floor());
        let finest_periodic = model.quant(Role::Periodic, tallest / traffic.overhead());
        let quant = |role: Role, periodic: f64| {
            let quant = match role {
                Role::Intra => periodic,
                Role::Periodic => periodic.max(finest_periodic),
                Role::NonPeriodic => periodic * ratio,
            };
            quant.clamp(FINEST, COARSEST)
        };
        let (mut fine, mut coarse) = (FINEST / ratio.max(1.0), COARSEST);
        while coarse / fine > 1.001 {
            let middle = (fine * coarse).sqrt();
            let sizes =
                Role::ALL.map(|role| model.bits(role, quant(role, middle)) * traffic.overhead());
            if self.final_level(sizes, buffer, traffic.coded_share())
                > self.resting_level(sizes, buffer)
            {
                fine = middle;
            } else {
                coarse = middle;
            }
        }
        quant(self.first(), coarse)
    }

    /// Where the buffer would stand if each role's pictures had these sizes, room allowing.
    fn final_level(&self, sizes: [f64; 3], buffer: &Buffer, coded_share: f64) -> f64 {
        self.roles.iter().fold(buffer.level(), |level, &role| {
            (level + sizes[role as usize] * coded_share - buffer.drain())
                .min(buffer.capacity().max(level))
        })
    }

    /// The level that puts the sawtooth in the middle of the buffer.
    fn resting_level(&self, sizes: [f64; 3], buffer: &Buffer) -> f64 {
        let has_teeth = self.then == Role::Intra || self.roles.contains(&Role::NonPeriodic);
        let tooth =
            if has_teeth { (sizes[self.then as usize] - buffer.drain()).max(0.0) } else { 0.0 };
        buffer.floor() + (buffer.capacity() - buffer.floor() - tooth).max(0.0) / 2.0
    }
}

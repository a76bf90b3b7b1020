//! ARMOR on a stored stream: for each group, the rendition, the pictures to leave out and the parity
//! that give the highest distorted playable frame rate at the TCP-friendly rate.

use super::StoredConfig;
use crate::mpeg::Group;
use crate::plan::{
    self, ArmorPlan, ByKind, Distortion, Link, Loss, Parity, PlanError, Scaling, Video,
};
use crate::rtp::{Packet, UDP_IP_BYTES, rfc2250};
use crate::session::PathEstimate;
use crate::session::control::{FIRST_PATH, RISK};

#[derive(Default)]
pub(super) struct Scaler {
    /// The packets that were allowed for the groups of which nothing could be sent, since the last
    /// that was. They let an I picture through now and then on a path that is too slow for each.
    saved: f64,
}

impl Scaler {
    /// `None` if not even the I picture fits.
    pub fn plan(
        &mut self,
        renditions: &[(&Group, Distortion)],
        path: Option<PathEstimate>,
        config: &StoredConfig,
    ) -> Option<ArmorPlan> {
        let (path, room) = (path.unwrap_or(FIRST_PATH), config.room());
        let loss = Loss::estimated(path.loss, path.burst);
        let packet_bits = 8.0 * (UDP_IP_BYTES + Packet::HEADER_BYTES + config.packet_size) as f64;
        let limit = config.bitrate.map_or(f64::INFINITY, |it| it.bits_per_second() / packet_bits);
        let allowed = Link::tcp_friendly(loss, room, path.round_trip).ok()?.capacity().min(limit);
        let seconds = renditions[0].0.duration().as_secs_f64();
        let link = Link::new(loss, room, allowed + self.saved / seconds).ok()?;

        let level = |&(group, distortion)| Some((video(group, room).ok()?, distortion));
        let levels: Vec<_> = renditions.iter().map(level).collect::<Option<_>>()?;
        let fixed = |parity: ByKind<u32>| Parity::Fixed(parity.map(|packets| packets as usize));
        let parity = config.parity.map_or(Parity::AdjustedToRisk(RISK), fixed);
        let plan = plan::armor(&levels, &link, parity, Scaling::AfterEncoding).ok();
        self.saved = if plan.is_some() { 0.0 } else { self.saved + allowed * seconds };
        plan
    }
}

/// The group as the planner sees it. Whole slices leave room unused, so a picture's size is that of
/// the packets which it is cut into.
fn video(group: &Group, room: usize) -> Result<Video, PlanError> {
    let (pattern, mut bytes) = (group.pattern(), ByKind([0; 3]));
    for picture in group.pictures() {
        bytes[picture.kind] += room * rfc2250::packet_count(&picture.data, room);
    }
    let counts = pattern.counts();
    let sizes = ByKind::from_fn(|kind| bytes[kind] as f64 / counts[kind].max(1) as f64);
    Video::new(pattern, sizes, group.pictures().len() as f64 / group.duration().as_secs_f64())
}

//! A clip's packets at each PTDD, and the RESCU settings that suit them.

use std::time::Duration;

use anyhow::Result;
use rayon::ThreadPool;
use rayon::prelude::*;
use rescu::plan::{self, ByKind, Gop, Kind, Loss, Periods, Repair, RepairPlan, Video};
use rescu::{PacketKind, Picture, Ptdd, Quant, Rate, Scheme, Sender, SenderConfig, UDP_IP_BYTES};
use rescu_media::video::Source;

use super::Sample;

/// The RTP header and its extension.
const RTP_BYTES: usize = 24;

/// A predicted picture grows as this power of the distance to its reference. FFmpeg's H.261
/// encoder gives 0.32 to 0.38 on *container*, and 0.38 to 0.50 on *news*.
const GROWTH: f64 = 0.4;

/// The most parity packets that a sender gives a picture.
const MAX_PARITY: usize = 255;

/// A clip as a sender cuts it into packets at one PTDD.
#[derive(Clone, Debug)]
pub struct Stream {
    /// The distance between periodic pictures.
    pub ptdd: usize,
    /// Pictures a second.
    pub fps: f64,
    /// The packets of each picture of each kind, in their order.
    pub packets: ByKind<Vec<usize>>,
    /// The bytes on the wire of all those pictures.
    bytes: ByKind<usize>,
}

impl Stream {
    fn new(ptdd: usize, fps: f64) -> Self {
        Self { ptdd, fps, packets: ByKind::default(), bytes: ByKind::default() }
    }

    /// An estimate from the I and P pictures of a sample, in packets of `payload` bytes.
    pub fn estimate(sample: &Sample, ptdd: usize, payload: usize) -> Self {
        let mut stream = Self::new(ptdd, sample.fps);
        let mut add = |kind, bytes: f64| {
            let packets = (bytes / payload as f64 - 1e-9).ceil().max(1.0) as usize;
            stream.packets[kind].push(packets);
            stream.bytes[kind] += bytes as usize + packets * (RTP_BYTES + UDP_IP_BYTES);
        };
        sample.sizes[Kind::I].iter().for_each(|&bytes| add(Kind::I, bytes));
        let (intra, known) = (sample.means()[Kind::I], sample.gop.period() as f64);
        for &bytes in &sample.sizes[Kind::P] {
            let at = |distance: usize| {
                (bytes * (distance as f64 / known).powf(GROWTH)).min(intra.max(bytes))
            };
            add(Kind::P, at(ptdd));
            (1..ptdd).for_each(|distance| add(Kind::B, at(distance)));
        }
        stream
    }

    /// The stream of the models, with an intra picture every `intra_period`.
    pub fn periods(&self, intra_period: usize) -> Result<Periods> {
        let mean = |kind| self.bytes[kind] as f64 / self.packets[kind].len().max(1) as f64;
        let video =
            Video::new(Gop::periodic(self.ptdd, intra_period)?, ByKind::from_fn(mean), self.fps)?;
        Ok(Periods::new(video, ByKind::from_fn(|kind| &self.packets[kind][..]))?)
    }
}

/// Puts the clip through a real sender at each of `ptdds`. A PTDD for which the clip is too short
/// is left out.
pub fn measure(
    mut source: Source,
    ptdds: &[Ptdd],
    quant: Quant,
    packet_size: usize,
    pool: &ThreadPool,
) -> Result<Vec<Stream>> {
    let frame_rate = source.frame_rate();
    let encoder = source.encoder_config()?.with_rate(Rate::Quant(quant));
    let start = |&ptdd: &Ptdd| {
        let config = SenderConfig::new(encoder.clone().with_ptdd(ptdd), Scheme::RescuRec);
        Ok((
            Sender::new(config.with_packet_size(packet_size))?,
            Stream::new(ptdd.get() as usize, frame_rate.as_f64()),
        ))
    };
    let mut runs: Vec<_> = ptdds.iter().map(start).collect::<Result<_>>()?;
    let (mut picture, mut number) = (Picture::with_size(source.size()), 0);
    while source.read(&mut picture)? {
        let send = |(sender, stream): &mut (Sender, Stream)| -> Result<()> {
            let sent = sender.handle_picture(frame_rate.time_of(number), &picture)?;
            let kind = Kind::of(sent.reference.is_none(), sent.periodic);
            let packets =
                std::iter::from_fn(|| sender.poll_transmit(frame_rate.time_of(number + 1)));
            let media = packets.filter(|packet| packet.kind != PacketKind::Control);
            stream.bytes[kind] +=
                media.map(|packet| packet.data.len() + UDP_IP_BYTES).sum::<usize>();
            stream.packets[kind].push(sent.packets);
            Ok(())
        };
        pool.install(|| runs.par_iter_mut().try_for_each(send))?;
        number += 1;
    }
    let streams = runs.into_iter().map(|(_, stream)| stream);
    Ok(streams.filter(|stream| !stream.packets[Kind::P].is_empty()).collect())
}

/// One choice of settings, and what to expect of it.
#[derive(Clone, Copy, Debug)]
pub struct Setting<'a> {
    /// The clip at the chosen PTDD.
    pub stream: &'a Stream,
    /// One of the three RESCU schemes that repair.
    pub scheme: Scheme,
    /// The parity packets of each periodic picture.
    pub parity: usize,
    /// The cascade depth and the predictions.
    pub plan: RepairPlan,
}

/// Every setting worth trying for one stream. `round_trip` is `None` on a path without feedback.
pub fn settings(
    stream: &Stream,
    intra_period: usize,
    loss: Loss,
    round_trip: Option<Duration>,
) -> Result<Vec<Setting<'_>>> {
    let periods = stream.periods(intra_period)?;
    let largest =
        stream.packets.0.iter().flatten().fold(0, |largest, &packets| packets.max(largest));
    let counts = std::iter::successors(Some(0), |&count: &usize| Some(count + 1 + count / 12));
    let mut settings = Vec::new();
    for parity in counts.take_while(|&count| count <= (2 * largest + 8).min(MAX_PARITY)) {
        let alone = Repair::parity(parity);
        let resending = if parity == 0 { Scheme::RescuRec } else { Scheme::RescuHybrid };
        let choices = [
            Some((
                Scheme::RescuFec,
                round_trip.map_or(alone, |time| alone.with_replenishment(time)),
            )),
            round_trip.map(|time| (resending, alone.with_retransmission(time))),
        ];
        let mut certain = false;
        for (scheme, repair) in choices.into_iter().flatten() {
            let plans = plan::repair(&periods, loss, repair)?;
            certain |= scheme == Scheme::RescuFec
                && plans[0].intra_repaired.min(plans[0].repaired) > 1.0 - 1e-6;
            settings.extend(plans.into_iter().map(|plan| Setting { stream, scheme, parity, plan }));
        }
        if certain {
            break;
        }
    }
    Ok(settings)
}

//! The Receiver, and through it RTP, the extension, RTCP, parity, priority encoding and repair.
//!
//! An input chooses a recorded session and the receiver's settings. The rest says how the packets
//! are lost, repeated, reordered, delayed and altered.

use std::alloc::System;
use std::sync::LazyLock;
use std::time::Duration;

use cap::Cap;
use rescu::{
    Cascade, Codec, Concealment, Format, PacketInfo, PacketKind, Ptdd, Receiver, ReceiverConfig,
    Scheme,
};

use crate::material::{Recording, agree, h263};
use crate::script::{Edit, Script};
use crate::stock::Payloader;

const MAX_PACKETS: u64 = 300;
const MAX_TIME: Duration = Duration::from_secs(40);

/// What the stated limits let one source of small H.261 pictures hold, in MiB: 8 waiting for
/// display, 4 in parity blocks, 8 in priority-encoded groups, 4 of another source's packets, and 8
/// for the pictures in the cascade.
const MAX_BYTES: usize = 32 << 20;
/// In H.263, 64 may wait, and any header can ask for 40 pictures of the largest size in the cascade.
const MAX_H263_BYTES: usize = MAX_BYTES + ((56 + 256) << 20);
/// The Reed-Solomon tables, which the first input to need them makes.
const TABLE_BYTES: usize = 9 << 20;

#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

/// Every scheme in both codecs, then stock senders, and some of each kind in other sizes.
static RECORDINGS: LazyLock<Vec<Recording>> = LazyLock::new(|| {
    let (ptdd, off_grid) = (Ptdd::new(2).unwrap(), h263(100, 68));
    let ours = Scheme::ALL.iter().flat_map(|&scheme| {
        let is_newpred = matches!(scheme, Scheme::NewpredAck | Scheme::NewpredNack);
        let ptdd = if is_newpred { Ptdd::ONE } else { ptdd };
        [Format::Qcif.into(), off_grid].map(|syntax| Recording::new(scheme, syntax, ptdd, 14))
    });
    ours.chain([
        Recording::stock(Format::Qcif, 14),
        Recording::stock(Format::Cif, 3),
        Recording::stock_h263(off_grid, Payloader::Slices, 14),
        Recording::stock_h263(off_grid, Payloader::Blind, 14),
        Recording::stock_h263(h263(176, 144), Payloader::Slices, 10),
        Recording::stock_h263(h263(128, 96), Payloader::Rfc2190, 14),
        Recording::new(Scheme::RescuHybrid, Format::Cif, ptdd, 4),
        Recording::new(Scheme::RescuHybrid, h263(176, 144), ptdd, 10),
    ])
    .collect()
});

struct Run<'a> {
    receiver: Receiver,
    recording: &'static Recording,
    /// The next packet of the recording.
    place: usize,
    now: Duration,
    /// What is done to every packet.
    standing: Vec<Edit<'a>>,
    /// Whether every packet so far was one sender's, unaltered.
    is_honest: bool,
    /// Whether the receiver was told to expect sizes other than CIF and QCIF.
    any_size: bool,
    /// What the process held before the receiver was made, and what that may add.
    bytes_before: usize,
    most_bytes: usize,
}

/// Checks one input.
pub fn run(input: &[u8]) {
    let mut script = Script(input);
    let recording = &RECORDINGS[script.below(RECORDINGS.len())];
    let (config, any_size) = config(&mut script, recording);
    let mut run = Run {
        receiver: Receiver::new(config),
        recording,
        place: 0,
        now: script.pick(&[0, 1, 65_535, 1_800_000_000]) * Duration::from_secs(1),
        standing: Vec::new(),
        is_honest: true,
        any_size,
        bytes_before: HEAP.allocated(),
        most_bytes: MAX_BYTES,
    };
    run.receiver.set_schedule(script.pick(&recording.schedules));
    if run.receiver.poll_timeout().is_some() {
        run.now = Duration::ZERO;
    }
    let end = run.now + MAX_TIME;
    while !script.is_over() && run.receiver.stats().packets < MAX_PACKETS && run.now < end {
        run.step(&mut script);
    }
    run.wait(Duration::from_millis(1500));
}

fn config(script: &mut Script<'_>, recording: &Recording) -> (ReceiverConfig, bool) {
    let options = script.byte();
    let mut config = ReceiverConfig::default();
    if options & 1 != 0 {
        config = config.with_schedule(recording.schedules[0]);
    }
    if options & 2 != 0 {
        config = config.with_concealment(Concealment::Copy);
    } else if options >= 0xc0 {
        config = config.with_post_filter();
    }
    if options & 4 != 0 {
        config = config.with_playout_delay(script.span());
    }
    if options & 8 == 0 {
        config = config.with_any_size();
    }
    let cascade = Cascade::new((options >> 4).into());
    (cascade.into_iter().fold(config, ReceiverConfig::with_cascade), options & 9 != 8)
}

impl<'a> Run<'a> {
    fn step(&mut self, script: &mut Script<'a>) {
        let count = self.recording.packets.len();
        match script.below(13) {
            0..=2 => (0..=script.below(32)).for_each(|_| self.play(None)),
            3 => self.place += 1,
            4 => self.place = script.below(count),
            5 => {
                let back = self.place + count - script.below(count);
                self.deliver(self.recording.packets[back % count].1.clone(), None);
            }
            6 => self.wait(script.span()),
            7 | 8 => self.play(Some(script.edit())),
            9 if self.standing.len() == 4 => self.standing.clear(),
            9 => self.standing.push(script.edit()),
            10 => {
                self.is_honest = false;
                self.deliver(script.bytes().to_vec(), None);
            }
            12 => self.flood(script),
            _ => match RECORDINGS.get(script.below(2 * RECORDINGS.len())) {
                Some(other) => (self.recording, self.place, self.is_honest) = (other, 0, false),
                None => self.receiver.request_intra(self.now),
            },
        }
    }

    /// Sends one packet again and again, under each of many sequence numbers first as it is and then
    /// with a long tail.
    fn flood(&mut self, script: &mut Script<'_>) {
        let mut packet =
            self.recording.packets[script.below(self.recording.packets.len())].1.clone();
        let (length, field) = (packet.len(), script.pick(&[2, 6, 17]).min(packet.len() - 2));
        self.is_honest = false;
        for number in 0..1000_u16 {
            packet.truncate(length);
            packet[field..field + 2].copy_from_slice(&number.to_be_bytes());
            self.deliver(packet.clone(), None);
            packet.resize(60_000, 0x55);
            self.deliver(packet.clone(), None);
        }
    }

    /// Delivers the next packet, as long after the one before as it was sent.
    fn play(&mut self, edit: Option<Edit<'_>>) {
        let packets = &self.recording.packets;
        if let Some((time, packet)) = packets.get(self.place) {
            self.wait(*time - packets[self.place.saturating_sub(1)].0);
            self.place += 1;
            self.deliver(packet.clone(), edit);
        }
    }

    fn deliver(&mut self, mut datagram: Vec<u8>, edit: Option<Edit<'_>>) {
        for edit in self.standing.iter().chain(&edit) {
            edit.apply(&mut datagram);
            self.is_honest = false;
        }
        let is_ours = self.receiver.handle_packet(self.now, &datagram);
        let info = PacketInfo::read(&datagram);
        // Of the source's packets, only those of another payload type are not described.
        assert!(info.is_some() || !is_ours || datagram[0] >> 6 == 2);
        if info.is_some_and(|info| info.codec == Some(Codec::H263)) {
            self.most_bytes = MAX_H263_BYTES;
        }
        let held = HEAP.allocated().saturating_sub(self.bytes_before + TABLE_BYTES);
        assert!(held <= self.most_bytes, "{held} bytes are held");
        let is_welcome =
            self.any_size || Format::try_from(self.recording.pictures[0].size()).is_ok();
        assert!(!self.is_honest || !is_welcome || self.receiver.stats().malformed == 0);
    }

    fn wait(&mut self, span: Duration) {
        self.now += span;
        while let Some(shown) = self.receiver.poll_picture(self.now) {
            assert!((*shown.concealed_region() - *shown.damaged_region()).is_empty());
            assert!(self.any_size || Format::try_from(shown.picture().size()).is_ok());
            let sent = shown.number().filter(|_| self.is_honest);
            let sent = sent.and_then(|number| self.recording.pictures.get(number.get() as usize));
            if let Some(sent) = sent {
                // What is not marked as damaged is the encoder's own, to the bit.
                assert!(
                    agree(shown.unfiltered_picture(), sent, shown.damaged_region()),
                    "unmarked damage in {:?}",
                    shown.number()
                );
            }
        }
        while let Some(feedback) = self.receiver.poll_feedback(self.now) {
            assert_eq!(PacketInfo::read(&feedback).unwrap().kind, PacketKind::Control);
            assert!(feedback.len() <= 1452, "{} bytes of feedback", feedback.len());
        }
        let timeout = self.receiver.poll_timeout();
        assert!(timeout.is_none_or(|time| time > self.now), "an event loop would spin");
    }
}

/// Each recording played whole, with losses, with a packet altered and one late, and in a flood.
pub fn seeds() -> Vec<Vec<u8>> {
    const STORIES: [&[u8]; 4] = [
        &[0, 0, 0, 3, 12, 5, 0],
        &[0, 0, 0, 0, 31, 0, 31, 0, 31],
        &[1, 0, 140, 0, 4, 3, 0, 3, 3, 0, 9, 5, 9, 3, 3, 0, 31, 0, 31],
        &[0, 3, 0, 0, 6, 7, 2, 26, 0, 1, 0, 5, 3, 0, 8, 5, 9, 9, 0, 2, 1, 1, 0, 0, 31],
    ];
    let seeds = |recording| STORIES.map(|story| [&[recording as u8], story].concat());
    (0..RECORDINGS.len()).flat_map(seeds).collect()
}

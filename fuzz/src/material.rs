//! Sound pictures, sessions and files for the targets to spoil.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use rescu::{
    Component, EncoderConfig, Format, FrameRate, PacketKind, PeerId, Picture, Preset, Ptdd,
    Receiver, ReceiverConfig, Schedule, Scheme, Sender, SenderConfig,
};
use tempfile::TempDir;

const INTERVAL: Duration = Duration::from_millis(100);

/// A textured patch that slides over grey: it has every kind of macroblock, and is quick to code.
pub fn scene(format: Format, number: usize) -> Picture {
    let mut picture = Picture::new(format);
    let luma = picture.plane_mut(Component::Y);
    for (y, row) in luma.chunks_mut(format.width()).skip(30 + number % 16).take(28).enumerate() {
        for (x, sample) in row[3 * (number % 32)..][..40].iter_mut().enumerate() {
            *sample = (40 * (x / 7 + y / 5) % 160 + 30 + number % 3 * x / 4) as u8;
        }
    }
    picture.plane_mut(Component::Cb)[..12].fill((8 * number) as u8);
    picture
}

pub fn coding(format: Format) -> EncoderConfig {
    EncoderConfig::new(format, FrameRate::new(10, 1).unwrap()).with_preset(Preset::Fast)
}

/// All that a sender sent to a receiver that lost some of it.
pub struct Recording {
    /// With no time to spare, and with some.
    pub schedules: [Schedule; 2],
    pub packets: Vec<(Duration, Vec<u8>)>,
    /// The encoder's own, by number.
    pub pictures: Vec<Picture>,
}

impl Recording {
    pub fn new(scheme: Scheme, format: Format, ptdd: Ptdd, length: usize) -> Self {
        let coding = coding(format).with_ptdd(ptdd).with_intra_period(8);
        let config = SenderConfig::new(coding, scheme).with_packet_size(160);
        let mut sender = Sender::new(config).unwrap();
        let mut receiver = Receiver::new(ReceiverConfig::default());
        let (mut packets, mut pictures) = (Vec::new(), Vec::new());
        let mut now = Duration::ZERO;
        while pictures.len() < length || sender.poll_timeout().is_some() {
            if pictures.len() == length {
                sender.finish(now);
            } else if now >= INTERVAL * pictures.len() as u32 {
                sender.handle_picture(now, &scene(format, pictures.len())).unwrap();
                pictures.push(sender.reconstruction().clone());
            }
            while let Some(packet) = sender.poll_transmit(now) {
                if packets.len() % 9 != 8 || packet.kind == PacketKind::Control {
                    receiver.handle_packet(now, &packet.data);
                }
                packets.push((now, packet.data));
            }
            while receiver.poll_picture(now).is_some() {}
            while let Some(feedback) = receiver.poll_feedback(now) {
                sender.handle_feedback(now, PeerId::default(), &feedback);
            }
            now += INTERVAL / 10;
        }
        Self {
            schedules: [1, 4]
                .map(|intervals| sender.schedule(intervals * INTERVAL + sender.added_delay())),
            packets,
            pictures,
        }
    }

    /// As other software would send it, with no header extension.
    pub fn stock(format: Format, length: usize) -> Self {
        const HAS_EXTENSION: u8 = 0x10;
        let mut recording = Self::new(Scheme::None, format, Ptdd::ONE, length);
        for (_, packet) in &mut recording.packets {
            if packet[1] & 0x7f == 31 {
                packet[0] &= !HAS_EXTENSION;
                packet.drain(12..24);
            }
        }
        recording
    }
}

/// A folder of this process's own.
pub fn scratch() -> &'static Path {
    static FOLDER: LazyLock<TempDir> =
        LazyLock::new(|| TempDir::with_prefix("rescu-fuzz").unwrap());
    FOLDER.path()
}

/// Writes a file in the scratch folder.
pub fn save(name: &str, contents: &[u8]) -> PathBuf {
    let path = scratch().join(name);
    // Some file systems flush a file that is cut to nothing and written again.
    let _ = fs::remove_file(&path);
    fs::write(&path, contents).unwrap();
    path
}

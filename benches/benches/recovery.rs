//! What repair and erasure coding cost, on CIF pictures of the `demo` scene in 256-byte packets.

use std::hint::black_box;
use std::num::NonZeroU32;
use std::path::Path;
use std::time::Duration;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use rescu::{
    Cascade, Decoder, Encoder, EncoderConfig, PacketKind, Picture, Ptdd, Quant, Rate, Receiver,
    ReceiverConfig, Schedule, Scheme, Sender, SenderConfig, Transmit,
};
use rescu_media::video::{Source, SourceOptions};

/// The packets of each picture of a short stream.
struct Stream {
    sources: Vec<Picture>,
    pictures: Vec<Vec<Transmit>>,
    coding: EncoderConfig,
    schedule: Schedule,
}

impl Stream {
    fn new(count: u32, settings: impl Fn(EncoderConfig) -> SenderConfig) -> Self {
        // Ten pictures a second, of ten or more packets each, as in the RESCU paper.
        let options = SourceOptions { step: NonZeroU32::new(3), ..SourceOptions::default() };
        let mut demo = Source::open(Path::new("demo"), &options).unwrap();
        let coding = demo
            .encoder_config()
            .unwrap()
            .with_ptdd(Ptdd::ONE)
            .with_rate(Rate::Quant(Quant::new(3).unwrap()));
        let interval = demo.frame_rate().interval();
        let mut sender = Sender::new(settings(coding.clone()).with_packet_size(256)).unwrap();
        let (mut sources, mut pictures) = (Vec::new(), Vec::new());
        for number in 0..count {
            let mut source = Picture::with_size(demo.size());
            demo.read(&mut source).unwrap();
            sender.handle_picture(interval * number, &source).unwrap();
            let packets = std::iter::from_fn(|| sender.poll_transmit(interval * (number + 1)));
            pictures.push(packets.filter(|packet| packet.kind != PacketKind::Control).collect());
            sources.push(source);
        }
        Self { sources, pictures, coding, schedule: sender.schedule(Duration::ZERO) }
    }

    /// A receiver that has shown all pictures but the last, without the packets that are `withheld`.
    fn receiver(&self, withheld: impl Fn(usize, usize) -> bool) -> Receiver {
        let mut receiver = Receiver::new(ReceiverConfig::default().with_schedule(self.schedule));
        for (number, packets) in self.pictures.iter().enumerate() {
            let arriving =
                packets.iter().enumerate().filter(|(place, _)| !withheld(number, *place));
            deliver(&mut receiver, arriving.map(|(_, packet)| packet));
            if number + 1 < self.pictures.len() {
                show(&mut receiver);
            }
        }
        receiver
    }
}

fn deliver<'a>(receiver: &mut Receiver, packets: impl Iterator<Item = &'a Transmit>) {
    packets.for_each(|packet| _ = receiver.handle_packet(Duration::ZERO, &packet.data));
}

fn show(receiver: &mut Receiver) -> bool {
    receiver.poll_picture(Duration::MAX).unwrap().damaged().is_empty()
}

/// Repair happens when the next picture is shown, so its cost is `one_late_packet` less
/// `nothing_late`. The packet belongs to the oldest picture of the cascade, which is the worst case.
fn repair(criterion: &mut Criterion) {
    for depth in [2, 8] {
        let cascade = Cascade::new(depth).unwrap();
        let stream = Stream::new(depth + 2, |coding| {
            SenderConfig::new(coding, Scheme::Rescu).with_cascade(cascade)
        });
        let late = stream.pictures[1].len() / 2;
        let mut group = criterion.benchmark_group(format!("repair/cascade_{depth}"));

        group.bench_function("nothing_late", |bencher| {
            bencher.iter_batched_ref(
                || stream.receiver(|_, _| false),
                |receiver| assert!(show(receiver)),
                BatchSize::PerIteration,
            );
        });
        group.bench_function("one_late_packet", |bencher| {
            let repair = |receiver: &mut Receiver| {
                deliver(receiver, stream.pictures[1][late..=late].iter());
                assert!(show(receiver));
            };
            let setup = || stream.receiver(|number, place| (number, place) == (1, late));
            bencher.iter_batched_ref(setup, repair, BatchSize::PerIteration);
        });

        // With all but each picture's first packet late, the repairing decoder decodes the whole cascade again.
        group.bench_function("all_packets_late", |bencher| {
            let cascade = 1..=depth as usize;
            let rest = || stream.pictures[cascade.clone()].iter().flat_map(|packets| &packets[1..]);
            let repair = |receiver: &mut Receiver| {
                deliver(receiver, rest());
                assert!(show(receiver));
            };
            let setup = || stream.receiver(|number, place| cascade.contains(&number) && place > 0);
            bencher.iter_batched_ref(setup, repair, BatchSize::PerIteration);
        });

        // The plain decoder cannot conceal or keep lists, so this is a bound on any way to do it.
        let mut encoder = Encoder::new(stream.coding.clone()).unwrap();
        let coded: Vec<_> = stream
            .sources
            .iter()
            .map(|source| encoder.encode(source).unwrap().unwrap().bytes().to_vec())
            .collect();
        group.bench_function("plain_decoder", |bencher| {
            let setup = || {
                let mut decoder = Decoder::new();
                coded.iter().for_each(|picture| decoder.push(picture));
                decoder.next_picture().unwrap().unwrap();
                decoder
            };
            let decode = |decoder: &mut Decoder| {
                (0..depth).for_each(|_| _ = black_box(decoder.next_picture().unwrap().unwrap()));
            };
            bencher.iter_batched_ref(setup, decode, BatchSize::PerIteration);
        });
    }
}

/// Each side's cost is the difference between its two benchmarks.
fn erasure_coding(criterion: &mut Criterion) {
    const PARITY: usize = 4;
    let settings =
        |coding, parity: usize| SenderConfig::new(coding, Scheme::Fec).with_parity(parity as u32);
    let stream = Stream::new(2, |coding| settings(coding, PARITY));
    let mut group = criterion.benchmark_group("erasure_coding");

    for parity in [0, PARITY] {
        group.bench_function(format!("send_with_{parity}_parity"), |bencher| {
            let setup = || {
                let mut sender =
                    Sender::new(settings(stream.coding.clone(), parity).with_packet_size(256))
                        .unwrap();
                sender.handle_picture(Duration::ZERO, &stream.sources[0]).unwrap();
                sender
            };
            let send =
                |sender: &mut Sender| sender.handle_picture(Duration::ZERO, &stream.sources[1]);
            bencher.iter_batched_ref(setup, send, BatchSize::PerIteration);
        });
    }
    for lost in [0, PARITY] {
        group.bench_function(format!("receive_with_{lost}_lost"), |bencher| {
            let receive = |receiver: &mut Receiver| {
                deliver(receiver, stream.pictures[1][lost..].iter());
                assert!(show(receiver));
            };
            bencher.iter_batched_ref(
                || stream.receiver(|number, _| number == 1),
                receive,
                BatchSize::PerIteration,
            );
        });
    }
}

criterion_group!(benches, repair, erasure_coding);
criterion_main!(benches);

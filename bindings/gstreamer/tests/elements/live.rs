use gst::prelude::*;
use gst::{BufferFlags, ClockTime, SeekFlags};

use crate::support::{Folder, Frame, OUT, Pipeline, joined};

const QCIF: &str = "video/x-raw,width=176,height=144,framerate=30/1";
const PICTURE_BYTES: usize = 176 * 144 * 3 / 2;
/// No packet is late, however busy the machine.
const PATIENT: &str = "latency=2000";

fn listen(folder: &Folder, properties: &str) -> (Pipeline, u32) {
    let pipeline = folder.pipeline(&format!("rescusrc name=in port=0 {properties} ! {OUT}")).play();
    let port = pipeline.element("in").property("port");
    (pipeline, port)
}

/// The new pictures, up to the end of the stream.
fn received(pipeline: &Pipeline) -> Vec<Frame> {
    let frames: Vec<_> = pipeline.frames().collect();
    assert_eq!(pipeline.end(), Ok(()));
    assert!(frames.is_sorted_by(|a, b| a.buffer.pts() < b.buffer.pts()));
    frames.into_iter().filter(|frame| !frame.is(BufferFlags::DROPPABLE)).collect()
}

/// Checks that a picture which is not marked as corrupted is the one that `sent` has for its
/// number, and that such pictures come back after damage.
fn assert_recovers<'a>(frames: &[Frame], sent: impl Fn(u64) -> &'a [u8]) {
    let is_exact = |frame: &Frame| frame.samples == sent(frame.buffer.offset());
    assert!(frames.iter().all(|frame| is_exact(frame) || frame.is(BufferFlags::CORRUPTED)));
    let damaged = frames.iter().position(|frame| !is_exact(frame)).expect("damage");
    assert!(frames[damaged..].iter().filter(|frame| is_exact(frame)).count() >= 5);
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn the_sink_reaches_the_source_at_10_percent_loss_and_recv_with_none() {
    for codec in ["h261", "h263"] {
        let folder = Folder::new();
        let (receiver, port) = listen(&folder, r#"latency=60 options="--loss 10% --rtt 150""#);
        let (recv, other) = folder.recv("--playout-delay 2000 -o sent.yuv --json sent.json");
        let sender = folder.pipeline(&format!(
            r#"videotestsrc is-live=true pattern=ball num-buffers=150 ! {QCIF}
               ! rescusink name=sink codec={codec} scheme=rescu-rec port={port}
                 options="--to {other} --ptdd 6 --packet-size 100""#
        ));
        let sender = sender.play();
        let frames = received(&receiver);
        assert_eq!(sender.end(), Ok(()));
        recv.succeed();

        let log: serde_json::Value = serde_json::from_slice(&folder.read("sent.json")).unwrap();
        assert_eq!(log["summary"]["damaged_pictures"], 0);
        let (rows, sent) = (log["frames"].as_array().unwrap(), folder.read("sent.yuv"));
        assert_recovers(&frames, |number| {
            let is_it =
                |row: &serde_json::Value| row["picture"] == number && row["repeat"] == false;
            &sent[rows.iter().position(is_it).unwrap() * PICTURE_BYTES..][..PICTURE_BYTES]
        });
        assert_eq!(sender.stat("sink", "frames"), 150);
        assert!(sender.stat("sink", "retransmission-packets") > 0);
        assert!(
            receiver.stat("in", "packets-lost") > 0 && receiver.stat("in", "repaired-late") > 0
        );
    }
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn the_source_recovers_from_the_losses_of_rescu_send() {
    let folder = Folder::new();
    let (receiver, port) = listen(&folder, "latency=60");
    let coding = "--format qcif --frames 120 --scheme rescu-rec --ptdd 6 --packet-size 200";
    let path = "--loss 10% --rtt 150 --recon sent.yuv";
    let frames = std::thread::scope(|threads| {
        threads.spawn(|| folder.rescu(&format!("send demo --to {port} {coding} {path}")));
        received(&receiver)
    });
    let sent = folder.read("sent.yuv");
    assert_recovers(&frames, |number| &sent[number as usize * PICTURE_BYTES..][..PICTURE_BYTES]);
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn the_source_gives_what_was_put_in_with_its_caps_its_pace_and_a_latency() {
    let folder = Folder::new();
    // Chroma rows of this width are padded.
    let video =
        "videotestsrc num-buffers=30 ! video/x-raw,format=I420,width=100,height=84,framerate=25/1";
    let (receiver, port) = listen(&folder, PATIENT);
    let sender = folder
        .pipeline(&format!(r#"{video} ! rescusink port={port} scheme=none options="--quant 2""#))
        .play();
    let frames = received(&receiver);
    assert_eq!((sender.end(), frames.len()), (Ok(()), 30));
    assert_eq!((frames[0].size(), frames[0].info.fps()), ((100, 84), (25, 1).into()));
    let mut steps: Vec<_> =
        frames.windows(2).map(|it| it[1].milliseconds() - it[0].milliseconds()).collect();
    steps.sort_unstable();
    assert!((39..=41).contains(&steps[15]), "{steps:?}");

    let given =
        joined(&folder.pipeline(&format!("{video} ! {OUT}")).play().frames().collect::<Vec<_>>());
    let error =
        joined(&frames).iter().zip(&given).map(|(a, b)| u64::from(a.abs_diff(*b))).sum::<u64>();
    assert!(error < 2 * given.len() as u64, "{error}");

    let mut latency = gst::query::Latency::new();
    assert!(receiver.element("in").query(&mut latency));
    let (is_live, least, _) = latency.result();
    assert_eq!((is_live, least), (true, ClockTime::from_mseconds(2000 + 40 + 20)));
}

/// Calls `change` on the streaming thread, just before the sink's buffer number `place`.
fn before_buffer(sender: &Pipeline, place: u64, change: impl Fn() + Send + Sync + 'static) {
    let pad = sender.element("sink").static_pad("sink").unwrap();
    pad.add_probe(gst::PadProbeType::BUFFER, move |_, probe| {
        if probe.buffer().unwrap().offset() == place {
            change();
        }
        gst::PadProbeReturn::Ok
    });
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn a_change_of_size_goes_through() {
    let folder = Folder::new();
    let (receiver, port) = listen(&folder, PATIENT);
    let sender = folder.pipeline(&format!(
        "videotestsrc num-buffers=20 ! capsfilter name=size caps={QCIF} ! rescusink name=sink port={port} scheme=none"
    ));
    let size = sender.element("size");
    before_buffer(&sender, 9, move || {
        size.set_property_from_str("caps", &QCIF.replace("176", "320"))
    });
    let sender = sender.play();
    let frames = received(&receiver);
    assert_eq!(sender.end(), Ok(()));
    assert!(frames.iter().map(Frame::size).eq([[(176, 144); 10], [(320, 144); 10]].concat()));
    assert!(!frames.iter().any(|frame| frame.is(BufferFlags::CORRUPTED)));
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn the_bit_rate_can_be_changed_while_playing() {
    let bytes = |later: u32| {
        let folder = Folder::new();
        let (receiver, port) = listen(&folder, PATIENT);
        let sender = folder.pipeline(&format!(
            "videotestsrc num-buffers=90 ! {QCIF} ! rescusink name=sink port={port} scheme=none bitrate=600"
        ));
        let sink = sender.element("sink");
        before_buffer(&sender, 10, move || sink.set_property("bitrate", later));
        let sender = sender.play();
        assert_eq!(sender.end(), Ok(()));
        drop(receiver);
        sender.stat("sink", "wire-bytes")
    };
    let (kept, lowered) = (bytes(600), bytes(100));
    // A third of a second at 600 kb/s and the rest at 100 come to 58 000 bytes.
    assert!(lowered < 80_000 && kept > 3 * lowered / 2, "{kept} and {lowered} bytes");
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn a_sink_goes_on_after_a_flush_and_a_source_after_a_goodbye() {
    let folder = Folder::new();
    let (receiver, port) = listen(&folder, "latency=500 keep-listening=true");
    let sender = folder
        .pipeline(&format!("videotestsrc pattern=ball ! {QCIF} ! rescusink name=sink port={port}"))
        .play();
    let mut frames = receiver.frames();
    let mut wait_for = |is_it: &dyn Fn(u64) -> bool| {
        frames.find(|it| !it.is(BufferFlags::DROPPABLE) && is_it(it.buffer.offset())).unwrap()
    };
    wait_for(&|number| number >= 3);
    sender.0.seek_simple(SeekFlags::FLUSH, ClockTime::from_seconds(100)).unwrap();
    sender.settle();
    let flushed = sender.stat("sink", "frames");
    let last = wait_for(&|number| number > flushed + 5).buffer.offset();
    assert_eq!(receiver.stat("in", "restarts"), 0);

    assert!(sender.0.send_event(gst::event::Eos::new()));
    assert_eq!(sender.end(), Ok(()));
    let (source, out) = (receiver.element("in"), receiver.element("in").static_pad("src").unwrap());
    assert!(
        source.send_event(gst::event::FlushStart::new())
            && source.send_event(gst::event::FlushStop::new(false))
    );
    assert!(!out.pad_flags().contains(gst::PadFlags::FLUSHING));
    let _next =
        folder.pipeline(&format!("videotestsrc ! {QCIF} ! rescu://127.0.0.1:{port}")).play();
    wait_for(&|number| number < last);
    assert_eq!(receiver.stat("in", "restarts"), 1);
}

#[test]
#[ignore = "needs GStreamer's plugins and the command"]
fn a_wrong_setting_is_an_error_on_the_bus_that_names_it() {
    let folder = Folder::new();
    let (_busy, port) = listen(&folder, "");
    let sink = |properties: &str| format!("videotestsrc ! rescusink port={port} {properties}");
    for (description, cause) in [
        (sink("codec=mpeg"), "mpeg"),
        (sink("scheme=best"), "rescu-rec"),
        ("videotestsrc ! rescusink port=65535".into(), "the next two"),
        (sink(r#"options="--quant 40""#), "1..=31"),
        (sink(r#"options="--los 1""#), "--los"),
        (sink(r#"options="--packet-size 1""#), "packet size"),
        (sink("bitrate=4000000000"), "4000000000"),
        (format!("rescusrc port={port} ! fakesink"), "cannot listen"),
        (r#"rescusrc port=0 options="--timeout 0.1" ! fakesink"#.into(), "nothing arrived"),
    ] {
        let error = folder.pipeline(&description).play().end().unwrap_err();
        assert!(error.contains(cause), "{description}: {error}");
    }
}

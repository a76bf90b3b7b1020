//! `encode`, `decode`, `extract` and `inspect`.

use std::fs::File;
use std::process::Stdio;

use crate::common::{Finished, Sandbox, data};

const DEMO: &str = "demo --format qcif --preset fast";
const QCIF_BYTES: usize = 176 * 144 * 3 / 2;

/// A sandbox with twelve pictures at PTDD 5 in `a.rescu`, and their reconstruction in `a.yuv`.
fn with_stream() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.rescu(&format!("encode {DEMO} --frames 12 --ptdd 5 -o a.rescu --recon a.yuv"));
    sandbox
}

fn pictures(yuv: &[u8], numbers: &[usize]) -> Vec<u8> {
    numbers.iter().flat_map(|n| &yuv[n * QCIF_BYTES..][..QCIF_BYTES]).copied().collect()
}

/// Flips a bit in the middle of a picture of `a.rescu`, and saves that as `bad.rescu`.
fn damage(sandbox: &Sandbox, picture: usize) {
    let listing = sandbox.rescu("inspect a.rescu --json -").json();
    let bytes = |n: usize| listing["frames"][n]["bits"].as_u64().unwrap() as usize / 8 + 9;
    let mut file = sandbox.read("a.rescu");
    file[23 + (0..picture).map(bytes).sum::<usize>() + bytes(picture) / 2] ^= 1;
    sandbox.write("bad.rescu", file);
}

#[test]
fn decoding_gives_the_encoders_reconstruction() {
    let sandbox = with_stream();
    sandbox.rescu("decode a.rescu -o b.yuv");
    assert!(sandbox.read("b.yuv") == sandbox.read("a.yuv"));

    sandbox.rescu(&format!("encode {DEMO} --frames 9 --fps 15 -o A.H261 --recon a.y4m"));
    sandbox.rescu("decode A.H261 -o b.y4m");
    assert!(sandbox.read("b.y4m") == sandbox.read("a.y4m"), "the frame rate survives too");
}

#[test]
fn a_stream_goes_through_pipes() {
    let sandbox = with_stream();
    let mut encode = sandbox.command(&format!("encode {DEMO} --frames 12 --ptdd 5 -o -"));
    let mut encode = encode.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    Finished::expect(0, sandbox.command("decode - -o b.yuv").stdin(encode.stdout.take().unwrap()));
    assert!(encode.wait().unwrap().success());
    assert!(sandbox.read("b.yuv") == sandbox.read("a.yuv"));

    let input = File::open(sandbox.path("a.rescu")).unwrap();
    let piped = Finished::expect(0, sandbox.command("extract - --picture 7 -o -").stdin(input));
    assert_eq!(piped.stdout, sandbox.rescu("extract a.rescu --picture 7 -o -").stdout);
}

#[test]
fn plain_h261_with_a_ptdd_is_refused_with_the_way_out() {
    let sandbox = Sandbox::new();
    let message = sandbox.rescu_fails(2, "encode demo --ptdd 3 -o a.h261");
    assert!(message.contains("a.rescu"), "{message}");
    assert!(
        sandbox
            .rescu_fails(2, "encode demo --quant 40 -o a.h261")
            .contains("quantiser 40 is outside 1..=31")
    );
    sandbox.rescu_fails(2, "encode demo -o a.mp4");
    assert!(sandbox.files().is_empty());
}

#[test]
fn extract_gives_the_periodic_chain_or_one_pictures_ancestors() {
    let sandbox = with_stream();
    for (choice, numbers) in
        [("", &[0, 5, 10][..]), ("--picture 0", &[0]), ("--picture 7", &[0, 5, 7])]
    {
        sandbox.rescu(&format!("extract a.rescu {choice} -o b.h261"));
        sandbox.rescu("decode b.h261 -o b.yuv");
        assert!(sandbox.read("b.yuv") == pictures(&sandbox.read("a.yuv"), numbers), "{choice}");
    }
    assert!(
        sandbox.rescu_fails(1, "extract a.rescu --picture 12 -o c.h261").contains("its last is 11")
    );
    assert!(sandbox.rescu_fails(1, "extract b.h261 -o c.h261").contains("plain H.261 already"));
}

#[test]
fn extract_minds_only_the_damage_that_its_picture_inherits() {
    let sandbox = with_stream();
    damage(&sandbox, 5);
    sandbox.rescu("extract bad.rescu --picture 4 -o b.h261");
    let message = sandbox.rescu_fails(1, "extract bad.rescu --picture 11 -o b.h261");
    assert!(message.contains("bad.rescu: picture 11 needs picture 5"), "{message}");
}

#[test]
fn a_damaged_file_is_named_with_its_picture_and_yields_the_rest() {
    let sandbox = with_stream();
    damage(&sandbox, 7);
    let message = sandbox.rescu_fails(1, "decode bad.rescu -o b.yuv");
    assert!(message.contains("bad.rescu: picture 7 is damaged"), "{message}");
    let rest = pictures(&sandbox.read("a.yuv"), &[0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 11]);
    assert!(sandbox.read("b.yuv") == rest);

    sandbox.write("b.yuv", "precious");
    sandbox.rescu("decode bad.rescu -o b.yuv --salvage");
    assert!(sandbox.read("b.yuv") == rest);
}

#[test]
fn cut_h261_is_named_with_its_picture() {
    let sandbox = Sandbox::new();
    let whole = sandbox.rescu(&format!("encode {DEMO} --frames 3 --intra-period 1 -o -")).stdout;
    sandbox.write("cut.h261", &whole[..whole.len() * 5 / 6]);
    for command in ["decode cut.h261 --null", "inspect cut.h261"] {
        let message = sandbox.rescu_fails(1, command);
        assert!(message.contains("cut.h261: ") && message.contains("picture 2"), "{message}");
    }
}

#[test]
fn other_files_are_not_called_damaged_streams() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "other",
        b"text, and then a start code: \x00\x01\x00\x06\x00\x01\x1f\x80\x3f".repeat(9),
    );
    assert!(
        sandbox
            .rescu_fails(1, "decode other --null")
            .contains("neither an H.261 or H.263 stream nor")
    );
    assert!(
        sandbox.rescu_fails(1, "extract other -o a.h261").contains("other is not a .rescu file")
    );
}

#[test]
fn a_failed_command_leaves_an_existing_output_alone() {
    let sandbox = with_stream();
    damage(&sandbox, 5);
    sandbox.write("empty.h261", "");
    sandbox.write("text.y4m", "not video");
    let outputs = ["old.y4m", "old.h261", "old.json"];
    outputs.iter().for_each(|name| sandbox.write(name, "precious"));
    let before = sandbox.files();
    for command in [
        "decode bad.rescu -o old.y4m",
        "decode empty.h261 -o old.y4m",
        "decode text.y4m -o old.y4m",
        "decode absent.h261 -o old.y4m",
        "decode old.h261 -o old.y4m",
        "extract bad.rescu -o old.h261",
        "extract a.rescu --picture 99 -o old.h261",
        "inspect bad.rescu --json old.json",
        "encode text.y4m -o old.h261 --recon old.y4m",
        "encode demo --frames 2 -o old.h261 --recon absent/a.y4m",
        "encode old.h261 -o old.h261",
    ] {
        sandbox.rescu_fails(1, command);
        assert_eq!(outputs.map(|name| sandbox.text(name)), ["precious"; 3], "{command}");
        assert_eq!(sandbox.files(), before, "{command}");
    }
}

#[test]
fn inspect_accounts_for_every_picture_and_nearly_every_byte() {
    let sandbox = with_stream();
    let listing = sandbox.rescu("inspect a.rescu --json -").json();
    let frames = listing["frames"].as_array().unwrap();
    let references: Vec<_> = frames.iter().map(|frame| frame["reference"].to_string()).collect();
    assert_eq!(references.join(" "), "null 0 0 0 0 0 5 5 5 5 5 10");
    assert_eq!(frames[0]["intra"], 99);
    let overhead =
        sandbox.read("a.rescu").len() as u64 - listing["summary"]["bits"].as_u64().unwrap() / 8;
    assert!(overhead <= 23 + 12 * 9 + 6, "{overhead}");
}

#[test]
fn only_the_constant_rate_stream_passes_annex_b() {
    let sandbox = Sandbox::new();
    sandbox.rescu(&format!("encode {DEMO} --frames 60 --bitrate 256 --constant-rate -o a.h261"));
    assert!(sandbox.rescu("inspect a.h261 --annex-b 256").text().contains("Annex B holds"));
    sandbox.rescu(&format!("encode {DEMO} --frames 60 --quant 31 -o b.h261"));
    assert!(sandbox.rescu_fails(1, "inspect b.h261 --annex-b 256").contains("breaks Annex B"));
}

#[test]
fn the_version_1_file_opens_for_ever() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "old.rescu",
        std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/version1.rescu")).unwrap(),
    );
    sandbox.rescu("decode old.rescu -o old.yuv");
    let mix = |hash: u32, sample: u8| hash.wrapping_mul(31).wrapping_add(sample.into());
    assert_eq!(sandbox.read("old.yuv").into_iter().fold(0, mix), 0xe4be684d);
    let listing = sandbox.rescu("inspect old.rescu --json -").json();
    let frames = listing["frames"].as_array().unwrap();
    let references: Vec<_> = frames.iter().map(|frame| frame["reference"].to_string()).collect();
    assert_eq!(references.join(" "), "null 0 0 0 3 3 3 6 null 8 8 8");
    assert_eq!(listing["summary"]["seconds"], 1.2);
}

/// PSNR over all samples. Two conforming inverse transforms may differ by one here and there.
fn agreement(a: &[u8], b: &[u8]) -> f64 {
    assert_eq!(a.len(), b.len());
    let squares = a.iter().zip(b).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2));
    rescu_media::metrics::psnr(squares.sum::<f64>() / a.len() as f64)
}

#[test]
#[ignore = "needs FFmpeg and the test data"]
fn ffmpeg_decodes_every_extracted_picture_alike() {
    const CIF_BYTES: usize = 4 * QCIF_BYTES;
    let sandbox = Sandbox::new();
    sandbox.clip("foreman_cif.mp4", 23, "in.y4m");
    sandbox.rescu("encode in.y4m --ptdd 5 --bitrate 600 -o a.rescu --recon a.yuv");
    for (n, ours) in sandbox.read("a.yuv").chunks(CIF_BYTES).enumerate() {
        sandbox.rescu(&format!("extract a.rescu --picture {n} -o b.h261"));
        sandbox.ffmpeg("-idct faani -f h261 -i b.h261 -fps_mode passthrough b.yuv");
        let theirs = sandbox.read("b.yuv");
        assert_eq!(theirs.len() / CIF_BYTES, 1 + n.div_ceil(5));
        let psnr = agreement(ours, &theirs[theirs.len() - CIF_BYTES..]);
        assert!(psnr >= 60.0, "picture {n}: {psnr} dB");
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn ffmpeg_decodes_a_constant_rate_stream() {
    let sandbox = Sandbox::new();
    sandbox.rescu(&format!(
        "encode {DEMO} --frames 20 --bitrate 1920 --constant-rate -o a.h261 --recon a.yuv"
    ));
    sandbox.ffmpeg("-idct faani -f h261 -i a.h261 -fps_mode passthrough b.yuv");
    assert!(agreement(&sandbox.read("a.yuv"), &sandbox.read("b.yuv")) >= 50.0);
}

#[test]
#[ignore = "needs the test data"]
fn a_stream_that_always_leaves_out_gobs_is_not_called_damaged() {
    let stream = data("streams/pvrg_short.p64");
    let listing = Sandbox::new().rescu(&format!("inspect '{}' --json -", stream.display()));
    assert_eq!(listing.json()["summary"]["pictures"], 7);
    assert!(listing.stderr.contains("7 pictures lack GOBs"), "{}", listing.stderr);
}

#[test]
fn the_good_part_of_a_lone_damaged_picture_is_salvaged() {
    let sandbox = Sandbox::new();
    sandbox.rescu("encode demo --format qcif --frames 1 -o a.h261 --recon whole.yuv");
    let mut bits: String =
        sandbox.read("a.h261").iter().map(|byte| format!("{byte:08b}")).collect();
    let gquant = bits.find("00000000000000010011").expect("GOB 3") + 20;
    bits.replace_range(gquant..gquant + 5, "00000");
    let byte = |at| u8::from_str_radix(&bits[at..at + 8], 2).unwrap();
    sandbox.write("a.h261", (0..bits.len()).step_by(8).map(byte).collect::<Vec<_>>());

    sandbox.rescu_fails(1, "decode a.h261 --null");
    sandbox.rescu("decode a.h261 --salvage -o saved.yuv");
    let (whole, saved) = (sandbox.read("whole.yuv"), sandbox.read("saved.yuv"));
    let gobs = whole.chunks(176 * 48).zip(saved.chunks(176 * 48)).take(3);
    assert_eq!(gobs.map(|(a, b)| a == b).collect::<Vec<_>>(), [true, false, true]);
}

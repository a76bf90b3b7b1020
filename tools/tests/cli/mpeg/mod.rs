//! `simulate --as-coded`.

mod against_ffmpeg;
mod alone;

use serde_json::Value;

use crate::common::Sandbox;

/// 18 QCIF pictures of MPEG-2, shown as IBBPBBPBB IBBPBBPBI.
pub const OPEN_GOPS: &[u8] = include_bytes!("../../../../testdata/open-gops.m2v");

/// The numbers of the pictures that a run could play.
fn played(run: &Value) -> Vec<usize> {
    let frames = run["frames"].as_array().unwrap().iter().enumerate();
    frames.filter(|(_, frame)| frame["frozen"] == false).map(|(number, _)| number).collect()
}

/// The pictures that FFmpeg decodes from `name`, with no complaint.
#[track_caller]
pub fn decoded(sandbox: &Sandbox, name: &str, picture_bytes: usize) -> Vec<Vec<u8>> {
    let flags = "-fps_mode passthrough -pix_fmt yuv420p -f rawvideo -";
    let finished = sandbox.ffmpeg(&format!("-xerror -i {name} {flags}"));
    assert_eq!(finished.stderr, "");
    finished.stdout.chunks(picture_bytes).map(Vec::from).collect()
}

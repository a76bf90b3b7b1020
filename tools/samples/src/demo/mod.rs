//! The built-in scene: balloons and a boat over a mountain lake, seen by a panning camera.
//!
//! It uses only arithmetic that IEEE 754 defines exactly, so it is the same on every machine.

mod layer;
mod paint;
mod scenery;

use std::sync::LazyLock;

use layer::Layer;
use paint::ease;
use rescu_codec::Format;

use crate::layout::Size;

const FORMAT: Format = Format::Cif;
/// How far the camera's pan moves the sky, the lake and the near shore, in samples.
const TRAVEL: [usize; 3] = [24, 72, 240];

struct Scene {
    sky: Layer,
    lake: Layer,
    shore: Layer,
    boat: Layer,
    far_balloon: Layer,
    near_balloon: Layer,
}

static SCENE: LazyLock<Scene> = LazyLock::new(|| {
    let [sky, lake, shore] = TRAVEL.map(|travel| FORMAT.width() + travel + 8);
    Scene {
        sky: scenery::sky(sky),
        lake: scenery::lake(lake),
        shore: scenery::shore(shore),
        boat: scenery::boat(),
        far_balloon: scenery::balloon(13.0, [[0.15, 0.35, 0.75], [0.97, 0.96, 0.92]]),
        near_balloon: scenery::balloon(30.0, [[0.88, 0.18, 0.14], [1.0, 0.8, 0.22]]),
    }
});

/// The size of the scene's pictures.
pub fn size() -> Size {
    rescu::Size::from(FORMAT).into()
}

/// Fills a 4:2:0 `frame` with picture `number`. The scene has no end.
pub fn draw(number: u64, frame: &mut [u8]) {
    // From 0 to 1 and back. The periods differ, so that a long run does not repeat itself.
    let swing = |period: u64, start: u64| {
        let phase = ((number + start) % period) as f32 / period as f32;
        ease(1.0 - (2.0 * phase - 1.0).abs())
    };
    let [sky, lake, shore] = TRAVEL.map(|travel| -2.0 - travel as f32 * swing(720, 40));
    let scene = &*SCENE;
    let placed = [
        (&scene.sky, sky, -2.0),
        (&scene.lake, lake, scenery::LAKE_TOP),
        (&scene.far_balloon, 290.0 - 170.0 * swing(830, 90), 22.0 + 40.0 * swing(370, 60)),
        (&scene.boat, lake + 330.0 - 250.0 * swing(610, 50), 172.0 + 2.0 * swing(46, 0)),
        (&scene.near_balloon, 20.0 + 250.0 * swing(530, 50), 84.0 - 72.0 * swing(310, 30)),
        (&scene.shore, shore, scenery::SHORE_TOP),
    ];
    for (layer, x, y) in placed {
        layer.draw(frame, size(), x, y);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_sample_is_drawn_afresh_and_the_scene_moves() {
        let over = |number, background| {
            let mut frame = vec![background; size().picture_bytes()];
            draw(number, &mut frame);
            frame
        };
        for number in [0, 320, 680, 1_000_001] {
            assert!(over(number, 0) == over(number, 255), "picture {number}");
            assert!(over(number, 0) != over(number + 1, 0), "picture {number}");
        }
    }
}

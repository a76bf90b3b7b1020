//! The built-in scene, as an input.

use anyhow::Result;
use rescu::FrameRate;
use rescu_samples::{Layout, demo};

use super::feed::{Description, Feed};

/// The pictures in `demo` when nothing asks for more.
pub(super) const LENGTH: u64 = 300;

/// The scene as an endless feed.
#[derive(Default)]
pub(super) struct Demo {
    number: u64,
}

impl Feed for Demo {
    fn description(&self) -> Description {
        let layout = Layout::plain(demo::size());
        Description { layout, frame_rate: Some(FrameRate::H261), length: None }
    }

    fn read(&mut self, frame: &mut [u8]) -> Result<bool> {
        demo::draw(self.number, frame);
        self.number += 1;
        Ok(true)
    }
}

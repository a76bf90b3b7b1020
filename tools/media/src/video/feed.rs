//! What every kind of input offers.

use anyhow::Result;
use rescu::FrameRate;
use rescu_samples::Layout;

/// What is known of an input before its first frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Description {
    pub layout: Layout,
    /// `None` if the input does not say.
    pub frame_rate: Option<FrameRate>,
    /// The number of frames, if it is known or can be estimated.
    pub length: Option<u64>,
}

/// One pass over the frames of an input.
pub(super) trait Feed: Send {
    fn description(&self) -> Description;

    /// Fills `frame`, which has the layout's length, or returns `false` at the end.
    fn read(&mut self, frame: &mut [u8]) -> Result<bool>;
}

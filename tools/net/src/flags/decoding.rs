//! The flags that choose which pictures a stream or a capture gives.

use anyhow::{Context, Result};
use rescu::{FrameRate, Picture};
use rescu_media::coded::{Clock, CodedInput, Faults, Reading, check_gap};
use rescu_media::output::notice;

use super::capture::CaptureArgs;

/// How to play a stream or a capture.
#[derive(Clone, Debug, clap::Args)]
pub struct DecodingArgs {
    /// Repeat a picture for each that was left out, so that the video keeps its length
    #[arg(long)]
    fill: bool,

    /// Smooth blocking and ringing in the pictures that come out
    #[arg(long)]
    post_filter: bool,

    /// The frame rate to state in Y4M output, and for --fill that of a plain stream [default: the
    /// stream's]
    #[arg(long, value_name = "F")]
    fps: Option<FrameRate>,

    #[command(flatten)]
    capture: CaptureArgs,
}

impl DecodingArgs {
    /// Gives `show` each picture, with the rate at which they play.
    ///
    /// A caller that `discards` them is spared the search for that rate.
    pub fn play(
        &self,
        mut input: CodedInput,
        discards: bool,
        mut show: impl FnMut(&Picture, FrameRate) -> Result<()>,
    ) -> Result<Faults> {
        let mut show = |picture: &Picture, rate| show(picture, self.fps.unwrap_or(rate));
        let name = input.name().to_owned();
        let (mut last, mut left_out) = (None::<Picture>, 0u64);
        let fill = self.fill || self.capture.is_replay();
        let mut show_after = |gap: u64, next: Option<&Picture>, frame_rate| {
            left_out = left_out.saturating_add(gap);
            if let Some(last) = &last {
                (0..gap).try_for_each(|_| show(last, frame_rate))?;
            }
            let Some(next) = next else { return Ok(()) };
            if fill {
                last.get_or_insert_with(|| next.clone()).clone_from(next);
            }
            show(next, frame_rate)
        };

        let faults = if self.capture.apply_to(&input)? {
            self.capture.decode(input, self.post_filter, |showing| {
                let carried = if fill { &showing.carried[..] } else { &[] };
                carried.iter().try_for_each(|it| show_after(0, Some(it), showing.frame_rate))?;
                let repeats = showing.repeats_before.saturating_sub(carried.len() as u64);
                show_after(repeats, Some(&showing.picture), showing.frame_rate)
            })?
        } else {
            // A live pipe must not wait, unless the gaps have to be right.
            if fill || (!discards && input.is_file()) {
                input.read_ahead(Clock::HEAD_BYTES)?;
            }
            let head = if discards && !fill { &[] } else { input.head() };
            let mut clock = Clock::new(head, self.fps.filter(|_| fill));
            let checked =
                |gap| if fill { check_gap(gap).with_context(|| name.clone()) } else { Ok(gap) };
            let reading = Reading::new(&name, input.head())?;
            let reading = if self.post_filter { reading.with_post_filter() } else { reading };
            let ending = input.decode_by(reading, |decoded| {
                let gap = checked(clock.advance(decoded))?;
                show_after(gap, Some(decoded.picture()), clock.frame_rate())
            })?;
            let gap = ending.source_length.map_or(0, |length| clock.left_out_before(length));
            show_after(checked(gap)?, None, clock.frame_rate())?;
            ending.faults
        };
        if left_out > 0 && !fill && !discards {
            notice(format_args!(
                "{name} has no picture for {left_out} picture times, so the video is shorter than \
                 its source: --fill repeats a picture for each"
            ));
        }
        Ok(faults)
    }
}

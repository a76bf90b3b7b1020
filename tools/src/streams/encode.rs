//! `rescu encode`.

use anyhow::Result;
use indicatif::ProgressBar;
use rescu_media::flags::EncodeArgs;
use rescu_media::output::notice;

pub fn run(arguments: EncodeArgs) -> Result<()> {
    let mut progress = None;
    let encoded = arguments.perform(|length| {
        let start = || length.map_or_else(ProgressBar::new_spinner, ProgressBar::new);
        progress.get_or_insert_with(start).inc(1);
        Ok(())
    })?;
    progress.iter().for_each(ProgressBar::finish_and_clear);
    notice(&encoded);
    encoded.tell_of_drops();
    Ok(())
}

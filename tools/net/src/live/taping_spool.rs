//! Keeps an output of MPEG that blocks away from the receiving loop.

use anyhow::Result;
use rescu::Playable;
use rescu::plan::Kind;

use super::spool::Spool;
use super::taping::Taping;

/// How many coded pictures wait for an output that blocks. A Receiver can let go of so many at once.
const BACKLOG: usize = 2048;

/// A [`Taping`] behind a thread of its own. If it falls behind, what it gets can still be played.
pub struct TapingSpool {
    spool: Spool<Playable, Taping>,
    /// The number from which pictures can be played. `None` after one has been dropped.
    sound_from: Option<u64>,
}

impl TapingSpool {
    /// Starts the thread.
    pub fn start(mut taping: Taping) -> Self {
        let spool = Spool::start(BACKLOG, move |pictures| {
            let limit = taping.limit.map_or(usize::MAX, |limit| limit as usize);
            pictures.take(limit).try_for_each(|picture| taping.add(&picture))?;
            Ok(taping)
        });
        Self { spool: spool.of("pictures, and any that predict from them,"), sound_from: Some(0) }
    }

    /// Queues a picture, unless the queue is full or has dropped a reference of it.
    pub fn offer(&mut self, picture: Playable) {
        let (number, kind, dropped) = (picture.number.get(), picture.kind, self.spool.dropped());
        if kind == Kind::I {
            // The B pictures that are shown before it may predict from the one that was dropped.
            self.sound_from = Some(if self.sound_from.is_some() { 0 } else { number });
        }
        if self.sound_from.is_some_and(|from| number >= from) {
            self.spool.offer(picture);
        }
        self.sound_from =
            self.sound_from.filter(|_| kind == Kind::B || self.spool.dropped() == dropped);
    }

    /// Whether the output has failed, or wants no more.
    pub fn has_stopped(&self) -> bool {
        self.spool.has_stopped()
    }

    /// Waits for the pictures to be written.
    pub fn finish(self) -> Result<Taping> {
        self.spool.finish()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use rescu::mpeg::Splitter;
    use rescu::{Receiver, ReceiverConfig, Scheme, Sender, StoredConfig};
    use rescu_media::output::FrameLog;

    use super::*;

    #[test]
    fn an_output_that_falls_behind_still_gets_only_what_can_be_played() -> Result<()> {
        let stream = include_bytes!("../../../../testdata/open-gops.m2v");
        let mut sender = Sender::stored(StoredConfig::new(Scheme::None))?;
        let mut receiver = Receiver::new(ReceiverConfig::default().with_stored_mpeg());
        let end = std::time::Duration::from_secs(60);
        for group in Splitter::new(&stream[..]) {
            sender.handle_group(Default::default(), &group?)?;
        }
        while let Some(packet) = sender.poll_transmit(end) {
            receiver.handle_packet(end, &packet.data);
        }
        let mut pictures = std::iter::from_fn(|| receiver.poll_playable(end));

        let ((release, blocked), (tell, told)) = (mpsc::channel(), mpsc::channel());
        let spool = Spool::<Playable, _>::start(4, move |pictures| {
            blocked.recv()?;
            pictures.into_iter().try_for_each(|picture| tell.send(picture.number.get()))?;
            Taping::new(None, None, None, FrameLog::create(None, None)?)
        });
        let mut spool = TapingSpool { spool, sound_from: Some(0) };
        // In coding order: I0 P3 B1 B2, then P6, which finds the queue full.
        pictures.by_ref().take(5).for_each(|picture| spool.offer(picture));
        release.send(())?;
        assert_eq!(told.iter().take(4).collect::<Vec<_>>(), [0, 3, 1, 2]);
        // B4 B5 I9 B7 B8 P12 B10 B11.
        pictures.take(8).for_each(|picture| spool.offer(picture));
        spool.finish()?;
        assert_eq!(told.iter().collect::<Vec<_>>(), [9, 12, 10, 11]);
        Ok(())
    }
}

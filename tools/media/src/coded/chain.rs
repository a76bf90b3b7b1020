//! Finding the pictures that one picture needs.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use anyhow::{Context, Result, bail};
use rescu::PictureNumber;
use rescu::container::{Header, Record};

/// Stands for no entry.
const NONE: u64 = u64::MAX;

/// The pictures seen so far, each linked to its reference.
///
/// They lie in a temporary file, so that the input may be a pipe of any length. An entry is the
/// place of the entry that it links to, a length, and the picture's bytes.
pub struct Ancestry {
    spool: File,
    /// The periodic pictures that may still be referred to, oldest first.
    kept: VecDeque<(PictureNumber, Lineage)>,
}

/// A picture's place in the spool, or the missing picture that it descends from.
type Lineage = Result<u64, PictureNumber>;

impl Ancestry {
    /// Starts with no pictures.
    pub fn new() -> Result<Self> {
        let spool = tempfile::tempfile().context("cannot create a temporary file")?;
        Ok(Self { spool, kept: VecDeque::new() })
    }

    /// Remembers a picture, if others can predict from it.
    pub fn add(&mut self, record: &Record<'_>) -> Result<()> {
        if record.periodic {
            let lineage = self.append(record).context("cannot write a temporary file")?;
            if self.kept.len() == Header::MAX_KEPT_PICTURES {
                self.kept.pop_front();
            }
            self.kept.push_back((record.number, lineage));
        }
        Ok(())
    }

    /// Writes what `record` needs, from the intra picture on, and then `record` itself. Returns how
    /// many pictures that is. It uses up the links, so it works once.
    pub fn write_chain(&mut self, record: &Record<'_>, out: &mut impl Write) -> Result<u64> {
        let mut place = match self.append(record)? {
            Ok(place) => place,
            Err(missing) => {
                bail!("picture {} needs picture {missing}, which is missing", record.number)
            }
        };
        // The links lead back in time. Turn them round, then follow them.
        let mut later = NONE;
        while place != NONE {
            self.spool.seek(SeekFrom::Start(place))?;
            let earlier = self.read_number()?;
            self.spool.seek(SeekFrom::Start(place))?;
            self.spool.write_all(&later.to_le_bytes())?;
            (later, place) = (place, earlier);
        }
        let mut pictures = 0;
        while later != NONE {
            self.spool.seek(SeekFrom::Start(later))?;
            later = self.read_number()?;
            let len = self.read_number()?;
            io::copy(&mut (&self.spool).take(len), out)?;
            pictures += 1;
        }
        Ok(pictures)
    }

    fn append(&mut self, record: &Record<'_>) -> io::Result<Lineage> {
        let parent = record.reference.map_or(Ok(NONE), |reference| {
            let found = self.kept.iter().find(|(number, _)| *number == reference);
            found.map_or(Err(reference), |(_, lineage)| *lineage)
        });
        let Ok(parent) = parent else {
            return Ok(parent);
        };
        let place = self.spool.stream_position()?;
        let len = record.data.len() as u64;
        self.spool.write_all(&[&parent.to_le_bytes(), &len.to_le_bytes(), record.data].concat())?;
        Ok(Ok(place))
    }

    fn read_number(&mut self) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.spool.read_exact(&mut bytes)?;
        Ok(u64::from_le_bytes(bytes))
    }
}

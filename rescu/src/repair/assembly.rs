//! Turns whichever packets of a picture have arrived into macroblocks.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rescu_codec::{Element, Format, Macroblock, MacroblockIndex, MacroblockReader, MacroblockSet};

use crate::rtp::{Payload, Sequence, Start};

/// The most that one picture may hold: eight times H.261's limit, which FFmpeg ignores.
const MAX_BYTES: usize = 256 << 10;
/// What holding a fragment is taken to cost beside its data.
const ENTRY_BYTES: usize = 64;

/// One packet's share of a picture.
#[derive(Clone)]
pub(crate) struct Fragment {
    pub sequence: Sequence,
    /// It is the picture's last.
    pub marker: bool,
    pub payload: Payload,
}

impl Fragment {
    pub(super) fn bytes(&self) -> usize {
        ENTRY_BYTES + self.payload.data.len()
    }
}

/// The vectors and prediction errors of one picture: the paper's CP buffer.
pub(super) struct Macroblocks {
    /// Meaningful where `coded`.
    pub slots: Vec<Macroblock>,
    pub coded: MacroblockSet,
    /// Coded, or known to be skipped.
    pub received: MacroblockSet,
}

impl Macroblocks {
    pub fn new(format: Format) -> Self {
        Self {
            slots: vec![Macroblock::default(); format.macroblock_count()],
            coded: MacroblockSet::default(),
            received: MacroblockSet::default(),
        }
    }

    pub fn clear(&mut self) {
        self.coded = MacroblockSet::default();
        self.received = MacroblockSet::default();
    }

    fn skip(&mut self, indices: Range<usize>) {
        for index in indices {
            self.received.insert(MacroblockIndex::new(index));
        }
    }

    fn store(&mut self, index: MacroblockIndex, macroblock: &Macroblock) {
        if !self.received.contains(index) {
            self.slots[index.get()].clone_from(macroblock);
            self.coded.insert(index);
            self.received.insert(index);
        }
    }
}

/// The fragments of one picture.
#[derive(Default)]
pub(super) struct Assembly {
    pieces: BTreeMap<Sequence, Piece>,
    unread: BTreeSet<Sequence>,
    bytes: usize,
}

struct Piece {
    fragment: Fragment,
    /// The macroblock positions at which the piece was found to begin and end. Between one piece's
    /// end and the next one's beginning, all macroblocks are skipped.
    begins: Option<usize>,
    ends: Option<usize>,
}

impl Assembly {
    pub fn contains(&self, sequence: Sequence) -> bool {
        self.pieces.contains_key(&sequence)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Adds a fragment that is not here yet, unless the picture is full.
    pub fn add(&mut self, fragment: Fragment) -> bool {
        let fits = self.bytes + fragment.bytes() <= MAX_BYTES;
        if fits {
            self.bytes += fragment.bytes();
            self.unread.insert(fragment.sequence);
            self.pieces.insert(fragment.sequence, Piece { fragment, begins: None, ends: None });
        }
        fits
    }

    /// Parses what has been added since the last call.
    pub fn read(&mut self, format: Format, into: &mut Macroblocks) {
        while let Some(sequence) = self.unread.pop_first() {
            let (first, last) = self.run_around(sequence);
            self.unread.retain(|&unread| unread > last);

            let mut run = self.pieces.range(first..=last).map(|(_, piece)| &piece.fragment.payload);
            let Some(mut joined) = run.next().cloned() else {
                continue;
            };
            run.for_each(|payload| joined.append(payload));
            let (begins, ends) = read_payload(&joined, format, into);

            self.pieces.entry(first).and_modify(|piece| piece.begins = begins);
            self.pieces.entry(last).and_modify(|piece| piece.ends = ends);
            let end_before = self.pieces.get(&(first - 1)).and_then(|piece| piece.ends);
            let beginning_after = match self.pieces.get(&last) {
                Some(piece) if piece.fragment.marker => Some(format.macroblock_count()),
                _ => self.pieces.get(&(last + 1)).and_then(|piece| piece.begins),
            };
            for (from, to) in
                [end_before.zip(begins), ends.zip(beginning_after)].into_iter().flatten()
            {
                into.skip(from..to);
            }
        }
    }

    /// The ends of the run of pieces that have to be read as one with this one.
    fn run_around(&self, sequence: Sequence) -> (Sequence, Sequence) {
        let continues = |sequence: Sequence| {
            let start = self.pieces.get(&sequence).map(|piece| piece.fragment.payload.start);
            start == Some(Start::Unknown) && self.contains(sequence - 1)
        };
        let (mut first, mut last) = (sequence, sequence);
        while continues(first) {
            first = first - 1;
        }
        while continues(last + 1) {
            last = last + 1;
        }
        (first, last)
    }
}

/// Stores the payload's macroblocks. Returns the positions at which it begins and ends, each only
/// if no damage hides it.
fn read_payload(
    payload: &Payload,
    format: Format,
    into: &mut Macroblocks,
) -> (Option<usize>, Option<usize>) {
    let resume = match payload.start {
        Start::After(resume) => Some(resume),
        Start::Code | Start::Unknown => None,
    };
    let mut reader = MacroblockReader::new(format, &payload.data, payload.bits.clone(), resume);
    if payload.start == Start::Unknown && !reader.resynchronise() {
        return (None, None);
    }

    // The first macroblock that is not accounted for.
    let mut cursor = resume.and_then(|resume| {
        Some(MacroblockIndex::first_of_gob(format, resume.gob)?.get() + usize::from(resume.address))
    });
    let mut begins = None;
    let mut at_beginning = payload.start == Start::Code;
    let mut macroblock = Macroblock::default();
    loop {
        let (position, after) = match reader.next(&mut macroblock) {
            Ok(Some(Element::Picture(_))) if at_beginning => (0, 0),
            Ok(Some(Element::Gob(first))) => (first.get(), first.get()),
            Ok(Some(Element::Macroblock(index))) => {
                into.store(index, &macroblock);
                (index.get(), index.get() + 1)
            }
            Ok(Some(Element::Picture(_)) | None) => return (begins, cursor),
            Err(_) if reader.resynchronise() => {
                (cursor, at_beginning) = (None, false);
                continue;
            }
            Err(_) => return (begins, None),
        };
        into.skip(cursor.unwrap_or(position)..position);
        cursor = Some(after);
        if std::mem::take(&mut at_beginning) {
            begins = Some(position);
        }
    }
}

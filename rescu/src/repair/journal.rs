//! What repair did, for a receiver that is watched.

use rescu_codec::{Canvas, Picture, Position, Region, Size};

use super::buffer::{Buffer, Recipe};
use super::references::Entry;
use crate::units::PictureNumber;

/// The macroblocks of a periodic picture that were built again after its display.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rebuild {
    /// The picture.
    pub picture: PictureNumber,
    /// Its size.
    pub size: Size,
    /// All of them: every sample that changed is in one. Those that are neither `direct` nor
    /// `dependent` were concealed again or deblocked again.
    pub macroblocks: Region,
    /// Those that late packets brought.
    pub direct: Region,
    /// Those that the dependent-block lists tie to a macroblock rebuilt in the reference. If the
    /// picture has got another reference, all that had arrived.
    pub dependent: Region,
}

/// The picture on display, or one that it descends from, as it was at that display.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Layer {
    /// Its number.
    pub number: PictureNumber,
    /// Its samples, as others predict from them.
    pub picture: Picture,
    /// Whether packets could no longer repair it, as the paper's R0.
    pub is_settled: bool,
    /// The macroblocks that may differ from the sender's.
    pub damaged: Region,
    /// Those that are still missing. A settled picture no longer knows.
    pub concealed: Region,
    /// What was built again just before the display.
    pub rebuild: Option<Rebuild>,
    /// The dependent-block lists: each macroblock of the next layer, paired with each of this one
    /// that predicts from it. A settled picture has none.
    pub dependents: Vec<(Position, Position)>,
}

/// The record of one display.
#[derive(Default)]
pub(crate) struct Journal {
    /// The picture that is due. Its first building is no repair.
    pub(super) due: Option<PictureNumber>,
    pub rebuilds: Vec<Rebuild>,
    pub layers: Vec<Layer>,
}

impl Journal {
    /// Notes an update, which made `changed` anew. Of those it decoded the `stale`, and only the
    /// ones `before` had been there at the last.
    pub(super) fn updated(
        &mut self,
        picture: PictureNumber,
        recipe: &Recipe,
        [before, stale, changed]: [Region; 3],
    ) {
        let (size, received) = (recipe.size(), *recipe.received());
        if changed.is_empty() || self.due == Some(picture) {
            return;
        }
        let (direct, dependent) = (received - before, stale & before);
        match self.rebuilds.iter_mut().find(|rebuild| rebuild.picture == picture) {
            Some(rebuild) => {
                rebuild.macroblocks |= changed;
                rebuild.direct |= direct;
                rebuild.dependent = (rebuild.dependent | dependent) - rebuild.direct;
            }
            None => self.rebuilds.push(Rebuild {
                picture,
                size,
                macroblocks: changed,
                direct,
                dependent,
            }),
        }
    }

    /// Notes the picture that is shown, and its ancestors among `entries` down to a settled one.
    pub(super) fn shown(&mut self, recipe: &Recipe, buffer: &Buffer, entries: &[Entry]) {
        let size = recipe.size();
        self.add_layer(size, Some(recipe), buffer);
        for number in &buffer.lineage[1..] {
            let Some(entry) = entries.iter().find(|entry| entry.number == *number) else { break };
            self.add_layer(size, entry.recipe.as_ref(), &entry.buffer);
            if entry.recipe.is_none() {
                break;
            }
        }
    }

    fn add_layer(&mut self, size: Size, recipe: Option<&Recipe>, buffer: &Buffer) {
        let (number, mut canvas) = (buffer.lineage[0], Canvas::new(size));
        canvas.whole_mut().clone_from(&buffer.samples);
        canvas.crop();
        self.layers.push(Layer {
            number,
            picture: canvas.shown().clone(),
            is_settled: recipe.is_none(),
            damaged: buffer.damaged(),
            concealed: recipe.map(|it| Region::all(size) - *it.received()).unwrap_or_default(),
            rebuild: self.rebuilds.iter().find(|rebuild| rebuild.picture == number).cloned(),
            dependents: recipe.map(Recipe::dependents).unwrap_or_default(),
        });
    }
}

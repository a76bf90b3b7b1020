//! The picture on display.

use rescu_codec::{Canvas, Grid, Picture, Region, Shift, Syntax, blend};

use super::buffer::{Buffer, Recipe};
use super::conceal::{Concealment, Evidence, Guess};
use crate::units::PictureNumber;

/// What is shown, and how it differs from what was sent.
pub(crate) struct Screen {
    pub syntax: Syntax,
    canvas: Canvas,
    /// The mean quantiser of the macroblocks that were sent and have arrived, if any.
    pub quant: Option<f32>,
    pub concealed: Region,
    /// Concealed, or predicted from something that was.
    pub damaged: Region,
    /// The pictures whose losses show in this one, newest first.
    pub origins: Vec<PictureNumber>,
    /// The oldest picture that `origins` could name, if some damage is older still.
    pub untraced_before: Option<PictureNumber>,
    number: Option<PictureNumber>,
    previous: Picture,
    /// The speeds in the picture on display.
    speeds: Grid<Shift>,
}

impl Screen {
    /// A grey screen.
    pub fn new(syntax: Syntax) -> Self {
        Self {
            syntax,
            canvas: Canvas::new(syntax.size()),
            concealed: Region::all(syntax.size()),
            damaged: Region::all(syntax.size()),
            quant: None,
            origins: Vec::new(),
            untraced_before: None,
            number: None,
            previous: syntax.blank(),
            speeds: Grid::new(syntax.size(), Shift::ZERO),
        }
    }

    pub fn picture(&self) -> &Picture {
        self.canvas.shown()
    }

    /// Leaves the picture up for a picture time at which nothing arrived.
    pub fn repeat(&mut self) {
        self.concealed = Region::all(self.syntax.size());
        self.damaged = self.concealed;
    }

    pub(super) fn show(
        &mut self,
        syntax: Syntax,
        buffer: &Buffer,
        recipe: &Recipe,
        concealment: Concealment,
    ) {
        let received = recipe.received();
        if syntax != self.syntax {
            *self = Self::new(syntax);
        }
        std::mem::swap(self.canvas.whole_mut(), &mut self.previous);
        self.canvas.whole_mut().clone_from(&buffer.samples);
        self.concealed = Region::all(syntax.size()) - *received;
        (self.damaged, self.quant) = (buffer.damaged(), recipe.mean_quant());

        let damage = buffer.all_damage;
        let lineage = buffer.lineage.iter().enumerate();
        self.origins.clear();
        self.origins
            .extend(lineage.filter(|(age, _)| damage.includes(*age)).map(|(_, number)| number));
        self.untraced_before =
            buffer.lineage.last().copied().filter(|_| damage.reaches(buffer.lineage.len()));

        let previous = std::mem::replace(&mut self.number, buffer.lineage.first().copied());
        if let (Some(previous), &[number, reference, ..]) = (previous, &buffer.lineage[..])
            && (reference < previous && previous < number)
        {
            let distance = (number.get() - previous.get()) as f32;
            self.conceal_from_previous(buffer, received, distance, concealment);
        }
        self.speeds.clone_from(&buffer.speeds);
        self.canvas.crop();
    }

    /// The buffer was concealed from its reference. The picture shown last is only `distance`
    /// intervals back, and so usually a better source. It serves for display only, since a reference
    /// must not depend on what was shown. The buffer's own concealment is needed even so: deblocking
    /// has read it, and its speeds are the next picture's trend.
    fn conceal_from_previous(
        &mut self,
        buffer: &Buffer,
        received: &Region,
        distance: f32,
        concealment: Concealment,
    ) {
        let evidence = Evidence {
            samples: &buffer.samples,
            speeds: &buffer.speeds,
            received,
            trend: &self.speeds,
            earlier: (&self.previous, distance),
        };
        for position in self.concealed.iter() {
            let guess = Guess::new(concealment, evidence, position);
            blend(&guess.hypotheses, position, &self.previous, self.canvas.whole_mut());
        }
    }
}

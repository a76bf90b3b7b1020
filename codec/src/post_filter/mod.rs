//! A filter for display, which removes blocking and ringing and never touches a reference.
//!
//! Each sample is corrected by a weighted sum of terms: its differences from its
//! neighbours, and from where it was in the picture before. The weights depend on the detail around
//! it and on how well that picture matches, and were fitted by least squares.

mod terms;
mod track;
mod weights;

pub use terms::{Run, SPATIAL_TERMS, WEIGHTS};

use self::terms::Workspace;
use self::track::Tracker;
use crate::blend::{Hypothesis, blend};
use crate::dsp::{SimdLevel, dispatch};
use crate::picture::{Canvas, Component, Padder, Picture, Size};
use crate::syntax::Codec;

/// Weights are in parts of this.
pub const UNIT: i16 = 256;
/// How many missing pictures in a row the motion is carried on for.
const MOST_CARRIED: u8 = 2;
/// Stands in for the quantiser until a picture has had one.
const FIRST_QUANT: f32 = 8.0;

/// The weights for luma, and those for chroma.
pub type Weights = [[i16; WEIGHTS]; 2];

/// Is shown each run of samples, with its terms.
pub type Watch<'a> = &'a mut dyn FnMut(Component, &Run<'_>);

/// Filters the pictures of one stream, in the order of their display.
#[derive(Debug)]
pub struct PostFilter {
    weights: Weights,
    padder: Padder,
    output: Canvas,
    /// The last output, moved to match the present picture.
    moved: Picture,
    tracker: Tracker,
    workspace: Workspace,
    /// The last picture's, if there was one.
    quant: Option<f32>,
    carried: u8,
}

impl PostFilter {
    /// A filter for pictures of this codec and size.
    pub fn new(codec: Codec, size: Size) -> Self {
        Self::with_weights(if codec == Codec::H261 { weights::H261 } else { weights::H263 }, size)
    }

    /// A filter with other weights than the fitted ones.
    pub fn with_weights(weights: Weights, size: Size) -> Self {
        let output = Canvas::new(size);
        Self {
            weights,
            padder: Padder::default(),
            moved: output.whole().clone(),
            tracker: Tracker::new(size),
            workspace: Workspace::default(),
            output,
            quant: None,
            carried: 0,
        }
    }

    /// The last picture that came out; grey before the first.
    pub fn picture(&self) -> &Picture {
        self.output.shown()
    }

    /// Filters the next picture, whose macroblocks had the mean quantiser `quant`. A picture with
    /// no coded macroblock has none, and takes that of the picture before.
    ///
    /// # Panics
    /// If it is not of the filter's size.
    pub fn apply(&mut self, picture: &Picture, quant: Option<f32>) {
        self.apply_watched(picture, quant, None);
    }

    /// The same, showing the terms to whoever fits the weights.
    pub fn apply_watched(
        &mut self,
        picture: &Picture,
        quant: Option<f32>,
        mut watch: Option<Watch<'_>>,
    ) {
        assert_eq!(picture.size(), self.output.shown().size(), "the picture is of another size");
        let picture = self.padder.pad(picture);
        let quant = quant.or(self.quant).unwrap_or(FIRST_QUANT);
        let last = self.quant.replace(quant);
        match last {
            Some(_) => self.tracker.follow(self.output.whole(), picture, &mut self.moved),
            None => self.moved.clone_from(picture),
        }
        self.workspace.set_quants(quant, last.unwrap_or(quant));
        for component in Component::ALL {
            let weights = &self.weights[usize::from(component != Component::Y)];
            let planes = (picture.plane(component), self.moved.plane(component));
            let out = self.output.whole_mut().plane_mut(component);
            let mut watch = watch.as_mut().map(|watch| |run: &Run<'_>| watch(component, run));
            dispatch!(SimdLevel::current(), _kernels => {
                self.workspace.filter(planes, weights, out, watch.as_mut().map(|it| it as _))
            });
        }
        self.output.crop();
        self.carried = 0;
    }

    /// Makes up a picture that is missing altogether, by carrying the motion on. After a few it
    /// leaves the last one up.
    pub fn carry_on(&mut self) {
        if self.carried == MOST_CARRIED {
            return;
        }
        self.carried += 1;
        std::mem::swap(self.output.whole_mut(), &mut self.moved);
        for position in self.moved.size().macroblocks() {
            let hypotheses: Vec<Hypothesis> = self.tracker.around(position).collect();
            blend(&hypotheses, position, &self.moved, self.output.whole_mut());
        }
        self.output.crop();
    }
}

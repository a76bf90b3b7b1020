//! The references behind each picture of a stretch, as the stepper draws them.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use rescu::{Layer, Picture, Position, Size};
use rescu_net::events::Entry;
use serde::Serialize;

use super::stills::{jpeg, shrink};
use super::stories::{Stories, Story};

/// What a digit of a layer's map adds up.
const DAMAGED: u32 = 1;
const CONCEALED: u32 = 2;
/// Times 1 if a late packet brought the macroblock, 2 if a list named it, and else 3.
const REBUILT: u32 = 4;

/// One picture of a cascade. Images and lists are left out where the last layer of that number
/// in the stretch, or else the picture as it was shown, has the same.
#[derive(Debug, Serialize)]
pub(super) struct Drawn {
    number: u64,
    settled: bool,
    /// A hexadecimal digit for each macroblock.
    map: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    image: Option<String>,
    /// For each macroblock of the reference, how far from it in raster order each dependant is.
    #[serde(skip_serializing_if = "Option::is_none")]
    lists: Option<Vec<Vec<isize>>>,
}

/// The cascade of each picture of a stretch, and the stories of all the pictures in them.
#[derive(Debug, Serialize)]
pub(super) struct Cascades {
    layers: BTreeMap<u64, Vec<Drawn>>,
    stories: BTreeMap<u64, Story>,
}

struct Sample {
    number: u64,
    settled: bool,
    map: String,
    picture: Option<Picture>,
    lists: Option<Vec<Vec<isize>>>,
}

/// What the stretch already holds of a picture.
struct Known {
    picture: Picture,
    dependents: Vec<(Position, Position)>,
}

/// Follows a run, one stretch at a time.
#[derive(Default)]
pub(super) struct Recorder {
    open: Vec<(u64, Vec<Sample>)>,
    known: BTreeMap<u64, Known>,
    stories: Stories,
    /// The layers of the last picture that had any.
    references: Vec<u64>,
}

impl Recorder {
    pub fn event(&mut self, entry: &Entry) {
        self.stories.add(entry);
    }

    /// Takes picture `index`, which looks like `shown` at `time`.
    pub fn picture(
        &mut self,
        index: u64,
        time: Duration,
        shown: &Picture,
        layers: &[Layer],
    ) -> Result<()> {
        self.stories.shown(index, time);
        if !layers.is_empty() {
            self.references = layers.iter().map(|layer| layer.number.get()).collect();
        }
        self.known.insert(index, Known { picture: shown.clone(), dependents: Vec::new() });
        let samples =
            layers.iter().map(|layer| self.sample(layer, index)).collect::<Result<_>>()?;
        self.open.push((index, samples));
        let references = &self.references;
        self.known.retain(|number, _| references.contains(number));
        Ok(())
    }

    fn sample(&mut self, layer: &Layer, shown: u64) -> Result<Sample> {
        let (number, size) = (layer.number.get(), layer.picture.size());
        let known = self.known.remove(&number);
        let same_picture =
            number == shown || known.as_ref().is_some_and(|it| it.picture == layer.picture);
        let same_lists = known.as_ref().is_some_and(|it| it.dependents == layer.dependents);
        let picture =
            known.filter(|_| same_picture).map_or_else(|| layer.picture.clone(), |it| it.picture);
        self.known.insert(number, Known { picture, dependents: layer.dependents.clone() });
        Ok(Sample {
            number,
            settled: layer.is_settled,
            map: size.macroblocks().map(|position| digit(layer, position)).collect(),
            picture: (!same_picture).then(|| shrink(&layer.picture)).transpose()?,
            lists: (!same_lists).then(|| lists(layer, size)),
        })
    }

    /// Ends the stretch, and draws it if it is `wanted`.
    pub fn close(&mut self, wanted: bool) -> Result<Option<Cascades>> {
        let open = std::mem::take(&mut self.open);
        let Some(&(last, _)) = open.last() else { return Ok(None) };
        let cascades = wanted.then(|| self.draw(open)).transpose();
        self.known.clear();
        self.stories.prune(last, &self.references);
        cascades
    }

    fn draw(&self, open: Vec<(u64, Vec<Sample>)>) -> Result<Cascades> {
        let mut cascades = Cascades { layers: BTreeMap::new(), stories: BTreeMap::new() };
        for (index, samples) in open {
            let numbers = samples.iter().map(|sample| sample.number).chain([index]);
            let story = |number| Some((number, self.stories.get(number)?.clone()));
            cascades.stories.extend(numbers.filter_map(story));
            let drawn =
                samples.into_iter().map(|Sample { number, settled, map, picture, lists }| {
                    let image = picture.as_ref().map(jpeg).transpose()?;
                    Ok(Drawn { number, settled, map, image, lists })
                });
            cascades.layers.insert(index, drawn.collect::<Result<_>>()?);
        }
        Ok(cascades)
    }
}

fn digit(layer: &Layer, position: Position) -> char {
    let cause = layer.repair.as_ref().and_then(|repair| {
        let regions = [&repair.direct, &repair.dependent, &repair.macroblocks];
        regions.into_iter().zip(1..).find(|(region, _)| region.contains(position))
    });
    let value = DAMAGED * u32::from(layer.damaged.contains(position))
        + CONCEALED * u32::from(layer.concealed.contains(position))
        + REBUILT * cause.map_or(0, |(_, cause)| cause);
    char::from_digit(value, 16).unwrap_or('0')
}

fn lists(layer: &Layer, size: Size) -> Vec<Vec<isize>> {
    let address = |position: Position| position.row() * size.columns() + position.column();
    let mut lists = vec![Vec::new(); size.macroblock_count()];
    for &(source, dependant) in &layer.dependents {
        lists[address(source)].push(address(dependant) as isize - address(source) as isize);
    }
    lists
}

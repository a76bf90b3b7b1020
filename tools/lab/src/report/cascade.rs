//! The references behind each picture of a stretch, as the stepper draws them.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use rescu::{Layer, Picture, Position, Size};
use rescu_net::events::Entry;
use serde::Serialize;

use super::stills::{jpeg, shrink};
use super::stories::{Stories, Story};

/// A reference with more samples than this is shrunk, as several share the width of the page.
const MAX_AREA: usize = 352 * 288;

/// What a macroblock's state adds up.
const DAMAGED: u8 = 1;
const CONCEALED: u8 = 2;
/// Times 1 if a late packet brought the macroblock, 2 if a list named it, and else 3.
const REBUILT: u8 = 4;

/// One picture of a cascade. Images and lists are left out where the last layer of that number
/// in the stretch, or else the picture as it was shown, has the same.
#[derive(Debug, Serialize)]
pub(super) struct Drawn {
    number: u64,
    settled: bool,
    /// For each run of macroblocks: their state as a letter from `a`, and how many if more than one.
    map: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    image: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lists: Option<Lists>,
}

/// A picture's dependent-block lists, of which few differ but for their place.
#[derive(Debug, Default, Serialize)]
struct Lists {
    /// How far from its source, in raster order, each member of a list is.
    shapes: Vec<Vec<isize>>,
    /// The shape for each macroblock of the reference.
    of: Vec<usize>,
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
    lists: Option<Lists>,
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
            map: map(layer, size),
            picture: (!same_picture).then(|| shrink(&layer.picture, MAX_AREA)).transpose()?,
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

fn map(layer: &Layer, size: Size) -> String {
    let states: Vec<_> = size.macroblocks().map(|position| state(layer, position)).collect();
    let runs =
        states.chunk_by(|a, b| a == b).map(|run| match (char::from(b'a' + run[0]), run.len()) {
            (letter, 1) => letter.to_string(),
            (letter, length) => format!("{letter}{length}"),
        });
    runs.collect()
}

fn state(layer: &Layer, position: Position) -> u8 {
    let cause = layer.rebuild.as_ref().and_then(|rebuild| {
        let regions = [&rebuild.direct, &rebuild.dependent, &rebuild.macroblocks];
        regions.into_iter().zip(1..).find(|(region, _)| region.contains(position))
    });
    DAMAGED * u8::from(layer.damaged.contains(position))
        + CONCEALED * u8::from(layer.concealed.contains(position))
        + REBUILT * cause.map_or(0, |(_, cause)| cause)
}

fn lists(layer: &Layer, size: Size) -> Lists {
    let address = |position: Position| position.row() * size.columns() + position.column();
    let mut lists = vec![Vec::new(); size.macroblock_count()];
    for &(source, dependant) in &layer.dependents {
        lists[address(source)].push(address(dependant) as isize - address(source) as isize);
    }
    let (mut shared, mut places) = (Lists::default(), BTreeMap::new());
    for list in lists {
        shared.of.push(*places.entry(list).or_insert_with_key(|list| {
            shared.shapes.push(list.clone());
            shared.shapes.len() - 1
        }));
    }
    shared
}

//! How hard the encoder tries.

/// The balance between speed and compression. None of them looks ahead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Preset {
    /// Transforms only the most promising prediction of each macroblock.
    Fast,
    /// Codes the few most promising predictions and keeps the best.
    #[default]
    Default,
    /// Searches widely, and codes many predictions.
    Best,
}

/// How motion vectors are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Search {
    /// Downhill from the vectors of the neighbours in space and time.
    #[default]
    Fast,
    /// By trying all 961.
    Full,
}

pub(super) fn tune(name: &str, default: f32) -> f32 {
    std::env::var(format!("RT_{name}")).map_or(default, |v| v.parse().unwrap())
}

/// What a preset comes to. Thresholds are in bits: multiples of the price of one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    pub search: Search,
    /// How many of the neighbours' vectors the search starts from.
    pub hints: usize,
    /// The longest step that it tries.
    pub radius: i8,
    /// Whether the descent also steps diagonally.
    pub diagonals: bool,
    /// How many of the search's best vectors get an estimate, with and without the filter.
    pub vectors: usize,
    /// How many of the best estimates are coded in full.
    pub trials: usize,
    /// A prediction whose estimate is this much worse than the best is not coded.
    pub margin: f32,
    /// A macroblock is skipped unseen while its error has grown by less than this.
    pub settled: f32,
    /// A block whose squared error is below this is not transformed.
    pub faint: f32,
    /// A coefficient is considered if it could pay for this many bits.
    pub worth: f32,
    pub t: [f32; 20],
}

impl Effort {
    pub fn new(preset: Preset, search: Search) -> Self {
        let (hints, diagonals, vectors, trials, margin, settled, faint, worth) = match preset {
            Preset::Fast => (3., false, 1, 1, 0.0, 10.0, 3.0, 4.0),
            Preset::Default => (7., true, 2, 2, 12.0, 4.0, 1.5, 3.0),
            Preset::Best => (7., true, 8, 10, 40.0, 0.0, 1.0, 1.0),
        };
        let t = [
            2.5, 30.0, 1.0, 5.0, 0.8, 0.9, 6.5, 20.0, 1.0, 1.0, 4.0, 0.5, 1.0, 0.0, 1.0, 1.0, 2.0,
            0.0, 0.0, 0.0,
        ];
        Self {
            search,
            hints: tune("hints", hints) as usize,
            radius: tune("radius", if preset == Preset::Best { 12.0 } else { 1.0 }) as i8,
            diagonals: tune("diagonals", diagonals as u8 as f32) > 0.0,
            vectors: tune("vectors", vectors as f32) as usize,
            trials: tune("trials", trials as f32) as usize,
            margin: tune("margin", margin),
            settled: tune("settled", settled),
            faint: tune("faint", faint),
            worth: tune("worth", worth),
            t: std::array::from_fn(|i| tune(&format!("t{i}"), t[i])),
        }
    }
}

//! The recovery schemes, each a setting of a reference rule, a protection rule and a refresh rule.

use std::fmt;
use std::str::FromStr;

use crate::rtp::{DamageFeedback, NackTiming, Terms};
use crate::units::{ConfigError, Ptdd};

/// How a session recovers from packet loss.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Plain H.261. A packet that misses its picture's display is thrown away.
    None,
    /// Late packets repair the reference pictures. Nothing is sent twice.
    Rescu,
    /// RESCU, with retransmission of the lost packets of periodic pictures.
    RescuRec,
    /// RESCU, with parity for each periodic picture spread over its period. Needs no feedback.
    RescuFec,
    /// RESCU, with parity first and retransmission for what is left.
    RescuHybrid,
    /// Plain H.261 with parity straight after every picture.
    Fec,
    /// Predict only from pictures that the receiver has acknowledged.
    NewpredAck,
    /// Predict from the previous picture until damage is reported, then from an undamaged one.
    NewpredNack,
    /// The receiver reports damage, and the encoder stops predicting from the region that it reached.
    ErrorTracking,
    /// Conditional replenishment: intra-code the macroblocks that changed, and skip the rest.
    IntraH261,
    /// Plan parity, dropped pictures and quantiser each period, under the TCP-friendly rate.
    Armor,
    /// Priority encoding of a group of pictures across its packets. Delays every picture by
    /// nearly two groups.
    Pet,
    /// Learn the path from feedback, and choose PTDD, parity, retransmission and refresh to suit it.
    #[default]
    Auto,
}

impl Scheme {
    /// Every scheme.
    pub const ALL: &[Self] = &[
        Self::None,
        Self::Rescu,
        Self::RescuRec,
        Self::RescuFec,
        Self::RescuHybrid,
        Self::Fec,
        Self::NewpredAck,
        Self::NewpredNack,
        Self::ErrorTracking,
        Self::IntraH261,
        Self::Armor,
        Self::Pet,
        Self::Auto,
    ];

    /// The scheme's name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Rescu => "rescu",
            Self::RescuRec => "rescu-rec",
            Self::RescuFec => "rescu-fec",
            Self::RescuHybrid => "rescu-hybrid",
            Self::Fec => "fec",
            Self::NewpredAck => "newpred-ack",
            Self::NewpredNack => "newpred-nack",
            Self::ErrorTracking => "error-tracking",
            Self::IntraH261 => "intra-h261",
            Self::Armor => "armor",
            Self::Pet => "pet",
            Self::Auto => "auto",
        }
    }

    /// The scheme's rules, and its defaults for what the user may set.
    pub(super) fn rules(self) -> Rules {
        use {NackTiming::AtOnce, ParityRule::*, ReferenceRule::*};
        let ptdd = |distance| Ptdd::new(distance).expect("the defaults are in range");
        let plain = Rules {
            reference: Periodic,
            ptdd: Ptdd::ONE,
            intra_period: 95,
            cascade: 0,
            parity_rule: Off,
            parity: 0,
            nack: NackTiming::Never,
            replenishment: Replenishment::Intra,
        };
        let rescu = Rules { ptdd: ptdd(4), cascade: Cascade::default().0, ..plain };
        let tracking =
            Rules { replenishment: Replenishment::ErrorTracking, intra_period: 0, ..plain };
        match self {
            Self::None => plain,
            Self::Rescu => rescu,
            Self::RescuRec => Rules { nack: AtOnce, ..rescu },
            Self::RescuFec => Rules { parity_rule: Spread, parity: 5, ..rescu },
            Self::RescuHybrid => Rules { parity_rule: Spread, parity: 2, nack: AtOnce, ..rescu },
            Self::Fec => Rules { parity_rule: Immediate, parity: 4, ..plain },
            Self::NewpredAck => Rules { reference: Acknowledged, ..tracking },
            Self::NewpredNack => Rules { reference: Undamaged, ..tracking },
            Self::ErrorTracking => tracking,
            Self::IntraH261 => Rules {
                reference: IntraOnly,
                intra_period: 30,
                replenishment: Replenishment::Off,
                ..plain
            },
            Self::Armor => Rules {
                ptdd: ptdd(3),
                intra_period: 15,
                parity_rule: Immediate,
                replenishment: Replenishment::Off,
                ..plain
            },
            Self::Pet => Rules {
                ptdd: ptdd(2),
                intra_period: 10,
                replenishment: Replenishment::Off,
                ..plain
            },
            Self::Auto => Rules { cascade: Cascade::MAX.0, parity_rule: Sliding, ..tracking },
        }
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Scheme {
    type Err = UnknownScheme;

    fn from_str(name: &str) -> Result<Self, UnknownScheme> {
        let found = Self::ALL.iter().find(|scheme| scheme.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| UnknownScheme(name.to_owned()))
    }
}

/// A name that no [`Scheme`] has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "unknown scheme {0:?}: choose from {names}",
    names = Scheme::ALL.iter().map(|scheme| scheme.name()).collect::<Vec<_>>().join(", ")
)]
pub struct UnknownScheme(String);

/// What stops an error that repair could not mend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Replenishment {
    /// The receiver asks for an intra picture.
    Intra,
    /// The receiver reports the damaged macroblocks, and the encoder stops predicting from them.
    ErrorTracking,
    /// The receiver asks for nothing.
    Off,
}

/// How many periodic pictures stay repairable after they have been shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cascade(pub(super) u8);

impl Cascade {
    /// The deepest cascade.
    pub const MAX: Self = Self(8);

    /// A depth from 1, which is the two buffers of the RESCU paper's figure 2, to 8.
    pub fn new(depth: u32) -> Result<Self, ConfigError> {
        ConfigError::check("cascade depth", depth, 1, Self::MAX.0)?;
        Ok(Self(depth as u8))
    }

    /// The depth.
    pub fn get(self) -> u32 {
        self.0.into()
    }
}

impl Default for Cascade {
    fn default() -> Self {
        Self(2)
    }
}

/// Which picture the next one predicts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReferenceRule {
    /// The last periodic picture.
    Periodic,
    /// The newest picture reported intact.
    Acknowledged,
    /// The newest picture not known to be damaged.
    Undamaged,
    /// None, except that an unchanged macroblock is left as it is.
    IntraOnly,
}

/// Which pictures get parity, and when it is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ParityRule {
    Off,
    /// Periodic pictures, evenly over the period that follows their own interval.
    Spread,
    /// Every picture, inside its own interval.
    Immediate,
    /// The same, but it also covers the periodic pictures before, if every receiver can use that.
    Sliding,
}

/// The parts that every scheme is made of.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rules {
    pub reference: ReferenceRule,
    pub ptdd: Ptdd,
    pub intra_period: u32,
    /// 0 turns repair off.
    pub cascade: u8,
    pub parity_rule: ParityRule,
    /// Packets for each protected picture.
    pub parity: usize,
    pub nack: NackTiming,
    pub replenishment: Replenishment,
}

impl Rules {
    pub fn selects_references(&self) -> bool {
        matches!(self.reference, ReferenceRule::Acknowledged | ReferenceRule::Undamaged)
    }

    /// The receiver's part in these rules.
    pub fn terms(&self) -> Terms {
        let (kept, damage) = match self.replenishment {
            _ if self.selects_references() => (32, DamageFeedback::EveryPicture),
            Replenishment::Intra => (1, DamageFeedback::PictureLoss),
            Replenishment::ErrorTracking => (1, DamageFeedback::WhenDamaged),
            Replenishment::Off => (1, DamageFeedback::Nothing),
        };
        Terms { cascade: self.cascade, kept, nack: self.nack, damage }
    }
}

//! The encoder: the codec, the pictures' roles and rate control put together.

use std::time::Duration;

use rescu_codec::{
    Channel, Clock, CodedPicture, Format, Picture, PictureEncoder, PictureJob, Quant, RateControl,
    Reference, Region, Role, Size, Syntax,
};

use super::config::{EncoderConfig, Rate};
use super::roles::Roles;
use super::squeeze::{Squeeze, Target};
use super::store::Store;
use crate::container::{Header, Record};
use crate::units::{ConfigError, PictureNumber, Ptdd};

/// Just under 3% of ten seconds.
const DEFAULT_BUFFER: Duration = Duration::from_millis(280);

/// A request that the encoder cannot carry out. It changes nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The picture is CIF where QCIF was configured, or the other way round.
    #[error("the picture is {found}, but the encoder was set up for {expected}")]
    WrongFormat {
        /// The configured format.
        expected: Format,
        /// The picture's format.
        found: Format,
    },
    /// The picture differs from the configured size in any other way.
    #[error("the picture is {found}, but the encoder was set up for {expected}")]
    #[non_exhaustive]
    WrongSize {
        /// The configured size.
        expected: Size,
        /// The picture's size.
        found: Size,
    },
    /// The picture named as a reference is not among the kept periodic pictures.
    #[error("picture {0} is not kept for reference")]
    NotKept(PictureNumber),
    /// The sender has been told to [`finish`](crate::Sender::finish).
    #[error("the stream has been finished, and takes no more pictures")]
    Finished,
}

/// What a recovery scheme asks of one picture. The sets are those of [`PictureJob`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Guidance {
    pub intra: Region,
    pub leave: Region,
    pub avoid: Region,
    pub slice_bytes: Option<usize>,
    pub max_bits: Option<u32>,
    /// When it was captured, from the first picture, if not by the frame rate.
    pub time: Option<Duration>,
}

/// Turns pictures into coded pictures that name their references. It never looks ahead.
///
/// ```
/// use rescu::{Codec, Encoder, EncoderConfig, Picture, Ptdd, Size, container::Writer};
///
/// let size = Size::new(640, 360)?;
/// let config = EncoderConfig::for_codec(Codec::H263, size, "10".parse()?)?;
/// let mut encoder = Encoder::new(config.with_ptdd(Ptdd::new(3)?))?;
/// let mut file = Writer::new(Vec::new(), encoder.header())?;
/// for _ in 0..10 {
///     if let Some(encoded) = encoder.encode(&Picture::with_size(size))? {
///         file.write(&encoded.record())?;
///     }
/// }
/// let bytes = file.finish(10)?;
/// # assert!(bytes.len() > 1000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Encoder {
    config: EncoderConfig,
    roles: Roles,
    selected: Option<PictureNumber>,
    store: Store<Reference>,
    codec: PictureEncoder,
    control: Control,
    clock: Clock,
    /// The last coded picture's time on that clock.
    last_tick: Option<u64>,
    /// The rate at which pictures are expected. It starts as the frame rate.
    pictures_per_second: f64,
}

enum Control {
    Fixed(Quant),
    Rate(Box<RateControl>),
    Squeezed(Squeeze, Target),
}

impl Encoder {
    /// An encoder whose first picture will be intra.
    pub fn new(config: EncoderConfig) -> Result<Self, ConfigError> {
        let kept = config.kept_pictures;
        ConfigError::check("kept pictures", kept as f64, 1, Header::MAX_KEPT_PICTURES as f64)?;
        let mut encoder = Self {
            roles: Roles::new(config.ptdd.unwrap_or(Ptdd::ONE), config.intra_period.unwrap_or(0)),
            selected: None,
            store: Store::new(kept, Reference::new(config.syntax)),
            codec: config.picture_encoder(),
            control: Control::Fixed(Quant::default()),
            clock: config
                .syntax
                .clock(config.frame_rate.numerator(), config.frame_rate.denominator()),
            last_tick: None,
            pictures_per_second: config.frame_rate.as_f64(),
            config,
        };
        encoder.set_rate(encoder.config.rate)?;
        Ok(encoder)
    }

    /// Codes the next picture. `None` means that rate control dropped it.
    pub fn encode(&mut self, source: &Picture) -> Result<Option<EncodedPicture<'_>>, EncodeError> {
        self.encode_guided(source, &Guidance::default())
    }

    /// Leaves the next picture out. Under a bit rate the others get its bits.
    pub fn skip(&mut self) {
        self.roles.skip();
        if let Control::Rate(control) = &mut self.control {
            control.leave_out();
        }
    }

    /// Changes the PTDD. The new distance counts from the last periodic picture.
    pub fn set_ptdd(&mut self, ptdd: Ptdd) {
        self.roles.ptdd = ptdd;
    }

    /// Changes the quantiser or the bit rate. From one bit rate to another, the buffer carries over.
    ///
    /// A constant rate is refused if the largest pictures could not fill it.
    pub fn set_rate(&mut self, rate: Rate) -> Result<(), ConfigError> {
        let pictures_per_second = self.pictures_per_second;
        let (bitrate, constant) = match rate {
            Rate::Quant(quant) => {
                self.control = Control::Fixed(quant);
                return Ok(());
            }
            Rate::Average(bitrate) => (bitrate, false),
            Rate::Constant(bitrate) => (bitrate, true),
        };
        let channel = Channel {
            bits_per_second: bitrate.bits_per_second(),
            pictures_per_second,
            buffer_seconds: self.config.buffer.unwrap_or(DEFAULT_BUFFER).as_secs_f64(),
            constant,
            clock: self.clock,
        };
        if constant {
            let most = channel.highest_constant_rate(self.config.syntax);
            ConfigError::check(
                "constant bit rate (kb/s)",
                bitrate.kbps(),
                1,
                (most / 1000.0).floor(),
            )?;
        }
        match &mut self.control {
            Control::Rate(control) => control.set_channel(channel),
            other => {
                *other = Control::Rate(Box::new(RateControl::new(self.config.syntax, channel)))
            }
        }
        Ok(())
    }

    /// Makes the next coded picture intra.
    pub fn request_intra(&mut self) {
        self.roles.request_intra();
    }

    /// Makes the next coded picture predict from a kept periodic picture other than the last.
    /// See [`EncoderConfig::with_kept_pictures`].
    pub fn select_reference(&mut self, number: PictureNumber) -> Result<(), EncodeError> {
        self.kept(number).ok_or(EncodeError::NotKept(number))?;
        self.selected = Some(number);
        Ok(())
    }

    /// The last coded picture as a decoder will show it; grey before the first.
    pub fn reconstruction(&self) -> &Picture {
        self.store.latest().picture()
    }

    /// The header of a `.rescu` file that holds this encoder's pictures.
    pub fn header(&self) -> Header {
        Header::new(self.config.syntax, self.config.frame_rate, self.config.kept_pictures)
    }

    /// Refuses a picture that is not of the configured size.
    pub(crate) fn check(&self, source: &Picture) -> Result<(), EncodeError> {
        let (expected, found) = (self.config.size(), source.size());
        match (Format::try_from(expected), Format::try_from(found)) {
            _ if expected == found => Ok(()),
            (Ok(expected), Ok(found)) => Err(EncodeError::WrongFormat { expected, found }),
            _ => Err(EncodeError::WrongSize { expected, found }),
        }
    }

    pub(crate) fn next_number(&self) -> PictureNumber {
        self.roles.next_number()
    }

    pub(crate) fn next_is_periodic(&self) -> bool {
        self.roles.next_role() != Role::NonPeriodic
    }

    pub(crate) fn next_is_intra(&self) -> bool {
        self.roles.next_role() == Role::Intra
    }

    pub(crate) fn kept(&self, number: PictureNumber) -> Option<&Picture> {
        self.store.get(number).map(Reference::picture)
    }

    /// Counts traffic beside the pictures (headers, parity, retransmissions) against the bit rate.
    pub(crate) fn charge(&mut self, bits: u64) {
        if let Control::Rate(control) = &mut self.control {
            control.charge(bits);
        }
    }

    /// Says how long ago the last picture was, and how far apart the next are likely to be. The
    /// latter counts from the next [`set_rate`](Self::set_rate).
    pub(crate) fn retime(&mut self, elapsed: Duration, interval: Duration) {
        if let Control::Rate(control) = &mut self.control {
            control.retime(elapsed.as_secs_f64());
        }
        self.pictures_per_second = interval.as_secs_f64().recip();
    }

    /// Gives pictures this size instead of a rate, until the next [`set_rate`](Self::set_rate).
    pub(crate) fn set_target(&mut self, target: Target) {
        match &mut self.control {
            Control::Squeezed(_, old) => *old = target,
            other => *other = Control::Squeezed(Squeeze::default(), target),
        }
    }

    /// Goes on at another size, from an intra picture. It takes a new [`set_rate`](Self::set_rate).
    pub(crate) fn resize(&mut self, syntax: Syntax) {
        self.config.syntax = syntax;
        self.store = Store::new(self.config.kept_pictures, Reference::new(syntax));
        self.codec = self.config.picture_encoder();
        self.selected = None;
        self.control = Control::Fixed(Quant::default());
        self.request_intra();
    }

    /// Says how many bits on the wire each bit of the first picture will cost.
    pub(crate) fn expect_overhead(&mut self, factor: f64) {
        if let Control::Rate(control) = &mut self.control {
            control.expect_overhead(factor);
        }
    }

    pub(crate) fn encode_guided(
        &mut self,
        source: &Picture,
        guidance: &Guidance,
    ) -> Result<Option<EncodedPicture<'_>>, EncodeError> {
        self.check(source)?;
        let (number, role) = (self.next_number(), self.roles.next_role());
        if matches!(&self.control, Control::Rate(control) if control.must_drop(role)) {
            self.skip();
            return Ok(None);
        }
        let reference =
            self.selected.take().or(self.store.newest()).filter(|_| !self.next_is_intra());
        let periodic = self.next_is_periodic();

        let mut job =
            PictureJob::new(Quant::default(), self.next_temporal_reference(guidance.time));
        job.heirs = self.roles.next_heirs();
        job.clock = self.clock;
        (job.slice_bytes, job.max_bits) = (guidance.slice_bytes, guidance.max_bits);
        job.intra = guidance.intra;
        job.leave = guidance.leave;
        job.avoid = guidance.avoid;
        let (from, into) = self.store.begin(reference);
        match &mut self.control {
            Control::Fixed(quant) => {
                job.quant = *quant;
                self.codec.encode(source, from, &job, into);
            }
            Control::Squeezed(squeeze, target) => {
                let last = self.codec.coded().mean_quant().max(1.0).into();
                squeeze.fit(role, *target, last, |quant, limit| {
                    job.fine_quant = Some(quant as f32);
                    job.max_bits = limit.into_iter().chain(guidance.max_bits).min();
                    self.codec.encode(source, from, &job, into).bit_len() as f64
                });
            }
            Control::Rate(control) => {
                control.encode(&mut self.codec, source, from, &job, into, self.roles.outlook());
            }
        }

        self.roles.advance();
        if periodic {
            self.store.keep(number);
        }
        Ok(Some(EncodedPicture {
            number,
            reference,
            periodic,
            coded: self.codec.coded(),
            reconstruction: self.reconstruction(),
        }))
    }

    /// TR. It always moves on, as a repeated TR would mean a whole lap.
    fn next_temporal_reference(&mut self, time: Option<Duration>) -> u16 {
        let time = time.unwrap_or_else(|| self.config.frame_rate.time_of(self.next_number().get()));
        let nearest = (time.as_secs_f64() * self.clock.hertz()).round() as u64;
        let tick = self.last_tick.map_or(nearest, |last| nearest.max(last + 1));
        self.last_tick = Some(tick);
        tick as u16
    }
}

/// One coded picture, borrowed from its [`Encoder`].
#[derive(Clone, Copy)]
pub struct EncodedPicture<'a> {
    number: PictureNumber,
    reference: Option<PictureNumber>,
    periodic: bool,
    coded: &'a CodedPicture,
    reconstruction: &'a Picture,
}

impl<'a> EncodedPicture<'a> {
    /// The picture's place in the source.
    pub fn number(&self) -> PictureNumber {
        self.number
    }

    /// The picture that this one predicts from; `None` for an intra picture.
    pub fn reference(&self) -> Option<PictureNumber> {
        self.reference
    }

    /// Whether later pictures may predict from this one. Intra pictures are periodic.
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// The coded picture, from its start code, padded with zeros to a whole byte.
    pub fn bytes(&self) -> &'a [u8] {
        self.coded.bytes()
    }

    /// The length in bits, without the padding.
    pub fn bit_len(&self) -> usize {
        self.coded.bit_len()
    }

    /// The mean QUANT.
    pub fn quant(&self) -> f32 {
        self.coded.mean_quant()
    }

    /// The picture as a decoder will show it.
    pub fn reconstruction(&self) -> &'a Picture {
        self.reconstruction
    }

    /// The picture as a `.rescu` file holds it.
    pub fn record(&self) -> Record<'a> {
        Record {
            number: self.number,
            reference: self.reference,
            periodic: self.periodic,
            data: self.bytes(),
        }
    }

    pub(crate) fn coded(&self) -> &'a CodedPicture {
        self.coded
    }
}

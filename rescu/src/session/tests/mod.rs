//! A Sender and a Receiver in virtual time. Most stories are played in each codec.

#![allow(clippy::duplicate_mod)]

mod h261_packets;
mod large;
mod pair;
mod stored;
mod vectors;

/// What the stories of one suite start from.
macro_rules! suite {
    ($codec:ident, $width:literal, $height:literal) => {
        use crate::session::tests::pair::*;
        use crate::session::*;
        use crate::*;

        const CODEC: Codec = Codec::$codec;

        /// Ten pictures a second, with no intra picture but the first.
        fn coding() -> EncoderConfig {
            coding_of(CODEC, Size::new($width, $height).unwrap())
        }

        fn config(scheme: Scheme, ptdd: u32) -> SenderConfig {
            config_of(coding(), scheme, ptdd)
        }
    };
}

#[path = "."]
mod h261 {
    suite!(H261, 176, 144);

    mod application;
    mod auto;
    mod capture;
    mod congestion;
    mod events;
    mod feedback;
    mod hostile;
    mod mixed;
    mod packets;
    mod planned;
    mod schemes;
    mod stock;
    mod survival;
}

#[path = "."]
mod h263 {
    suite!(H263, 176, 144);

    mod application;
    mod auto;
    mod capture;
    mod congestion;
    mod events;
    mod feedback;
    mod hostile;
    mod mixed;
    mod packets;
    mod planned;
    mod schemes;
    mod stock;
    mod survival;
}

#[path = "."]
mod h263_off_the_grid {
    suite!(H263, 164, 132);

    mod events;
    mod mixed;
    mod schemes;
}

//! The native part of the Python package `rescu`.

mod call;
mod clock;
mod decode;
mod encode;
mod flags;
mod frame;
mod metrics;
mod packet;
mod picture;
mod receiver;
mod sender;
mod simulate;
mod video;

#[pyo3::pymodule]
mod _rescu {
    #[pymodule_export]
    use crate::{
        call::Error,
        decode::{Pictures, decode},
        encode::encode,
        metrics::{psnr, ssim},
        packet::Packet,
        picture::Picture,
        receiver::{Receiver, Shown},
        sender::Sender,
        simulate::{Run, simulate},
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals, reason = "Python's name for it")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}

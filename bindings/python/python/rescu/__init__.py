"""H.261 and H.263 video that repairs its reference pictures from late packets.

Keywords are the flags of the `rescu` command, with underscores for dashes and in the same units.
"""

from rescu._rescu import (
    Error,
    Packet,
    Picture,
    Pictures,
    Receiver,
    Run,
    Sender,
    Shown,
    __version__,
    decode,
    encode,
    psnr,
    simulate,
    ssim,
)

__all__ = [
    "Error",
    "Packet",
    "Picture",
    "Pictures",
    "Receiver",
    "Run",
    "Sender",
    "Shown",
    "__version__",
    "decode",
    "encode",
    "psnr",
    "simulate",
    "ssim",
]

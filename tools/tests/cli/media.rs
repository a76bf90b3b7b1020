//! Inputs, outputs and `psnr`.

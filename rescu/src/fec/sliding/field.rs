//! GF(2^8), modulo x^8 + x^4 + x^3 + x^2 + 1. Addition is xor.

const POLYNOMIAL: u8 = 0x1d;

/// Every product. One row is all that a pass over a packet needs.
static PRODUCTS: [[u8; 256]; 256] = {
    let mut products = [[0_u8; 256]; 256];
    let mut place = 256;
    while place < 256 * 256 {
        let (a, b) = (place / 256, place % 256);
        let half = products[a / 2][b];
        products[a][b] = (half << 1) ^ ((half >> 7) * POLYNOMIAL) ^ (a % 2 * b) as u8;
        place += 1;
    }
    products
};

pub(super) fn multiply(a: u8, b: u8) -> u8 {
    PRODUCTS[usize::from(a)][usize::from(b)]
}

/// The inverse of anything but 0.
pub(super) fn invert(a: u8) -> u8 {
    (1..=255).find(|&b| multiply(a, b) == 1).unwrap_or(0)
}

/// Adds `factor` times `bytes` to `sum`. The shorter of the two is taken to go on with zeros.
pub(super) fn add_multiple(sum: &mut Vec<u8>, factor: u8, bytes: &[u8]) {
    sum.resize(sum.len().max(bytes.len()), 0);
    let products = &PRODUCTS[usize::from(factor)];
    for (sum, &byte) in sum.iter_mut().zip(bytes) {
        *sum ^= products[usize::from(byte)];
    }
}

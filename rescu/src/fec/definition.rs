//! The erasure code as `docs/reference/wire-format.md` defines it, written from that text alone.

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

use super::protect;
use crate::rtp::Packet;

const POLYNOMIAL: u32 = 0x1_002d;
const BASIS: [u16; 16] = [
    0x0001, 0xacca, 0x3c0e, 0x163e, 0xc582, 0xed2e, 0x914c, 0x4012, 0x6c98, 0x10d8, 0x6a72, 0xb900,
    0xfdb8, 0xfb34, 0xff38, 0x991e,
];

fn multiply(a: u16, b: u16) -> u16 {
    let product = (0..16).rev().fold(0, |sum: u32, bit| {
        let doubled = (sum << 1) ^ ((sum >> 15) * POLYNOMIAL);
        doubled ^ (u32::from(a) * u32::from(b >> bit & 1))
    });
    product as u16
}

/// `b` to the power 65534 is its inverse.
fn divide(a: u16, b: u16) -> u16 {
    let squares = std::iter::successors(Some(b), |&power| Some(multiply(power, power)));
    squares.skip(1).take(15).fold(a, multiply)
}

fn omega(number: usize) -> u16 {
    let bits = (0..16).filter(|bit| number >> bit & 1 == 1);
    bits.fold(0, |sum, bit| sum ^ BASIS[bit])
}

/// The weight of source `i` of `k` in parity `j` of `m`.
fn coefficient(k: usize, m: usize, i: usize, j: usize) -> u16 {
    let (big_k, big_m) = (k.next_power_of_two(), m.next_power_of_two());
    if big_m <= big_k {
        divide(omega(1 + i / big_m), omega((big_m + i) ^ j))
    } else {
        divide(omega(1 + j / big_k), omega((big_k + j) ^ i))
    }
}

/// The field elements in a shard.
fn symbols(shard: &[u8]) -> Vec<u16> {
    let chunks = shard.chunks(64).flat_map(|chunk| {
        let (low, high) = chunk.split_at(chunk.len() / 2);
        low.iter().zip(high)
    });
    let symbol = |(&low, &high)| omega(u16::from_le_bytes([low, high]).into());
    chunks.map(symbol).collect()
}

#[test]
fn the_basis_is_cantor_s() {
    for pair in BASIS.windows(2) {
        assert_eq!(multiply(pair[1], pair[1]) ^ pair[1], pair[0]);
    }
}

#[test]
fn parity_is_the_sum_that_the_specification_gives() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let small = (1..=9).flat_map(|k| (1..=9).map(move |m| (k, m)));
    for (k, m) in small.chain([(300, 2), (2, 255), (33, 17), (17, 33), (20, 30)]) {
        let longest = 5 + random.next_u32() % 150;
        let packet = |sequence| {
            let mut payload = vec![0; 1 + (random.next_u32() % longest) as usize];
            random.fill_bytes(&mut payload);
            Packet::example(sequence, false, &payload)
        };
        let media: Vec<_> = (0..k as u16).map(packet).collect();
        let lengths = media.iter().map(|packet| packet.payload.len());
        let size = (2 + lengths.max().unwrap()).next_multiple_of(2);
        let source = |Packet { payload, .. }: &Packet| {
            let length = (payload.len() as u16).to_be_bytes();
            symbols(&[&length[..], payload, &vec![0; size]].concat()[..size])
        };
        let sources: Vec<_> = media.iter().map(source).collect();

        let parity = protect(&media, m);
        assert_eq!(parity.len(), m);
        for (j, packet) in parity.iter().enumerate() {
            let mut sums = vec![0; size / 2];
            for (i, source) in sources.iter().enumerate() {
                let weight = coefficient(k, m, i, j);
                for (sum, &symbol) in sums.iter_mut().zip(source) {
                    *sum ^= multiply(weight, symbol);
                }
            }
            assert_eq!(symbols(&packet.payload[6..]), sums, "{j} of {k} + {m}");
        }
    }
}

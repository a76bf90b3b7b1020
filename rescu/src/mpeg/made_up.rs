//! Streams with true headers and meaningless slices, for tests.

use super::{Group, Splitter};

/// The fields of a unit, each with its width in bits.
pub fn unit(code: u8, fields: &[(u32, usize)]) -> Vec<u8> {
    let bits = |&(value, width): &(u32, usize)| (0..width).rev().map(move |bit| value >> bit & 1);
    let bits: Vec<_> = fields.iter().flat_map(bits).collect();
    let byte =
        |bits: &[u32]| bits.iter().zip(1..).map(|(bit, place)| bit << (8 - place)).sum::<u32>();
    [0, 0, 1, code].into_iter().chain(bits.chunks(8).map(|bits| byte(bits) as u8)).collect()
}

/// For pictures of `width` by 64 samples, at 30 a second.
pub fn sequence_header(width: u32) -> Vec<u8> {
    unit(0xb3, &[(width, 12), (64, 12), (1, 4), (5, 4), (0x3ffff, 18), (1, 1), (20, 10), (0, 3)])
}

/// For interlaced video.
pub fn sequence_extension() -> Vec<u8> {
    unit(0xb5, &[(1, 4), (0x48, 8), (0, 1), (1, 2), (0, 16), (1, 1), (0, 16)])
}

pub fn picture_header(letter: char) -> Vec<u8> {
    let code = "IPBD".find(letter).unwrap() as u32 + 1;
    unit(0, &[(0, 10), (code, 3), (0xffff, 16), (7, 4), (7, 4), (0, 3)])
}

/// `structure` is 1 or 2 for a field, and 3 for a frame.
pub fn coding_extension(structure: u32, repeats_field: bool) -> Vec<u8> {
    let flags = u32::from(repeats_field) << 1;
    unit(0xb5, &[(8, 4), (0xffff, 16), (0, 2), (structure, 2), (flags, 8), (0x80, 8)])
}

/// With quantiser 4.
pub fn slice(row: u8, bytes: usize, filling: u8) -> Vec<u8> {
    [unit(row, &[(4, 5), (1, 3)]), vec![filling | 0x80; bytes]].concat()
}

/// MPEG-1 with these pictures in coding order. `(` is the header of an open GOP, `[` that of a closed
/// one, and `S` a sequence header. The slices of I, P and B pictures have about these `sizes`.
pub fn stream(script: &str, sizes: [usize; 3]) -> Vec<u8> {
    let part = |(place, letter): (usize, char)| match letter {
        'S' => sequence_header(64),
        '(' | '[' => unit(0xb8, &[(1 << 12, 25), (u32::from(letter == '['), 1), (0, 1)]),
        _ => {
            let bytes = sizes["IPBD".find(letter).unwrap() % 3];
            [picture_header(letter), slice(1, bytes, place as u8)].concat()
        }
    };
    script.chars().enumerate().flat_map(part).collect()
}

pub fn groups(stream: &[u8]) -> Vec<Group> {
    Splitter::new(stream).collect::<Result<_, _>>().unwrap()
}

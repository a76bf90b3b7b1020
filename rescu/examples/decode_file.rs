//! Decodes a `.h261` or `.rescu` file of any length, damaged or not, and prints each picture's
//! brightness.
//!
//! `cargo run -p rescu --example decode_file -- testdata/version1.rescu`

use std::error::Error;
use std::fs::File;
use std::io::Read;

use rescu::{Component, Decoder};

fn main() -> Result<(), Box<dyn Error>> {
    let mut file = File::open(std::env::args_os().nth(1).ok_or("name a file to decode")?)?;
    let (mut decoder, mut chunk) = (Decoder::new(), [0; 16_384]);
    loop {
        let len = file.read(&mut chunk)?;
        match len {
            0 => decoder.finish(),
            _ => decoder.push(&chunk[..len]),
        }
        while let Some(outcome) = decoder.next_picture().transpose() {
            match outcome {
                Ok(decoded) => {
                    let luma = decoded.picture().plane(Component::Y);
                    let samples = (0..luma.height()).flat_map(|y| luma.row(y));
                    let sum: usize = samples.map(|&sample| usize::from(sample)).sum();
                    let mean = sum / (luma.width() * luma.height());
                    println!("picture {}: mean luma {mean}", decoded.number());
                }
                Err(fault) => eprintln!("{fault}"),
            }
        }
        if len == 0 {
            return Ok(());
        }
    }
}

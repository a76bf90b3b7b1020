//! Receives a stream on 127.0.0.1:5004, or the address given, and repairs it from late packets.
//!
//! Start `cargo run -p rescu --example receive`, and then
//! `rescu send demo --to 127.0.0.1:5004 --frames 100 --loss 10%`.

use std::io;
use std::net::UdpSocket;
use std::time::{Duration, Instant};

use rescu::{Receiver, ReceiverConfig};

fn main() -> io::Result<()> {
    let address = std::env::args().nth(1);
    let socket = UdpSocket::bind(address.as_deref().unwrap_or("127.0.0.1:5004"))?;
    let (mut receiver, start) = (Receiver::new(ReceiverConfig::default()), Instant::now());
    let (mut datagram, mut sender) = ([0; 65_536], None);
    while !receiver.is_finished() {
        // Sleep until a packet comes or the receiver has something to do. A socket refuses zero.
        let wait = |due: Duration| {
            due.saturating_sub(start.elapsed())
                .max(Duration::from_micros(1))
        };
        socket.set_read_timeout(receiver.poll_timeout().map(wait))?;
        if let Ok((len, from)) = socket.recv_from(&mut datagram)
            && receiver.handle_packet(start.elapsed(), &datagram[..len])
        {
            sender = Some(from);
        }
        while let Some(shown) = receiver.poll_picture(start.elapsed()) {
            // `shown.picture()` is what to display now.
            match shown.number() {
                Some(number) => println!(
                    "picture {number}: {} damaged macroblocks",
                    shown.damaged().len()
                ),
                None => println!("the last picture again"),
            }
        }
        if let (Some(feedback), Some(sender)) = (receiver.poll_feedback(start.elapsed()), sender) {
            socket.send_to(&feedback, sender)?;
        }
    }
    let stats = receiver.stats();
    println!(
        "repaired {} packets in time and {} late",
        stats.repaired_in_time, stats.repaired_late
    );
    Ok(())
}

//! A sender's row for one picture.

use rescu::SentPicture;
use serde::Serialize;

/// One picture of the input, under the names that `simulate` uses.
#[derive(Serialize)]
pub struct SentRow {
    index: u64,
    coded: bool,
    periodic: bool,
    reference: Option<u64>,
    replenishment: bool,
    quant: Option<f32>,
    bits: usize,
    media_packets: usize,
    parity: usize,
    ptdd: u32,
    retransmission: bool,
    estimated_loss: Option<f64>,
    estimated_burst: Option<f64>,
    estimated_rtt_ms: Option<f64>,
}

impl SentRow {
    /// The row for what a Sender reported.
    pub fn new(sent: &SentPicture) -> Self {
        let path = sent.estimate;
        Self {
            index: sent.number.get(),
            coded: sent.coded,
            periodic: sent.periodic,
            reference: sent.reference.map(|number| number.get()),
            replenishment: sent.replenishment,
            quant: sent.coded.then_some(sent.quant),
            bits: sent.bits,
            media_packets: sent.packets,
            parity: sent.parity,
            ptdd: sent.ptdd.get(),
            retransmission: sent.retransmission,
            estimated_loss: path.map(|path| path.loss),
            estimated_burst: path.map(|path| path.burst),
            estimated_rtt_ms: path.map(|path| 1000.0 * path.round_trip.as_secs_f64()),
        }
    }
}

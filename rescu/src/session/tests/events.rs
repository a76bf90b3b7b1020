//! What a watched receiver tells, against what it does.

use std::collections::HashMap;

use rescu_codec::{Padder, copy_macroblock};

use super::*;

fn watched(config: SenderConfig) -> Pair {
    let mut pair = Pair::new(config, 250);
    let schedule = pair.sender.schedule(pair.one_way + pair.interval);
    pair.receiver = Receiver::new(ReceiverConfig::default().with_schedule(schedule).with_events());
    pair
}

fn events(pair: &mut Pair) -> Vec<Event> {
    std::iter::from_fn(|| pair.receiver.poll_event()).collect()
}

fn rebuilds(events: &[Event]) -> Vec<&Rebuild> {
    let rebuilds = events.iter().filter_map(|event| match &event.kind {
        EventKind::Rebuilt(rebuild) => Some(&**rebuild),
        _ => None,
    });
    rebuilds.collect()
}

/// Whether the pictures are the same outside `region`.
fn same_outside(region: &Region, old: &Picture, new: &Picture) -> bool {
    let mut padder = Padder::default();
    let (mut old, new) = (padder.pad(old).clone(), padder.pad(new));
    region.iter().for_each(|position| copy_macroblock(new, &mut old, position));
    old == *new
}

#[test]
fn rebuilt_macroblocks_cover_every_change_and_are_those_that_the_lists_name() {
    let (mut changes, mut cascaded) = (0, 0);
    for (ptdd, seed) in [(1, 1), (2, 2), (3, 3)] {
        let config = config(Scheme::RescuRec, ptdd).with_cascade(Cascade::MAX);
        let mut pair = watched(config.with_replenishment(Replenishment::Off));
        pair.run(30, lossy(12, seed));
        let mut last = HashMap::new();
        for layer in pair.cascades.iter().flatten() {
            let rebuilt = layer.rebuild.as_ref().map(|it| it.macroblocks).unwrap_or_default();
            if let Some(old) = last.insert(layer.number, &layer.picture) {
                assert!(same_outside(&rebuilt, old, &layer.picture), "{:?}", layer.number);
                changes += usize::from(*old != layer.picture);
            }
        }
        for [layer, reference] in pair.cascades.iter().flat_map(|it| it.windows(2)).map(two) {
            let Some(rebuild) = &layer.rebuild else { continue };
            let sources = reference.rebuild.as_ref().map(|it| it.macroblocks).unwrap_or_default();
            let listed = layer.dependents.iter().filter(|(source, _)| sources.contains(*source));
            let listed: Region = listed.map(|&(_, dependant)| dependant).collect();
            assert_eq!(rebuild.dependent, listed - rebuild.direct);
            let rest = rebuild.macroblocks - rebuild.direct - rebuild.dependent;
            assert!(CODEC == Codec::H263 || (rest - layer.concealed).is_empty());
            cascaded += usize::from(!rebuild.dependent.is_empty());
        }
        let mut of_layers: Vec<_> = pair.cascades.iter().flat_map(|it| it.iter().rev()).collect();
        of_layers.retain(|layer| layer.rebuild.is_some());
        let of_layers: Vec<_> = of_layers.into_iter().flat_map(|it| it.rebuild.clone()).collect();
        assert!(rebuilds(&events(&mut pair)).into_iter().eq(&of_layers));
    }
    assert!(changes > 20 && cascaded > 10, "{changes} changes, {cascaded} cascaded");
}

fn two(layers: &[Layer]) -> [&Layer; 2] {
    [&layers[0], &layers[1]]
}

#[test]
fn a_lost_packet_is_missed_requested_and_late_and_rebuilds_what_was_concealed() {
    let mut pair = watched(config(Scheme::RescuRec, 2));
    pair.run(12, hit(4, &[0], None));
    let is_lost = |(_, it): &&(_, Transmit)| it.origin == Some((PictureNumber::new(4), 0));
    let (_, lost) = pair.transmitted.iter().find(is_lost).unwrap();
    let sequence = PacketInfo::read(&lost.data).unwrap().sequence.unwrap();
    let events = events(&mut pair);
    let mut story = events.iter().map(|event| &event.kind).filter(|kind| match kind {
        EventKind::Packet(packet) => packet.fate != PacketFate::InTime,
        kind => !matches!(kind, EventKind::Shown(_)),
    });
    assert_eq!(story.next(), Some(&EventKind::Missing(sequence)));
    assert_eq!(story.next(), Some(&EventKind::Requested(sequence)));
    let (picture, route) = (PictureNumber::new(4), Route::Retransmission);
    let late = PacketEvent { picture, periodic: true, sequence, route, fate: PacketFate::Late };
    assert_eq!(story.next(), Some(&EventKind::Packet(late)));
    let first = rebuilds(&events)[0];
    assert_eq!((first.picture, first.direct), (picture, pair.cascades[4][0].concealed));
    assert!(!first.direct.is_empty() && first.dependent.is_empty());
    assert!(events.is_sorted_by_key(|event| event.time));
}

#[test]
fn watching_changes_nothing_and_the_events_add_up_to_the_totals() {
    let config = config(Scheme::RescuFec, 2);
    let (mut plain, mut pair) = (Pair::new(config.clone(), 250), watched(config));
    plain.run(40, lossy(15, 4));
    pair.run(40, lossy(15, 4));
    assert_eq!((&plain.shown, &plain.feedback), (&pair.shown, &pair.feedback));
    assert!(events(&mut plain).is_empty() && plain.cascades.iter().all(Vec::is_empty));

    let (events, stats) = (events(&mut pair), pair.receiver.stats());
    let restored = events.iter().filter(|event| {
        matches!(event.kind, EventKind::Packet(PacketEvent { route: Route::Parity, fate, .. })
            if matches!(fate, PacketFate::InTime | PacketFate::Late))
    });
    assert_eq!(restored.count() as u64, stats.repaired_in_time + stats.repaired_late);
    assert!(stats.repaired_late > 0);
}

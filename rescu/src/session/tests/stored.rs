//! MPEG streams that are carried as they are coded.

use std::collections::BTreeSet;
use std::time::Duration;

use super::pair::{dice, ms};
use crate::mpeg::Group;
use crate::mpeg::made_up::{groups, stream};
use crate::plan::{ByKind, Distortion, Kind};
use crate::*;

/// One way, on every path here.
const TRANSIT: Duration = Duration::from_millis(25);
const PAPER_SIZES: [usize; 3] = [24_500, 7500, 2500];

fn config(scheme: Scheme) -> StoredConfig {
    StoredConfig::new(scheme).with_packet_size(1000 + StoredConfig::OVERHEAD_BYTES)
}

/// So many groups of IBBPBBPBBPBB, after a shorter first one.
fn open_stream(count: usize, sizes: [usize; 3]) -> Vec<Group> {
    groups(&stream(&("S[IPBBPBBPBB".to_owned() + &"S(IBBPBBPBBPBB".repeat(count)), sizes))
}

fn closed_stream(count: usize, sizes: [usize; 3]) -> Vec<Group> {
    groups(&stream(&"S[IBBPBBPBBPBB".repeat(count), sizes))
}

#[derive(Default)]
struct Story {
    sent: Vec<SentGroup>,
    packets: Vec<(Duration, Transmit)>,
    played: Vec<Playable>,
    added_delay: Duration,
    stats: ReceiverStats,
}

impl Story {
    fn numbers(&self) -> BTreeSet<u64> {
        self.played.iter().map(|picture| picture.number.get()).collect()
    }

    fn missing(&self) -> Vec<u64> {
        let (count, played) =
            (self.sent.iter().map(|it| it.pictures.len() as u64).sum(), self.numbers());
        (0..count).filter(|number| !played.contains(number)).collect()
    }
}

/// Plays renditions, each with its PSNR. `fate` gives a packet's extra delay, or loses it.
fn play_renditions(
    config: StoredConfig,
    renditions: &[(&[Group], f64)],
    mut fate: impl FnMut(&Transmit) -> Option<u64>,
) -> Story {
    let mut sender = Sender::stored(config).unwrap();
    let mut receiver = Receiver::new(ReceiverConfig::default().with_stored_mpeg());
    let (mut story, mut due, mut now) = (Story::default(), Some(ms(0)), ms(0));
    let mut on_the_way: Vec<(Duration, bool, Vec<u8>)> = Vec::new();
    loop {
        if due == Some(now) {
            let next = story.sent.len();
            let offer = |&(groups, psnr): &(_, _)| {
                Some((<[Group]>::get(groups, next)?, Distortion::from_psnr(psnr)))
            };
            let offers: Option<Vec<_>> = renditions.iter().map(offer).collect();
            due = offers.as_ref().map(|offers| now + offers[0].0.duration());
            match offers {
                Some(offers) => story.sent.push(sender.handle_renditions(now, &offers).unwrap()),
                None => sender.finish(now),
            }
        }
        while let Some(packet) = sender.poll_transmit(now) {
            let delay = if packet.kind == PacketKind::Control { Some(0) } else { fate(&packet) };
            on_the_way
                .extend(delay.map(|delay| (now + TRANSIT + ms(delay), true, packet.data.clone())));
            story.packets.push((now, packet));
        }
        for (_, is_forward, data) in on_the_way.extract_if(.., |(time, ..)| *time <= now) {
            assert!(match is_forward {
                true => receiver.handle_packet(now, &data) || crate::rtp::rtcp::is_rtcp(&data),
                false => sender.handle_feedback(now, PeerId(0), &data) || due.is_none(),
            });
        }
        story.played.extend(std::iter::from_fn(|| receiver.poll_playable(now)));
        on_the_way.extend(receiver.poll_feedback(now).map(|data| (now + TRANSIT, false, data)));
        let times = [due, sender.poll_timeout(), receiver.poll_timeout()].into_iter().flatten();
        let Some(next) = times.chain(on_the_way.iter().map(|(time, ..)| *time)).min() else {
            assert!(receiver.is_finished() || story.played.is_empty());
            return Story { added_delay: sender.added_delay(), stats: receiver.stats(), ..story };
        };
        now = next;
    }
}

fn play(
    config: StoredConfig,
    groups: &[Group],
    fate: impl FnMut(&Transmit) -> Option<u64>,
) -> Story {
    play_renditions(config, &[(groups, 40.0)], fate)
}

fn losing(pictures: &[u64]) -> impl FnMut(&Transmit) -> Option<u64> {
    |packet| packet.origin.is_none_or(|(number, _)| !pictures.contains(&number.get())).then_some(0)
}

fn at_random(per_mille: u64, seed: u64) -> impl FnMut(&Transmit) -> Option<u64> {
    let mut roll = dice(seed);
    move |_| (roll(1000) >= per_mille).then_some(0)
}

#[test]
fn every_scheme_passes_on_the_whole_stream_over_a_path_that_only_reorders() {
    let groups = open_stream(4, [5000, 1500, 300]);
    let stream: Vec<_> = groups.iter().flat_map(Group::pictures).map(|it| &it.data).collect();
    for (scheme, delays) in [
        (Scheme::None, 0..1),
        (Scheme::Fec, 0..1),
        (Scheme::Armor, 33..200),
        (Scheme::Pet, 366..367),
    ] {
        let mut roll = dice(1);
        let story = play(config(scheme), &groups, |_| Some(roll(35)));
        assert!(story.played.iter().map(|it| &it.data).eq(stream.iter().copied()), "{scheme}");
        assert!(story.packets.iter().all(|(_, packet)| packet.data.len() <= 24 + 1013));
        assert!(
            delays.contains(&story.added_delay.as_millis()),
            "{scheme}: {:?}",
            story.added_delay
        );
        let first = &story.played[0];
        let ticks = |it: &Playable| u64::from(it.timestamp.wrapping_sub(first.timestamp));
        assert!(story.played.iter().all(|it| ticks(it) == 3000 * it.number.get()));
    }
}

#[test]
fn any_set_of_lost_pictures_costs_exactly_those_that_predict_from_them() {
    // Shown as IBP BIP BI, of which the second group is open and the third closed.
    let groups = groups(&stream("S[IPB(IBP[IB", [1500, 500, 100]));
    let parents: [&[u64]; 8] = [&[], &[0, 2], &[0], &[2, 4], &[], &[4], &[7], &[]];
    for set in 0..1 << parents.len() {
        let lost: Vec<u64> = (0..8).filter(|number| set >> number & 1 == 1).collect();
        let mut expected = BTreeSet::new();
        for number in [0, 2, 1, 4, 3, 5, 7, 6] {
            if !lost.contains(&number)
                && parents[number as usize].iter().all(|it| expected.contains(it))
            {
                expected.insert(number);
            }
        }
        assert_eq!(
            play(config(Scheme::None), &groups, losing(&lost)).numbers(),
            expected,
            "{lost:?}"
        );
    }
}

#[test]
fn each_type_of_picture_survives_as_many_losses_as_it_has_parity() {
    let groups = closed_stream(1, PAPER_SIZES);
    let config = config(Scheme::Fec).with_parity(ByKind([3, 2, 1]));
    for (picture, parity, cost) in [(2, 3, 12), (8, 2, 6), (3, 1, 1)] {
        for (losses, cost) in [(parity, 0), (parity + 1, cost)] {
            let is_lost =
                |(number, place): (PictureNumber, _)| number.get() == picture && place < losses;
            let story =
                play(config.clone(), &groups, |it| (!it.origin.is_some_and(is_lost)).then_some(0));
            assert_eq!(story.missing().len(), cost, "{losses} of picture {picture}");
            assert_eq!(story.stats.repaired_in_time as usize, if cost == 0 { losses } else { 0 });
        }
    }
}

#[test]
fn a_packet_is_waited_for_until_a_later_picture_has_been_whole_for_a_while() {
    let groups = closed_stream(1, [500; 3]);
    for (delay, missing) in [(70, vec![]), (76, vec![3])] {
        let is_late = |packet: &Transmit| packet.origin == Some((PictureNumber::new(3), 0));
        let story =
            play(config(Scheme::None), &groups, |it| Some(if is_late(it) { delay } else { 0 }));
        assert_eq!((story.stats.too_late as usize, story.missing()), (missing.len(), missing));
    }
}

#[test]
fn the_advice_of_the_adjusted_fec_paper_gives_its_rates() {
    // Table IV at 2% loss: 145 packets a second, and 12.1 pictures.
    let config = config(Scheme::Fec).with_parity(ByKind([3, 1, 0]));
    let config = config.with_pattern("IB-P--P--P--".parse().unwrap());
    let story = play(config, &open_stream(299, PAPER_SIZES), at_random(20, 1));
    let packets = story.packets.iter().filter(|(_, it)| it.kind != PacketKind::Control).count();
    assert_eq!(packets, 145 * 120);
    assert!(story.numbers().iter().all(|number| [0, 1, 3, 6, 9].contains(&(number % 12))));
    let rate = story.played.len() as f64 / 120.0;
    assert!((rate - 12.1).abs() < 0.25, "{rate}");
}

#[test]
fn any_share_of_a_group_restores_the_pictures_of_that_priority() {
    let groups = closed_stream(1, [3000, 900, 200]);
    let priorities = ByKind([0.4, 0.6, 0.85]);
    let config = config(Scheme::Pet).with_priorities(priorities);
    let count = play(config.clone(), &groups, |_| Some(0))
        .packets
        .iter()
        .filter(|(_, it)| it.origin.is_some())
        .count();
    let mut roll = dice(3);
    for kept in (0..=count).flat_map(|kept| [kept; 12]) {
        let (mut to_keep, mut to_come) = (kept as u64, count as u64);
        let story = play(config.clone(), &groups, |_| {
            let is_kept = roll(to_come) < to_keep;
            (to_keep, to_come) = (to_keep - u64::from(is_kept), to_come - 1);
            is_kept.then_some(0)
        });
        for (kind, pictures) in Kind::ALL.into_iter().zip([1, 3, 8]) {
            let is_enough = kept as f64 >= priorities[kind] * count as f64;
            let played = story.played.iter().filter(|picture| picture.kind == kind).count();
            assert_eq!(played, if is_enough { pictures } else { 0 }, "{kind:?}, {kept} of {count}");
        }
    }
}

#[test]
fn a_long_or_large_group_is_priority_encoded_in_parts() {
    for (script, sizes, delay) in
        [("P".repeat(99), [900; 3], 966), ("P".repeat(9), [400_000; 3], 66)]
    {
        let groups = groups(&stream(&format!("S[I{script}"), sizes));
        let story = play(config(Scheme::Pet), &groups, at_random(50, 1));
        assert_eq!((story.missing(), story.added_delay.as_millis()), (vec![], delay));
    }
}

#[test]
fn armor_keeps_to_the_tcp_friendly_rate_and_leaves_pictures_out_in_the_paper_s_order() {
    let groups = open_stream(99, PAPER_SIZES);
    let rate = |story: &Story| story.played.len() as f64 / 40.0;
    let adjusted = play(config(Scheme::Armor), &groups, at_random(20, 1));
    let bare = play(config(Scheme::Armor).with_parity(ByKind([0; 3])), &groups, at_random(20, 1));
    assert!(rate(&adjusted) > rate(&bare) + 2.0, "{} and {}", rate(&adjusted), rate(&bare));
    // The equation gives 146.5 packets a second.
    assert!((120..160).contains(&(adjusted.packets.len() / 40)), "{}", adjusted.packets.len());
    // Places in display order, of which the first two end the pattern.
    const ORDER: [u64; 12] = [1, 10, 7, 4, 0, 9, 6, 3, 11, 8, 5, 2];
    for group in &adjusted.sent[1..] {
        let first = group.pictures[1].number.get();
        let is_sent =
            |place| group.pictures.iter().any(|it| it.coded && it.number.get() == first + place);
        // The first two may also be lacking their earlier reference.
        assert!(ORDER.iter().filter(|&&place| place > 1).map(|&place| is_sent(place)).is_sorted());
    }
}

#[test]
fn armor_changes_quality_only_at_closed_groups() {
    let script = "S[IPBBPBBS(IBBPBBS(IBBPBB".repeat(30);
    let [fine, coarse] =
        [PAPER_SIZES, [6000, 1500, 500]].map(|sizes| groups(&stream(&script, sizes)));
    let (mut roll, mut packets) = (dice(1), 0);
    let story = play_renditions(config(Scheme::Armor), &[(&fine, 40.0), (&coarse, 30.0)], |_| {
        packets += 1;
        (packets < 2000 || roll(100) >= 4).then_some(0)
    });
    let chosen: Vec<_> = story.sent.iter().map(|group| group.rendition).collect();
    assert!(chosen.chunks(3).all(|three| three == [three[0]; 3]), "{chosen:?}");
    assert_eq!((chosen[15], chosen[89]), (0, 1), "{chosen:?}");
    let sent = story.sent.iter().enumerate().flat_map(|(place, group)| {
        group.pictures.iter().zip([&fine, &coarse][group.rendition][place].pictures())
    });
    let mut sent = sent.map(|(sent, picture)| (sent.number, &picture.data));
    assert!(story.played.iter().all(|it| sent.any(|sent| sent == (it.number, &it.data))));
}

#[test]
fn armor_sends_fewer_intra_pictures_when_not_all_of_them_fit() {
    let config = config(Scheme::Armor).with_bitrate(Bitrate::from_kbps(100.0).unwrap());
    let story = play(config, &closed_stream(100, PAPER_SIZES), |_| Some(0));
    let bytes: usize = story.packets.iter().map(|(_, packet)| packet.data.len()).sum();
    assert!((75..100).contains(&(8 * bytes / 40_000)), "{bytes}");
    assert!(story.played.len() > 10 && story.played.iter().all(|it| it.kind == Kind::I));
}

#[test]
fn an_outage_of_more_than_half_a_lap_of_packets_is_survived() {
    let groups = groups(&stream(&"S[IPPPPPPPPP".repeat(18), [65_000; 3]));
    let lost: Vec<u64> = (10..165).collect();
    let story = play(config(Scheme::None).with_packet_size(274), &groups, losing(&lost));
    assert_eq!(story.missing(), (10..170).collect::<Vec<_>>());
}

#[test]
fn a_new_sender_is_played_once_the_last_has_gone() {
    let groups = closed_stream(1, [500; 3]);
    let [first, second] =
        [1, 2].map(|seed| play(config(Scheme::None).with_seed(seed), &groups, |_| Some(0)));
    let mut receiver = Receiver::new(ReceiverConfig::default().with_stored_mpeg());
    let mut hear = |packets: &[(Duration, Transmit)], start| {
        let played = packets.iter().map(|(time, packet)| {
            receiver.handle_packet(*time + ms(start), &packet.data);
            std::iter::from_fn(|| receiver.poll_playable(*time + ms(start))).count()
        });
        played.sum::<usize>()
    };
    let (all, no_goodbye) = (&second.packets[..], &first.packets[..first.packets.len() - 1]);
    assert_eq!(
        [hear(no_goodbye, 0), hear(all, 500), hear(all, 3000), hear(no_goodbye, 3500)],
        [12, 0, 12, 12]
    );
}

#[test]
fn what_cannot_be_sent_is_refused_by_name() {
    for &scheme in Scheme::ALL {
        let refusal = Sender::stored(StoredConfig::new(scheme)).err().map(|it| it.to_string());
        let is_carried = ["none", "fec", "armor", "pet"].contains(&scheme.name());
        assert_eq!(refusal.is_none(), is_carried);
        assert!(refusal.is_none_or(|it| it.starts_with(&format!("scheme {scheme} needs our own"))));
    }
    let mut sender = Sender::stored(config(Scheme::Pet)).unwrap();
    let [a, b, large] = [("S[IPB", 9), ("S[IPP", 9), ("S[I", 1 << 20)]
        .map(|(script, size)| groups(&stream(script, [size; 3])).remove(0));
    let distortion = Distortion::from_psnr(30.0);
    assert_eq!(
        sender.handle_renditions(ms(0), &[(&a, distortion), (&b, distortion)]),
        Err(GroupError::Unlike(1))
    );
    assert!(matches!(sender.handle_group(ms(0), &large), Err(GroupError::TooLarge(_))));
    assert_eq!(sender.poll_timeout(), None);
}

//! What a loss trace says that its 1 means. The field writes it both ways.

const LOST: &[&str] = &[
    "lost",
    "loss",
    "losses",
    "dropped",
    "drop",
    "drops",
    "missing",
    "missed",
    "erased",
    "erasure",
    "discarded",
    "failed",
    "error",
];
const RECEIVED: &[&str] =
    &["received", "receive", "recv", "rcvd", "arrived", "delivered", "ok", "success", "acked"];
const NOT: &[&str] = &["not", "no", "non", "never", "isn't", "wasn't", "didn't", "!", "~"];
/// Words that leave the sense of a header as it is.
const FILLERS: &[&str] = &[
    "packet",
    "packets",
    "pkt",
    "rtp",
    "udp",
    "frame",
    "is",
    "was",
    "has",
    "been",
    "did",
    "got",
    "the",
    "a",
    "flag",
    "indicator",
    "event",
    "status",
    "trace",
    "pattern",
    "bool",
    "0",
    "1",
    "or",
];

/// The words and signs of `text` in lower case. `notReceived` and `unreceived` are two words.
fn tokens(text: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for character in text.chars() {
        match character {
            '=' | '!' | '~' => spaced.extend([' ', character, ' ']),
            ':' if last.is_ascii_digit() => spaced.push_str(" : "),
            _ if character.is_uppercase() && last.is_lowercase() => spaced.extend([' ', character]),
            _ if character.is_alphanumeric() || character == '\'' => spaced.push(character),
            _ => spaced.push(' '),
        }
        last = character;
    }
    let spaced = spaced.to_lowercase();
    let words = spaced.split_whitespace().flat_map(|word| match word.strip_prefix("un") {
        Some(rest) if says_lost(rest).is_some() => vec!["not", rest],
        _ => vec![word.trim_matches('\'')],
    });
    words.map(str::to_owned).collect()
}

fn says_lost(word: &str) -> Option<bool> {
    LOST.contains(&word).then_some(true).or(RECEIVED.contains(&word).then_some(false))
}

/// Whether `cell` has a word for either fate of a packet, whatever else it has.
pub(super) fn mentions_fate(cell: &str) -> bool {
    tokens(cell).iter().any(|word| says_lost(word).is_some())
}

/// Whether 1 is a lost packet under the header `cell`, if every word of that is understood.
pub(super) fn of_header(cell: &str) -> Option<bool> {
    if let Some(&sense) = legends(cell, &["=", ":", "if", "for", "means"]).first() {
        return Some(sense);
    }
    let words = tokens(cell).join(" ");
    let plain = ["1 = yes", "1 = true", "0 = no", "0 = false"];
    let words = plain.iter().fold(words, |words, legend| words.replace(legend, ""));
    let (mut senses, mut negated) = (Vec::new(), false);
    for word in words.split_whitespace().filter(|word| !FILLERS.contains(word)) {
        match NOT.contains(&word) {
            true => negated = !negated,
            false => senses.push(says_lost(word)? != std::mem::take(&mut negated)),
        }
    }
    senses.dedup();
    senses.first().copied().filter(|_| senses.len() == 1 && !negated)
}

/// For each legend such as `0 = lost` in a title or comment, whether it makes 1 a lost packet.
pub(super) fn of_legends(line: &str) -> Vec<bool> {
    // A colon would make a legend of `Run 0: loss on a train`.
    legends(line, &["=", "if", "for", "means"])
}

fn legends(text: &str, links: &[&str]) -> Vec<bool> {
    let tokens = tokens(text);
    let is_digit = |word: &str| word == "0" || word == "1";
    let words = tokens.iter().map(String::as_str);
    let words: Vec<_> = words.filter(|word| is_digit(word) || !FILLERS.contains(word)).collect();
    let (mut rest, mut senses) = (&words[..], Vec::new());
    while !rest.is_empty() {
        let (length, digit, word, negated) = match *rest {
            [digit, link, not, word, ..]
                if is_digit(digit) && links.contains(&link) && NOT.contains(&not) =>
            {
                (4, digit, word, true)
            }
            [digit, link, word, ..] if is_digit(digit) && links.contains(&link) => {
                (3, digit, word, false)
            }
            [not, word, "=", digit, ..] if NOT.contains(&not) => (4, digit, word, true),
            [word, "=", digit, ..] => (3, digit, word, false),
            _ => (1, "", "", false),
        };
        let lost = says_lost(word).filter(|_| is_digit(digit));
        senses.extend(lost.map(|lost| (lost != negated) == (digit == "1")));
        rest = &rest[if lost.is_some() { length } else { 1 }..];
    }
    senses
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_is_understood_whole_or_not_at_all() {
        for cell in [
            "Packet lost",
            "isLost",
            "not received",
            "NotReceived",
            "undelivered",
            "!ok",
            "lost (0/1)",
            "lost (1=yes, 0=no)",
            "state (0: received, 1: lost)",
        ] {
            assert_eq!(of_header(cell), Some(true), "{cell}");
        }
        for cell in ["received", "not_lost", "no loss", "loss (0 = lost)", "received=1 lost=0"] {
            assert_eq!(of_header(cell), Some(false), "{cell}");
        }
        for cell in ["status", "loss free", "lost/received", "received late", "lost (0=yes)", "not"]
        {
            assert_eq!(of_header(cell), None, "{cell}");
        }
    }

    #[test]
    fn a_title_has_a_legend_only_if_it_ties_a_digit_to_a_fate() {
        assert_eq!(of_legends("# 1 if the packet was not lost; 0 = lost"), [false, false]);
        assert_eq!(of_legends("Run 0: loss = 5%"), [false; 0]);
    }
}

//! The lines that candump prints, with `-L` or without.

use talon_srx::Frame;

/// One line of a log.
pub enum Line {
    Blank,
    Frame(Entry),
    /// An 11-bit, remote, error, FD or XL frame, none of which a Talon uses.
    OtherFrame,
    Unreadable,
}

pub struct Entry {
    /// As candump printed it: seconds, or a date and a time.
    pub time: Option<String>,
    pub interface: Option<String>,
    pub frame: Frame,
}

pub fn parse(line: &str) -> Line {
    let text = line.trim_start_matches('\u{feff}').trim();
    if text.is_empty() || text.starts_with('#') {
        return Line::Blank;
    }
    let (time, rest) = match text.strip_prefix('(').and_then(|rest| rest.split_once(')')) {
        Some((time, rest)) => (Some(time.trim()), rest),
        None => (None, text),
    };
    let words: Vec<_> = rest.split_whitespace().collect();
    let length_at = words.iter().position(|word| word.starts_with(['[', '{']));
    let (id_at, frame) = match (length_at, words.iter().position(|word| word.contains('#'))) {
        (Some(at @ 1..), _) => (at - 1, screen_frame(words[at - 1], words[at], &words[at + 1..])),
        (None, Some(at)) => (at, log_frame(words[at])),
        // With -e, candump explains an error frame on lines that begin with a tab.
        _ if line.starts_with('\t') => return Line::Blank,
        _ => return Line::Unreadable,
    };
    match frame {
        Ok(frame) => Line::Frame(Entry {
            time: time.map(str::to_owned),
            interface: words[..id_at].first().map(|&name| name.to_owned()),
            frame,
        }),
        Err(NoFrame::OtherKind) => Line::OtherFrame,
        Err(NoFrame::Unreadable) => Line::Unreadable,
    }
}

enum NoFrame {
    OtherKind,
    Unreadable,
}

/// `02041400#0011223344556677`
fn log_frame(word: &str) -> Result<Frame, NoFrame> {
    let (id, data) = word.split_once('#').ok_or(NoFrame::Unreadable)?;
    check_id(id)?;
    if data.starts_with(['#', 'R', 'r']) {
        return Err(NoFrame::OtherKind);
    }
    // A length code above 8 follows an underscore, and still means 8 bytes.
    let data = data.split_once('_').map_or(data, |(data, _)| data);
    format!("{id}#{data}").parse().map_err(|_| NoFrame::Unreadable)
}

/// `02041400  [8]  00 11 22 33 44 55 66 77`
fn screen_frame(id: &str, length: &str, rest: &[&str]) -> Result<Frame, NoFrame> {
    check_id(id)?;
    let digits = length.trim_matches(['[', ']', '{', '}']);
    let length = usize::from_str_radix(digits, 16).map_err(|_| NoFrame::Unreadable)?;
    // FD and XL lengths have two digits or more.
    if digits.len() > 1 || rest.first() == Some(&"remote") {
        return Err(NoFrame::OtherKind);
    }
    match rest.get(..length.min(8)) {
        Some(bytes) if bytes.iter().all(|byte| byte.len() == 2) => {
            format!("{id}#{}", bytes.concat()).parse().map_err(|_| NoFrame::Unreadable)
        }
        _ => Err(NoFrame::Unreadable),
    }
}

fn check_id(id: &str) -> Result<(), NoFrame> {
    const ERROR_FLAG: u32 = 1 << 29;
    match (id.len(), u32::from_str_radix(id, 16)) {
        (8, Ok(..ERROR_FLAG)) => Ok(()),
        (3 | 5 | 8, Ok(_)) => Err(NoFrame::OtherKind),
        _ => Err(NoFrame::Unreadable),
    }
}

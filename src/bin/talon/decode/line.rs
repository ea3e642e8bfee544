//! The line that `talon decode` prints for a frame, or for trouble on the bus.

use std::io::{self, Write};

use serde_json::json;
use talon_srx::decode::{self, Explained, Value};
use talon_srx::{Frame, Framing};

use super::record::{Content, Record};
use super::trouble::Trouble;

/// Prints nothing for a frame that is not explained.
pub fn write(
    output: &mut impl Write,
    record: &Record,
    explained: Option<(Framing, &Explained)>,
    json: bool,
) -> io::Result<()> {
    match (&record.content, explained) {
        (Content::Frame(frame), Some((framing, explained))) if json => {
            writeln!(output, "{}", as_json(record, frame, framing, explained))
        }
        (Content::Frame(frame), Some((framing, explained))) => {
            write_labels(output, record)?;
            write_text(output, frame, framing, explained)
        }
        (Content::Trouble(trouble), _) if json => {
            writeln!(output, "{}", trouble_as_json(record, trouble))
        }
        (Content::Trouble(trouble), _) => {
            write_labels(output, record)?;
            write!(output, "bus      {}", trouble.names())?;
            trouble
                .counts
                .iter()
                .try_for_each(|(name, count)| write!(output, " {name}={count}"))?;
            writeln!(output, ": {}", trouble.meaning())
        }
        _ => Ok(()),
    }
}

fn write_labels(output: &mut impl Write, record: &Record) -> io::Result<()> {
    let mut labels = [&record.time, &record.interface].into_iter().flatten();
    labels.try_for_each(|label| write!(output, "{} ", label.escape_debug()))
}

fn trouble_as_json(record: &Record, trouble: &Trouble) -> serde_json::Value {
    let mut object = json!({
        "time_s": record.seconds(),
        "interface": record.interface,
        "frame": trouble.frame,
        "framing": null,
        "kind": "bus_trouble",
        "device": null,
        "problems": trouble.names(),
    });
    trouble.counts.iter().for_each(|&(name, count)| object[name] = count.into());
    object
}

fn as_json(
    record: &Record,
    frame: &Frame,
    framing: Framing,
    explained: &Explained,
) -> serde_json::Value {
    let mut object = json!({
        "time_s": record.seconds(),
        "interface": record.interface,
        "frame": frame.to_string(),
        "framing": framing.to_string(),
        "kind": explained.name(),
        "device": explained.device(),
    });
    for &(name, value) in explained.fields() {
        object[name] = match value {
            Value::Integer(integer) => integer.into(),
            Value::Real(real) => real.into(),
            other => other.to_string().into(),
        };
    }
    object
}

fn write_text(
    output: &mut impl Write,
    frame: &Frame,
    framing: Framing,
    explained: &Explained,
) -> io::Result<()> {
    match explained.device() {
        Some(device) => write!(output, "talon {device:<2}")?,
        None => write!(output, "all     ")?,
    }
    write!(output, " {framing} {}", explained.name())?;
    for &(name, value) in explained.fields() {
        match (value, decode::firmware(frame)) {
            (_, Some(firmware)) if name == "firmware" => write!(output, " {name}={firmware}")?,
            // Seven decimals tell any two gains apart.
            (Value::Real(real), _) => write!(output, " {name}={}", (real * 1e7).round() / 1e7)?,
            _ => write!(output, " {name}={value}")?,
        }
    }
    writeln!(output)
}

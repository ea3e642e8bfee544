//! The line that `talon decode` prints for a frame, or for trouble on the bus.

use serde_json::json;
use talon_srx::decode::Value;

use super::known::Known;
use super::record::Record;
use super::trouble::Trouble;

/// None for a frame that is not known.
pub fn text(record: &Record, known: Option<&Known>) -> Option<String> {
    let labels = [&record.time, &record.interface].into_iter().flatten();
    let labels: String = labels.map(|label| format!("{} ", label.escape_debug())).collect();
    if let Some(trouble) = record.trouble() {
        let counts: String =
            trouble.counts.iter().map(|(name, n)| format!(" {name}={n}")).collect();
        let [_, meaning] = trouble.problems[0].words();
        return Some(format!("{labels}bus      {}{counts}: {meaning}", names(trouble)));
    }
    let Known { device, framing, kind, fields, firmware } = known?;
    let field = |&(name, value): &(&str, Value)| match (value, firmware) {
        (_, Some(firmware)) if name == "firmware" => format!(" {name}={firmware}"),
        // Seven decimals tell any two gains apart.
        (Value::Real(real), _) => format!(" {name}={}", (real * 1e7).round() / 1e7),
        _ => format!(" {name}={value}"),
    };
    let whose = device.map_or("all".into(), |device| format!("talon {device}"));
    Some(format!(
        "{labels}{whose:8} {framing} {kind}{}",
        String::from_iter(fields.iter().map(field))
    ))
}

/// The same, as one flat object.
pub fn json(record: &Record, known: Option<&Known>) -> Option<String> {
    let trouble = record.trouble();
    let kind = known.map(|known| known.kind).or(trouble.and(Some("bus_trouble")))?;
    let mut object = json!({
        "time_s": record.seconds(),
        "interface": record.interface,
        "frame": trouble.map_or(record.frame().map(ToString::to_string), |it| it.frame.clone()),
        "framing": known.map(|known| known.framing.to_string()),
        "kind": kind,
        "device": known.and_then(|known| known.device),
    });
    if let Some(trouble) = trouble {
        object["problems"] = names(trouble).into();
        trouble.counts.iter().for_each(|&(name, count)| object[name] = count.into());
    }
    for &(name, value) in known.iter().flat_map(|known| &known.fields) {
        object[name] = match value {
            Value::Integer(integer) => integer.into(),
            Value::Real(real) => real.into(),
            other => other.to_string().into(),
        };
    }
    Some(object.to_string())
}

fn names(trouble: &Trouble) -> String {
    Vec::from_iter(trouble.problems.iter().map(|problem| problem.words()[0].clone())).join(",")
}

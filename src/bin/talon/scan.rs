//! `talon scan`

use serde_json::json;
use talon_srx::{Error, FaultFlags, Firmware, Found, Talon, Telemetry};

use crate::failure::{Failure, show, tell};
use crate::status::fault_names;
use crate::target::{EVERY_STATUS_TIME, Target};

const EXAMPLES: &str = "\
Examples:
  talon scan --interface can0
  talon scan --sim --json";

/// List the Talons on a bus, with firmware, voltage and faults; it never enables one
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("device", |arg| arg.help("List only the Talon with this number")))]
pub struct Args {
    /// Print a JSON array
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    target: Target,
}

struct Entry {
    found: Found,
    /// `None` if it could not be opened.
    telemetry: Option<Telemetry>,
    /// `None` if its version is unknown, and nothing else rules it out.
    is_supported: Option<bool>,
    /// Why it cannot be driven, or could not be read.
    problem: Option<String>,
}

pub fn run(mut args: Args) -> Result<(), Failure> {
    args.target.read_robot()?;
    let target = &args.target;
    let bus = target.plain_bus()?;
    let mut heard = bus.scan()?;
    heard.retain(|found| target.device.is_none_or(|only| only == found.device));
    let open = |found: &Found| bus.talon_with(found.device, target.options().without_motion());
    let opened: Vec<_> = heard.iter().map(open).collect();
    bus.sleep(EVERY_STATUS_TIME);
    let entries: Vec<_> =
        heard.into_iter().zip(&opened).map(|(found, talon)| Entry::new(found, talon)).collect();
    if args.json {
        show(json!(
            entries.iter().map(|entry| entry.json(target.is_simulated())).collect::<Vec<_>>()
        ))?;
    } else if !entries.is_empty() {
        show("device  firmware  supported  supply    faults")?;
        entries.iter().try_for_each(|entry| show(entry.row()))?;
        for problem in entries.iter().filter_map(|entry| entry.problem.as_ref()) {
            tell("note", problem);
        }
    }
    if entries.is_empty() {
        let which = target.device.map_or(String::new(), |only| format!(" with the number {only}"));
        return Err(Failure::new(format!(
            "no Talon{which} was heard; check the power, the CAN wiring and that the bit rate is \
             1000000"
        )));
    }
    Ok(())
}

impl Entry {
    fn new(found: Found, opened: &Result<Talon, Error>) -> Self {
        let problem = match opened {
            Err(error) => Some(error.to_string()),
            Ok(talon) if talon.firmware().can_drive() => None,
            Ok(talon) => Some(format!(
                "Talon {} has firmware {}, with which only scan, status and config work; to drive \
                 it, flash firmware 11.x",
                found.device,
                talon.firmware()
            )),
        };
        let is_supported = match opened {
            Err(Error::Scrambled { .. } | Error::SharedNumber { .. }) => Some(false),
            _ => found.firmware.map(Firmware::can_drive),
        };
        Self { found, telemetry: opened.as_ref().ok().map(Talon::telemetry), is_supported, problem }
    }

    fn volts(&self) -> Option<f64> {
        self.telemetry?.bus_volts.latest()
    }

    fn faults(&self) -> Option<FaultFlags> {
        self.telemetry?.faults.latest()
    }

    fn sticky_faults(&self) -> Option<FaultFlags> {
        self.telemetry?.sticky_faults.latest()
    }

    fn json(&self, is_simulated: bool) -> serde_json::Value {
        json!({
            "device": self.found.device,
            "firmware": self.found.firmware.map(|firmware| firmware.to_string()),
            "simulated": is_simulated,
            "supported": self.is_supported,
            "bus_volts": self.volts(),
            "faults": self.faults().map(fault_names),
            "sticky_faults": self.sticky_faults().map(fault_names),
            "problem": self.problem,
        })
    }

    fn row(&self) -> String {
        let firmware = self.found.firmware.map_or("unknown".into(), |version| version.to_string());
        let supported = self.is_supported.map_or("unknown", |is| if is { "yes" } else { "no" });
        let volts = self.volts().map_or("unknown".into(), |volts| format!("{volts:.2} V"));
        let faults = self.faults().map_or("not reported".into(), |faults| faults.to_string());
        let sticky = self.sticky_faults().filter(|sticky| *sticky != FaultFlags::default());
        let sticky = sticky.map_or(String::new(), |sticky| format!(" (sticky: {sticky})"));
        format!(
            "{:<6}  {firmware:8}  {supported:9}  {volts:8}  {faults}{sticky}",
            self.found.device
        )
    }
}

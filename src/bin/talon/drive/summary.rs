//! What is printed at the end of a run or a move.

use serde_json::json;
use talon_srx::{Progress, Report, Talon};

use super::{DriveOptions, session::Played};
use crate::failure::{Failure, show};
use crate::sheet::Sheet;

pub fn print(args: &DriveOptions, talons: &[Talon], played: &Played) -> Result<(), Failure> {
    let Played { reports, progress, ended } = played;
    let mut sheets = talons.iter().zip(reports).map(|(talon, report)| sheet(args, talon, report));
    if args.json {
        return show(json!({
            "outcome": match ended {
                Ok(()) => "finished",
                Err(Failure::Interrupted(_)) => "interrupted",
                Err(_) => "failed",
            },
            "error": ended.as_ref().err().map(ToString::to_string),
            "points_played": progress.map(|progress| progress.played),
            "points_total": progress.map(|progress| progress.total),
            "talons": sheets.map(Sheet::into_json).collect::<Vec<_>>(),
        }));
    }
    if let Some(Progress { played, total, .. }) = progress.filter(|_| ended.is_err()) {
        show(format_args!("Stopped after {played} of {total} points"))?;
    }
    sheets.try_for_each(|sheet| sheet.print(false))
}

fn sheet(args: &DriveOptions, talon: &Talon, report: &Report) -> Sheet {
    let mut sheet = Sheet::about(&args.target, talon);
    let seconds = report.duration.as_secs_f64();
    sheet.both("points", report.points, "points", report.points);
    sheet.both("time_s", seconds, "time", format!("{seconds:.3} s"));
    sheet.error("largest_error", "largest error", report.largest_error);
    sheet.error("rms_error", "RMS error", report.rms_error);
    sheet.error("final_error", "final error", report.final_error);
    sheet.line("lowest buffer", Some(format!("{} points", report.lowest_buffer_count)));
    sheet.key("lowest_buffer_points", report.lowest_buffer_count);
    sheet.both("underruns", report.underruns, "underruns", report.underruns);
    sheet
}

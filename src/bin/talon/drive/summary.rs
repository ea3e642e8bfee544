//! What is printed at the end of a run or a move.

use serde_json::json;
use talon_srx::{Player, Progress, Report, Sample, Talon};

use super::{DriveOptions, session::Played};
use crate::failure::{Failure, show};
use crate::sheet::{Sheet, distance_text, speed_text};

pub fn print(args: &DriveOptions, talons: &[Talon], played: &Played) -> Result<(), Failure> {
    let Played { reports, progress, held, at_speed, ended } = played;
    let mut sheets = (talons.iter().zip(reports).enumerate()).map(|(index, (talon, report))| {
        sheet(
            args,
            talon,
            report,
            held.get(index).copied().flatten(),
            *at_speed,
            progress.is_none(),
        )
    });
    // A move has no total until it has played to its end.
    let moved = reports.first().map(|report| report.points);
    if args.json {
        return show(json!({
            "outcome": match ended {
                Ok(()) => "finished",
                Err(Failure::Interrupted(_)) => "interrupted",
                Err(_) => "failed",
            },
            "error": ended.as_ref().err().map(ToString::to_string),
            "points_played": progress.map(|progress| progress.played).or(moved),
            "points_total": progress.map(|progress| progress.total).or(moved.filter(|_| ended.is_ok())),
            "talons": sheets.map(Sheet::into_json).collect::<Vec<_>>(),
        }));
    }
    if let Some(Progress { played, total, .. }) = progress.filter(|_| ended.is_err()) {
        show(format_args!("Stopped after {played} of {total} points"))?;
    }
    sheets.try_for_each(|sheet| sheet.print(false))
}

fn sheet(
    args: &DriveOptions,
    talon: &Talon,
    report: &Report,
    held: Option<Sample>,
    at_speed: Option<Sample>,
    is_move: bool,
) -> Sheet {
    let mut sheet = Sheet::about(&args.target, talon);
    let seconds = report.duration.as_secs_f64();
    sheet.both("points", report.points, "points", report.points);
    sheet.both("time_s", seconds, "time", format!("{seconds:.3} s"));
    if let Some(Sample { velocity, target_position, .. }) = at_speed {
        let text = speed_text(velocity.native(), velocity.rpm());
        sheet.both("velocity_rpm", velocity.rpm(), "velocity", text);
        // The Talon's velocity mode follows no position, and plays from no buffer.
        if target_position.is_none() {
            return sheet;
        }
    }
    sheet.error("largest_error", "largest error", report.largest_error);
    sheet.error("rms_error", "RMS error", report.rms_error);
    if let Some((target, at)) = held.and_then(|it| Some((it.target_position?, it.position))) {
        let native = target.native().saturating_sub(at.native());
        let rotations = target.rotations().zip(at.rotations()).map(|(target, at)| target - at);
        sheet.line("final error", Some(distance_text(native, rotations)));
        sheet.distance("final_error", Some(native), rotations);
    } else {
        sheet.error("final_error", "final error", report.final_error);
    }
    // The host's player fills no buffer in the Talon, and nor does a move that the host steps.
    match (talon.player(), report.lowest_buffer_count) {
        (Player::Host, _) => sheet.key("lowest_buffer_points", None::<usize>),
        (_, 0) if is_move => sheet.key("lowest_buffer_points", 0),
        (_, count) => {
            sheet.both("lowest_buffer_points", count, "lowest buffer", format!("{count} points"))
        }
    }
    sheet.both("underruns", report.underruns, "underruns", report.underruns);
    sheet
}

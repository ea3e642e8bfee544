//! Curves of position, error, velocity, output and buffer level, as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use talon_srx::{ReportedPosition, ReportedVelocity, Sample};

use super::trace::{Spot, Trace};
use crate::failure::Failure;

const PROLOG: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

/// Plotters rounds to whole units, so it draws this many times larger than the picture is shown.
const FINE: u32 = 4;
const WIDTH: u32 = 900;
const PANELS_HEIGHT: u32 = 820;
const LEGEND_ROW_HEIGHT: u32 = 22;
const LEGEND: [(u32, &str); 2] = [(670, "target"), (780, "measured")];
/// Okabe and Ito's, which stay apart under colour blindness.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

#[derive(Default)]
struct Curves {
    target: Trace,
    measured: Trace,
}

/// What is drawn of one sample. Pairs are the target and then the measurement.
pub struct Row {
    pub seconds: f64,
    /// Rotations and RPM, or else native units.
    pub has_sensor: bool,
    pub position: [Option<f64>; 2],
    pub velocity: [Option<f64>; 2],
    pub output: Option<f64>,
    pub buffer_count: Option<f64>,
}

impl Row {
    pub fn new(seconds: f64, sample: &Sample) -> Self {
        let position = |at: ReportedPosition| at.rotations().unwrap_or(at.native().into());
        let velocity = |speed: ReportedVelocity| speed.rpm().unwrap_or(speed.native().into());
        Self {
            seconds,
            has_sensor: sample.position.rotations().is_some(),
            position: [sample.target_position, Some(sample.position)].map(|at| at.map(position)),
            velocity: [sample.target_velocity, Some(sample.velocity)].map(|at| at.map(velocity)),
            output: sample.output,
            buffer_count: sample.buffer_count.map(|count| count as f64),
        }
    }
}

/// One Talon's curves, a pair for each panel.
pub struct Track {
    name: String,
    panels: [Curves; 5],
    has_started: bool,
    has_sensor: Option<bool>,
}

impl Track {
    pub fn new(name: String) -> Self {
        Self { name, panels: Default::default(), has_started: false, has_sensor: None }
    }

    pub fn push(&mut self, row: &Row) {
        // Until the first point zeroes it, the position can be far enough off to flatten the move.
        if !self.has_started && row.velocity[0].is_some() {
            (self.has_started, self.panels[0]) = (true, Curves::default());
        }
        self.has_sensor = Some(row.has_sensor);
        let error = row.position[0].zip(row.position[1]).map(|(target, at)| target - at);
        let values = [
            row.position,
            [None, error],
            row.velocity,
            [None, row.output.map(|output| output * 100.0)],
            [None, row.buffer_count],
        ];
        for (curves, [target, measured]) in self.panels.iter_mut().zip(values) {
            curves.target.push(row.seconds, target);
            curves.measured.push(row.seconds, measured);
        }
    }
}

pub fn draw(tracks: &[Track]) -> Result<String, Failure> {
    let any = |has_sensor| tracks.iter().any(|track| track.has_sensor == Some(has_sensor));
    if any(true) && any(false) {
        let cause = "recordings made with a sensor and without one have no units in common";
        return Err(Failure::new(format!("{cause}; plot them apart")));
    }
    let [position, error, velocity] = match any(false) {
        false => ["position (rotations)", "error (rotations)", "velocity (RPM)"],
        true => ["position (native)", "error (native)", "velocity (per 100 ms)"],
    };
    let legend_height = LEGEND_ROW_HEIGHT * tracks.len() as u32 + 10;
    let height = legend_height + PANELS_HEIGHT;
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (WIDTH * FINE, height * FINE));
        let page = page.into_drawing_area();
        page.fill(&WHITE)?;
        let (legend, below) = page.split_vertically(legend_height * FINE);
        draw_legend(&legend, tracks)?;
        let ends = tracks.iter().flat_map(|track| &track.panels).flat_map(Curves::spots);
        let end = ends.map(|(seconds, _)| seconds).fold(0.1, f64::max);
        let areas = below.split_by_breakpoints([0_u32; 0], [190, 370, 540, 670].map(|y| y * FINE));
        let labels = [position, error, velocity, "output (%)", "buffer (points)"];
        for (panel, (area, label)) in areas.iter().zip(labels).enumerate() {
            let curves: Vec<_> = tracks.iter().map(|track| &track.panels[panel]).collect();
            draw_panel(area, label, &curves, end, panel + 1 == labels.len())?;
        }
        page.present()?;
    }
    let size = |factor| format!(r#"width="{}" height="{}""#, WIDTH * factor, height * factor);
    // A mitred corner would overshoot, and look like a spike in the data.
    Ok(PROLOG.to_owned()
        + &svg.replacen(&size(FINE), &format!(r#"{} stroke-linejoin="round""#, size(1)), 1))
}

impl Curves {
    fn spots(&self) -> Vec<Spot> {
        [self.target.lines(), self.measured.lines()].concat().concat()
    }
}

fn font() -> TextStyle<'static> {
    ("sans-serif", 15 * FINE).into()
}

/// The target is a wide pale band, so that it shows under a measurement that follows it closely.
fn pens(track: usize) -> [ShapeStyle; 2] {
    let colour = COLOURS[track % COLOURS.len()];
    [colour.mix(0.28).stroke_width(6 * FINE), colour.stroke_width(3 * FINE / 2)]
}

fn draw_legend(area: &Area<'_>, tracks: &[Track]) -> Result<(), Failure> {
    for (index, track) in tracks.iter().enumerate() {
        let top = 10 + LEGEND_ROW_HEIGHT * index as u32;
        let at = |x: u32, y: u32| ((x * FINE) as i32, ((top + y) * FINE) as i32);
        area.draw_text(&track.name, &font(), at(80, 0))?;
        for (pen, (left, label)) in pens(index).into_iter().zip(LEGEND) {
            area.draw(&PathElement::new([at(left, 5), at(left + 28, 5)], pen))?;
            area.draw_text(label, &font(), at(left + 36, 0))?;
        }
    }
    Ok(())
}

fn draw_panel(
    area: &Area<'_>,
    label: &str,
    curves: &[&Curves],
    end: f64,
    is_lowest: bool,
) -> Result<(), Failure> {
    let values = curves.iter().flat_map(|curves| curves.spots()).map(|(_, value)| value);
    let mut chart = ChartBuilder::on(area)
        .margin(7 * FINE)
        .margin_right(24 * FINE)
        .y_label_area_size(73 * FINE)
        .x_label_area_size(if is_lowest { 40 * FINE } else { 0 })
        .build_cartesian_2d(0.0..end, span(values))?;
    let tick = |value: &f64| ((value * 1e6).round() / 1e6 + 0.0).to_string();
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.12).stroke_width(FINE))
        .axis_style(BLACK.stroke_width(FINE))
        .set_all_tick_mark_size(4 * FINE)
        .label_style(font())
        .y_labels(6)
        .x_label_formatter(&tick)
        .y_label_formatter(&tick)
        .x_desc("time (s)")
        .y_desc(label)
        .draw()?;
    for (index, curves) in curves.iter().enumerate() {
        for (trace, pen) in [&curves.target, &curves.measured].into_iter().zip(pens(index)) {
            chart.draw_series(trace.lines().into_iter().map(|line| PathElement::new(line, pen)))?;
        }
    }
    Ok(())
}

/// With a margin, and never empty.
fn span(values: impl Iterator<Item = f64>) -> Range<f64> {
    let bounds = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = bounds.unwrap_or_default();
    let margin = if high > low { (high - low) * 0.06 } else { 1.0 };
    low - margin..high + margin
}

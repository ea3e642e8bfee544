//! Writes samples to the CSV file that `talon plot` reads.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, select_biased};

use super::group::require_one_bus;
use super::{Axis, SAMPLE_CAPACITY};
use crate::bus::Subscription;
use crate::error::require;
use crate::{Error, Result, Sample};

/// Axes that are being recorded to a CSV file, which `talon plot` reads. Dropping it ends the recording.
///
/// A thread of its own writes a row for each [sample](crate::Talon::samples). Up to 4096 rows wait for
/// the disk. Any more are lost and counted, so the bus thread never waits. A virtual clock does wait,
/// and loses none. A recording keeps no Talon open.
///
/// ```
/// # use talon_srx::{Axis, Gains, MoveLimits, Recording, Sensor, Slot};
/// # let (_sim, talon) = talon_srx::sim::Simulator::with_one_talon()?;
/// # talon.set_sensor(Sensor::MagEncoderRelative)?;
/// # talon.set_gains(Slot::Zero, Gains { f: 0.109728, p: 0.5, ..Gains::default() })?;
/// # let lift = Axis::new(&talon, MoveLimits::speed(4.0).acceleration(16.0));
/// # let path = std::env::temp_dir().join("talon-srx-recording.csv");
/// let recording = Recording::start(path, &[&lift])?;
/// lift.move_to(5.0)?.wait()?;
/// recording.finish()?;
/// # Ok::<(), talon_srx::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "dropping it ends the recording"]
pub struct Recording {
    path: PathBuf,
    lost: Arc<AtomicU64>,
    /// The thread ends once the sender is dropped.
    writer: Option<(Sender<()>, JoinHandle<io::Result<()>>)>,
}

impl Recording {
    /// Starts to record these axes, which must be on one bus. An earlier file at `path` is replaced.
    pub fn start(path: impl AsRef<Path>, axes: &[&Axis]) -> Result<Self> {
        let path = path.as_ref();
        let mut talons = Vec::from_iter(axes.iter().map(|axis| axis.talon()));
        require(!talons.is_empty(), "there is nothing to record; give at least one axis")?;
        require_one_bus(talons.iter().copied())?;
        talons.sort_by_key(|talon| talon.device());
        talons.dedup_by_key(|talon| talon.device());

        let mut file = File::create(path).map_err(|error| cannot_write(path, error))?;
        file.write_all(Self::HEADER.as_bytes()).map_err(|error| cannot_write(path, error))?;
        let (channel, samples) = crossbeam_channel::bounded(SAMPLE_CAPACITY);
        let (stop, stopped) = crossbeam_channel::bounded(0);
        let start = talons[0].bus().now();
        let thread = std::thread::Builder::new()
            .name("talon-recording".into())
            .spawn(move || write_rows(file, start, &samples, &stopped))
            .map_err(|error| Error::system("start the recording's thread", error))?;

        let lost = Arc::<AtomicU64>::default();
        for talon in talons {
            talon.connection().subscribe(Subscription::Recording {
                device: talon.device(),
                channel: channel.clone(),
                waits_for_room: talon.connection().is_on_virtual_clock(),
                lost: lost.clone(),
            });
            talon.inspect(|device| device.sensing.wants_samples = true);
        }
        Ok(Self { path: path.into(), lost, writer: Some((stop, thread)) })
    }

    /// Writes the last rows, and says how many samples were lost to a slow disk.
    ///
    /// # Errors
    /// A write failed, as on a full disk. The file ends there, and no motor was affected.
    pub fn finish(mut self) -> Result<u64> {
        self.stop().map(|()| self.lost.load(Ordering::Relaxed))
    }

    fn stop(&mut self) -> Result<()> {
        let Some((stop, thread)) = self.writer.take() else { return Ok(()) };
        drop(stop);
        let written =
            thread.join().unwrap_or_else(|_| Err(io::Error::other("its thread panicked")));
        written.map_err(|error| cannot_write(&self.path, error))
    }

    /// The first line of the file, with its line end.
    // Users keep these files, so columns may be added at the end but never changed.
    pub const HEADER: &str = "time_s,device,\
    target_position_rotations,position_rotations,target_velocity_rpm,velocity_rpm,\
    output_fraction,current_amps,buffer_points,\
    target_position_native,position_native,\
    target_velocity_native_per_100ms,velocity_native_per_100ms,missed_samples,bus_volts\n";

    /// The line for a sample that a Talon gave this many seconds after the start.
    pub fn row(seconds: f64, device: u8, sample: &Sample) -> String {
        let Sample { target_position, position, target_velocity, velocity, .. } = *sample;
        let cells = [
            format!("{seconds:.4}"),
            device.to_string(),
            real(target_position.and_then(|target| target.rotations()), 6),
            real(position.rotations(), 6),
            real(target_velocity.and_then(|target| target.rpm()), 3),
            real(velocity.rpm(), 3),
            real(sample.output, 4),
            real(Some(sample.current_amps), 3),
            whole(sample.buffer_count),
            whole(target_position.map(|target| target.native())),
            position.native().to_string(),
            whole(target_velocity.map(|target| target.native())),
            velocity.native().to_string(),
            sample.missed.to_string(),
            real(sample.bus_volts, 2),
        ];
        cells.join(",") + "\n"
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        if let Err(error) = self.stop() {
            tracing::error!("{error}");
        }
    }
}

fn write_rows(
    file: File,
    start: Duration,
    samples: &Receiver<(u8, Sample)>,
    stopped: &Receiver<()>,
) -> io::Result<()> {
    let mut file = BufWriter::new(file);
    loop {
        let next = select_biased! {
            recv(stopped) -> _ => None,
            recv(samples) -> sample => sample.ok(),
        };
        for (device, sample) in next.into_iter().chain(samples.try_iter().take(samples.len())) {
            let seconds = sample.time.saturating_sub(start).as_secs_f64();
            file.write_all(Recording::row(seconds, device, &sample).as_bytes())?;
        }
        // So that even a killed program leaves what it had seen.
        file.flush()?;
        if next.is_none() {
            return Ok(());
        }
    }
}

fn cannot_write(path: &Path, error: io::Error) -> Error {
    Error::system(format!("write {}", path.display()), error)
}

fn real(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(String::new, |value| format!("{value:.decimals$}"))
}

fn whole(value: Option<impl Display>) -> String {
    value.map_or_else(String::new, |value| value.to_string())
}

//! The crate's own CSV.

use std::io::{self, BufWriter, Write};

use super::Sample;
use super::agreement::Evidence;
use crate::profile::numbers::{self, Units};
use crate::{Point, Profile};

impl Profile {
    /// Writes CSV that [`ReadOptions`](super::ReadOptions) reads back as the same profile.
    ///
    /// A profile in native units has `position_native,velocity_native_per_100ms` in place of
    /// `rotations,rpm`. One whose velocities disagree with its positions gets a further column,
    /// `unchecked`, without which the reader would refuse it.
    ///
    /// ```
    /// use talon_srx::{Point, Profile};
    ///
    /// let mut csv = Vec::new();
    /// Profile::new([Point::rotations(1.5, 0.0, 20)])?.write_csv(&mut csv)?;
    /// assert_eq!(
    ///     String::from_utf8(csv)?,
    ///     "rotations,rpm,duration_ms,slot,velocity_only,is_last,zero_position\n1.5,0,20,0,0,0,0\n"
    /// );
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// Those of `output`.
    pub fn write_csv(&self, output: impl Write) -> io::Result<()> {
        let motion = match self.units() {
            Units::Rotations => "rotations,rpm",
            Units::Native => "position_native,velocity_native_per_100ms",
        };
        let samples: Vec<_> = self.points.iter().map(sample).collect();
        let scale = 1.0 / self.units().velocity_period_ms();
        let evidence = Evidence::of(&samples, Default::default());
        let agrees = evidence.is_none_or(|evidence| evidence.exact.supports(scale));
        let (heading, mark) = if agrees { ("", "") } else { (",unchecked", ",1") };

        let mut output = BufWriter::new(output);
        writeln!(output, "{motion},duration_ms,slot,velocity_only,is_last,zero_position{heading}")?;
        for row in samples {
            let slot = row.slot.number();
            write!(output, "{},{},{},{slot}", row.position, row.velocity, row.duration)?;
            let [a, b, c] = [row.velocity_only, row.is_last, row.zero_position].map(u8::from);
            writeln!(output, ",{a},{b},{c}{mark}")?;
        }
        output.flush()
    }
}

fn sample(point: &Point) -> Sample {
    Sample {
        position: numbers::position(point),
        velocity: numbers::velocity(point),
        duration: point.duration_ms().into(),
        slot: point.slot(),
        velocity_only: point.is_velocity_only(),
        is_last: point.is_last(),
        zero_position: point.zeroes_position(),
        ..Sample::default()
    }
}

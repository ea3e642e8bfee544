//! Settings files, applied to a simulated Talon. What it accepts, it must then have.
#![no_main]

use talon_srx::sim::{Model, Simulator};
use talon_srx::{Firmware, Sensor, TalonSettings};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(settings) = serde_json::from_slice::<TalonSettings>(bytes) else { return };
    let text = serde_json::to_string(&settings).unwrap();
    assert_eq!(serde_json::from_str::<TalonSettings>(&text).unwrap(), settings);

    let firmware = if bytes.len() % 2 == 0 { Firmware::new(10, 0) } else { Firmware::new(11, 8) };
    let sim = Simulator::new();
    sim.add_talon(0, Model::new().firmware(firmware)).unwrap();
    let talon = sim.bus().unwrap().talon(0).unwrap();
    talon.set_sensor(Sensor::MagEncoderAbsolute).unwrap();
    // An offset moves the soft limits that are stored.
    if talon.apply_settings(&settings).is_ok() && settings.sensor_offset().is_none() {
        assert_eq!(talon.differences(&settings), Ok(Vec::new()));
    }
});

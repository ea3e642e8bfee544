//! Profile files. Whatever is read must be written, and read again, unchanged.
#![no_main]

use talon_srx::profile::ReadOptions;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let stated = ReadOptions::new().with_duration_ms(10).with_length_per_rotation(2.0);
    for options in [ReadOptions::new(), stated] {
        let profile = match options.read(bytes) {
            Ok(file) => file.into_profile(),
            Err(error) => {
                assert!(!error.to_string().is_empty());
                continue;
            }
        };
        _ = profile.warnings();
        // A rest of hours is a million points, which would slow the search.
        if profile.points().len() <= 1000 {
            let mut csv = Vec::new();
            profile.write_csv(&mut csv).unwrap();
            let again = ReadOptions::new().with_check(false).read(&csv[..]).unwrap();
            assert_eq!(again.profile(), &profile);
        }
    }
});

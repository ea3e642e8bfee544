//! Filling the firmware buffer through a real vcan0, beside CTRE's recipe.
//!
//!     cargo bench --bench vcan

#[cfg(target_os = "linux")]
mod support;

#[cfg(target_os = "linux")]
fn main() {
    use std::time::{Duration, Instant};

    use socketcan::{CanFrame, CanSocket, EmbeddedFrame, ExtendedId, Frame as _, Socket};
    use support::recipe::Recipe;
    use support::{creeping_point, ms, open};
    use talon_srx::sim::{Model, Simulator};
    use talon_srx::{Bus, Frame};

    fn ours() -> Duration {
        let talon = open(&Bus::open("vcan0").unwrap(), 0);
        let points: Vec<_> = (0..128).map(|index| creeping_point(index, 10)).collect();
        let start = Instant::now();
        talon.push_all(&points).unwrap();
        while talon.top_count() > 0 {
            talon.push_all(&[]).unwrap();
            std::thread::sleep(ms(1));
        }
        start.elapsed()
    }

    fn recipe() -> Duration {
        let socket = CanSocket::open("vcan0").unwrap();
        socket.set_nonblocking(true).unwrap();
        let (mut recipe, start) = (Recipe::new(1, 128, 10, false, Duration::ZERO), Instant::now());
        let mut has_cleared = false;
        while !has_cleared || recipe.buffer_count < 128 {
            assert!(start.elapsed() < ms(20_000), "the recipe never filled the buffer");
            for frame in recipe.tick() {
                socket
                    .write_frame(
                        &CanFrame::new(ExtendedId::new(frame.id()).unwrap(), frame.data()).unwrap(),
                    )
                    .unwrap();
            }
            std::thread::sleep(recipe.next_tick.saturating_sub(start.elapsed()));
            while let Ok(frame) = socket.read_frame() {
                recipe.on_frame(&Frame::new(frame.raw_id(), frame.data()).unwrap());
                has_cleared |= (1..128).contains(&recipe.buffer_count);
            }
        }
        start.elapsed()
    }

    let sim = Simulator::serve("vcan0").unwrap();
    [0, 1].into_iter().for_each(|device| drop(sim.add_talon(device, Model::new()).unwrap()));
    for (name, fill) in [("this crate", ours as fn() -> Duration), ("CTRE's recipe", recipe)] {
        let mut rates = [(); 9].map(|()| 128.0 / fill().as_secs_f64());
        rates.sort_by(f64::total_cmp);
        println!(
            "{name}: {:.0} points a second at the median of 9 fills, from {:.0} to {:.0}",
            rates[4], rates[0], rates[8]
        );
    }
}

#[cfg(not(target_os = "linux"))]
fn main() -> Result<(), &'static str> {
    Err("this benchmark needs Linux")
}

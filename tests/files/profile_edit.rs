//! Making a profile from points, changing it, and its warnings.

use talon_srx::profile::{FilteredMove, ProfileError, Warning};
use talon_srx::{Point, Position, Profile, Slot, Velocity};

fn at(units: i32) -> Point {
    Point::native(units, 0, 10)
}

fn zeroing(units: i32) -> Point {
    at(units).with_zero_position(true)
}

fn profile<const N: usize>(points: [Point; N]) -> Profile {
    Profile::new(points).unwrap()
}

fn five_rotations() -> Profile {
    FilteredMove::new(4.0, 5.0, 400, 200, 10).generate().unwrap()
}

#[test]
fn a_bad_point_is_refused_by_index() {
    let rest = Point::rotations(0.0, 0.0, 255);
    for (bad, cause) in [
        (Point::rotations(f64::NAN, 0.0, 10), "finite"),
        (Point::rotations(0.0, f64::INFINITY, 10), "finite"),
        (Point::rotations(0.0, 0.0, 256), "256 ms"),
        (rest.with_last(true), "marked last"),
        (at(0), "mixes"),
        (rest.with_velocity(Velocity::Native(0)), "mixes"),
    ] {
        let message = Profile::new([rest, bad, rest]).unwrap_err().to_string();
        assert!(message.starts_with("point 1 ") && message.contains(cause), "{message}");
    }
}

#[test]
fn no_points_and_endless_points_are_refused() {
    assert_eq!(Profile::new([]), Err(ProfileError::Empty));
    assert_eq!(Profile::new(std::iter::repeat(at(0))), Err(ProfileError::TooManyPoints));
    assert_eq!(Profile::new(std::iter::from_fn(|| Some(at(0)))), Err(ProfileError::TooManyPoints));
}

#[test]
fn out_and_back_zeroes_once_and_returns() {
    let both = five_rotations().join(&five_rotations().mirror().unwrap()).unwrap();
    assert_eq!(both.points().iter().filter(|point| point.zeroes_position()).count(), 1);
    assert_eq!(both.points()[185], Point::rotations(5.0, 0.0, 10));
    assert_eq!(both.points()[369], Point::rotations(0.0, 0.0, 10));
    assert_eq!(both.warnings(), []);
}

#[test]
fn join_moves_an_absolute_profile_and_keeps_only_the_final_last_flag() {
    let first = profile([at(0), at(5).with_last(true)]);
    let next = profile([at(100).with_slot(Slot::One), at(103).with_last(true)]);
    let expected = [at(0), at(5), at(5).with_slot(Slot::One), at(8).with_last(true)];
    assert_eq!(first.join(&next).unwrap().points(), expected);
}

#[test]
fn after_a_waveform_a_position_needs_a_zeroing() {
    let open_loop = at(0).with_velocity_only(true);
    let wave = profile([open_loop]);
    assert_eq!(wave.join(&wave).unwrap().points(), [open_loop; 2]);
    assert_eq!(wave.join(&profile([zeroing(0)])).unwrap().points(), [open_loop, zeroing(0)]);
    let unzeroed = wave.join(&profile([at(0)]));
    assert!(matches!(unzeroed, Err(ProfileError::UnknownPosition { index: 1, .. })));
}

#[test]
fn no_edit_drops_the_zeroing_after_a_waveform() {
    let mixed = profile([at(0).with_velocity_only(true), zeroing(0), at(3)]);
    assert_eq!(profile([at(9)]).join(&mixed).unwrap().points()[2..], [zeroing(0), at(3)]);
    for edited in [mixed.absolute(), mixed.offset(Position::Native(5))] {
        assert!(matches!(edited, Err(ProfileError::UnknownPosition { index: 1, .. })));
    }
}

#[test]
fn offset_and_absolute_keep_the_motion_and_drop_every_zeroing() {
    let twice = profile([zeroing(0), at(4), zeroing(0), at(3)]);
    assert_eq!(twice.absolute().unwrap().points(), [at(0), at(4), at(4), at(7)]);
    let moved = twice.offset(Position::Native(10)).unwrap();
    assert_eq!(moved.points(), [at(10), at(14), at(14), at(17)]);
}

#[test]
fn mirror_changes_signs_and_keeps_flags() {
    let point = |sign: i32| Point::native(3 * sign, 2 * sign, 7).with_zero_position(true);
    assert_eq!(profile([point(1)]).mirror().unwrap().points(), [point(-1)]);
}

#[test]
fn edits_neither_wrap_nor_mix_units() {
    let extremes = profile([at(0), at(i32::MIN)]);
    assert!(matches!(extremes.mirror(), Err(ProfileError::Overflow { index: 1, .. })));
    let lower = extremes.offset(Position::Native(-1));
    assert!(matches!(lower, Err(ProfileError::Overflow { index: 1, .. })));
    assert!(matches!(extremes.join(&extremes), Err(ProfileError::Overflow { index: 3, .. })));
    let mixed = extremes.join(&five_rotations());
    assert!(matches!(mixed, Err(ProfileError::MixedUnits { index: 2, .. })));
    let mixed = extremes.offset(Position::Rotations(1.0));
    assert!(matches!(mixed, Err(ProfileError::MixedUnits { .. })));
    let nan = five_rotations().offset(Position::Rotations(f64::NAN));
    assert!(matches!(nan, Err(ProfileError::InvalidArgument { name: "offset", .. })));
}

#[test]
fn a_cut_off_move_ends_in_motion() {
    let cut = Profile::new(five_rotations().points()[..100].iter().copied()).unwrap();
    let warnings = cut.warnings();
    assert!(matches!(warnings[..], [Warning::EndsInMotion { .. }]));
    assert!(warnings[0].to_string().contains("240.000 RPM"));
}

#[test]
fn jumps_are_counted_and_the_largest_is_named() {
    assert!(matches!(
        profile([at(50), at(150), at(150), at(-850)]).warnings()[..],
        [Warning::Jump { index: 3, distance: Position::Native(-1000), count: 2, .. }]
    ));
    assert!(matches!(profile([zeroing(500)]).warnings()[..], [Warning::Jump { index: 0, .. }]));
    assert_eq!(profile([at(500), zeroing(0)]).warnings(), []);
    let steady = [Point::native(0, 1000, 100), Point::native(1000, 1000, 100), at(1500)];
    assert_eq!(profile(steady).warnings(), []);
}

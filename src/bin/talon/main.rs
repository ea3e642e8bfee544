//! The `talon` command.
#![forbid(unsafe_code)]

mod calibrate;
mod config;
mod convert;
mod decode;
mod drive;
mod failure;
mod file_options;
mod followers;
mod gain_options;
mod generate;
mod home;
mod interrupt;
mod jog;
mod manuals;
mod moving;
mod output_file;
mod plot;
mod probe;
mod recording;
mod run;
mod scan;
mod sensor_options;
mod sheet;
mod sim;
mod status;
mod target;
mod tune;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use failure::{Failure, tell};

/// Find, check, tune and run CTRE Talon SRX motor controllers
#[derive(Debug, Parser)]
#[command(name = "talon", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  talon scan --interface can0
  talon status --interface can0 --device 1 --watch
  talon jog --interface can0 --output-fraction 0.1 --seconds 1
  talon calibrate --interface can0 --sensor mag-relative
  talon tune --sim=lift --firmware 11.8 --travel-rotations 8
  talon config --interface can0 --kf 0.11 --kp 0.5
  talon home --sim=lift --stall --output-fraction -0.1 --max-travel 12
  talon move --sim --to 5 --speed 4 --acceleration 16
  talon move --robot robot.toml --axis lift --sim --to 0.8
  talon generate --distance 5 --speed 4 --ramp-ms 400 --rounding-ms 200 > move.csv
  talon convert left.pf1.csv --length-per-rotation 1.57 > left.csv
  talon run --sim --firmware 11.8 move.csv --plot run.svg
  talon probe can0 0
  talon sim --interface vcan0 --firmware 11.8
  candump -L can0 | talon decode";

/// Each command's help comes from its `Args`.
#[derive(Debug, Subcommand)]
enum Command {
    Scan(scan::Args),
    Status(status::Args),
    Jog(jog::Args),
    Calibrate(calibrate::Args),
    Tune(tune::Args),
    Config(config::Args),
    Home(home::Args),
    Move(moving::Args),
    Generate(generate::Args),
    Convert(convert::Args),
    Run(run::Args),
    Plot(plot::Args),
    Probe(probe::Args),
    Sim(sim::Args),
    Decode(decode::Args),
    Completions(manuals::CompletionsArgs),
    Man(manuals::ManArgs),
}

fn main() -> ExitCode {
    let cli = Cli::try_parse().unwrap_or_else(|error| {
        target::tell_of_spaced_mechanism();
        error.exit()
    });
    let outcome = match cli.command {
        Command::Scan(args) => scan::run(args),
        Command::Status(args) => status::run(args),
        Command::Jog(args) => jog::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Tune(args) => tune::run(args),
        Command::Config(args) => config::run(args),
        Command::Home(args) => home::run(args),
        Command::Move(args) => moving::run(args),
        Command::Generate(args) => generate::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Run(args) => run::run(args),
        Command::Plot(args) => plot::run(&args),
        Command::Probe(args) => probe::run(args),
        Command::Sim(args) => sim::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Completions(args) => manuals::completions(&args, Cli::command()),
        Command::Man(args) => manuals::man(&args, Cli::command()),
    };
    match outcome {
        Ok(()) | Err(Failure::OutputClosed) => ExitCode::SUCCESS,
        Err(failure) => {
            target::tell_of_spaced_mechanism();
            tell("error", &failure);
            match failure {
                Failure::Interrupted(signal) => interrupt::exit_status(signal).into(),
                _ => ExitCode::FAILURE,
            }
        }
    }
}

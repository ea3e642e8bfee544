"""Real processes against `talon sim` on vcan0, judged by what the simulator prints.

The simulated Talon drives on for 10 s after its host falls silent, so a motor that stops sooner was
stopped by the host.
"""

import json
import queue
import re
import signal
import subprocess
import sys
import threading
import time

import pytest

pytestmark = pytest.mark.vcan

ENABLE_TIMEOUT = 10
PATIENCE = 60
ROBOT = """
format = 1
interface = "vcan0"

[axes.wheel]
device = 1
sensor = "mag-relative"
speed = 4
acceleration = 16
settings = "wheel.json"
"""
SETTINGS = {"format": 1, "firmware": "11.8", "settings": {"slot0_kf": 0.109728, "slot0_kp": 0.1}}
PRELUDE = """
import ctypes, sys, threading, time
import talon_srx

def open_robot():
    return talon_srx.Robot.open("robot.toml", fault_timeout=5)
"""


class Process:
    def __init__(self, *command, folder=None):
        self.child = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.lines = queue.Queue()
        threading.Thread(target=lambda: [*map(self.lines.put, self.child.stdout)]).start()

    def expect(self, pattern, within=PATIENCE):
        line = self.lines.get(timeout=within)
        found = re.match(pattern, line)
        assert found, line
        return found

    def go_on(self):
        print(file=self.child.stdin, flush=True)

    def end(self):
        self.child.kill()
        self.child.wait()


@pytest.fixture
def sim():
    options = f"--interface vcan0 --device 1 --firmware 11.8 --enable-timeout {ENABLE_TIMEOUT}000"
    sim = Process("talon", "sim", *options.split())
    try:
        sim.expect("serving")
        yield sim
    finally:
        sim.end()


@pytest.fixture
def start(sim, tmp_path):
    """Starts a script, and returns once it drives the motor."""
    (tmp_path / "robot.toml").write_text(ROBOT)
    (tmp_path / "wheel.json").write_text(json.dumps(SETTINGS))
    scripts = []

    def start(program):
        scripts.append(Process(sys.executable, "-u", "-c", PRELUDE + program, folder=tmp_path))
        sim.expect("Talon 1: driven")
        return scripts[-1]

    yield start
    for script in scripts:
        script.end()


def expect_undriven(sim):
    sim.expect("Talon 1: not driven", within=ENABLE_TIMEOUT / 2)


def test_leaving_the_block(sim, start):
    script = start("""
with open_robot() as robot:
    wheel = robot.axis("wheel")
    wheel.drive_output(0.2)
    input()
input()
""")
    script.go_on()
    expect_undriven(sim)
    assert script.child.poll() is None


def test_an_uncaught_exception_while_another_thread_goes_on(sim, start):
    script = start("""
robot = open_robot()
threading.Thread(target=time.sleep, args=[600]).start()
robot.axis("wheel").drive_output(0.2)
input()
raise RuntimeError("a bug")
""")
    script.go_on()
    expect_undriven(sim)
    assert script.child.poll() is None


def test_the_interpreter_s_exit_while_a_daemon_thread_commands(sim, start):
    script = start("""
def drive(wheel):
    try:
        while True:
            wheel.drive_output(0.2)
            time.sleep(0.01)
    except talon_srx.TalonError:
        pass

threading.Thread(target=drive, args=[open_robot().axis("wheel")], daemon=True).start()
input()
""")
    script.go_on()
    expect_undriven(sim)
    assert script.child.wait(PATIENCE) == 0


def test_sigterm_while_native_code_holds_the_interpreter(sim, start):
    script = start("""
robot = open_robot()
robot.axis("wheel").drive_output(0.2)
while True:
    ctypes.PyDLL(None).sleep(600)
""")
    script.child.terminate()
    expect_undriven(sim)
    assert script.child.wait(PATIENCE) == -signal.SIGTERM


def test_a_program_s_own_sigterm_handler_is_kept(sim, start):
    script = start("""
import signal
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
robot = open_robot()
robot.axis("wheel").drive_output(0.2)
robot.sleep(600)
""")
    script.child.terminate()
    expect_undriven(sim)
    assert script.child.wait(PATIENCE) == 7


def test_ctrl_c_in_a_wait(sim, start):
    script = start("""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job may have it ignored.
with open_robot() as robot:
    robot.axis("wheel").move_to(1000).wait()
""")
    script.child.send_signal(signal.SIGINT)
    expect_undriven(sim)
    assert script.child.wait(PATIENCE) == -signal.SIGINT


def test_a_hung_script_trips_the_timeout(sim, start):
    script = start("""
with open_robot() as robot:
    wheel = robot.axis("wheel", timeout=1)
    wheel.run_at(1)
    ctypes.PyDLL(None).sleep(5)  # It holds the interpreter's lock.
    print(wheel.state, wheel.position)
""")
    rotations = float(script.expect(r"holding (.*)")[1])
    assert 0.3 < rotations < 2


def test_a_bad_value_changes_nothing(sim, start):
    script = start("""
with open_robot() as robot:
    wheel = robot.axis("wheel")
    wheel.drive_output(0.2)
    for value in [float("nan"), "1", None]:
        try:
            wheel.drive_output(value)
        except (ValueError, TypeError) as error:
            print(type(error).__name__)
    robot.sleep(0.5)
    print(f"{wheel.state} {wheel.output:.2f}")
    input()
""")
    for line in ["InputError", "TypeError", "TypeError", "driven 0.20"]:
        script.expect(line)
    time.sleep(0.3)
    assert sim.lines.empty()

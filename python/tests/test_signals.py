"""Signals and threads, on a simulator in real time. These assert order and results, not times."""

import multiprocessing
import signal
import threading
import time

import pytest

from talon_srx import FaultError, Robot, TalonError


@pytest.fixture(autouse=True)
def ctrl_c_interrupts():
    """A background job starts with SIGINT ignored, and Python then leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def robot(robot_file):
    with Robot.simulate(robot_file, real_time=True) as robot:
        yield robot


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def once(condition, action):
    """Acts from another thread, which can run only if the main one releases the interpreter."""

    def wait_and_act():
        wait_until(condition)
        action()

    threading.Thread(target=wait_and_act).start()


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


def test_ctrl_c_in_a_wait_brakes_and_holds(robot):
    lift, truth = robot.axis("lift"), robot.mechanism("lift")
    once(lambda: truth.position > 0.1, press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        lift.move_to(1.5).wait()
    wait_until(lambda: lift.state == "holding")
    assert 0.1 < truth.position < 1


def test_ctrl_c_ends_a_sleep(robot):
    start = robot.time
    once(lambda: robot.time > start + 0.1, press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        robot.sleep(3600)


def test_ctrl_c_ends_homing_in_neutral(robot):
    lift, truth = robot.axis("lift"), robot.mechanism("lift")
    lift.move_to(0.5).wait()
    once(lambda: truth.position < 0.48, press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        lift.home()
    wait_until(lambda: truth.output == 0)
    assert lift.position == pytest.approx(truth.position, abs=0.05)
    assert truth.position > 0.1


def test_ctrl_c_ends_a_tuning_and_leaves_the_old_one(robot):
    lift, truth = robot.axis("lift"), robot.mechanism("lift")
    once(lambda: truth.output > 0.05, press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        lift.tune(1.2)
    assert robot.is_emergency_stopped
    wait_until(lambda: truth.output == 0)
    robot.reset_emergency_stop()
    lift.move_to(0.1).wait()
    assert truth.position == pytest.approx(0.1, abs=0.005)


def test_closing_from_another_thread_ends_a_tuning(robot):
    truth = robot.mechanism("lift")
    once(lambda: truth.output > 0.05, robot.close)
    with pytest.raises(FaultError):
        robot.axis("lift").tune(1.2)
    assert truth.output == 0


def test_a_forked_child_is_refused_the_robot(robot):
    def use():
        with pytest.raises(TalonError, match="only in the process that opened it"):
            robot.emergency_stop()

    child = multiprocessing.get_context("fork").Process(target=use)
    child.start()
    child.join(20)
    assert child.exitcode == 0


def test_sigterm_ends_a_forked_child_alone(robot):
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=[30])
    child.start()
    child.terminate()
    child.join(20)
    assert child.exitcode == -signal.SIGTERM
    assert robot.axis("lift").state == "idle"

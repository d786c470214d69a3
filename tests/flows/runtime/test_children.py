"""What Windows would trip over, as far as it shows here."""

import signal
import subprocess
import sys

# With the signal blocked on the main thread, its wait is never broken off, as on Windows.
WAITING = """
import signal, threading
from flows.runtime.interrupts import ending_at_once
with ending_at_once():
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    print(flush=True)
    threading.Event().wait()
"""
LISTENING = """
import sys, threading
from model.watchdog import exit_with_parent
exit_with_parent()
print(repr(sys.stdin.read()), flush=True)
threading.Event().wait()
"""


def started(program):
    return subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def test_ctrl_c_does_not_need_the_main_thread():
    with started(WAITING) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert child.wait(60) == 130
        finally:
            child.kill()


def test_a_child_leaves_standard_input_free_and_goes_with_its_parent():
    with started(LISTENING) as child:
        try:
            assert child.stdout.readline() == "''\n" and child.poll() is None
            child.stdin.close()
            assert child.wait(60) == 0
        finally:
            child.kill()

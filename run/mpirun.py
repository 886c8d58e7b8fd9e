"""Open MPI's launcher, made patient with Ctrl-C. run/setup puts it behind the environment's `mpirun`.

    python mpirun.py LAUNCHER [its arguments]

On Ctrl-C or TERM, Open MPI kills its ranks within a second, or a quarter of one in version 5. That is too soon for a
large checkpoint. So the launcher is kept from seeing those signals, and the ranks get them instead, as under MPICH.
A second signal ends the job at once.
"""

import ctypes
import signal
import subprocess
import sys
import time
from contextlib import suppress

HELD_BACK = {signal.SIGINT, signal.SIGTERM}
PASSED_ON = {signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2}
GRACE = 30  # s after TERM, which is what SLURM allows by default
ECHO = 0.5  # s within which a signal counts as the same one: `timeout` sends each twice
PR_SET_PDEATHSIG = 1


def prepare_launcher() -> None:
    """It would undo an ignored signal, but leaves a blocked one so, and unblocks it for the ranks."""
    signal.pthread_sigmask(signal.SIG_BLOCK, HELD_BACK)
    if sys.platform == "linux":  # it must not outlive a kill of this process
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def signal_ranks(launcher: subprocess.Popen, number: int) -> None:
    """One rank is enough to stop a run. Those on other machines can be reached with USR2 only."""
    import psutil

    reached = False
    with suppress(psutil.Error):
        for process in psutil.Process(launcher.pid).children(recursive=True):
            with suppress(psutil.Error):
                if "OMPI_COMM_WORLD_RANK" in process.environ():
                    process.send_signal(number)
                    reached = True
    if not reached:
        launcher.send_signal(signal.SIGUSR2)


def main() -> None:
    launcher = subprocess.Popen(sys.argv[1:], preexec_fn=prepare_launcher, close_fds=False)
    asked: list[float] = []

    def end_the_job(*_: object) -> None:
        launcher.send_signal(signal.SIGHUP)  # which Open MPI treats like TERM

    def ask_to_stop(number: int, _: object) -> None:
        if not asked:
            asked.append(time.monotonic())
            signal_ranks(launcher, number)
            signal.alarm(GRACE if number == signal.SIGTERM else 0)
        elif time.monotonic() - asked[0] > ECHO:
            end_the_job()

    signal.signal(signal.SIGALRM, end_the_job)
    for number in HELD_BACK:
        signal.signal(number, ask_to_stop)
    for number in PASSED_ON:
        signal.signal(number, lambda caught, _: launcher.send_signal(caught))
    code = launcher.wait()
    sys.exit(code if code >= 0 else 128 - code)


if __name__ == "__main__":
    main()

"""A real one-node SLURM that listens on loopback only and keeps all its files in one folder."""

import contextlib
import getpass
import os
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from support import execute

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch")
SEARCH_PATH = os.environ["PATH"] + ":/usr/sbin"
_CONFIGURATION = """
ClusterName=parpe
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket,cred_expire=10
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=6
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def wait_for(condition, seconds, what):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.5)


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def running():
    """Yields the path of its slurm.conf."""
    with tempfile.TemporaryDirectory(prefix="slurm-") as name, contextlib.ExitStack() as stack:
        home, configuration = Path(name), f"{name}/slurm.conf"
        home.chmod(0o755)
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(os.urandom(128))
        facts = {"host": socket.gethostname().split(".")[0], "user": getpass.getuser(), "home": home}
        Path(configuration).write_text(_CONFIGURATION.format(ports=[_free_port(), _free_port()], **facts))

        def start(*words):
            log = stack.enter_context((home / f"{words[0]}.log").open("w"))
            daemon = subprocess.Popen(
                words, env={"PATH": SEARCH_PATH, "SLURM_CONF": configuration}, stdout=log, stderr=log
            )
            stack.callback(daemon.wait, 60)
            stack.callback(daemon.terminate)

        def says(*words):
            return execute(words, SLURM_CONF=configuration).stdout

        files = (f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed"))
        start("munged", "--foreground", f"--socket={home}/munge.socket", *files)
        wait_for((home / "munge.socket").exists, 20, "munged")
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(lambda: "idle" in says("sinfo"), 60, "the node")
        try:
            yield configuration
        finally:
            says("scancel", "--partition", "all")
            wait_for(lambda: not says("squeue", "--noheader"), 90, "the jobs to end")

"""The peak memory of a run, which only a process of its own can tell."""

from pathlib import Path

from _timing import stepper

from parpe.parallel import launcher, petsc


def peak_memory(tiny, case):
    """Prints the largest rank's in bytes, PETSc's included, beyond what the tiny case needs."""
    peaks, world = [], launcher.world()
    petsc.start()
    for each in (tiny, case):
        (step := stepper(each, world))()
        status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
        peaks.append(float(world.max(1024 * int(status["VmHWM"].split()[0]))))
        step.model.close()
    if world.rank == 0:
        print(peaks[1] - peaks[0])

"""A real Slurm of one node, on loopback, with all its state in one folder."""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from waiting import wait_for

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "srun")

# A requeued job waits until its credential has expired, hence the short cred_expire.
SETTINGS = """
ClusterName=test
FirstJobId={first_job}
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.sock,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MailProg=/bin/true
ReturnToService=2
KillWait=60
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=debug Nodes=localhost Default=YES State=UP
PartitionName=other Nodes=localhost State=UP
"""


def missing_programs():
    return [name for name in PROGRAMS if shutil.which(name, path=PATH) is None]


class Slurm:
    def __init__(self, folder):
        # Inside a job of a real cluster, its variables would send these commands there.
        inherited = {key: value for key, value in os.environ.items() if not key.startswith(("SLURM", "SBATCH", "SRUN"))}
        self.env = inherited | {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": PATH}

    def run(self, *command, cwd=None, env=None, check=True):
        done = subprocess.run(
            list(map(str, command)),
            cwd=cwd,
            env=self.env | (env or {}),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=180,
        )
        assert done.returncode == 0 or not check, done.stderr
        return done

    def submit(self, *arguments, **options):
        return self.run("sbatch", "--parsable", *arguments, **options).stdout.strip()

    def job(self, number):
        fields = self.run("scontrol", "--oneliner", "show", "job", number).stdout.split()
        return dict(field.split("=", 1) for field in fields if "=" in field)

    def wait_until_idle(self):
        wait_for(lambda: not self.run("squeue", "--noheader").stdout, "an empty queue", every=0.5)

    def cancel_all(self):
        self.run("scancel", "--user", getpass.getuser())
        self.wait_until_idle()


@contextmanager
def running_slurm():
    with ExitStack() as stack:
        # munged wants every folder above its socket open to all, which pytest's are not.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)
        slurm, log = Slurm(folder), stack.enter_context((folder / "daemons.log").open("w"))

        def start(*command):
            daemon = subprocess.Popen(command, env=slurm.env, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
            stack.callback(_stop, daemon)
            daemons.append(daemon)

        def ready(condition):
            assert all(daemon.poll() is None for daemon in daemons), (folder / "daemons.log").read_text()
            return condition

        daemons = []
        (folder / "munge.key").touch(mode=0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        files = {"socket": "sock", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "--foreground", *(f"--{option}={folder}/munge.{suffix}" for option, suffix in files.items()))
        wait_for(lambda: ready((folder / "munge.sock").exists()), "munged")

        ports = dict(zip(("controller_port", "node_port"), _free_ports(2), strict=True))
        # A real cluster does not repeat job numbers, and MPICH trips over what a killed job of the same number left.
        first_job = 1000 + secrets.randbelow(10_000_000)
        settings = SETTINGS.format(folder=folder, user=getpass.getuser(), first_job=first_job, **ports)
        (folder / "slurm.conf").write_text(settings)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        wait_for(lambda: ready("idle" in slurm.run("sinfo", "--noheader", check=False).stdout), "the node", every=0.2)
        yield slurm


def _free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def _stop(daemon):
    daemon.terminate()
    try:
        daemon.wait(timeout=20)
    except subprocess.TimeoutExpired:
        daemon.kill()
        daemon.wait()

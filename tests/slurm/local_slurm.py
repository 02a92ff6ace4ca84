"""A real Slurm of two nodes, on loopback, with all its state in one folder."""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from processes import holders_of, kill_at_once, with_descendants
from waiting import wait_for

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "srun")
NODES = ("large", "small")

# The nodes' hardware is only declared, which config_overrides allows.
SETTINGS = """
ClusterName=test
FirstJobId={first_job}
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[controller]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
TmpFS={folder}/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/%n.log
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
MailProg=/bin/true
ReturnToService=2
KillWait=60
NodeName=large NodeAddr=127.0.0.1 Port={ports[large]} Sockets=1 CoresPerSocket=4 ThreadsPerCore=2
NodeName=small NodeAddr=127.0.0.1 Port={ports[small]} Sockets=1 CoresPerSocket=2 ThreadsPerCore=2
PartitionName=debug Nodes=ALL Default=YES State=UP
PartitionName=other Nodes=ALL State=UP
"""
# The nodes share a machine, so the MPI libraries must be told to use TCP between them, and on loopback.
NETWORK = {
    "MPIR_CVAR_CH4_NETMOD": "ofi",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "tcp,self",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


def missing_programs():
    return [name for name in PROGRAMS if shutil.which(name, path=PATH) is None]


class Slurm:
    def __init__(self, folder, stack):
        self._folder, self._stack, self._daemons = folder, stack, {}
        # Inside a job of a real cluster, its variables would send these commands there.
        inherited = {key: value for key, value in os.environ.items() if not key.startswith(("SLURM", "SBATCH", "SRUN"))}
        self.env = inherited | NETWORK | {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": PATH}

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

    def ending(self, number):
        job = self.job(number)
        return job["JobState"], int(job["Restarts"])

    def is_idle(self):
        return not self.run("squeue", "--noheader").stdout

    def wait_until_idle(self):
        wait_for(lambda: self._hurry_requeued() or self.is_idle(), "an empty queue", every=0.1)

    def wait_until_ended(self, number):
        wait_for(lambda: self.job(number)["JobState"] not in ("PENDING", "RUNNING"), "the job to end", every=0.1)

    def wait_until_stuck_on(self, node, number):
        """Waits until all that is left of a job's run is on a lost node."""
        self.wait_until_ended(number)
        nodes = ["squeue", "--noheader", f"--jobs={number}", "--format=%N"]
        wait_for(lambda: self.run(*nodes).stdout.split() == [node], "the other node to be free", every=0.1)
        _outlast_credential()

    def _hurry_requeued(self):
        """Slurm would hold a requeued job for two minutes."""
        for line in self.run("squeue", "--noheader", "--array", "--format=%i %r").stdout.splitlines():
            if line.endswith(" BeginTime"):
                _outlast_credential()
                self.run("scontrol", "update", f"JobId={line.split()[0]}", "StartTime=now", check=False)

    def reset(self):
        """Empties the queue, and brings back any lost node."""
        self.run("scancel", "--user", getpass.getuser())
        self.start_nodes()
        self.wait_until_idle()

    def processes_on(self, node):
        """A node's slurmd and its slurmstepds, which alone write its log, and all that they have started."""
        return with_descendants(holders_of(self._folder / f"{node}.log"))

    def lose(self, node):
        kill_at_once(self.processes_on(node))
        self._daemons.pop(node).wait()

    def give_up_on(self, node):
        """What Slurm does by itself once a node has been silent for SlurmdTimeout, which is five minutes."""
        self.run("scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=Not responding")

    @contextmanager
    def impatient(self):
        """Within this, Slurm soon stops waiting for dead nodes and stuck ranks."""
        path = self._folder / "slurm.conf"
        settings = path.read_text()
        path.write_text(settings.replace("KillWait=60", "KillWait=0\nMessageTimeout=3"))
        self.run("scontrol", "reconfigure")
        try:
            yield
        finally:
            path.write_text(settings)
            self.run("scontrol", "reconfigure")

    def start_nodes(self):
        """Starts those that are not running."""
        for node in set(NODES) - set(self._daemons):
            self.start(node, "slurmd", "-D", "-N", node)
        states = ["sinfo", "--noheader", "--Node", "--partition=debug", "--format=%t"]
        self.wait_for(lambda: self.run(*states, check=False).stdout.split() == ["idle"] * len(NODES), "the nodes")

    def start(self, name, *command):
        with (self._folder / "daemons.log").open("a") as log:
            self._daemons[name] = subprocess.Popen(
                command, env=self.env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        self._stack.callback(_stop, self._daemons[name])

    def wait_for(self, condition, what):
        def ready():
            log = self._folder / "daemons.log"
            assert all(daemon.poll() is None for daemon in self._daemons.values()), log.read_text()
            return condition()

        wait_for(ready, what, every=0.1)


@contextmanager
def running_slurm():
    with ExitStack() as stack:
        # munged wants every folder above its socket open to all, which pytest's are not.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)
        slurm = Slurm(folder, stack)

        (folder / "munge.key").touch(mode=0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        files = {"socket": "sock", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        options = [f"--{option}={folder}/munge.{suffix}" for option, suffix in files.items()]
        slurm.start("munge", "munged", "--foreground", *options)
        slurm.wait_for((folder / "munge.sock").exists, "munged")

        ports = dict(zip(("controller", *NODES), _free_ports(1 + len(NODES)), strict=True))
        # A real cluster does not repeat job numbers, and MPICH trips over what a killed job of the same number left.
        first_job = 1000 + secrets.randbelow(10_000_000)
        settings = SETTINGS.format(folder=folder, user=getpass.getuser(), first_job=first_job, ports=ports)
        (folder / "slurm.conf").write_text(settings)
        slurm.start("controller", "slurmctld", "-D")
        slurm.start_nodes()
        yield slurm


def _outlast_credential():
    """A node refuses a requeued job's new credential if it is of the same second in which the last was revoked."""
    time.sleep(1 - time.time() % 1)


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

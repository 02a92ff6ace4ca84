"""What Linux says of running processes."""

import os
import signal
from contextlib import suppress
from pathlib import Path

from waiting import wait_for

PROC = Path("/proc")
ESTABLISHED, LOOPBACK = "01", "0100007F:"


def open_files(pid):
    files = set()
    with suppress(OSError):
        for descriptor in (PROC / f"{pid}/fd").iterdir():
            with suppress(OSError):
                files.add(str(descriptor.readlink()))
    return files


def holders_of(path):
    return {pid for pid in _all() if str(path) in open_files(pid)}


def with_descendants(pids):
    parents = {pid: _parent(pid) for pid in _all()}
    family = set(pids)
    while children := {pid for pid, parent in parents.items() if parent in family} - family:
        family |= children
    return family


def kill_at_once(pids):
    """All are frozen first, so that none can report another's death."""
    for number in (signal.SIGSTOP, signal.SIGKILL):
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, number)
    wait_for(lambda: not any(map(open_files, pids)), "the killed processes to end")


def shared_memory(pid):
    """The files whose memory the process can write for others to read."""
    mappings = (line.split() for line in (PROC / f"{pid}/maps").read_text().splitlines())
    return {Path(fields[5]) for fields in mappings if fields[1] == "rw-s"}


def joined_by_tcp(one, other):
    """Whether the two hold the ends of an established connection on loopback."""
    return any((remote, local) in _connections(other) for local, remote in _connections(one))


def _all():
    return [int(entry.name) for entry in PROC.iterdir() if entry.name.isdigit()]


def _parent(pid):
    with suppress(OSError):
        return int((PROC / f"{pid}/stat").read_bytes().rpartition(b")")[2].split()[1])


def _connections(pid):
    own = open_files(pid)
    rows = (line.split() for line in (PROC / f"{pid}/net/tcp").read_text().splitlines())
    return {
        (local, remote)
        for _, local, remote, state, _, _, _, _, _, inode, *_ in rows
        if state == ESTABLISHED and local.startswith(LOOPBACK) and f"socket:[{inode}]" in own
    }

"""A real SLURM of one node, in namespaces of its own, so that it meets no other and leaves nothing.

The node has its own host name too: to the command, its jobs are on another machine.
"""

import os
import secrets
import shutil
import subprocess
from contextlib import contextmanager

import psutil

from tests.processes import wait_for

CLIENTS = ("sbatch", "squeue", "scancel", "scontrol", "sinfo")
PROGRAMS = (*CLIENTS, "srun", "slurmctld", "slurmd", "munged", "unshare", "nsenter", "ip")
UNSHARE = ("unshare", "--net", "--uts", "--pid", "--mount-proc", "--fork", "--kill-child")
CONFIG = """\
ClusterName=test
SlurmctldHost=node(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
MessageTimeout=60
KillWait=1
{limits}
NodeName=node NodeAddr=127.0.0.1 CPUs=2 RealMemory=1000 State=UNKNOWN
PartitionName=compute Nodes=node Default=YES MaxTime=INFINITE State=UP
"""
# Names resolve only if there is an address besides 127.0.0.1. All ends when the input does.
START = """\
set -e
hostname node
ip link set lo up
ip address add 127.0.0.2/8 dev lo
munged --force --key-file=key --socket="$PWD/socket" --log-file="$PWD/munged.log" \
    --seed-file="$PWD/seed" --pid-file="$PWD/munged.pid"
slurmctld
slurmd
echo started
read _
"""
CLIENT = """\
#!/bin/sh
[ -n "$SLURM_JOB_ID" ] && exec {program} "$@"
exec nsenter --target {pid} --net {program} "$@"
"""


def why_not():
    """The reason why no cluster can be started here, if there is one."""
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        return f"a real SLURM needs {', '.join(missing)}; .ci/run installs them on Debian"
    if os.getuid():
        return "a real SLURM needs root"
    if (tried := subprocess.run([*UNSHARE, "true"], capture_output=True, text=True)).returncode:
        return f"a real SLURM needs namespaces of its own: {tried.stderr.strip()}"
    return None


class Slurm:
    def __init__(self, env):
        self.env = env  # in which SLURM's commands reach this cluster

    def __call__(self, *command):
        done = subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=150)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def jobs(self, *states):
        """The ids of those that are queued or running, or else in these states."""
        chosen = [f"--states={','.join(states)}"] if states else []
        return sorted(self("squeue", "--noheader", "--array", "--format=%i", *chosen).split())

    def clear(self):
        self("scancel", "--user=root")
        wait_for(lambda: not self.jobs())


@contextmanager
def one_node_cluster(folder, limits=""):
    for name in ("state", "spool", "bin"):
        (folder / name).mkdir()
    (folder / "slurm.conf").write_text(CONFIG.format(folder=folder, limits=limits))
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    (folder / "key").write_bytes(secrets.token_bytes(128))
    (folder / "key").chmod(0o400)
    foreign = ("SLURM", "SBATCH_", "SQUEUE_", "SCANCEL_")
    env = {name: text for name, text in os.environ.items() if not name.startswith(foreign)}
    env["SLURM_CONF"] = str(folder / "slurm.conf")
    with (
        (folder / "start.log").open("w") as log,
        subprocess.Popen(
            [*UNSHARE, "sh", "-c", START],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            cwd=folder,
            env=env,
        ) as node,
    ):
        wait_for(lambda: "started" in (folder / "start.log").read_text() or node.poll() is not None)
        assert node.poll() is None, (folder / "start.log").read_text()
        (inside,) = psutil.Process(node.pid).children()
        for name in CLIENTS:
            (folder / "bin" / name).write_text(
                CLIENT.format(program=shutil.which(name), pid=inside.pid)
            )
            (folder / "bin" / name).chmod(0o755)
        slurm = Slurm(env | {"PATH": f"{folder / 'bin'}{os.pathsep}{env['PATH']}"})
        wait_for(lambda: slurm("sinfo", "--noheader", "--format=%T").strip() == "idle")
        yield slurm

"""A throw-away Slurm cluster: a head and two nodes, each in namespaces of its own on this machine.

Their network leads nowhere else, so clusters can run side by side. They share the disk, but not /dev/shm.
"""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest
from mpi_jobs import PATIENCE, own_environment

NODES = ("node1", "node2")
_ADDRESSES = {"head": "192.0.2.10", "node1": "192.0.2.1", "node2": "192.0.2.2"}
_PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "ip", "unshare")
_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
# A host's first process. It ends when its input closes, and the kernel then kills the host's other processes.
_INIT = """
set -e
echo "$1" >/proc/sys/kernel/hostname
mount -t tmpfs tmpfs /dev/shm
"${@:2}" </dev/null >&2 &
echo up
read -r
"""
# No deadline of Slurm's may pass on a machine that is only slow.
_CONFIGURATION = """
ClusterName=test
SlurmctldHost=head({addresses[head]})
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/head
SlurmctldPidFile={home}/head.pid
SlurmdPidFile={home}/%n.pid
SlurmdSpoolDir={home}/%n
SlurmdParameters=config_overrides
SlurmdTimeout=0
MessageTimeout=100
BatchStartTimeout=240
KillWait=240
ReturnToService=2
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=DEFAULT CPUs=40 RealMemory=64000
NodeName=node1 NodeAddr={addresses[node1]}
NodeName=node2 NodeAddr={addresses[node2]}
PartitionName=all Nodes=ALL Default=YES
"""


class Cluster(ExitStack):
    def __init__(self, home):
        super().__init__()
        self._home, self._name, self._hosts = home, f"vpp-{secrets.token_hex(6)}", {}
        self._env = own_environment() | {"SLURM_CONF": str(home / "slurm.conf"), "PATH": _PATH}
        self._env["HYDRA_IFACE"] = "eth0"  # There is no name service, so mpiexec must go by address.

    def run(self, *command, cwd=None, check=True, **env):
        """On the head, as a user would on a login node."""
        return self._call("ip", "netns", "exec", self._network("head"), *command, cwd=cwd, check=check, **env)

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self._daemons_logs()
            time.sleep(0.1)

    def jobs(self):
        """The states of those that are not over."""
        return self.run("squeue", "--noheader", "--format=%T").stdout.split()

    def logs(self, folder):
        return "".join(path.read_text() for path in sorted(folder.glob("slurm-*.out")))

    def logs_when_done(self, folder):
        self.wait_until(lambda: not self.jobs())
        return self.logs(folder)

    def ranks_on(self, node):
        return [pid for pid in _family(self._hosts[node].pid) if _program(pid).startswith("python")]

    def lose(self, node):
        """As in a power cut, the node tells nobody. Slurm is told what it would conclude minutes later."""
        self._ip("head", f"link set {node} down")
        self._halt(node)
        self.run("scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=lost")

    def bring_back(self, node):
        self._ip("head", f"link set {node} up")
        self._boot(node, "slurmd", "-D", "-b")

    def clear(self):
        """Leave nothing of a failed test to the next."""
        self.run("scancel", "--user=root")
        for node in NODES:
            if self._hosts[node].poll() is not None:
                self.bring_back(node)
        self.wait_until(lambda: not self.jobs())

    def start(self):
        home = self._home
        self._connect()
        (home / "slurm.conf").write_text(_CONFIGURATION.format(home=home, addresses=_ADDRESSES))
        (home / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")  # Unused, and v2 would ask for systemd.
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(secrets.token_bytes(128))
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        self._boot("munge", "munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files)
        self.wait_until((home / "munge.pid").exists)
        self._boot("head", "slurmctld", "-D")
        for node in NODES:
            self._boot(node, "slurmd", "-D")
        self.wait_until(lambda: self.run("sinfo", "-h", "-o", "%t", check=False).stdout.split() == ["idle"])

    def _connect(self):
        for host in _ADDRESSES:
            self.callback(self._call, "ip", "netns", "delete", self._network(host), check=False)
            self._call("ip", "netns", "add", self._network(host))
        self._ip("head", "link add eth0 type bridge")
        for node in NODES:
            self._ip("head", f"link add {node} type veth peer name eth0 netns {self._network(node)}")
            self._ip("head", f"link set {node} master eth0 up")
        for host, address in _ADDRESSES.items():
            self._ip(host, f"address add {address}/24 dev eth0")
            self._ip(host, "link set eth0 up")
            self._ip(host, "link set lo up")

    def _boot(self, host, *daemon):
        (self._home / host).mkdir(exist_ok=True)
        network = self._network(host if host in NODES else "head")
        apart = ["unshare", "--uts", "--ipc", "--pid", "--fork", "--mount-proc"]
        with (self._home / f"{host}.log").open("a") as log:
            self._hosts[host] = process = subprocess.Popen(
                ["ip", "netns", "exec", network, *apart, "bash", "-c", _INIT, "init", host, *daemon],
                env=self._env,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        self.callback(self._halt, host)
        assert process.stdout.readline(), self._daemons_logs()

    def _halt(self, host):
        """Returns once all of the host's processes are gone."""
        with self._hosts[host] as process:
            process.stdin.close()

    def _network(self, host):
        return f"{self._name}-{host}"

    def _ip(self, host, command):
        self._call("ip", "-netns", self._network(host), *command.split())

    def _call(self, *command, cwd=None, check=True, **env):
        options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "timeout": PATIENCE}
        done = subprocess.run(command, env=self._env | env, cwd=cwd, **options)
        assert not (check and done.returncode), done.stderr
        return done

    def _daemons_logs(self):
        return "".join(f"\n{path.name}:\n{path.read_text()[-3000:]}" for path in self._home.glob("*.log"))


def _family(pid):
    family = [pid]
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            family += [member for child in children.read_text().split() for member in _family(int(child))]
    return family


def _program(pid):
    try:
        return Path(f"/proc/{pid}/comm").read_text()
    except OSError:
        return ""


@contextmanager
def running_cluster():
    if missing := [name for name in _PROGRAMS if not shutil.which(name, path=_PATH)]:
        pytest.skip(f"a cluster needs Slurm, munge, iproute2 and util-linux: no {', '.join(missing)}")
    if os.geteuid() != 0:
        pytest.skip("only root can start a Slurm cluster")
    probe = ["unshare", "--net", "--pid", "--fork", "--mount-proc", "true"]
    if (tried := subprocess.run(probe, capture_output=True, text=True)).returncode:
        pytest.skip(f"namespaces cannot be made here: {tried.stderr.strip()}")
    # The path of a socket has at most 107 characters, which pytest's own folders can pass.
    with tempfile.TemporaryDirectory() as home, Cluster(Path(home)) as cluster:
        cluster.start()
        yield cluster

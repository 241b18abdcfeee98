"""A real Slurm with accounting, on three hosts that a bridge joins.

`head` has the controller, and runs drivers. `node1` and `node2` run workers. Each host has its own
name for its network interface, and a scratch disk that the others do not see. A second cluster,
`annex`, can be started on the same hosts.
"""

import re
import subprocess
from contextlib import ExitStack, contextmanager

from tests.helpers.processes import wait_for
from tests.helpers.sites.hosts import Host, require, write_names

ADDRESSES = {"head": "10.77.0.1", "node1": "10.77.0.2", "node2": "10.77.0.3"}
INTERFACES = {"head": "login0", "node1": "ib0", "node2": "eth7"}
SLURM_CONF = """
ClusterName=sievelab
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket={0}/munge.sock
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/spool-%n
SlurmctldPidFile={0}/slurmctld.pid
SlurmdPidFile={0}/slurmd-%n.pid
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=head
AccountingStoragePass={0}/munge.sock
AccountingStorageEnforce=limits,qos
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
TaskProlog={0}/prolog
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=2,bf_interval=2
ReturnToService=2
SlurmdTimeout=20
KillWait=10
# The nodes claim more cores than there may be.
SlurmdParameters=config_overrides
NodeName=head,node1,node2 CPUs=2 RealMemory=8000
PartitionName=work Nodes=node1,node2 Default=YES MaxTime=2-0 LLN=YES
PartitionName=drivers Nodes=head MaxTime=2-0
PartitionName=small Nodes=node1 MaxMemPerNode=100
PartitionName=private Nodes=node1 AllowAccounts=others
"""
ANNEX_CONF = """
ClusterName=annex
FirstJobId=1000
SlurmctldPort=6827
SlurmdPort=6828
StateSaveLocation={0}/annex/state
SlurmdSpoolDir={0}/annex/spool
SlurmctldPidFile={0}/annex/slurmctld.pid
SlurmdPidFile={0}/annex/slurmd.pid
NodeName=node2 CPUs=2 RealMemory=8000
PartitionName=work Nodes=node2 Default=YES
"""
SLURMDBD_CONF = """
AuthInfo=socket={0}/munge.sock
DbdHost=head
CommunicationParameters=NoInAddrAny
SlurmUser=root
PidFile={0}/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
"""


class Site:
    def __init__(self, folder, stack):
        self.folder, self.scratch = folder, folder / "scratch"
        write_names(folder, ADDRESSES)
        conf = {"SLURM_CONF": str(folder / "slurm.conf")}
        self.hosts = {name: stack.enter_context(Host(name, folder, **conf)) for name in ADDRESSES}
        self.head = self.hosts["head"]

    def jobs(self, *filters, fields="%i"):
        """Of the workers' partition."""
        words = ["squeue", "--noheader", "--partition=work", f"--format={fields}", *filters]
        return self.head.run(*words).splitlines()

    def wait_until_idle(self):
        states = ["sinfo", "--noheader", "--Node", "--partition=work,drivers", "--format=%T"]
        wait_for(lambda: self.head.attempt(*states).stdout.split() == ["idle"] * 3, pause=0.5)

    def plug(self, node, state):
        """Set a node's cable `up` or `down`."""
        self.head.run("ip", "link", "set", f"to-{node}", state)

    def join_hosts(self):
        self.head.run("ip", "link", "add", INTERFACES["head"], "type", "bridge")
        for name, host in self.hosts.items():
            interface = INTERFACES[name]
            if host is not self.head:
                # The head cannot see the node's processes, so the cable is laid from outside.
                lay_cable(self.head, f"to-{name}", host, interface)
                self.head.run("ip", "link", "set", f"to-{name}", "master", INTERFACES["head"], "up")
            host.run("ip", "address", "add", f"{ADDRESSES[name]}/24", "dev", interface)
            host.run("ip", "link", "set", interface, "up")

    def start_accounting(self):
        """Limits on submitted jobs need slurmdbd and its database."""
        data = ["--no-defaults", "--user=root", f"--datadir={self.folder}/db"]
        data += ["--innodb-log-file-size=8M", "--innodb-flush-log-at-trx-commit=0"]
        self.head.run("mariadb-install-db", *data, "--skip-test-db")
        socket = self.folder / "db.sock"
        serve = ["--bind-address=127.0.0.1", f"--socket={socket}", "--skip-grant-tables"]
        self.head.start("mariadbd", *data, *serve)
        wait_for(socket.exists)
        self.head.start("slurmdbd", "-D")
        add = ["sacctmgr", "--immediate", "add"]
        wait_for(lambda: not self.head.attempt(*add, "cluster", "sievelab").returncode, pause=0.5)
        self.head.run(*add, "qos", "two_jobs", "MaxSubmitJobsPerUser=2")
        self.head.run(*add, "qos", "wide", "MinTRESPerJob=cpu=2")
        allow = ["modify", "user", "root", "set", "qos+=two_jobs,wide"]
        self.head.run("sacctmgr", "--immediate", *allow)

    def start_annex(self):
        """A second cluster, with the first's settings but for ANNEX_CONF."""
        own = ANNEX_CONF.format(self.folder)
        keys = "|".join(re.findall(r"^\w+=", own, re.MULTILINE))
        shared = re.sub(rf"(?m)^({keys}).*\n", "", SLURM_CONF.format(self.folder))
        for name in ("state", "spool"):
            (self.folder / "annex" / name).mkdir(parents=True)
        conf = self.folder / "annex/slurm.conf"
        conf.write_text(shared + own)
        self.head.run("sacctmgr", "--immediate", "add", "cluster", "annex")
        self.head.start("slurmctld", "-D", "-c", SLURM_CONF=str(conf))
        self.hosts["node2"].start("slurmd", "-D", "-N", "node2", SLURM_CONF=str(conf))
        states = ["sinfo", "--clusters=annex", "--noheader", "--format=%T"]
        wait_for(lambda: "idle" in self.head.attempt(*states).stdout, pause=0.5)

    def start(self):
        folder = self.folder
        for name in ("state", "scratch", *(f"spool-{host}" for host in self.hosts)):
            (folder / name).mkdir()
        for name, text, mode in [
            ("slurm.conf", SLURM_CONF, 0o644),
            ("slurmdbd.conf", SLURMDBD_CONF, 0o600),
            ("prolog", "#!/bin/sh\necho export SLURM_TMPDIR={0}/scratch\n", 0o755),
        ]:
            (folder / name).write_text(text.format(folder))
            (folder / name).chmod(mode)
        self.join_hosts()
        self.head.run("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        self.head.start(
            "munged", "--foreground", "--force", f"--socket={folder}/munge.sock", *files
        )
        wait_for((folder / "munge.sock").exists)
        self.start_accounting()
        self.head.start("slurmctld", "-D", "-c")
        for name, host in self.hosts.items():
            host.run("mount", "--types=tmpfs", "scratch", self.scratch)
            host.start("slurmd", "-D", "-N", name)
        self.wait_until_idle()


def lay_cable(first, first_name, second, second_name):
    ends = [
        ["name", name, "netns", str(host.pid)]
        for host, name in ((first, first_name), (second, second_name))
    ]
    command = ["ip", "link", "add", *ends[0], "type", "veth", "peer", *ends[1]]
    subprocess.run(["unshare", "--net", *command], env=first.env, check=True)


@contextmanager
def slurm_site(folder):
    require("slurmctld", "slurmd", "slurmdbd", "sbatch", "munged", "mariadbd")
    with ExitStack() as stack:
        site = Site(folder, stack)
        site.start()
        yield site

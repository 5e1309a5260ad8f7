import subprocess
import sys

import psutil

from tests.support import is_alive

GRANDCHILD = """
import os, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
print(os.getpid(), flush=True)
time.sleep(600)
"""
CHILD = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {GRANDCHILD!r}])"
PARENT = f"""
import subprocess, sys
from pipeline.orchestration.supervisor import Descendants

child = subprocess.Popen([sys.executable, "-c", {CHILD!r}])
descendants = Descendants()
input()
descendants.refresh()
child.kill()
child.wait()
descendants.kill()
"""


def test_an_orphan_that_ignores_sigterm_is_killed_too():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PARENT], text=True, **pipes) as parent:
        grandchild = psutil.Process(int(parent.stdout.readline()))
        print(file=parent.stdin, flush=True)
        assert parent.wait() == 0
    assert not is_alive(grandchild)

"""Installs uv into a folder, even where Python came without pip, as it does on Debian."""

import hashlib
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import urlopen

PIP_PAGE = "https://pypi.org/simple/pip/"
PIP_WHEEL = "pip-25.2-py3-none-any.whl"


def pip_command(scratch: Path) -> list[str]:
    if find_spec("pip"):
        return [sys.executable, "-m", "pip"]
    with urlopen(PIP_PAGE, timeout=60) as page:
        link = re.search(rf'href="([^"]*{PIP_WHEEL})#sha256=(\w+)"', page.read().decode())
    if not link:
        sys.exit("pip was not found on PyPI. Install uv yourself, and run make again.")
    with urlopen(urljoin(PIP_PAGE, link[1]), timeout=60) as download:
        wheel = download.read()
    if hashlib.sha256(wheel).hexdigest() != link[2]:
        sys.exit("The download of pip is damaged. Run make again.")
    (scratch / PIP_WHEEL).write_bytes(wheel)
    return [sys.executable, str(scratch / PIP_WHEEL / "pip")]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        install = ["install", "--quiet", "--upgrade", "--target", sys.argv[1], "uv"]
        sys.exit(subprocess.call([*pip_command(Path(folder)), *install]))

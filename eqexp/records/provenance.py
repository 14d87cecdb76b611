"""Which code and which machine produced a run."""

import hashlib
import os
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

import eqexp


@cache
def code_version() -> str:
    """Return the release, with the commit in a checkout, or else a digest of the source."""
    package = Path(eqexp.__file__).parent
    if (package.parent / ".git").exists():
        git = ("git", "--no-optional-locks", "-C", str(package))
        if commit := _output_of(*git, "rev-parse", "--short=12", "HEAD"):
            dirty = ".dirty" if _output_of(*git, "status", "--porcelain", ".") else ""
            return f"{eqexp.__version__}+g{commit}{dirty}"
    source = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    return f"{eqexp.__version__}+s{hashlib.sha256(source).hexdigest()[:12]}"


def package_versions() -> dict[str, str]:
    """Return the installed version of each package that eqexp requires."""
    from importlib import metadata  # only a sweep needs it, and it is slow to import

    versions = {}
    with suppress(metadata.PackageNotFoundError):  # eqexp may run from a bare checkout
        for requirement in metadata.requires("eqexp") or ():
            if "extra" not in requirement:
                name = re.split(r"[^\w.-]", requirement)[0]
                with suppress(metadata.PackageNotFoundError):
                    versions[name] = metadata.version(name)
    return versions


@cache
def hardware() -> str:
    """Return one line on the processor, the memory, the system and Python."""
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GiB, "
        f"{platform.system()}, Python {platform.python_version()}"
    )


def _processor() -> str:
    if platform.system() == "Darwin":
        return _output_of("sysctl", "-n", "machdep.cpu.brand_string") or platform.machine()
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.machine()


def _output_of(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return ""

"""Where the data that ships with eqexp lives."""

from pathlib import Path


def bundled(name: str) -> Path:
    """The folder "conf", "instances" or "analysis": inside a wheel, or at the top of a checkout."""
    package = Path(__file__).resolve().parent.parent
    packed = package / "_bundled"
    return (packed if packed.is_dir() else package.parent) / name

"""All that eqexp takes from Hydra's private modules. pyproject.toml pins Hydra's minor version.

`hydra.main` would parse instance names, hide a sweep's jobs until they run, and stop at the first
that fails, so eqexp uses the classes behind it.
"""

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path

__all__ = ["BasicSweeper", "Callbacks", "ConfigLoaderImpl", "Hydra", "create_config_search_path"]

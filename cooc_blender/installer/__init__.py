"""Finding, starting and installing the trainer. This runs before anything is installed, so it
imports only the standard library: the add-on and the scripts in `scripts/` both use it.

The zip for Blender's extension site has only the modules that find and start a trainer.
"""

from pathlib import Path

MAY_DOWNLOAD = Path(__file__).with_name("installation.py").exists()
"""False in the zip for Blender's extension site, which installs and downloads nothing."""


class InstallError(Exception):
    """The trainer cannot be installed or run. The message names the cause and any known remedy."""

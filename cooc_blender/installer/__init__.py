"""Installing the trainer. This runs before anything is installed, so it imports only the standard
library: the add-on's Install Trainer button and the scripts in `scripts/` both use it."""


class InstallError(Exception):
    """The trainer cannot be installed or run. The message names the cause and any known remedy."""

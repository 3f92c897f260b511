"""Set everything up in .venv, then run `cooc install-addon` with this script's arguments."""

import sys

from environments import project_python, run

if __name__ == "__main__":
    run([project_python(develop=False), "-m", "trainer", "install-addon", *sys.argv[1:]])

"""Set everything up in .venv, then run `cooc install-addon` with this script's arguments.

With --trainer-only it leaves Blender alone, and prints the path that the add-on's preferences need.
"""

import sys

from environments import project_python, run

if __name__ == "__main__":
    python = project_python(develop=False)
    if "--trainer-only" in sys.argv:
        print(f"The trainer is ready. Paste this into Trainer, in Cooc's preferences:\n{python}")
    else:
        run([python, "-m", "trainer", "install-addon", *sys.argv[1:]])

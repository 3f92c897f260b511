"""Write the Blender extension's zip to dist/. Needs nothing but Python."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from trainer.extension import build_extension  # noqa: E402

if __name__ == "__main__":
    print(build_extension(ROOT / "dist"))

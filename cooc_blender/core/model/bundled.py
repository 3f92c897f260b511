"""Where the models are that come with Cooc."""

from pathlib import Path

BUNDLED = Path(__file__).parents[2] / "samples"


def bundled_models() -> list[Path]:
    return sorted(BUNDLED.glob("*.cooc"))

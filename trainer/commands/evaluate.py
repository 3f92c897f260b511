"""`cooc evaluate`."""

from cooc_blender.core.model.model_file import load_model

from ..evaluation.report import FIGURES, PAGE, write_report
from . import options


def evaluate(model: options.ModelFile, output: options.Folder) -> None:
    """Test a model as the paper does, and say in plain words how good it is."""
    print("\n".join(write_report(load_model(model), model.stem, output)))
    print(f"Pictures are in {output / PAGE}, and figures in {output / FIGURES}.")

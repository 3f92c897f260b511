"""`cooc evaluate`."""

from dataclasses import replace

from cooc_blender.core.model.model_file import load_model

from ..evaluation.report import FIGURES, PAGE, write_report
from . import options


def evaluate(model: options.ModelFile, output: options.Folder) -> None:
    """Test a model as the paper does, and say in plain words how good it is."""
    loaded = load_model(model)  # The report is on what was learned, and so leaves out the residual.
    learned = replace(loaded, exemplar=replace(loaded.exemplar, residual=None))
    print("\n".join(write_report(learned, model.stem, output)))
    print(f"Pictures are in {output / PAGE}, and figures in {output / FIGURES}.")

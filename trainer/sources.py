"""What a training run learns from: its exemplar, palette and lattice."""

from dataclasses import replace

from sklearn.cluster import KMeans

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.errors import CoocError, Say
from cooc_blender.core.exemplar.exemplar import Exemplar
from cooc_blender.core.exemplar.palette import fit_palette
from cooc_blender.core.jobs.training import TrainingSpec
from cooc_blender.core.model.model import Model
from cooc_blender.core.model.model_file import is_model_file, load_model
from cooc_blender.core.model.photos import load_exemplar, with_scale, with_structure
from cooc_blender.core.preparation.faults import find_faults

from .images import read_image


def _kmeans(points: Array, k: int) -> Array:
    return KMeans(k, n_init=3, random_state=0).fit_predict(points)


def untrained_model(spec: TrainingSpec, say: Say) -> Model:
    """Load the exemplar that `spec` names, and return it as a model with palette and lattice."""
    structure = "off" if spec.preset == "paper" else spec.structure
    return with_structure(_photo_and_palette(spec, say), structure, say, spec.scale)


def _warn_of_faults(exemplar: Exemplar, say: Say) -> None:
    for photo in exemplar.photos:
        part = photo.box.slices
        for fault in find_faults(exemplar.color[part], exemplar.valid[part]):
            say(f"{photo.name}: {fault.text} See cooc prepare.")


def _photo_and_palette(spec: TrainingSpec, say: Say) -> Model:
    """Load the exemplar from photos or from a model file, and give it a palette.

    A model keeps its palette unless `spec.k` is given, so that its swatches mean the same.
    """
    if not any(map(is_model_file, spec.photos)):
        exemplar = load_exemplar(
            spec.photos, read_image, say, spec.maps, not spec.color_only, spec.scale
        )
        _warn_of_faults(exemplar, say)
        return Model(exemplar, fit_palette(exemplar, spec.k, _kmeans))
    if len(spec.photos) > 1 or spec.maps:
        raise CoocError("A model brings its own photos and maps: give it alone.")
    model = load_model(spec.photos[0])
    if spec.feature_size:
        model = with_scale(model, spec.scale, say)
    if spec.k is None:
        return model.instant
    return replace(model.instant, palette=fit_palette(model.exemplar, spec.k, _kmeans))

"""Reading the [[texture]] and [[morph]] tables of a job file, with their layers and stops."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from ..base.errors import CoocError
from ..base.limits import MAX_EXEMPLAR_SIDE
from ..base.settings import settings_of
from ..exemplar.lattice import STRUCTURES
from ..exemplar.scale import FEATURE_SIZES
from ..exemplar.statistics import CROP
from ..exemplar.swatch import MAX_GAIN, Swatch
from ..formats.export import map_paths
from ..formats.mesh_files import check_mesh_file
from ..layout.subtextures.settings import MAX_COVERAGE, AutoSettings
from ..layout.texture import Layer, Texture
from ..pipeline.morph import Morph
from ..playback.engine_files import MORPH_PRESETS
from ..sheet.steering import CONTROLS
from . import values
from .job_list import JobList
from .kinds import NOT_FOR_MORPHS, LayerSpec, MorphJob, TextureJob, TextureSpec, implied_edition
from .mask_notation import MeshMaskSpec, parse_mask
from .notation import RampSpec, parse_control
from .table import Reader, Table, choice, flag, integer, list_of, number, text


def _swatch(table: Table, read_swatch: Reader[Swatch]) -> Swatch | None:
    """Read the table's `swatch`, if it has one, with the keys that give its size and edits."""
    swatch = table.get("swatch", read_swatch, None)
    crop = table.get("crop", values.size, None)
    amounts = table.get("amounts", list_of(number(-1, 1)), ())
    settings = table.settings(Swatch)
    gains = table.get("gains", list_of(list_of(number(0, MAX_GAIN))), ())
    for key in ("crop", "amounts", "mixing", "gains"):
        if key in table and "swatch" not in table:
            table.add_problem(key, "This changes a swatch: add 'swatch' beside it.")
    return swatch and replace(
        swatch, size=crop or swatch.size, amounts=amounts, gains=gains, **settings
    )


def _auto_layout_spec(table: Table, read_swatch: Reader[Swatch]) -> AutoSettings | None:
    """Read the table's automatic layout settings, or return None if `auto_layout` is off."""
    wanted = table.get("auto_layout", flag, False)
    spec = AutoSettings(
        splits=table.get("splits", list_of(read_swatch), ()),
        coverage=table.get("coverage", list_of(number(0, MAX_COVERAGE)), ()),
        **table.settings(AutoSettings),
    )
    for key in ("splits", "coverage", *settings_of(AutoSettings)):
        if key in table and "auto_layout" not in table:
            table.add_problem(key, "This shapes an automatic layout: add 'auto_layout = true'.")
    for key in ("swatch", "like", "keep_photo", "fill"):
        if key in table and wanted:
            table.add_problem(key, "This cannot go with 'auto_layout': both give the base.")
    return spec if wanted else None


class TextureReader:
    """Adds the jobs of such tables to a list. Each model is opened once for its swatches' names."""

    def __init__(self, jobs: JobList) -> None:
        self._jobs, self._swatch_reader = jobs, cache(values.swatch_reader)

    def _mask(self, texture: TextureSpec, value: Any) -> Path | MeshMaskSpec:
        mask = parse_mask(text(value))
        if not isinstance(mask, MeshMaskSpec):
            return self._jobs.input(value)
        if texture.mesh is None:
            raise CoocError("This mask comes from a mesh: add 'mesh' to the job.")
        return mask.with_files(lambda path: self._jobs.input(str(path)))

    def _mesh(self, value: Any) -> Path:
        check_mesh_file(path := self._jobs.input(value))
        return path

    def _image_output(self, value: Any) -> Path:
        return map_paths(self._jobs.path(value), ["color"])["color"]

    def _control(self, name: str, value: Any) -> float | RampSpec:
        read_in_range = number(*CONTROLS[name].limits)
        control = parse_control(value) if isinstance(value, str) else value
        if not isinstance(control, RampSpec):
            return read_in_range(control)
        for end in control.numbers[:2]:
            read_in_range(end)
        if isinstance(control.pattern, str):
            return control
        return control._replace(pattern=self._jobs.input(str(control.pattern)))

    def _common_settings(self, table: Table, skip: tuple[str, ...] = ()) -> TextureSpec:
        """Read the settings that all stops of a morph have in common, and a texture has too."""
        if "density" in table and "mesh" not in table:
            table.add_problem("density", "This is for a mesh's surface: add 'mesh' beside it.")
        if "span" in table and "mesh" in table:
            table.add_problem("span", "This is for a square texture: on a mesh, use 'density'.")
        return TextureSpec(
            size=table.get("size", values.size, None),
            settings=Texture(
                appearance=values.appearance(table, "base_"),
                **self._jobs.defaults | table.settings(Texture, skip),
            ),
            controls={
                name: table.get(name, partial(self._control, name), kind.neutral)
                for name, kind in CONTROLS.items()
            },
            tint_color=table.get("tint_color", values.color, TextureSpec.tint_color),
            mesh=table.get("mesh", self._mesh, None),
            over=table.get("over", self._jobs.input, None),
            look=table.get("look", self._jobs.look, None),
        ).at_least(implied_edition(table))

    def _source(self, table: Table) -> Path | None:
        """Read a table's `model` or `photo`."""
        table.forbid_both("model", "photo")
        model, photo = (table.get(key, self._jobs.input, Path()) for key in ("model", "photo"))
        return photo if "photo" in table else model if "model" in table else None

    def _layer(self, table: Table, common: TextureSpec, model: Path | None) -> LayerSpec:
        source = self._source(table)
        if not (source or model):
            table.add_problem(
                "model", "This is missing: add it or 'photo', here or to the texture."
            )
        read_swatch = self._swatch_reader(source or model or Path())
        if not (source or common.over):
            table.require("swatch", lambda value: value, None)
        layer = Layer(
            _swatch(table, read_swatch) or Swatch(0, 0),
            clean=table.get("clean", read_swatch, None),
            appearance=values.appearance(table),
            **table.settings(Layer),
        )
        mask = table.get("mask", partial(self._mask, common), None)
        return LayerSpec(layer, mask, source, "swatch" not in table)

    def _with_base_and_layers(
        self, table: Table, common: TextureSpec, model: Path | None
    ) -> TextureSpec:
        """Return `common` with the base and layers that `table` describes."""
        read_swatch = self._swatch_reader(model or Path())
        table.forbid_both("swatch", "like")
        swatch, like = _swatch(table, read_swatch), table.get("like", self._jobs.input, None)
        auto = _auto_layout_spec(table, read_swatch)
        layers = []
        for layer in table.tables("layer"):
            layers.append(spec := self._layer(layer, common, model))
            common = common.at_least(
                3 if spec.source or spec.layer.is_new else implied_edition(layer)
            )
        return replace(common, base=swatch or like or auto, layers=tuple(layers)).at_least(1)

    def texture(self, table: Table) -> None:
        """Add the job of a [[texture]] table, or one job for each of its `seeds`."""
        model = self._source(table)
        bases = ("swatch", "like", "auto_layout", "keep_photo", "fill")
        has_ground = "over" in table or "look" in table
        if not model and (not has_ground or any(key in table for key in bases)):
            model = table.require("model", self._jobs.input, Path())
        spec = self._with_base_and_layers(table, self._common_settings(table), model)
        fill = table.get("fill", self._jobs.input, None)
        keep = spec.settings.keep_photo or "fill" in table
        for base in ("swatch", "like"):
            if keep and base in table:
                table.add_problem(
                    base, "The kept photo is the base: remove this, or make it a layer."
                )
        # Filling a hole leaves the photo's edges alone, unless asked.
        tile = spec.settings.tile and ("tile" in table or "fill" not in table)
        settings = replace(spec.settings, keep_photo=keep, tile=tile)
        job = TextureJob(
            label=table.label,
            model=model or spec.look or next((a.source for a in spec.layers), spec.over) or Path(),
            output=table.require("output", self._image_output, Path()),
            texture=replace(spec, settings=settings, fill=fill),
            instant=table.get("instant", flag, False),
            find_maps=not table.get("color_only", flag, False),
            max_size=table.get("max_size", integer(CROP, MAX_EXEMPLAR_SIDE), None),
            feature_size=table.get("feature_size", integer(*FEATURE_SIZES), None),
            structure=table.get("structure", choice(STRUCTURES), "auto"),
            preset=table.get("preset", values.EXPORT_PRESET, None),
            bits=table.get("bits", values.bits, 8),
            object=table.get("object", text, None),
            layer_masks=table.get("layer_masks", flag, False),
        )
        table.forbid_both("mesh", "keep_photo")
        table.forbid_both("mesh", "fill")
        table.forbid_both("seed", "seeds")
        table.forbid_both("object", "seeds")
        table.forbid_both("object", "preset")
        seeds = table.get("seeds", values.seeds, ())
        if not seeds or job.output == Path():
            self._jobs.add(table, job)
            return
        for seed in seeds:
            output = job.output.with_stem(f"{job.output.stem}_{seed}")
            texture = replace(job.texture, settings=replace(settings, seed=seed))
            label = f"{job.label}, seed {seed}"
            self._jobs.add(table, replace(job, label=label, output=output, texture=texture))

    def _stop(self, table: Table, common: TextureSpec, model: Path | None) -> TextureSpec:
        age = table.get("age", values.AGE, common.settings.age)
        common = replace(common, settings=replace(common.settings, age=age)).at_least(1)
        return self._with_base_and_layers(table, common, model)

    def morph(self, table: Table) -> None:
        """Add the job of a [[morph]] table."""
        model = self._source(table)
        lacks_ages = "look" in table and not any(key in table for key in ("stop", "from", "to"))
        has_ground = "stop" in table and ("over" in table or "look" in table)
        if not (model or has_ground or lacks_ages):
            model = table.require("model", self._jobs.input, Path())
        common = self._common_settings(table, skip=NOT_FOR_MORPHS).at_least(3 * ("preset" in table))
        table.forbid_both("stop", "from")
        table.forbid_both("stop", "to")
        stops = [self._stop(stop, common, model) for stop in table.tables("stop")]
        for key in () if lacks_ages else ("from", "to"):
            if key == "from" and "over" in table and not (key in table or "stop" in table):
                stops.append(common)
            elif "stop" not in table or key in table:
                base = table.require(key, self._swatch_reader(model or Path()), None)
                stops.append(replace(common, base=base))
        if lacks_ages:
            example = "stop = [{ age = 0 }, { age = 1 }]"
            table.add_problem("stop", f"Say between which ages the look goes: add {example}.")
        elif len(stops) < 2:
            table.add_problem("stop", "A morph needs two stops or more: add another.")
        if "preset" not in table:
            table.require("frames", lambda value: value, None)
        table.forbid_both("preset", "object")
        sources = (layer.source for stop in stops for layer in stop.layers)
        edition = max((stop.settings.edition for stop in stops), default=1)
        job = MorphJob(
            label=table.label,
            model=model or common.look or next(sources, common.over) or Path(),
            output=table.require("output", self._jobs.path, Path()),
            stops=tuple(stop.at_least(edition) for stop in stops),
            settings=Morph(stops=(), **table.settings(Morph)),
            timing=table.get("timing", partial(self._mask, common), None),
            bits=table.get("bits", values.bits, 8),
            object=table.get("object", text, None),
            start=table.get("start", values.SCENE_FRAME, 1),
            preset=table.get("preset", choice(tuple(MORPH_PRESETS)), None),
            instant=table.get("instant", flag, False),
            feature_size=table.get("feature_size", integer(*FEATURE_SIZES), None),
        )
        self._jobs.add(table, job)

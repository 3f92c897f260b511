"""Running every experiment, and writing the page and the JSON."""

import base64
import json
from dataclasses import asdict
from pathlib import Path

from jinja2 import Environment

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.color import quantize
from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.files import MARK, atomic_write, check_made_by_cooc, check_writable
from cooc_blender.core.formats.image_files.png import png_bytes
from cooc_blender.core.model.model import Model

from .experiments import Experiments
from .verdict import judge, overall

_TEMPLATE = Path(__file__).with_name("report.html")
PAGE, FIGURES = "index.html", "evaluation.json"


def _data_url(image: Array) -> str:
    return "data:image/png;base64," + base64.b64encode(png_bytes(quantize(image))).decode()


def write_report(model: Model, name: str, folder: Path) -> list[str]:
    """Evaluate `model`, write the page and the JSON into `folder`, and return lines to print."""
    facts = model.training
    if facts is None:
        raise CoocError(f"{name} has not been trained, so there is nothing to test: train it.")
    check_made_by_cooc([folder / PAGE, folder / FIGURES])
    check_writable(folder / PAGE)
    experiments = Experiments(model, facts.held_out)
    results = {
        "fidelity": experiments.fidelity(),
        "diversity": experiments.diversity(),
        "novelty": experiments.novelty(),
        "stability": experiments.stability(),
        "interpolation": experiments.interpolation(),
    }
    figures = {title: result.figures for title, result in results.items()}
    findings = judge(figures, facts)
    all_findings = [finding for group in findings.values() for finding in group]
    grade, summary = overall(all_findings)
    advice = list(dict.fromkeys(finding.advice for finding in all_findings if finding.advice))

    templates = Environment(autoescape=True)
    templates.filters["data_url"] = _data_url
    page = templates.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        software=MARK.decode(),
        name=name,
        facts=facts,
        grade=grade,
        summary=summary,
        advice=advice,
        overview=experiments.overview(),
        results=results,
        findings=findings,
    )
    described = {
        "software": MARK.decode(),
        "model": name,
        "grade": grade,
        "held_out": bool(facts.held_out),
        "crops": experiments.boxes,
        **figures,
        "findings": [asdict(finding) for finding in all_findings],
    }
    for file_name, text in ((PAGE, page), (FIGURES, json.dumps(described, indent=2))):
        with atomic_write(folder / file_name) as file:
            file.write(text.encode())
    return [summary, *(f"  {one.question} {one.answer}" for one in all_findings), *advice]

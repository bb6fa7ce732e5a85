"""A Casal2 model as an assessment of the age model."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from baranov.formats.casal2.blocks import ASIDE, Blocks, Cell
from baranov.formats.casal2.estimates import read_estimates, read_values
from baranov.formats.casal2.observations import translate_observations
from baranov.formats.casal2.partition import Cycle, Partition
from baranov.formats.casal2.population import translate_growth, translate_mortality, translate_structure
from baranov.formats.casal2.recruitment import translate_penalties, translate_recruitment
from baranov.formats.casal2.syntax import read_blocks
from baranov.formats.casal2.translator import Translator, resolve
from baranov.formats.translation import Refusals, Translation

# They change the objective only if something names them.
_NAMED = {"selectivity", "process", "penalty", "derived_quantity", "catchability", "ageing_error", "age_length"}
_NAMED |= {"length_weight", "time_step", "initialisation_phase"}


def translate(path: Path, parameters: Path | None) -> Translation:
    """`path` is the root file, and `parameters` a file of estimates."""
    refusals, read_results = Refusals(), None if parameters is None else partial(read_values, path=parameters)
    with refusals.gathering():
        return translate_blocks(read_blocks(path, refusals), Translation("Casal2"), path, {}, read_results)


def translate_blocks(
    blocks: Blocks,
    result: Translation,
    path: Path,
    aliases: dict[str, list[Cell]],
    read_results: Callable[[Translator], None] | None,
) -> Translation:
    folders = [
        folder.name for folder in path.resolve().parents if folder.name.lower() not in ("run", "casal", "casal2")
    ]
    result.document |= {"title": folders[0] or path.stem, "model": "age"}
    t = Translator(blocks, result, Partition(blocks), Cycle(blocks), aliases)
    read_estimates(t)
    if read_results is not None:
        read_results(t)
    translate_structure(t)
    translate_mortality(t)
    translate_recruitment(t)
    translate_observations(t)
    translate_penalties(t)
    translate_growth(t)
    used = resolve(t) | t.labels.keys()
    for block in (block for block in blocks.every if not block.is_used and block.kind not in ASIDE | _NAMED):
        blocks.refusals.add(block.place, "tagging" if "tag" in block.kind else f"the block @{block.kind}")
    blocks.refuse_unread()
    _account_for_estimates(t, used)
    _tell_the_rest(t)
    return t.result


def _account_for_estimates(t: Translator, used: set[Cell]) -> None:
    """One that the translation took for a fixed number is refused. One that nothing rests on is left out."""
    idle, roots = [], {cell.root for cell in used}
    for block in t.blocks.every:
        for key, cell in block.every_cell:
            # Categories that share an M are given its one cell.
            if cell in used or (key == "m" and cell.root in roots) or not (cell.root.prior or cell.varying):
                continue
            # A curve's values for ages that the model lacks, and what a transformation stands in for.
            if block.is_used and block.kind != "parameter_transformation" and key != "v":
                t.blocks.refusals.add(cell.place, f"an estimate of {key} in {block}, or its change over time")
            idle += [] if cell.root in roots else [cell.name]
    if idle:
        t.result.passes_over(f"Estimated parameters on which nothing depends: {', '.join(dict.fromkeys(idle))}.")


def _tell_the_rest(t: Translator) -> None:
    blocks, result = t.blocks, t.result
    if unused := [str(block) for block in blocks.every if not block.is_used and block.kind in _NAMED]:
        result.passes_over(f"Blocks that nothing in the fit names: {', '.join(unused)}.")
    if aside := sorted({f"@{block.kind}" for block in blocks.every if block.kind in ASIDE}):
        result.passes_over(
            f"The phases of estimation, and the settings for reports, searches and projections: {', '.join(aside)}."
        )
    result.differs(
        "Expected proportions have no floor, and curves are not rounded to 0 or 1 in their tails. This changes the fit "
        "only where the data have fish that the model hardly expects."
    )
    result.differs(
        "MSY is found by this model's own rules. Future year classes are lognormal, with the spread of their prior "
        "unless `[projection]` gives another. Set `[reference_points]` and `[projection]` before you give advice."
    )

"""A Casal2 model as an assessment of the age model."""

from collections.abc import Callable
from pathlib import Path

from baranov.formats.casal2.blocks import Blocks, Cell
from baranov.formats.casal2.estimates import read_estimates, read_values
from baranov.formats.casal2.observations import translate_observations
from baranov.formats.casal2.partition import Cycle, Partition
from baranov.formats.casal2.population import translate_growth, translate_mortality, translate_structure
from baranov.formats.casal2.recruitment import translate_penalties, translate_recruitment
from baranov.formats.casal2.syntax import read_blocks
from baranov.formats.casal2.translator import Translator, resolve
from baranov.formats.translation import Refusals, Translation

# They never change the objective.
_ASIDE = {"report", "minimiser", "mcmc", "profile", "assert", "project", "simulate"}
# They do so only if something names them.
_NAMED = {"selectivity", "process", "penalty", "derived_quantity", "catchability", "ageing_error", "age_length"}
_NAMED |= {"length_weight", "time_step", "initialisation_phase"}


def translate(path: Path, parameters: Path | None) -> Translation:
    """`path` is the root file, and `parameters` a file of estimates."""
    blocks = read_blocks(path, Refusals())
    return translate_blocks(
        blocks, Translation("Casal2"), path, {}, None if parameters is None else lambda t: read_values(t, parameters)
    )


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

    for block in (block for block in blocks.every if not block.is_used and block.kind not in _ASIDE | _NAMED):
        blocks.refusals.add(block.place, f"the block @{block.kind}")
    blocks.refuse_unread()
    idle = []
    for owner, cell in (
        (block, cell) for block in blocks.every for cell in block.every_cell if cell.prior and cell not in used
    ):
        if owner.is_used and owner.kind not in ("parameter_transformation", "selectivity") and cell.same is None:
            blocks.refusals.add(cell.place, f"an estimate of this value of {owner}")
        idle.append(cell.name)
    blocks.refusals.check()
    if idle:
        result.passes_over(f"Estimated parameters on which nothing depends: {', '.join(dict.fromkeys(idle))}.")
    if unused := [str(block) for block in blocks.every if not block.is_used and block.kind in _NAMED]:
        result.passes_over(f"Blocks that nothing in the fit names: {', '.join(unused)}.")
    if aside := sorted({f"@{block.kind}" for block in blocks.every if block.kind in _ASIDE}):
        result.passes_over(
            f"The settings for reports, searches and projections: {', '.join(aside)}. State your scenarios under "
            "[projection]."
        )
    result.differs(
        "Expected proportions have no floor, and curves are not rounded to 0 or 1 in their tails. This changes the "
        "fit only where the data have fish that the model hardly expects."
    )
    result.differs(
        "MSY is found by this model's own rules, and future year classes are lognormal with the spread of their prior. "
        "Check `[reference_points]` and `[projection]` before you give advice."
    )
    return result

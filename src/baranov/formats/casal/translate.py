"""A CASAL model as an assessment of the age model."""

from pathlib import Path

from baranov.formats.casal.estimation import restate_estimation
from baranov.formats.casal.population import restate_population
from baranov.formats.casal.restating import Restatement
from baranov.formats.casal.syntax import arguments, read_commands
from baranov.formats.casal2.blocks import Blocks
from baranov.formats.casal2.estimates import read_values
from baranov.formats.casal2.translate import translate_blocks
from baranov.formats.translation import Place, Refusals, Translation

# They never change the objective, or do so only if something names them.
_ASIDE = {"MCMC", "profile", "selectivity", "maturity_props", "maturation", "q", "migration"}


def translate(path: Path, parameters: Path | None) -> Translation:
    """`path` is population.csl, beside which estimation.csl must be. Both names may start with the same prefix."""
    if not path.name.lower().endswith("population.csl"):
        raise Place(str(path)).error("is not a population.csl. Give that one of CASAL's files.")
    refusals, result = Refusals(), Translation("CASAL")
    commands = Blocks(refusals, str(path))
    for file in (path, path.with_name(f"{path.name[: -len('population.csl')]}estimation.csl")):
        read_commands(file, commands)
    r = Restatement(commands, arguments(commands), Blocks(refusals, str(path)), result)
    for command in (one for one in commands.every if one.kind.startswith("tag")):
        refusals.add(command.place, "tagging")
    restate_population(r)
    restate_estimation(r)
    for command in (
        one for one in commands.every if not one.is_used and one.kind not in _ASIDE and not one.kind.startswith("tag")
    ):
        refusals.add(command.place, f"the command @{command.kind}")
    for key in r.settings.entries.keys() - r.settings.asked - {"q_method", "n_quant"}:
        refusals.add(r.settings.at(key), "tagging" if "tag" in key else f"the command @{key}")
    commands.refuse_unread()
    if unused := [str(one) for one in commands.every if not one.is_used]:
        result.passes_over(f"Commands that nothing in the fit uses: {', '.join(unused)}.")
    result.passes_over("output.csl, the phases of estimation, and the randomisation of future year classes.")
    return translate_blocks(
        r.blocks,
        result,
        path,
        r.aliases,
        None if parameters is None else lambda t: read_values(t, parameters, with_lengths=True),
    )

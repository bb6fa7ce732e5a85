"""A CASAL model as an assessment of the age model."""

from functools import partial
from pathlib import Path

from baranov.formats.casal.estimation import restate_estimation
from baranov.formats.casal.population import restate_population
from baranov.formats.casal.restating import Restatement
from baranov.formats.casal.syntax import arguments, read_commands
from baranov.formats.casal2.blocks import Blocks
from baranov.formats.casal2.estimates import read_values
from baranov.formats.casal2.translate import translate_blocks
from baranov.formats.translation import Place, Refusals, Translation, find_file

# They never change the objective, or do so only if something names them.
_ASIDE = {"MCMC", "profile", "selectivity", "maturity_props", "maturation", "q", "migration"}
# With these arguments, they ask for nothing.
_HARMLESS = {"n_tags": ("0",), "n_growthpaths": ("1",)} | dict.fromkeys(
    ("weightless_model", "use_mean_YCS"), ("0", "f", "false")
)


def translate(path: Path, parameters: Path | None) -> Translation:
    """`path` is population.csl, beside which estimation.csl must be. Both names may start with the same prefix."""
    if not path.name.lower().endswith("population.csl"):
        raise Place(str(path)).error("is not a population.csl. Give that one of CASAL's files.")
    refusals, result = Refusals(), Translation("CASAL")
    with refusals.gathering():
        commands, start = Blocks(refusals, str(path)), len(path.name) - len("population.csl")
        for file in (path, find_file(path.parent, f"{path.name[:start]}estimation.csl")):
            read_commands(file, commands)
        r = Restatement(commands, arguments(commands), Blocks(refusals, str(path)), result)
        for command in (one for one in commands.every if one.kind.startswith("tag")):
            refusals.add(command.place, "tagging")
        restate_population(r)
        restate_estimation(r)
        _refuse_the_rest(r)
        read_results = None if parameters is None else partial(read_values, path=parameters, with_lengths=True)
        return translate_blocks(r.blocks, result, path, r.aliases, read_results)


def _refuse_the_rest(r: Restatement) -> None:
    commands, refusals = r.commands, r.commands.refusals
    for command in commands.every:
        if not (command.is_used or command.kind in _ASIDE or command.kind.startswith("tag")):
            refusals.add(command.place, f"the command @{command.kind}")
    for key in r.settings.entries.keys() - r.settings.asked - {"q_method", "n_quant"}:
        if " ".join(r.settings.words(key)).lower() not in _HARMLESS.get(key, ()):
            refusals.add(r.settings.at(key), "tagging" if "tag" in key else f"the command @{key}")
    commands.refuse_unread()
    if unused := [str(one) for one in commands.every if not one.is_used]:
        r.result.passes_over(f"Commands that nothing in the fit uses: {', '.join(unused)}.")
    r.result.passes_over("output.csl, and the phases of estimation.")

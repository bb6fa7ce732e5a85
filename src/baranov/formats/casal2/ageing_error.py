"""A Casal2 model's ageing error."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from baranov.formats.casal2.blocks import Block
from baranov.formats.casal2.translator import Translator


def translate_ageing_error(t: Translator, block: Block) -> None:
    ages = np.array(t.partition.ages)
    affected = (ages >= block.whole("k", 0))[:, None]
    if block.type == "normal" and t.result.program == "CASAL":
        t.result.differs(
            "Fish that are read as younger than the youngest age are counted at it, as in Casal2. CASAL may lose them. "
            "This slightly raises the first bin of a composition that starts at that age."
        )
    if block.type == "normal" and affected.all():
        t.section("ageing_error")["cv"] = block.number("cv")
        return
    if block.type == "normal":
        edges = np.array([-np.inf, *(ages[1:] - 0.5), np.inf])
        matrix = np.diff(ndtr((edges - ages[:, None]) / np.maximum(block.number("cv") * ages[:, None], 1e-9)))
    elif block.type == "off_by_one":
        younger, older, place = block.number("p1"), block.number("p2"), np.arange(len(ages))
        steps = ((-1, younger), (0, 1 - younger - older), (1, older))
        matrix = np.sum(
            [share * (np.clip(place + step, 0, place[-1])[:, None] == place) for step, share in steps], axis=0
        )
    elif block.type == "data":
        rows = [row.numbers() for row in block.table("data")]
        if {len(rows), *map(len, rows)} != {len(ages)}:
            raise block.place.error(f"needs a row and a column for each of the {len(ages)} ages. Correct its table.")
        matrix = np.array(rows)
    else:
        t.blocks.refuse(block, f"ageing error of the type {block.type}", "type")
        return
    matrix = np.where(affected, matrix, np.eye(len(ages)))
    if matrix.min() < 0 or np.abs(matrix.sum(axis=1) - 1).max() > 0.02:
        t.blocks.refusals.add(block.place, "ageing error whose chances for a true age do not sum to about one")
    true, read = np.nonzero(matrix)
    columns = {"true_age": ages[true], "read_age": ages[read], "probability": matrix[true, read]}
    t.result.add_rows("ageing_error", pd.DataFrame(columns))

import copy

import pytest

import baranov
from baranov.config.variants import read_grid, read_variants
from baranov.models.variants import cells_of, named_variant, variants_of
from stocks import ROOT, small_stock, uniform


def variant(change, **stated):
    settings, tables = small_stock()
    settings["recruitment"]["b0"] = {"prior": "lognormal", "mean": 1e4, "cv": 1.0}
    base = baranov.from_frames(settings | stated | {"variants": {"v": change}}, **tables)
    return named_variant(base, "v")


def test_a_variant_is_the_file_edited_by_hand():
    settings, tables = small_stock()
    edited = copy.deepcopy(settings)
    edited["recruitment"]["steepness"] = 0.6
    edited["fleets"]["line"]["selectivity"] = {"form": "logistic", "a50": 3, "ato95": 1}
    edited["fleets"]["trawl"]["selectivity"]["a50"] = 3
    del edited["fleets"]["trawl"]["composition"]
    change = {
        "remove": ["fleets.trawl.composition"],
        "recruitment": {"steepness": 0.6},
        "fleets": {"line": edited["fleets"]["line"], "trawl": {"selectivity": {"a50": 3}}},
    }
    base = baranov.from_frames(settings | {"variants": {"v": change}}, **tables)
    assert named_variant(base, "v").data.fingerprint == baranov.from_frames(edited, **tables).data.fingerprint
    assert (
        base.data.fingerprint
        == baranov.from_frames(settings, **tables).data.fingerprint
        != named_variant(base, "v").data.fingerprint
    )


def test_a_new_prior_replaces_the_old_and_a_key_of_it_edits_it():
    assert (
        str(variant({"recruitment": {"b0": uniform(9e3, 5e4)}}).data.priors["b0"]) == "uniform(lower 9000, upper 50000)"
    )
    assert str(variant({"recruitment": {"b0": {"cv": 0.2}}}).data.priors["b0"]) == "lognormal(mean 10000, cv 0.2)"


def test_a_variant_may_name_another_data_file(tmp_path):
    small_stock()[1]["index"].assign(value=7.0).to_csv(tmp_path / "other.csv", index=False)
    [index] = variant({"data": {"index": str(tmp_path / "other.csv")}}).data.indices
    assert (index.observed == 7).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"recruitment": {"stepness": 0.6}}, "with 'v', key recruitment: unknown key 'stepness'. Did you mean"),
        ({"remove": ["indices.servey"]}, "variants.v.remove: .* no 'servey' there. Did you mean 'survey'"),
        ({"remove": "indices"}, "should be a list"),
        ({}, "changes nothing"),
        (0.6, "should be a table"),
        ({"data": {"index": "absent.csv"}}, "absent.csv"),
    ],
)
def test_a_faulty_variant_is_named(change, message):
    with pytest.raises(baranov.InputError, match=message):
        variant(change)


def test_cells_are_every_combination_with_the_product_of_their_weights():
    variants = read_variants({"m": {"biology": {"mortality_multiplier": 2}}}, "file")
    axes = {
        "h": {"low": {"recruitment": {"steepness": 0.6}, "weight": 1}, "base": {"weight": 3}},
        "m": {"base": {}, "high": {"variant": "m"}},
    }
    cells = read_grid(axes, variants, "file")
    assert {cell.name: cell.weight for cell in cells} == {
        "h low, m base": 1 / 8,
        "h low, m high": 1 / 8,
        "h base, m base": 3 / 8,
        "h base, m high": 3 / 8,
    }
    assert [key for change in cells[1].changes for key in change.keys] == [
        ("recruitment", "steepness"),
        ("biology", "mortality_multiplier"),
    ]


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"a": {"x": {"harvest": {"cap": 0.5}}}, "b": {"y": {"remove": ["harvest"]}}}, "a and b both set harvest"),
        ({"a": {"x": {"weight": 1}, "y": {}}}, "no weight to y"),
        ({"a": {"x": {"weight": -1}}}, "above zero"),
        ({"a": {"x": {"variant": "none"}}}, "there is no 'none'"),
        ({"a": {}}, "one table for each level"),
        ({str(axis): {str(level): {} for level in range(10)} for axis in range(9)}, "over the limit"),
    ],
)
def test_a_faulty_grid_is_named(axes, message):
    with pytest.raises(baranov.InputError, match=message):
        read_grid(axes, {}, "file")


def test_check_reads_the_demos_variants_and_grid(command):
    file = ROOT / "case_studies/bigeye/assessment.toml"
    status, printed = command("check", file)
    base = baranov.load(file)
    assert status == 0
    assert f"Variants: {', '.join(variants_of(base))}" in printed and f"Grid: {len(cells_of(base))} cells" in printed

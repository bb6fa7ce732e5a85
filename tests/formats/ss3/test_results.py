"""Small models, imported and evaluated, against the plain calculation."""

import numpy as np
import pytest
from scipy.special import expit

import baranov
from formats.ss3.plain import AGES, MIDDLES, TRAWL, WEIGHT, Plain
from formats.ss3.small import CATCH, DEVIATIONS, GROWTH, YEARS, line, lines, rows, write, write_par

SURVEYED, Q = [2003, 2005, 2007], np.exp(-0.5)


def evaluated(folder, **changes):
    starter, par = write(folder, **changes), write_par(folder, **changes)
    return baranov.evaluate(baranov.import_model(starter, folder / "out", parameters=par), folder / "out/values.csv")


def expected(found, series):
    return found.expected.loc[found.expected["series"] == series, "expected"].to_numpy()


def assert_same_stock(found, plain, lag=0):
    np.testing.assert_allclose(found.values["ssb"].sel(year=YEARS), [plain.ssb[year] for year in YEARS], rtol=2e-5)
    recruits = [1000 * plain.recruits[year - lag] for year in YEARS[lag:]]
    np.testing.assert_allclose(found.values["recruits"].sel(year=YEARS[lag:]), recruits, rtol=2e-5)


def survey(plain, month, by_length=WEIGHT, years=SURVEYED):
    return np.array([(plain.alive(year, month)[:, 1:] @ (plain.key_in(month) @ by_length)[1:]).sum() for year in years])


@pytest.mark.parametrize(("error", "adjusted"), [(0, 1), (1, 0)])
def test_one_season_with_a_floating_catchability(tmp_path, error, adjusted):
    setup = rows(f"2 1 0 0 {adjusted} 1", width=6)
    found, plain = evaluated(tmp_path, units=f"1 1 0 0\n2 1 {error} 0", q_setup=setup, q=line(0)), Plain()
    assert_same_stock(found, plain)
    weights, biomass = np.array([0.2, 0.3, 0.2]) ** -2, survey(plain, 7)
    log_q = (weights @ np.log([900, 700, 800] / biomass) + adjusted * 3 / 2) / weights.sum()
    np.testing.assert_allclose(expected(found, "Survey_index"), np.exp(log_q) * biomass, rtol=1e-5)


def test_recruits_that_settle_in_the_next_year_and_the_indices_of_them(tmp_path):
    found = evaluated(
        tmp_path,
        spawning="7",
        fleets="4\n1 -1 1 1 0 Trawl\n3 1 1 1 0 Eggs\n3 1 1 1 0 Deviations\n3 1 1 1 0 Recruits",
        units="1 1 0 0\n2 30 0 0\n3 31 0 0\n4 33 0 0",
        index=rows(*(f"{year} 8 {fleet} 5 0.2" for fleet in (2, 3, 4) for year in [2001, *SURVEYED]), width=5),
        q_setup=rows("2 1 0 0 0 0", "3 1 0 0 0 0", "4 2 2 0 0 0", width=6),
        q=line(-0.5, 1, -5, 5) + lines(0.2, 0),
        by_length="1 0 0 0\n" + "0 0 0 0\n" * 3,
        by_age="0 0 0 0\n" * 4,
    )
    plain, years = Plain(spawning=7), [2001, *SURVEYED]
    assert_same_stock(found, plain, lag=1)
    np.testing.assert_allclose(expected(found, "Eggs_index"), [Q * plain.ssb[year] for year in years], rtol=1e-5)
    np.testing.assert_allclose(expected(found, "Recruits_index"), [Q * plain.recruits[y] for y in years], rtol=3e-4)
    deviations = np.array([DEVIATIONS.get(year, 0) for year in years])
    np.testing.assert_allclose(expected(found, "Deviations_index"), np.exp(0.2 + deviations), rtol=1e-4)


@pytest.mark.parametrize(("seasons", "shares"), [("1 12", (1.0,)), ("2 6 6", (0.5, 0.5))])
def test_recruits_that_settle_in_the_season_of_a_late_spawning(tmp_path, seasons, shares):
    found = evaluated(
        tmp_path,
        seasons=seasons,
        spawning="3",
        settlement="4 1 1 0\n1 5 1 0",
        sexes="2",
        offsets="2",
        mortality=line(0.3, 2, 0.1, 0.6),
        male=lines(0.25, 0, 0, 0, 0, 0) + "".join(GROWTH.splitlines(True)[-2:]),
    )
    plain = Plain(shares, spawning=3, settlement=5, mortality=(0.3, 0.3 * np.exp(0.25)))
    assert_same_stock(found, plain)
    np.testing.assert_allclose(expected(found, "Survey_index"), Q * survey(plain, 7), rtol=1e-5)


def test_discards_in_seasons_and_a_survey_that_copies_the_retention(tmp_path):
    found = evaluated(
        tmp_path,
        seasons="2 3 9",
        catch=rows(*(f"{year} 0 1 {catch} 0.05" for year, catch in CATCH.items()), width=5),
        discards="1\n1 1 -2\n" + rows("2004 8 1 30 0.3", width=5),
        body_size="1 30\n" + rows("2004 8 1 1 2 0.3 0.2", width=7),
        by_length="1 2 0 0\n0 -1 0 0",
        selectivity=lines(30, 8, 33, 2, 1.5, 0, -100, 1, 0.4, 0),
    )
    kept, catch = expit(1.5) * expit((MIDDLES - 33) / 2), {(y, s): CATCH[y] / 2 for y in YEARS for s in (0, 1)}
    plain = Plain((0.25, 0.75), retention=kept, discard_mortality=0.4, catch=catch)
    assert_same_stock(found, plain)
    np.testing.assert_allclose(expected(found, "Survey_index"), Q * survey(plain, 7, WEIGHT * kept), rtol=1e-5)
    discarded = plain.f[2004, 1] * plain.exposed(2004, 1)[0] @ plain.key(1, True) * TRAWL * (1 - kept)
    assert expected(found, "Trawl_discards_index") == pytest.approx(discarded @ WEIGHT, rel=1e-5)
    assert expected(found, "Trawl_size_index") == pytest.approx(discarded @ WEIGHT / discarded.sum(), rel=1e-5)


def test_empirical_weights_keep_length_selectivity_out_of_the_catch_alone(tmp_path):
    output, landed, seen = 0.2 * AGES, 0.1 + 0.25 * AGES, 0.05 + 0.3 * AGES
    given = [(-2001, -2, output), (-2001, 1, landed), (2003, 2, seen), (2005, 2, 2 * seen)]
    table = (f"{year} 1 1 1 1 {fleet} {' '.join(map(str, values))}" for year, fleet, values in given)
    (tmp_path / "wtatage.ss").write_text("6\n" + rows(*table, width=13))
    found = evaluated(
        tmp_path,
        empirical="1",
        index=rows("2003 7 2 900 0.2", "2005 10 2 700 0.3", width=5),
        lengths="1\n" + "-1 0 0 0 0 0 1\n" * 2 + "3 20 30 40\n" + rows("2004 7 1 0 0 50 1 2 3", width=9),
        by_age="11 0 0 0\n10 0 0 0",
        selectivity=lines(30, 8, 2.1, 6),
    )
    plain = Plain(empirical=(1.0 * (AGES >= 2), landed, output))
    assert_same_stock(found, plain)
    assert expected(found, "Survey_month7_index") == pytest.approx(Q * plain.alive(2003, 7)[0, 1:] @ seen[1:], rel=1e-5)
    biomass = plain.alive(2005, 10)[0, 1:] @ (2 * seen[1:])
    assert expected(found, "Survey_month10_index") == pytest.approx(Q * biomass, rel=1e-5)
    lengths = np.add.reduceat((plain.exposed(2004, 0)[0] * (AGES >= 2)) @ plain.key(0, True) * TRAWL, [0, 2, 3])
    np.testing.assert_allclose(expected(found, "Trawl_length_composition"), lengths / lengths.sum(), rtol=1e-5)

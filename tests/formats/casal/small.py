"""One small, invented model in both syntaxes, and worked out year by year.

Two sexes live and mature at home. Mature fish go to a spawning ground in the second step, and return in the first.
"""

import numpy as np
from scipy.special import ndtr

YEARS, AGES = range(2001, 2007), np.arange(1, 7)
CATCH = {"trawl": [0, 300, 500, 400, 300, 200], "line": [100, 100, 200, 200, 0, 100]}
YCS = [1, 1.4, 0.7, 1.2, 0.9, 1]

CASAL2 = """@model
start_year 2001
final_year 2006
min_age 1
max_age 6
age_plus true
initialisation_phases start
time_steps summer winter

@categories
format area.sex.maturity
names home.male,female.immature,mature ground.male,female.mature
age_lengths males*2 females*2 males females

@initialisation_phase start
type derived

@time_step summer
processes ageing recruitment maturing return mortality

@time_step winter
processes run mortality

@process ageing
type ageing
categories *

@process recruitment
type recruitment_beverton_holt
categories format=home.*.immature
proportions 0.4 0.6
b0 8000
steepness 0.8
ssb ssb
recruitment_multipliers 1*6
standardise_years 2002:2004

@process maturing
type transition_category
from home.male,female.immature
to home.male,female.mature
proportions 1
selectivities maturing

@process return
type transition_category
from area=ground
to format=home.*.mature
proportions 1
selectivities One

@process run
type transition_category
from format=home.*.mature
to area=ground
proportions 0.8
selectivities One

@process mortality
type mortality_instantaneous
categories sex=male sex=female
m 0.3*3 0.2*3
time_step_proportions 0.75 0.25
relative_m_by_age One
table catches
year trawl line
2001 0 100
2002 300 100
2003 500 200
2004 400 200
2005 300 0
2006 200 100
end_table
table method
method category selectivity u_max time_step penalty
trawl format=home.male.* trawl_male 0.7 summer none
trawl format=home.female.* trawl_female 0.7 summer none
line area=ground One 0.7 winter none
end_table

@derived_quantity ssb
type biomass
time_step winter
categories area=ground
selectivities One

@selectivity One
type constant
c 1

@selectivity maturing
type logistic_producing
l 2; h 5; a50 3; ato95 1.5

@selectivity trawl_male
type double_normal
mu 3; sigma_l 1; sigma_r 4; alpha 1.3

@selectivity trawl_female
type logistic
a50 2.5; ato95 1

@age_length males
type von_bertalanffy
linf 60; k 0.4; t0 -0.5; cv_first 0.1
time_step_proportions 0 0.5
length_weight weight

@age_length females
type von_bertalanffy
linf 70; k 0.3; t0 -0.5; cv_first 0.1
time_step_proportions 0 0.5
length_weight weight

@length_weight weight
type basic
units kgs
a 1e-5; b 3

@catchability q
type nuisance
lower_bound 0.01; upper_bound 10

@additional_prior q
type uniform_log
parameter catchability[q].q

@observation survey
type biomass
time_step summer
time_step_proportion 0.4
categories format=home+.*.*
selectivities One
catchability q
likelihood lognormal
process_error 0.1
years 2002 2005
table obs
2002 6000 0.2
2005 5000 0.3
end_table

@observation ages
type process_removals_by_age
method_of_removal trawl
categories home.male.immature+home.male.mature home.female.immature+home.female.mature
min_age 2; max_age 4
ageing_error reading
likelihood multinomial
years 2004
table obs
2004 0.1 0.2 0.2 0.1 0.1 0.3
end_table
table error_values
2004 50
end_table

@ageing_error reading
type normal
cv 0.15

@estimate b0
parameter process[recruitment].b0
type uniform_log
lower_bound 2000; upper_bound 50000

@estimate ycs
parameter process[recruitment].recruitment_multipliers{2002:2005}
type lognormal
mu 1; cv 0.6; lower_bound 0.01; upper_bound 100

@estimate a50
parameter selectivity[maturing].a50
type normal
mu 3; cv 0.1; lower_bound 1; upper_bound 5
"""
CASAL2_ESTIMATES = """process[recruitment].b0 process[recruitment].recruitment_multipliers{2002} \
process[recruitment].recruitment_multipliers{2003} process[recruitment].recruitment_multipliers{2004} \
process[recruitment].recruitment_multipliers{2005} selectivity[maturing].a50
9000 1.4 0.7 1.2 0.9 3.2
"""

POPULATION = """@initial 2001
@current 2006
@final 2008
@min_age 1
@max_age 6
@sex_partition True
@mature_partition t
@n_areas 2
@area_names home ground
@exclusions_char1 area
@exclusions_val1 ground
@exclusions_char2 maturity
@exclusions_val2 immature
@n_tags 0
@annual_cycle
time_steps 2
aging_time 1
recruitment_time 1
recruitment_areas home
spawning_time 2
spawning_areas ground
growth_props 0 0.5
M_props 0.75 0.25
n_maturations 1
maturation_times 1
n_migrations 2
migration_names return run
migration_times 1 2
migrate_from ground home
migrate_to home ground
fishery_names trawl line
fishery_times 1 2
fishery_areas home ground
@y_enter 1
@standardise_YCS true
@randomisation_method lognormal
@first_random_year 2004
@recruitment
YCS_years 2000 2001 2002 2003 2004 2005
YCS 1 1 1 1 1 1
first_free 2001
last_free 2003
SR BH
steepness 0.8
p_male 0.4
sigma_r 0.9
@maturation
rates_all logistic_producing 2 5 3 1.5
@migration return
prop 1
@migration run
migrators mature
prop 0.8
@natural_mortality
avg 0.25
diff 0.1
@fishery trawl
years 2002 2003 2004 2005 2006
catches 300 500 400 300 200
future_constant_catches 250
selectivity trawl
U_max 0.7
@fishery line
years 2001 2002 2003 2004 2006
catches 100 100 200 200 100
U_max 0.7
@selectivity_names trawl
@selectivity trawl
male double_normal_capped 3 1 4 1.3
female logistic 2.5 1
@size_at_age_type von_Bert
@size_at_age_dist normal
@size_at_age
Linf_male 60
k_male 0.4
Linf_female 70
k_female 0.3
t0 -0.5
cv 0.1
@size_weight
a 1e-8
b 3
@initialization
B0 8000
"""
ESTIMATION = """@estimator Bayes
@relative_abundance survey
q q
biomass true
step 1
proportion_mortality 0.4
area home
years 2002 2005
2002 6000
2005 5000
cv_2002 0.2
cv_2005 0.3
cv_process_error 0.1
dist lognormal
@catch_at ages
fishery trawl
years 2004
min_class 2 2
max_class 4 4
2004 0.1 0.2 0.2 0.1 0.1 0.3
dist multinomial
N 50
@ageing_error
type normal
c 0.15
@estimate
parameter q[q].q
prior uniform-log
lower_bound 0.01
upper_bound 10
@estimate
parameter initialization.B0
prior uniform-log
lower_bound 2000
upper_bound 50000
@estimate
parameter recruitment.YCS
prior lognormal
mu 1
cv 0.6
lower_bound 1 0.01 0.01 0.01 0.01 1
upper_bound 1 100 100 100 100 1
@estimate
parameter maturation[1].rates_all
prior normal
mu 3 1.5
cv 0.1 0.1
lower_bound 1 1.5
upper_bound 5 1.5
"""
CASAL_ESTIMATES = "initialization.B0 recruitment.YCS 6 maturation[1].rates_all 2\n9000 1 1.4 0.7 1.2 0.9 1 3.2 1.5\n"


def edited(text, *changes):
    """`changes` are pairs of old and new text. An empty old text stands for the end."""
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert not old or old in text, old
        text = text.replace(old, new, 1) if old else f"{text}{new}\n"
    return text


def write_casal2(folder, *changes):
    (folder / "config.csl2").write_text(edited(CASAL2, *changes))
    (folder / "estimates.txt").write_text(CASAL2_ESTIMATES)
    return folder / "config.csl2"


def write_casal(folder, *changes):
    population, estimation = edited(f"{POPULATION}\f{ESTIMATION}", *changes).split("\f")
    for name, text in (
        ("population.csl", population),
        ("estimation.csl", estimation),
        ("estimates.txt", CASAL_ESTIMATES),
    ):
        (folder / name).write_text(text)
    return folder / "population.csl"


def worked_out():
    """SSB by year, the survey's biomass, and the expected ages, at the estimates. Arrays are by (sex, age)."""
    linf, k, m = np.array([[60, 70], [0.4, 0.3], [0.3, 0.2]])[:, :, None]
    weight = [1e-8 * (linf * -np.expm1(-k * (AGES + later + 0.5))) ** 3 * 1.01**3 for later in (0, 0.5)]
    mature = 1 / (1 + 19 ** ((3.2 - AGES) / 1.5))
    maturing = np.array([0, mature[1], *(np.diff(mature) / (1 - mature[:-1]))[1:3], 1, 1])
    trawl = np.array([1.3 * 2 ** -(((AGES - 3) / np.where(AGES < 3, 1, 4)) ** 2), 1 / (1 + 19 ** (2.5 - AGES))])

    def year(state, recruits, trawled=0, lined=0):
        young, home, ground = (np.column_stack([[0, 0], n[:, :-2], n[:, -2:].sum(axis=1)]) for n in state)
        young[:, 0] = recruits * np.array([0.4, 0.6])
        young, home = young * (1 - maturing), home + young * maturing + ground
        open_to = (young + home) * np.exp(-0.375 * m) * trawl
        left = np.exp(-0.75 * m) * (1 - trawl * trawled / (open_to * weight[0]).sum())
        surveyed = ((young + home) * (0.6 + 0.4 * left) * weight[0]).sum()
        young, home, ground = young * left, 0.2 * home * left, 0.8 * home * left
        left = np.exp(-0.25 * m) * (1 - lined / max((ground * np.exp(-0.125 * m) * weight[1]).sum(), 1e-300))
        ssb = (ground * (1 + left) / 2 * weight[1]).sum()
        return (young * np.exp(-0.25 * m), home * np.exp(-0.25 * m), ground * left), ssb, surveyed, open_to

    state = np.zeros((3, 2, len(AGES)))
    for _ in range(300):
        state, per_recruit, *_ = year(state, 1)
    r0, strengths, found = 9000 / per_recruit, np.array(YCS), []
    strengths[1:4] /= strengths[1:4].mean()
    state, ssb = [n * r0 for n in state], 9000
    for strength, *catches in zip(strengths, *CATCH.values(), strict=True):
        state, ssb, *rest = year(state, r0 * strength * 3.2 * ssb / (0.2 * 9000 + 3 * ssb), *catches)
        found.append((ssb, *rest))
    ssb, surveyed, caught = zip(*found, strict=True)
    read = np.diff(ndtr((np.array([1.5, 2.5, 3.5, np.inf]) - AGES[:, None]) / (0.15 * AGES[:, None])))
    ages = (caught[3] @ read).ravel()
    return np.array(ssb), np.array(surveyed)[[1, 4]], ages / ages.sum()

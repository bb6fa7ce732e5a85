// The 2025 Pacific hake model, as imported from Stock Synthesis. No posterior draw comes near the cap on F, so the cap
// and its penalty are left out.

// ln s takes one step for each age from 1 on, and the oldest ages share the last value. The peak is one.
template <class Type> vector<Type> random_walk(const vector<Type> &steps, int youngest, int ages) {
  int last = steps.size();
  vector<Type> logs(last + 1), curve(ages);
  logs(0) = 0;
  for (int a = 0; a < last; a++) logs(a + 1) = logs(a) + steps(a);
  Type top = largest(logs);
  for (int a = 0; a < ages; a++) curve(a) = a < youngest ? Type(0) : a <= last ? exp(logs(a) - top) : curve(last);
  return curve;
}

// One year's Dirichlet-multinomial, less its constant. `reading` stacks the years' matrices of ageing error.
template <class Type>
Type aged_sample(const vector<Type> &at_age, const matrix<Type> &reading, const matrix<Type> &counts, int row,
                 Type theta, Type padding) {
  int A = at_age.size(), B = counts.cols();
  vector<Type> read(B);
  for (int b = 0; b < B; b++) read(b) = (at_age * reading.col(b).segment(row * A, A).array()).sum();
  Type size = counts.row(row).sum(), concentration = theta * size, scale = concentration / (1 + B * padding);
  vector<Type> alpha = read * (scale / read.sum()) + padding * scale;
  Type lp = lgamma(concentration) - lgamma(size + concentration);
  for (int b = 0; b < B; b++) lp += lgamma(counts(row, b) + alpha(b)) - lgamma(alpha(b));
  return lp;
}

template <class Type> Type pacific_hake(objective_function<Type> *model) {
  DATA_VECTOR(landings); DATA_MATRIX(spawning); DATA_MATRIX(fishery_weight); DATA_MATRIX(survey_weight);
  DATA_VECTOR(log_r0_bounds); DATA_VECTOR(log_m_bounds); DATA_VECTOR(m_prior); DATA_VECTOR(steepness_prior);
  DATA_VECTOR(strength_prior); DATA_VECTOR(fixed_strengths); DATA_VECTOR(step_bounds); DATA_INTEGER(varying_years);
  DATA_SCALAR(step_sd); DATA_VECTOR(extra_sd_bounds); DATA_VECTOR(log_q_bounds); DATA_VECTOR(log_theta_bounds);
  DATA_VECTOR(theta_prior); DATA_IVECTOR(index_rows); DATA_VECTOR(log_index); DATA_VECTOR(sigma);
  DATA_IVECTOR(fishery_rows); DATA_MATRIX(fishery_reading); DATA_MATRIX(fishery_counts);
  DATA_IVECTOR(survey_rows); DATA_MATRIX(survey_reading); DATA_MATRIX(survey_counts);
  DATA_SCALAR(padding); DATA_INTEGER(newton_steps); DATA_SCALAR(constant);
  PARAMETER_VECTOR(x);
  int Y = landings.size(), A = spawning.cols(), estimated = A - 1 + Y - fixed_strengths.size(), next = 0;
  Type lp = constant;

  Type r0 = exp(between(x(next++), log_r0_bounds(0), log_r0_bounds(1), lp));
  Type log_m = between(x(next++), log_m_bounds(0), log_m_bounds(1), lp), m = exp(log_m);
  Type share = invlogit(x(next++)), steepness = 0.2 + 0.8 * share;
  lp += dnorm(log_m, m_prior(0), m_prior(1), true);
  lp += steepness_prior(0) * log(share) + steepness_prior(1) * log(1 - share);
  vector<Type> log_strength = x.segment(next, estimated), strength(A - 1 + Y);
  next += estimated;
  lp += dnorm(log_strength, strength_prior(0), strength_prior(1), true).sum();
  strength.head(estimated) = exp(log_strength);
  strength.tail(fixed_strengths.size()) = fixed_strengths;
  vector<Type> fishery_steps(6), survey_steps(6), theta(2);
  fishery_steps(0) = survey_steps(0) = survey_steps(1) = 0;
  for (int a = 1; a < 6; a++) fishery_steps(a) = between(x(next++), step_bounds(0), step_bounds(1), lp);
  for (int a = 2; a < 6; a++) survey_steps(a) = between(x(next++), step_bounds(0), step_bounds(1), lp);
  vector<Type> deviations = x.segment(next, 5 * varying_years);
  next += deviations.size();
  lp -= (deviations * deviations).sum() / 2;
  for (int i = 0; i < 2; i++) {
    Type log_theta = between(x(next++), log_theta_bounds(0), log_theta_bounds(1), lp);
    lp += dnorm(log_theta, theta_prior(0), theta_prior(1), true);
    theta(i) = exp(log_theta);
  }
  vector<Type> sd = sigma + between(x(next++), extra_sd_bounds(0), extra_sd_bounds(1), lp);

  vector<Type> selectivity = random_walk(fishery_steps, 1, A), surveyed = random_walk(survey_steps, 2, A), n(A);
  Type natural = exp(-m), half_natural = exp(-m / 2);
  n(0) = r0;
  for (int a = 1; a < A; a++) n(a) = n(a - 1) * natural;
  n(A - 1) /= 1 - natural;
  Type b0 = (n * spawning.row(0).transpose().array()).sum();
  Type alpha = 4 * steepness * r0 / (5 * steepness - 1), beta = b0 * (1 - steepness) / (5 * steepness - 1);
  for (int a = 1; a < A; a++) n(a) *= strength(A - 1 - a);

  vector<vector<Type> > caught(Y), at_survey(Y);
  for (int y = 0; y < Y; y++) {
    Type ssb = (n * spawning.row(y).transpose().array()).sum();
    n(0) = strength(A - 1 + y) * alpha * ssb / (beta + ssb);
    int row = y - (Y - varying_years);
    if (row >= 0) {
      vector<Type> steps = fishery_steps;
      for (int a = 1; a < 6; a++) steps(a) += step_sd * deviations((a - 1) * varying_years + row);
      selectivity = random_walk(steps, 1, A);
    }
    // A tape cannot stop on convergence, so F takes a fixed number of Newton's steps from Pope's approximation.
    vector<Type> exposed = n * selectivity * fishery_weight.row(y).transpose().array(), z, survival, mean;
    Type f = -log(1 - smaller(landings(y) / (half_natural * exposed.sum()), Type(0.9)));
    for (int step = 0;; step++) {
      z = m + f * selectivity;
      survival = exp(vector<Type>(-z));
      mean = (1 - survival) / z;
      if (step == newton_steps) break;
      Type biomass = (exposed * mean).sum(), slope = (exposed * selectivity * (survival - mean) / z).sum();
      f -= (f * biomass - landings(y)) / (biomass + f * slope);
    }
    // TMB drops these from its tape in the years that have no sample.
    caught(y) = n * selectivity * mean;
    at_survey(y) = n * surveyed * sqrt(survival);
    vector<Type> alive = n * survival;
    n.tail(A - 1) = alive.head(A - 1);
    n(A - 1) += alive(A - 1);
  }

  vector<Type> residual = log_index, precision = 1 / (sd * sd);
  for (int i = 0; i < index_rows.size(); i++)
    residual(i) -= log((at_survey(index_rows(i)) * survey_weight.row(i).transpose().array()).sum());
  residual -= offset_from(x(next), (residual * precision).sum() / precision.sum(), log_q_bounds, lp);
  lp -= (residual * residual * precision).sum() / 2 + log(sd).sum();
  for (int i = 0; i < fishery_rows.size(); i++)
    lp += aged_sample(caught(fishery_rows(i)), fishery_reading, fishery_counts, i, theta(0), padding);
  for (int i = 0; i < survey_rows.size(); i++)
    lp += aged_sample(at_survey(survey_rows(i)), survey_reading, survey_counts, i, theta(1), padding);
  return -lp;
}

// The Chatham Rise hake model of case_studies/chatham_hake/assessment.toml.

// Ageing error and binning leave most of their matrix zero, and TMB does not tape a product with a constant zero.
template <class Type>
Type compositions(const vector<vector<Type> > &numbers, const vector<Type> &seen, const vector<int> &rows,
                  const matrix<Type> &binning, const matrix<Type> &counts) {
  Type lp = 0;
  for (int i = 0; i < rows.size(); i++) {
    vector<Type> at_age = numbers(rows(i)) * seen, binned(binning.cols());
    for (int b = 0; b < binned.size(); b++) binned(b) = (at_age * binning.col(b).array()).sum();
    lp += multinomial(counts, i, binned);
  }
  return lp;
}

template <class Type> Type chatham_hake(objective_function<Type> *model) {
  DATA_VECTOR(ages); DATA_VECTOR(weight); DATA_VECTOR(to_fishing); DATA_VECTOR(survival); DATA_VECTOR(to_survey);
  DATA_VECTOR(spawning); DATA_VECTOR(spawning_after); DATA_VECTOR(per_recruit); DATA_MATRIX(landings);
  DATA_SCALAR(steepness); DATA_SCALAR(cap); DATA_SCALAR(penalty); DATA_VECTOR(log_b0_bounds);
  DATA_MATRIX(limb_bounds); DATA_VECTOR(knees); DATA_MATRIX(survey_limb_priors);
  DATA_MATRIX(log_strength_bounds); DATA_VECTOR(strength_prior); DATA_INTEGER(standardised); DATA_INTEGER(smoothed);
  DATA_INTEGER(smoothing_order); DATA_SCALAR(mean_weight); DATA_SCALAR(smoothing_weight);
  DATA_VECTOR(log_q_bounds); DATA_VECTOR(log_q_safe); DATA_VECTOR(q_prior);
  DATA_IVECTOR(index_rows); DATA_VECTOR(log_index); DATA_VECTOR(sigma);
  DATA_IVECTOR(west_rows); DATA_MATRIX(west_binning); DATA_MATRIX(west_counts);
  DATA_IVECTOR(east_rows); DATA_MATRIX(east_binning); DATA_MATRIX(east_counts);
  DATA_IVECTOR(survey_rows); DATA_MATRIX(survey_binning); DATA_MATRIX(survey_counts);
  DATA_SCALAR(constant);
  PARAMETER_VECTOR(x);
  int A = ages.size(), Y = landings.rows();
  Type lp = constant;

  Type b0 = exp(between(x(0), log_b0_bounds(0), log_b0_bounds(1), lp));
  vector<Type> limbs(9);
  for (int i = 0; i < 9; i++) {
    Type z = i % 3 == 2 ? stretch(x(1 + i), knees(i / 3), lp) : x(1 + i);
    limbs(i) = between(z, limb_bounds(i, 0), limb_bounds(i, 1), lp);
    if (i >= 6) lp += dnorm(limbs(i), survey_limb_priors(i - 6, 0), survey_limb_priors(i - 6, 1), true);
  }
  vector<Type> west = log_double_normal(ages, limbs(0), limbs(1), limbs(2));
  vector<Type> east = log_double_normal(ages, limbs(3), limbs(4), limbs(5));
  vector<Type> survey_seen = exp(log_double_normal(ages, limbs(6), limbs(7), limbs(8))) * to_survey;
  west = exp(west - largest(west));
  east = exp(east - largest(east));

  vector<Type> log_strength(Y);
  log_strength(0) = 0;
  for (int y = 1; y < Y; y++) {
    log_strength(y) = between(x(9 + y), log_strength_bounds(y - 1, 0), log_strength_bounds(y - 1, 1), lp);
    lp += dnorm(log_strength(y), strength_prior(0), strength_prior(1), true);
  }
  vector<Type> strength = exp(log_strength), rough = log_strength.head(smoothed);
  for (int k = 0; k < smoothing_order; k++) rough = diff(rough);
  Type drift = strength.sum() / Y - 1;
  lp -= mean_weight * drift * drift + smoothing_weight * (rough * rough).sum();
  strength.segment(1, standardised) *= standardised / strength.segment(1, standardised).sum();

  vector<Type> west_seen = west * to_fishing, east_seen = east * to_fishing;
  vector<Type> west_weight = west_seen * weight, east_weight = east_seen * weight, survey_weight = survey_seen * weight;
  Type r0 = b0 / (per_recruit * (spawning + spawning_after)).sum(), ssb = b0;
  Type alpha = 4 * steepness * r0 / (5 * steepness - 1), beta = b0 * (1 - steepness) / (5 * steepness - 1);
  vector<vector<Type> > numbers(Y), escaped(Y);
  vector<Type> n = r0 * per_recruit;
  for (int y = 0; y < Y; y++) {
    n(0) = strength(y) * alpha * ssb / (beta + ssb);
    numbers(y) = n;
    Type west_rate = landings(y, 0) / (n * west_weight).sum(), east_rate = landings(y, 1) / (n * east_weight).sum();
    vector<Type> taken = west_rate * west + east_rate * east;
    Type over = larger(largest(taken) / cap, Type(1)), excess = log(over);
    lp -= penalty * excess * excess;
    escaped(y) = n * (1 - taken / over);
    ssb = (n * spawning + escaped(y) * spawning_after).sum();
    vector<Type> alive = escaped(y) * survival;
    n.tail(A - 1) = alive.head(A - 1);
    n(A - 1) += alive(A - 1);
  }

  vector<Type> residual = log_index + sigma * sigma / 2, precision = 1 / (sigma * sigma);
  for (int i = 0; i < index_rows.size(); i++) residual(i) -= log((escaped(index_rows(i)) * survey_weight).sum());
  Type estimate = larger(smaller((residual * precision).sum() / precision.sum(), log_q_safe(1)), log_q_safe(0));
  Type log_q = offset_from(x(9 + Y), estimate, log_q_bounds, lp);
  residual -= log_q;
  lp += dnorm(log_q, q_prior(0), q_prior(1), true) - (residual * residual * precision).sum() / 2;
  lp += compositions(numbers, west_seen, west_rows, west_binning, west_counts);
  lp += compositions(numbers, east_seen, east_rows, east_binning, east_counts);
  lp += compositions(escaped, survey_seen, survey_rows, survey_binning, survey_counts);
  return -lp;
}

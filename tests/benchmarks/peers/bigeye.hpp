// The bigeye model of case_studies/bigeye/iotc.toml. TMB works out every expression of data alone once, when taping.

template <class Type> vector<Type> with_plus_group(const vector<Type> &at_age, int bins) {
  vector<Type> binned = at_age.head(bins);
  binned(bins - 1) = at_age.tail(at_age.size() - bins + 1).sum();
  return binned;
}

template <class Type> Type bigeye(objective_function<Type> *model) {
  DATA_VECTOR(ages); DATA_VECTOR(weight); DATA_VECTOR(to_fishing); DATA_VECTOR(survival); DATA_VECTOR(spawning);
  DATA_VECTOR(per_recruit); DATA_MATRIX(landings); DATA_SCALAR(steepness); DATA_SCALAR(cap); DATA_SCALAR(penalty);
  DATA_VECTOR(log_b0_bounds); DATA_VECTOR(log_q_bounds); DATA_MATRIX(limb_bounds); DATA_SCALAR(knee);
  DATA_MATRIX(contrasts); DATA_IVECTOR(index_rows); DATA_VECTOR(log_index); DATA_VECTOR(sigma);
  DATA_IVECTOR(longline_rows); DATA_MATRIX(longline_counts); DATA_IVECTOR(seine_rows); DATA_MATRIX(seine_counts);
  DATA_SCALAR(constant);
  PARAMETER_VECTOR(x);
  int A = ages.size(), Y = landings.rows(), K = contrasts.cols();
  Type lp = constant;

  Type b0 = exp(between(x(0), log_b0_bounds(0), log_b0_bounds(1), lp));
  Type peak = between(x(1), limb_bounds(0, 0), limb_bounds(0, 1), lp);
  Type left = between(x(2), limb_bounds(1, 0), limb_bounds(1, 1), lp);
  Type right = between(stretch(x(3), knee, lp), limb_bounds(2, 0), limb_bounds(2, 1), lp);
  vector<Type> logs = log_double_normal(ages, peak, left, right);
  vector<Type> longline = exp(logs - largest(logs)), seine(A);
  vector<Type> shape = contrasts.transpose() * x.segment(5, K - 1).matrix();
  shape -= largest(shape);
  Type top = invlogit(x(4));
  lp += shape.sum() + K * log(top) + log(1 - top) + log(K) / 2;
  for (int a = 0; a < A; a++) seine(a) = a < K ? exp(shape(a)) : seine(K - 1);

  vector<Type> longline_seen = longline * to_fishing, seine_seen = seine * to_fishing;
  vector<Type> longline_weight = longline_seen * weight, seine_weight = seine_seen * weight;
  Type r0 = b0 / (per_recruit * spawning).sum();
  Type alpha = 4 * steepness * r0 / (5 * steepness - 1), beta = b0 * (1 - steepness) / (5 * steepness - 1);
  vector<vector<Type> > numbers(Y);
  vector<Type> n = r0 * per_recruit, exploitable(Y);
  for (int y = 0; y < Y; y++) {
    Type ssb = (n.tail(A - 1) * spawning.tail(A - 1)).sum();
    n(0) = alpha * ssb / (beta + ssb);
    numbers(y) = n;
    exploitable(y) = (n * longline_weight).sum();
    vector<Type> taken = landings(y, 0) / exploitable(y) * longline;
    if (asDouble(landings(y, 1)) > 0) taken += landings(y, 1) / (n * seine_weight).sum() * seine;
    Type over = larger(largest(taken) / cap, Type(1)), excess = log(over);
    lp -= penalty * excess * excess;
    vector<Type> alive = n * survival * (1 - taken / over);
    n.tail(A - 1) = alive.head(A - 1);
    n(A - 1) += alive(A - 1);
  }

  vector<Type> residual = log_index + sigma * sigma / 2 - log(exploitable(index_rows)), precision = 1 / (sigma * sigma);
  residual -= offset_from(x(K + 4), (residual * precision).sum() / precision.sum(), log_q_bounds, lp);
  lp -= (residual * residual * precision).sum() / 2;
  for (int i = 0; i < longline_rows.size(); i++) {
    vector<Type> seen = numbers(longline_rows(i)) * longline_seen;
    lp += multinomial(longline_counts, i, with_plus_group(seen, longline_counts.cols()));
  }
  for (int i = 0; i < seine_rows.size(); i++) {
    vector<Type> seen = numbers(seine_rows(i)) * seine_seen;
    lp += multinomial(seine_counts, i, with_plus_group(seen, seine_counts.cols()));
  }
  return -lp;
}

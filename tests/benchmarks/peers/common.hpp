// Shared by the TMB models. Each takes Baranov's unconstrained coordinates, so the densities agree point by point.

template <class Type> Type larger(Type a, Type b) { return CppAD::CondExpGt(a, b, a, b); }
template <class Type> Type smaller(Type a, Type b) { return CppAD::CondExpLt(a, b, a, b); }

template <class Type> Type largest(const vector<Type> &x) {
  Type top = x(0);
  for (int i = 1; i < x.size(); i++) top = larger(top, x(i));
  return top;
}

// A value between two bounds from its logit. Adds the log density of a uniform prior, with the Jacobian.
template <class Type> Type between(Type z, Type lower, Type upper, Type &lp) {
  Type p = invlogit(z);
  lp += log(p * (1 - p));
  return lower + (upper - lower) * p;
}

// The hyperbola that shortens the plateau of a wide selectivity limb.
template <class Type> Type stretch(Type z, Type knee, Type &lp) {
  Type root = sqrt(z * z + 1), slope = 13.0 / 24, bend = 11.0 / 24;
  lp += log(slope + bend * z / root);
  return knee + slope * z + bend * (root - 1);
}

// ln q, sampled as an offset in logits from an estimate of it.
template <class Type> Type offset_from(Type z, Type estimate, const vector<Type> &bounds, Type &lp) {
  return between(z + log((estimate - bounds(0)) / (bounds(1) - estimate)), bounds(0), bounds(1), lp);
}

template <class Type> vector<Type> log_double_normal(const vector<Type> &ages, Type peak, Type left, Type right) {
  vector<Type> logs(ages.size());
  for (int a = 0; a < ages.size(); a++) {
    Type distance = (ages(a) - peak) / CppAD::CondExpLt(ages(a), peak, left, right);
    logs(a) = -M_LN2 * distance * distance;
  }
  return logs;
}

// The multinomial, less its constant, for expected numbers that need not sum to one.
template <class Type> Type multinomial(const matrix<Type> &counts, int row, const vector<Type> &expected) {
  Type lp = -counts.row(row).sum() * log(expected.sum());
  for (int b = 0; b < expected.size(); b++)
    if (asDouble(counts(row, b)) > 0) lp += counts(row, b) * log(expected(b));
  return lp;
}

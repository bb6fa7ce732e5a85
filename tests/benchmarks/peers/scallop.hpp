// The Mid-Atlantic scallop model of case_studies/scallop/mid_atlantic.toml.

template <class Type> Type scallop(objective_function<Type> *model) {
  DATA_VECTOR(log_median_bounds); DATA_VECTOR(log_abundance_bounds); DATA_VECTOR(log_q_bounds); DATA_MATRIX(priors);
  DATA_VECTOR(centring); DATA_SCALAR(initial_sd); DATA_SCALAR(fishing_sd); DATA_SCALAR(maximum); DATA_SCALAR(penalty);
  DATA_MATRIX(log_nodes); DATA_MATRIX(log_complements); DATA_VECTOR(log_node_weights);
  DATA_VECTOR(room); DATA_VECTOR(from_reference); DATA_VECTOR(edges); DATA_SCALAR(natural); DATA_VECTOR(initial_survival);
  DATA_MATRIX(reaches); DATA_MATRIX(catch_weights); DATA_VECTOR(log_catch); DATA_VECTOR(catch_sd);
  DATA_VECTOR(stiffness); DATA_IVECTOR(survey_rows); DATA_SCALAR(survey_time); DATA_VECTOR(log_index);
  DATA_VECTOR(sigma); DATA_SCALAR(freedom); DATA_MATRIX(counts); DATA_SCALAR(constant);
  PARAMETER_VECTOR(x);
  int Y = log_catch.size(), B = room.size();
  Type lp = constant;

  Type log_median = between(x(0), log_median_bounds(0), log_median_bounds(1), lp);
  Type abundance = exp(between(x(1), log_abundance_bounds(0), log_abundance_bounds(1), lp));
  // ln F's median, ln sd of recruitment, ln alpha, ln beta, ln K, ln CV, the CV's slope, ln extra sd
  vector<Type> p = x.segment(2, 8);
  for (int i = 2; i < 4; i++) {
    lp += log(0.15 * invlogit(p(i)));
    p(i) = 0.15 * log(1 + exp(p(i)));
  }
  for (int i = 0; i < 8; i++) lp += dnorm(p(i), priors(i, 0), priors(i, 1), true);
  vector<Type> deviates = (x.segment(10, Y - 1) - centring * log_median) * exp(vector<Type>(-centring * p(1)));
  vector<Type> initial = x.segment(9 + Y, B), aim = log_catch + catch_sd * x.segment(9 + Y + B, Y);
  lp -= centring.sum() * p(1) + ((deviates * deviates).sum() + (initial * initial).sum()) / 2;
  vector<Type> recruits = exp(vector<Type>(log_median + exp(p(1)) * deviates));

  vector<Type> sizes(B);
  sizes.setZero();
  Type alpha = exp(p(2)) - 1, beta = exp(p(3)) - 1;
  for (int b = 0; b < log_nodes.rows(); b++)
    for (int k = 0; k < log_nodes.cols(); k++)
      sizes(b) += exp(alpha * log_nodes(b, k) + beta * log_complements(b, k) + log_node_weights(k));
  sizes /= sizes.sum();

  matrix<Type> growth(B, B);
  growth.setZero();
  growth(B - 1, B - 1) = 1;
  Type share = 1 - exp(-exp(p(4)));
  for (int a = 0; a < B - 1; a++) {
    Type shape = exp(-2 * (p(5) + p(6) * from_reference(a))), scale = room(a) * share / shape, below = 0;
    for (int b = a; b < B; b++) {
      Type above = b < B - 1 ? pgamma(edges(b - a), shape, scale) : Type(1);
      growth(a, b) = above - below + 1e-12;
      below = above;
    }
  }

  vector<Type> n = sizes;
  for (int a = 0; a < B; a++) {
    n(a) /= 1 - initial_survival(a) * growth(a, a);
    Type survivors = n(a) * initial_survival(a);
    for (int b = a + 1; b < B; b++) n(b) += survivors * growth(a, b);
  }
  Type walk = 0;
  for (int b = 0; b < B; b++) n(b) *= exp(walk += initial_sd * initial(b));
  n *= abundance / n.sum();

  vector<Type> residual = log_index;
  for (int y = 0, i = 0; y < Y; y++) {
    vector<Type> reach = reaches.row(y), exposed = n * catch_weights.row(y).transpose().array();
    vector<Type> once = exposed * reach, twice = once * reach, z, survival;
    Type log_f = smaller(aim(y) - log(exposed.sum() / (1 + natural / 2)), Type(3)), f, slope, log_taken;
    log_f -= log(1 - 0.45 * smaller(exp(log_f), Type(1.2)));
    // A tape cannot stop on convergence. Two of Halley's steps are the fewest that match Baranov's density.
    for (int step = 0;; step++) {
      f = exp(log_f);
      z = natural + f * reach;
      survival = exp(vector<Type>(-z));
      vector<Type> g = (1 - survival) / z, g1 = (survival - g) / z;
      Type biomass = (exposed * g).sum(), bend = f * (once * g1).sum() / biomass, brake = stiffness(y) * f * f * f * f;
      log_taken = log_f + log(biomass);
      slope = 1 + bend + 4 * brake;
      if (step == 2) break;
      Type miss = log_taken + brake - aim(y), second = -(twice * (survival + 2 * g1) / z).sum();
      log_f -= miss / (slope - miss * (bend * (1 - bend) + f * f * second / biomass + 16 * brake) / (2 * slope));
    }
    Type over = larger(f, maximum), excess = log(over / maximum);
    lp += dnorm(log_f, p(0), fishing_sd, true) + dnorm(exp(log_catch(y) - log_taken), Type(1), catch_sd(y), true);
    lp -= log_taken + log(slope);
    lp -= penalty * ((over - maximum) * (over - maximum) + excess * excess);
    if (i < survey_rows.size() && survey_rows(i) == y) {
      vector<Type> seen = n * exp(vector<Type>(-survey_time * z));
      residual(i) -= log(seen.sum());
      lp += multinomial(counts, i++, seen);
    }
    if (y == Y - 1) break;
    vector<Type> survivors = n * survival;
    n = recruits(y) * sizes;
    for (int a = 0; a < B; a++)
      for (int b = a; b < B; b++) n(b) += survivors(a) * growth(a, b);
  }

  residual -= offset_from(x(9 + 2 * Y + B), residual.sum() / residual.size(), log_q_bounds, lp);
  vector<Type> variance = sigma * sigma + exp(2 * p(7));
  vector<Type> tails = 1 + residual * residual / (freedom * variance);
  return -lp + ((freedom + 1) * log(tails).sum() + log(variance).sum()) / 2;
}

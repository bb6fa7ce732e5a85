// The bigeye model of case_studies/bigeye/iotc.toml, in Baranov's unconstrained coordinates.
functions {
  // A value between two bounds from its logit, with a uniform prior.
  real between_lp(real z, real lower_end, real upper_end) {
    target += log_inv_logit(z) + log1m_inv_logit(z);
    return lower_end + (upper_end - lower_end) * inv_logit(z);
  }
  // The multinomial, less its constant. The last bin is a plus group.
  real compositions(vector[] numbers, vector seen, vector[] counts, vector sizes) {
    int bins = rows(counts[1]);
    int A = rows(seen);
    vector[bins - 1] young = head(seen, bins - 1);
    vector[A - bins + 1] old = tail(seen, A - bins + 1);
    vector[size(counts)] terms;
    vector[size(counts)] totals;
    for (i in 1:size(counts)) {
      vector[bins] binned = append_row(head(numbers[i], bins - 1) .* young,
                                       dot_product(tail(numbers[i], A - bins + 1), old));
      terms[i] = dot_product(counts[i], log(binned));
      totals[i] = sum(binned);
    }
    return sum(terms) - dot_product(sizes, log(totals));
  }
}
data {
  int A; int Y; int K; int I; int L; int S; int bins;
  vector[A] ages; vector[A] weight; vector[A] to_fishing; vector[A] survival; vector[A] spawning; vector[A] per_recruit;
  vector[2] landings[Y]; real steepness; real cap; real penalty;
  vector[2] log_b0_bounds; vector[2] log_q_bounds; matrix[3, 2] limb_bounds; real knee; matrix[K - 1, K] contrasts;
  int index_rows[I]; vector[I] log_index; vector[I] sigma;
  int longline_rows[L]; vector[bins] longline_counts[L]; int seine_rows[S]; vector[bins] seine_counts[S];
  real constant;
  vector[K + 5] centre; vector[K + 5] spread;  // put the parameters on a unit scale, which shortens the warm-up
  int declared;  // 1: the right limb and the free selectivities are plain logits, as declared bounds would make them
}
transformed data {
  vector[I] centred_index = log_index + square(sigma) / 2;
  vector[I] shares = inv_square(sigma) / sum(inv_square(sigma));
  vector[A] unit_numbers = per_recruit / dot_product(per_recruit, spawning);
  vector[A - 1] parents = tail(spawning, A - 1);
  vector[L] longline_sizes;
  vector[S] seine_sizes;
  int seine_ages[A];
  for (i in 1:L) longline_sizes[i] = sum(longline_counts[i]);
  for (i in 1:S) seine_sizes[i] = sum(seine_counts[i]);
  for (a in 1:A) seine_ages[a] = min(a, K);
}
parameters {
  vector[K + 5] u;
}
model {
  vector[K + 5] x = centre + spread .* u;
  real b0 = exp(between_lp(x[1], log_b0_bounds[1], log_b0_bounds[2]));
  real peak = between_lp(x[2], limb_bounds[1, 1], limb_bounds[1, 2]);
  real left = between_lp(x[3], limb_bounds[2, 1], limb_bounds[2, 2]);
  real root = hypot(x[4], 1);
  real right = between_lp(declared ? x[4] : knee + (13 * x[4] + 11 * (root - 1)) / 24,
                          limb_bounds[3, 1], limb_bounds[3, 2]);
  real alpha = 4 * steepness * unit_numbers[1] / (5 * steepness - 1) * b0;
  real beta = (1 - steepness) / (5 * steepness - 1) * b0;
  vector[K] shape = declared ? log_inv_logit(segment(x, 5, K)) : contrasts' * segment(x, 6, K - 1);
  vector[A] logs;
  matrix[A, 2] selectivity;
  matrix[A, 2] seen;
  vector[A] longline_weight;
  vector[A] seine_weight;
  vector[A] numbers[Y];
  vector[Y] exploitable;
  vector[A] n = b0 * unit_numbers;

  if (declared) target += constant + sum(shape) + sum(log1m_inv_logit(segment(x, 5, K)));
  shape -= max(shape);
  if (!declared) {
    target += constant + log((13 + 11 * x[4] / root) / 24);
    target += sum(shape) + K * log_inv_logit(x[5]) + log1m_inv_logit(x[5]) + log(K) / 2;
  }
  for (a in 1:A) logs[a] = -log2() * square((ages[a] - peak) / (ages[a] < peak ? left : right));
  selectivity = append_col(exp(logs - max(logs)), exp(shape)[seine_ages]);
  seen = diag_pre_multiply(to_fishing, selectivity);
  longline_weight = col(seen, 1) .* weight;
  seine_weight = col(seen, 2) .* weight;

  for (y in 1:Y) {
    real ssb = dot_product(tail(n, A - 1), parents);
    vector[A] taken;
    real demand;
    n[1] = alpha * ssb / (beta + ssb);
    numbers[y] = n;
    exploitable[y] = dot_product(n, longline_weight);
    if (landings[y, 2] > 0)
      taken = selectivity * [landings[y, 1] / exploitable[y], landings[y, 2] / dot_product(n, seine_weight)]';
    else
      taken = landings[y, 1] / exploitable[y] * col(selectivity, 1);
    demand = max(taken);
    if (demand > cap) {
      target += -penalty * square(log(demand / cap));
      taken *= cap / demand;
    }
    {
      vector[A] alive = n .* survival .* (1 - taken);
      n[2:A] = head(alive, A - 1);
      n[A] += alive[A];
    }
  }
  {
    vector[I] residual = centred_index - log(exploitable[index_rows]);
    real estimate = dot_product(residual, shares);
    real shift = log((estimate - log_q_bounds[1]) / (log_q_bounds[2] - estimate));
    target += -dot_self((residual - between_lp(x[K + 5] + shift, log_q_bounds[1], log_q_bounds[2])) ./ sigma) / 2;
  }
  target += compositions(numbers[longline_rows], col(seen, 1), longline_counts, longline_sizes);
  target += compositions(numbers[seine_rows], col(seen, 2), seine_counts, seine_sizes);
}

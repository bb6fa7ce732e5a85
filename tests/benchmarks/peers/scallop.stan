// The Mid-Atlantic scallop model of case_studies/scallop/mid_atlantic.toml, in Baranov's unconstrained coordinates.
functions {
  // A value between two bounds from its logit, with a uniform prior.
  real between_lp(real z, vector bounds) {
    target += log_inv_logit(z) + log1m_inv_logit(z);
    return bounds[1] + (bounds[2] - bounds[1]) * inv_logit(z);
  }
}
data {
  int Y; int B; int I; int R; int nodes;
  vector[2] log_median_bounds; vector[2] log_abundance_bounds; vector[2] log_q_bounds; matrix[8, 2] priors;
  vector[Y - 1] centring; real initial_sd; real fishing_sd; real maximum; real penalty;
  matrix[R, nodes] log_nodes; matrix[R, nodes] log_complements; vector[nodes] log_node_weights;
  vector[B] room; vector[B] from_reference; vector[B - 1] edges; real natural; vector[B] initial_survival;
  vector[B] reaches[Y]; vector[B] catch_weights[Y]; vector[Y] log_catch; vector[Y] catch_sd; vector[Y] stiffness;
  int survey_rows[I]; real survey_time; vector[I] log_index; vector[I] sigma; real freedom; vector[B] counts[I];
  real constant;
  // A Cholesky factor of the posterior covariance, which gives Stan a dense metric without the warm-up to find one.
  vector[10 + 2 * Y + B] centre; matrix[10 + 2 * Y + B, 10 + 2 * Y + B] spread;
}
transformed data {
  matrix[R * nodes, 2] node_logs = append_col(to_vector(log_nodes), to_vector(log_complements));
  vector[nodes] node_weights = exp(log_node_weights);
  vector[I] own_variance = square(sigma);
  vector[I] sizes;
  vector[I] count_reach;
  // The survey's multinomial takes its logs term by term: ln(N exp(-t Z)) = ln N - t (M + F reach).
  real survey_constant = 0;
  // The t law's constant is in `constant`, and Stan's density adds it again.
  real t_constant = I * student_t_lpdf(0 | freedom, 0, 1);
  for (i in 1:I) {
    sizes[i] = sum(counts[i]);
    count_reach[i] = survey_time * dot_product(counts[i], reaches[survey_rows[i]]);
    survey_constant -= survey_time * natural * sizes[i];
  }
}
parameters {
  vector[10 + 2 * Y + B] u;
}
model {
  vector[10 + 2 * Y + B] x = centre + spread * u;
  real log_median = between_lp(x[1], log_median_bounds);
  real abundance = exp(between_lp(x[2], log_abundance_bounds));
  // ln F's median, ln sd of recruitment, ln alpha, ln beta, ln K, ln CV, the CV's slope, ln extra sd
  vector[8] p = segment(x, 3, 8);
  vector[Y - 1] deviates = (segment(x, 11, Y - 1) - centring * log_median) .* exp(-centring * p[2]);
  vector[Y - 1] recruits = exp(log_median + exp(p[2]) * deviates);
  vector[B] initial = segment(x, 10 + Y, B);
  vector[Y] aim = log_catch + catch_sd .* segment(x, 10 + Y + B, Y);
  real share = -expm1(-exp(p[5]));
  vector[R] recruit_sizes;
  matrix[B, B] growth = rep_matrix(0, B, B);  // (to, from)
  vector[B] n;
  vector[Y] log_f;
  vector[Y] log_taken;
  vector[Y] slope;
  vector[I] log_seen;
  int i = 1;

  target += constant + survey_constant - t_constant + sum(log_inv_logit(p[3:4])) + 2 * log(0.15);
  p[3:4] = 0.15 * log1p_exp(segment(x, 5, 2));
  target += normal_lpdf(p | col(priors, 1), col(priors, 2));
  target += -sum(centring) * p[2] - (dot_self(deviates) + dot_self(initial)) / 2;
  recruit_sizes = to_matrix(exp(node_logs * expm1(p[3:4])), R, nodes) * node_weights;
  recruit_sizes /= sum(recruit_sizes);

  growth[B, B] = 1;
  for (a in 1:(B - 1)) {
    real shape = exp(-2 * (p[6] + p[7] * from_reference[a]));
    real rate = shape / (room[a] * share);
    real below = 0;
    for (b in a:B) {
      // Far into the tail the function is one to the last digit, and its gradient is slow.
      real above = b < B && below < 1 - 1e-15 ? gamma_p(shape, edges[b - a + 1] * rate) : 1.0;
      growth[b, a] = above - below + 1e-12;
      below = above;
    }
  }
  n = mdivide_left_tri_low(diag_matrix(rep_vector(1, B)) - diag_post_multiply(growth, initial_survival),
                           append_row(recruit_sizes, rep_vector(0, B - R)));
  n .*= exp(cumulative_sum(initial_sd * initial));
  n *= abundance / sum(n);

  for (y in 1:Y) {
    vector[B] exposed = n .* catch_weights[y];
    vector[B] once = exposed .* reaches[y];
    vector[B] z;
    vector[B] survival;
    real f;
    log_f[y] = fmin(aim[y] - log(sum(exposed) / (1 + natural / 2)), 3);
    log_f[y] -= log1m(0.45 * fmin(exp(log_f[y]), 1.2));
    // Halley's steps in ln F, which usually settle after one or two.
    for (attempt in 1:50) {
      vector[B] g;
      vector[B] g1;
      real biomass;
      real bend;
      real brake;
      real miss;
      f = exp(log_f[y]);
      z = natural + f * reaches[y];
      survival = exp(-z);
      g = (1 - survival) ./ z;
      g1 = (survival - g) ./ z;
      biomass = dot_product(exposed, g);
      bend = f * dot_product(once, g1) / biomass;
      brake = stiffness[y] * square(square(f));
      log_taken[y] = log_f[y] + log(biomass);
      slope[y] = 1 + bend + 4 * brake;
      miss = log_taken[y] + brake - aim[y];
      if (fabs(miss) < 1e-8) break;
      {
        real second = -dot_product(once .* reaches[y], (survival + 2 * g1) ./ z);
        real curvature = bend * (1 - bend) + square(f) * second / biomass + 16 * brake;
        log_f[y] -= fmin(fmax(miss / fmax(slope[y] - miss * curvature / (2 * slope[y]), slope[y] / 2), -3), 3);
      }
    }
    if (f > maximum) target += -penalty * (square(f - maximum) + square(log(f / maximum)));
    if (i <= I && survey_rows[min(i, I)] == y) {
      log_seen[i] = log(dot_product(n, exp(-survey_time * z)));
      target += dot_product(counts[i], log(n)) - f * count_reach[i];
      i += 1;
    }
    if (y < Y) {
      n = growth * (n .* survival);
      n[1:R] = head(n, R) + recruits[y] * recruit_sizes;
    }
  }
  target += normal_lpdf(log_f | p[1], fishing_sd) + normal_lpdf(exp(log_catch - log_taken) | 1, catch_sd);
  target += -sum(log_taken) - sum(log(slope));
  target += -dot_product(sizes, log_seen);
  {
    vector[I] residual = log_index - log_seen;
    real estimate = mean(residual);
    real shift = log((estimate - log_q_bounds[1]) / (log_q_bounds[2] - estimate));
    real log_q = between_lp(x[10 + 2 * Y + B] + shift, log_q_bounds);
    target += student_t_lpdf(residual | freedom, log_q, sqrt(own_variance + exp(2 * p[8])));
  }
}

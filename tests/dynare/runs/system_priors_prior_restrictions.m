function term = system_priors_prior_restrictions(M_, oo_, options_, dataset_, dataset_info)
half_life = log(0.5) / log(M_.params(strmatch('rho', M_.param_names, 'exact')));
term = log(normpdf(half_life, oo_.dr.ys(2), 0.5));

@#ifndef options
  @#define options = "lik_init=1"
@#endif
@#ifndef level
  @#define level = 2
@#endif
var y z u w;
varexo e v;
parameters rho phi mu a b c d;
rho = 0.7; phi = 0.3; mu = 0.1; a = 0.2; b = 0.3; c = 0.4; d = 0.5;
model;
  log(u) = rho*log(u(-1)) + e;
  y - @{level} = phi*(y(+1) - @{level}) + u - 1 + mu*(u(-1) - 1) + c*v;
  z - @{level} = a*(z(-1) - @{level}) + b*(u - 1) + d*v;
  w = @{level} + u^2 - 1;
end;
initval; u = 1; y = @{level}; z = y; w = y; end;
shocks;
  var e; stderr 0.2;
  var v; stderr 0.3;
  var y; stderr 0.1;
  var w; stderr 0.15;
end;
varobs y z w;
estimated_params;
  rho, 0.6, 0.1, 0.95, beta_pdf, 0.5, 0.2;
  phi, BETA_PDF, 0.2, 0.1, -0.5, 0.8;
  mu, , -1, 1, normal_pdf, 0.05, 0.5;
  a, 0.25, 0, 0.5, uniform_pdf, , , -1, 1;
  b, gamma_pdf, 0.4, 0.1, 0.1;
  c, uniform_pdf, 0.5, 0.2;
  d, weibull_pdf, 0.5, 0.2;
  stderr e, inv_gamma_pdf, 0.2, inf;
  stderr v, inv_gamma2_pdf, 0.3, 0.2;
  stderr z, inv_gamma1_pdf, 0.1, 0.05;
  corr e, v, 0.2, , , normal_pdf, 0, 0.3;
  @#ifdef correlated
  corr y, z, 0.3, , , beta_pdf, 0, 0.3, -1, 1;
  @#endif
end;
estimated_params_init; b, 0.35; stderr e, 0.25; end;
estimated_params_bounds; d, 0.1, 2; end;
estimation(datafile=made_up, first_obs=3, nobs=20, presample=2, @{options},
           mode_compute=0, mh_replic=0, optim=('MaxIter', 200), plot_priors=0, nograph);

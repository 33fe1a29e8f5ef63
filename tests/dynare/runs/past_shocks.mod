// Compared: likelihood_at_initial_parameters forecast.Mean
var y p; varexo e u; parameters rho; rho = 0.7;
model(linear); y = rho*y(-1) + e + 0.5*e(-1) + 0.3*u(-2); p = 0.4*p(-1) + 0.2*y + u; end;
shocks; var e; stderr 0.5; var e, u = 0.05; end;
steady;
varobs y p;
estimated_params; stderr u, 0.3; end;
estimation(datafile=made_up, mode_compute=0, order=1, nobs=10, smoother, consider_all_endogenous);
smoother2histval;
forecast(periods=3);

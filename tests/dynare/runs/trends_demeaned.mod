// Compared: likelihood_at_initial_parameters SmoothedVariables SmoothedShocks UpdatedVariables forecast.Mean
var y p; varexo e u; parameters g; g = 0.03;
model(linear); y = 0.7*y(-1) + e; p = 0.4*p(-1) + 0.2*y + u; end;
shocks; var e; stderr 0.5; var u; stderr 0.3; end;
varobs y p;
observation_trends; y (g); end;
estimated_params; g, 0.02; end;
estimation(datafile=made_up, mode_compute=0, order=1, first_obs=3, prefilter=1, smoother, forecast=3);
